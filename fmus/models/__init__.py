"""The equations of the plant, each written once."""

from functools import cache

from fmus.declaration import Model, PlantSize
from fmus.models import awe_group, building, controller, ptus


@cache
def components(size: PlantSize) -> dict[str, Model]:
    """The four components by role, in the order in which they are stepped."""
    return {
        "controller": controller.model(size),
        "ptus": ptus.model(size),
        "group": awe_group.model(size),
        "building": building.model(size),
    }
