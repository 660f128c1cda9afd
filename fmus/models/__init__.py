"""The equations of the plant, each written once, and the register of its components."""

from collections.abc import Container
from functools import cache

from fmus.component import Component
from fmus.declaration import Model, PlantSize
from fmus.models import awe_group, building, controller, ptus
from fmus.models.site import balancer, battery, grid, heat_sales, manager, offtake, storage

# In the order in which they are stepped.
REGISTERED = (
    manager.COMPONENT,
    controller.COMPONENT,
    ptus.COMPONENT,
    awe_group.COMPONENT,
    building.COMPONENT,
    heat_sales.COMPONENT,
    offtake.COMPONENT,
    storage.COMPONENT,
    balancer.COMPONENT,
    battery.COMPONENT,
    grid.COMPONENT,
)
COMPONENTS = {component.role: component for component in REGISTERED}


def options_of(tables: Container[str]) -> tuple[str, ...]:
    """The optional components of a config with these tables."""
    optional = (component for component in REGISTERED if component.optional)
    return tuple(x.role for x in optional if any(name in tables for name in (x.role, *x.comes_with)))


def present(options: Container[str] = ()) -> list[Component]:
    """The components of a plant that has these of the optional ones."""
    return [component for component in REGISTERED if not component.optional or component.role in options]


@cache
def model_of(role: str, size: PlantSize) -> Model:
    return COMPONENTS[role].model(size)


def models(size: PlantSize, options: Container[str] = ()) -> dict[str, Model]:
    return {component.role: model_of(component.role, size) for component in present(options)}
