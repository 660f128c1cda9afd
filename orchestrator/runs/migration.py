"""Go on with a run that an earlier release began, on the values that it began with."""

import base64
import copy
from collections.abc import Mapping
from typing import Any

from fmus.export.saved_state import upgraded
from fmus.models import model_of
from orchestrator.config.loading import from_table
from orchestrator.config.schema import Config
from orchestrator.config.tables import flatten, overridden
from orchestrator.cosim.master import Master
from orchestrator.errors import InputError
from orchestrator.plant.assembly import Plant
from orchestrator.runs.storage import RESUME_VERSION

# The keys that format 2 brought, at the values with which the plant behaves as before.
BEFORE_FORMAT_2 = {
    "controller.hold_mode": 0,
    "controller.t_run_on": 0,
    "controller.dT_cooling": 200,
    "controller.radiator_min": 0,
    "controller.shed_to_standby": 0,
    "scheduler.ride_through": True,
    "optimised.metered_auxiliaries": False,
    "optimised.hold_on": False,
    "optimised.tight_valves": False,
}
CHANGED_DEFAULTS = (
    "scheduler.A1",
    "scheduler.A2",
    "controller.V_flow_cooling_idle",
    "controller.C_group",
    "optimised.",
)


def _before_format_2(table: Mapping[str, Any]) -> dict[str, Any]:
    """Swapped FMUs then began at time 0, with no stop time."""
    clock = {"start_time": 0.0, "stop_time": False}
    return BEFORE_FORMAT_2 | {
        f"components.{name}.{key}": x for name in table.get("components", ()) for key, x in clock.items()
    }


def stored_config(run: Mapping[str, Any]) -> dict[str, Any]:
    """The config in a run.json, as this release would have to write it."""
    table = run["provenance"]["config"]
    return overridden(table, _before_format_2(table) if run["format_version"] < 2 else {})


def as_begun(config: Config, run: Mapping[str, Any]) -> Config:
    """The config, with the old run's values wherever it leaves a key to a default that has changed since.

    A preset and further strategies are set aside too, since the shipped configs have gained those.
    """
    stored, table = flatten(stored_config(run)), copy.deepcopy(config.given)
    table.get("plant", {}).pop("preset", None)
    given = flatten(table)
    swapped = {"components": run["provenance"]["config"].get("components", {}).keys() & config.components.keys()}
    then = {key: x for key, x in stored.items() if key.startswith((*CHANGED_DEFAULTS, *_before_format_2(swapped)))}
    kept = {key: value for key, value in then.items() if key not in given}
    if set(config.run.strategies) > set(stored["run.strategies"]):
        kept["run.strategies"] = stored["run.strategies"]
    return from_table(overridden(table, kept), config.name)


def upgraded_master(checkpoint: Mapping[str, Any], master: Master, plant: Plant, backend: str) -> dict[str, Any]:
    """A checkpoint's state of the master, with the variables that our FMUs have gained since as `master` has them."""
    saved, version = dict(checkpoint["master"]), checkpoint["format_version"]
    if version < RESUME_VERSION:
        fresh = master.save()["instances"]
        for name, role in ((part.name, part.role) for part in plant.layout.parts):
            if name not in plant.users.setups:
                try:
                    old, new = (base64.b64decode(states[name]["fmu"]) for states in (saved["instances"], fresh))
                    state = upgraded(old, new, model_of(role, plant.layout.size), version, backend)
                except (ValueError, KeyError) as error:
                    raise InputError(f"its checkpoint is damaged ({error}); start again with --overwrite") from error
                saved["instances"][name]["fmu"] = base64.b64encode(state).decode()
    return saved
