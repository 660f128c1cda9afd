"""The equations of the plant, each written once, and the register of its components."""

from collections.abc import Container
from functools import cache

from fmus.component import Component
from fmus.declaration import Model, PlantSize
from fmus.models import awe_group, building, controller, ptus

# In the order in which they are stepped.
REGISTERED = (
    controller.COMPONENT,
    ptus.COMPONENT,
    awe_group.COMPONENT,
    building.COMPONENT,
)
COMPONENTS = {component.role: component for component in REGISTERED}


def present(options: Container[str] = ()) -> list[Component]:
    """The components of a plant that has these of the optional ones."""
    return [component for component in REGISTERED if not component.optional or component.role in options]


@cache
def model_of(role: str, size: PlantSize) -> Model:
    return COMPONENTS[role].model(size)


def models(size: PlantSize, options: Container[str] = ()) -> dict[str, Model]:
    return {component.role: model_of(component.role, size) for component in present(options)}
