"""A scripted schedule in place of the optimiser."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

from fmus.models.control.codes import IDLE, PRODUCTION, STANDBY
from orchestrator.config.schema import MASTER_STEP, Config
from orchestrator.dispatch.events import Change
from orchestrator.dispatch.panel import Panel
from orchestrator.errors import refuse_if_any
from schedulers.rolling import Tally


class Span(NamedTuple):
    start: float
    end: float
    state: int
    power: float


def read_script(config: Config) -> list[list[Span]]:
    """The spans of each stack, in order of time."""
    spans: list[list[Span]] = [[] for _ in range(config.size.stacks)]
    low, high, problems = config.parameters["P_min"], config.parameters["P_max"], []
    for number, line in enumerate(config.schedule, 1):
        place = f"{config.name}: schedule.{number}"
        start, end = (round(time / MASTER_STEP) * MASTER_STEP for time in (line.start, line.end))
        power = high if line.power_mw is None else line.power_mw * 1e6
        span = Span(start, end, PRODUCTION, power) if line.state == "production" else Span(start, end, STANDBY, 0.0)
        if end <= start:
            problems.append(f"{place}.end: is not after its start; make it at least 15 s later")
        if span.state == PRODUCTION and not low <= power <= high:
            problems.append(f"{place}.power_mw: is outside a stack's range; choose {low / 1e6:g} to {high / 1e6:g}")
        for stack in line.stacks:
            if not 1 <= stack <= len(spans):
                problems.append(f"{place}.stacks: there is no stack {stack}; choose from 1 to {len(spans)}")
            elif any(own.start < end and start < own.end for own in spans[stack - 1]):
                problems.append(f"{place}: overlaps an earlier line for stack {stack}; shorten one of them")
            else:
                spans[stack - 1].append(span)
    refuse_if_any(problems)
    return [sorted(own) for own in spans]


class Script:
    def __init__(self, config: Config, panel: Panel, conditions: Change) -> None:
        self.spans, self.panel, self.conditions = read_script(config), panel, conditions

    def subscribe(self, priority: int) -> None:
        master = self.panel.master
        for time in sorted({0.0, *(edge for own in self.spans for span in own for edge in span[:2])}):
            if time >= master.time:
                master.schedule(time, self.dispatch, priority=priority)

    def adapt(self, conditions: Change) -> None:
        self.conditions = conditions

    def dispatch(self) -> None:
        now, rows = self.panel.master.time, []
        for stack, spans in enumerate(self.spans):
            span = next((own for own in spans if own.end > now and stack not in self.conditions.tripped), None)
            running = span is not None and span.start <= now
            rows.append(
                (span.state, span.power, math.inf)
                if span and running
                else (IDLE, 0.0, span.start if span else math.inf)
            )
        states, powers, starts = zip(*rows)
        self.panel.command(states, powers, starts)

    def end_day(self) -> dict[str, Any]:
        return {"tally": asdict(Tally())}

    def restore(self, saved: dict[str, Any]) -> None:
        """A script has no memory."""
