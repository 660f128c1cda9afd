"""The units of a strategy's recorded signals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fmus.component import Meter
from fmus.models import options_of
from fmus.models.layout import declared_layout
from orchestrator.report.wording import config_table, departures, size_of


def meters_in(signals: list[str]) -> list[str]:
    """Those of the whole plant, which come first in a time series, up to the outdoor air."""
    return [name for name in signals[: signals.index("T_ambient") + 1] if name not in ("time", "time_s")]


def signal_titles(summary: Mapping[str, Any], strategy: str, signals: list[str]) -> list[str]:
    """Each name with its unit, as in "P_stacks (W)"."""
    config = config_table(summary, strategy)
    options = options_of(config)
    layout = declared_layout(replace(size_of(config), has_site="manager" in options), options)
    units = dict.fromkeys(meters_in(signals), "W") | {"time_s": "s", Meter.HYDROGEN.value: "mol/s"}
    units |= {name: port.unit for name, port in (layout.inputs | layout.outputs).items()}
    for fmu in departures(summary, strategy).get("fmus", summary["provenance"]["fmus"]).values():
        units |= fmu.get("recorded", {})
    return [f"{name} ({units[name]})" if units.get(name) else name for name in signals]
