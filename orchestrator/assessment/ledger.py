"""Sums and extremes of every master step, one row per calendar day. All indicators derive from these rows."""

from dataclasses import asdict
from datetime import timedelta
from typing import Any

import numpy as np

from fmus.declaration import Values
from fmus.models import wiring
from fmus.models.control.codes import IDLE
from fmus.models.properties import NORMAL_MOLAR_VOLUME
from orchestrator.assessment.audit import imbalance
from orchestrator.assessment.fatigue import Fatigue
from orchestrator.assessment.trace import Trace
from orchestrator.config.schema import DAY, MASTER_STEP, SEASONS, Config, season_of
from orchestrator.dispatch.events import Change
from orchestrator.supply import STEPS_PER_INTERVAL, Supply

MWH = MASTER_STEP / 3.6e9  # of one watt for one step
DEAD_STATE = 298.15  # K, the paper's reference for exergy
HALL_TOLERANCE = 1.0  # K below the set point that is not yet called cold


class Ledger:
    def __init__(self, config: Config, supply: Supply, changes: list[Change]) -> None:
        self.changes = changes
        self.config, self.supply, self.p = config, supply, Values(**config.parameters)
        self.fatigue = [Fatigue() for _ in range(config.size.stacks)]
        self.warming_since: list[int | None] = [None] * config.size.stacks  # the step of a start not yet at T_set
        self.snapshot: dict[str, Any] | None = None

    def save(self) -> dict[str, Any]:
        fatigue = [asdict(own) for own in self.fatigue]
        return {"fatigue": fatigue, "warming_since": list(self.warming_since), "snapshot": self.snapshot}

    def restore(self, saved: dict[str, Any]) -> None:
        self.fatigue = [Fatigue(**own) for own in saved["fatigue"]]
        self.warming_since, self.snapshot = saved["warming_since"], saved["snapshot"]

    def add(self, trace: Trace) -> list[dict[str, Any]]:
        """The rows of a stretch of at most a day."""
        self._take_snapshot(trace)
        begin = self.supply.start + timedelta(seconds=trace.first_step * MASTER_STEP)
        to_midnight = -(-(DAY - 3600 * begin.hour - 60 * begin.minute - begin.second) // MASTER_STEP)
        if to_midnight >= len(trace.rows):
            return [self._row(trace)]
        return [self._row(trace.part(0, to_midnight)), self._row(trace.part(to_midnight, len(trace.rows)))]

    def _setting(self, name: str, trace: Trace) -> np.ndarray:
        """A parameter in each step, since events can change it."""
        times = MASTER_STEP * (trace.first_step + np.arange(len(trace.rows)))
        in_force = np.searchsorted([own.time for own in self.changes], times, side="right") - 1
        return np.asarray(np.array([own.parameters[name] for own in self.changes])[in_force])

    def _take_snapshot(self, trace: Trace) -> None:
        wanted, load = self.config.run.snapshot_time, trace.totals["P_stacks"]
        row = int(load.argmax()) if wanted is None else round(wanted / MASTER_STEP) - 1 - trace.first_step
        if 0 <= row < len(load) and (self.snapshot is None or load[row] > self.snapshot["load"]):
            self.snapshot = {
                "time": (trace.first_step + row + 1) * MASTER_STEP,
                "load": float(load[row]),
                "signals": dict(zip(trace.columns, trace.rows[row].tolist())),
                "air_before": float(trace.many(["building.T_air"])[0, row]),  # what the network saw
            }

    def _row(self, trace: Trace) -> dict[str, Any]:
        time = trace.first_step * MASTER_STEP
        begin = self.supply.start + timedelta(seconds=time)
        season = SEASONS[season_of(begin.month, self.supply.southern)]
        settings = self.config.degradation
        damage = [
            own.add(T, settings.fatigue_alpha, settings.fatigue_beta)
            for own, T in zip(self.fatigue, trace.temperatures)
        ]
        numbers = self._energies(trace, season) | self._starts(trace) | self._extremes(trace)
        numbers |= {"days": len(trace.rows) * MASTER_STEP / DAY, "mechanical_damage": np.mean(damage)}
        plain = {name: value if isinstance(value, int) else float(value) for name, value in numbers.items()}
        return {"time": begin.isoformat(), "time_s": time, "season": season, **plain}

    def _energies(self, trace: Trace, season: str) -> dict[str, Any]:
        totals, economics, fit = trace.totals, self.config.economics, self.config.auxiliaries[season]  # type: ignore[index]
        price = self.supply.price[(trace.first_step + np.arange(len(trace.rows))) // STEPS_PER_INTERVAL]
        import_price = price if economics.import_price is None else economics.import_price
        stacks, available = totals["P_stacks"], trace["P_available"]

        def cost(demand: np.ndarray) -> float:
            used = np.minimum(demand, available)
            paid = (
                price * used + import_price * (demand - used) + economics.curtailment_price * (trace.renewable - used)
            )
            return float(paid.sum() * MWH)

        producing = stacks - trace["controller.P_standby_total"]
        fitted_pumps = fit.pump_slope * producing + 1e3 * fit.pump_intercept_kw
        fitted_boiler = np.maximum(fit.heat_slope * producing + 1e3 * fit.heat_intercept_kw, 0.0)
        flow, inlet, outlet = (own[:-1, 1:] for own in trace.branches)
        recovered = self.p.rho_water * self.p.c_water * flow * np.maximum(outlet - inlet, 0.0)
        metered = {"renewable": "P_renewable", "stack": "P_stacks", "pump": "P_pumps", "boiler": "P_boiler"}
        metered |= {"import": "P_import", "curtailed": "P_curtailed"}
        return {f"{name}_mwh": totals[signal].sum() * MWH for name, signal in metered.items()} | {
            "hydrogen_nm3": totals["n_flow_hydrogen"].sum() * MASTER_STEP * NORMAL_MOLAR_VOLUME,
            "stack_import_mwh": np.maximum(stacks - available, 0.0).sum() * MWH,
            "pump_fitted_mwh": fitted_pumps.sum() * MWH,
            "boiler_fitted_mwh": fitted_boiler.sum() * MWH,
            "recovered_mwh": recovered.sum() * MWH,
            "recovered_exergy_mwh": (recovered * (1 - 2 * DEAD_STATE / (inlet + outlet))).sum() * MWH,
            "electricity_cost": cost(stacks + totals["P_pumps"] + totals["P_boiler"]),
            "electricity_cost_fitted": cost(stacks + fitted_pumps + fitted_boiler),
            "imbalance_mwh": imbalance(trace, self.p) / 3.6e9,
        }

    def _starts(self, trace: Trace) -> dict[str, Any]:
        on, temperatures = trace.per_stack("state_command") != IDLE, trace.temperatures
        starts, stops = on[:, 1:] > on[:, :-1], on[:, 1:] < on[:, :-1]
        hot = temperatures[:, :-1][starts] >= self.config.degradation.hot_start_k
        over = (temperatures[:, 1:] >= self._setting("T_stack_set", trace)) | stops  # warm, or given up
        durations = []
        for stack, carried in enumerate(self.warming_since):
            self.warming_since[stack] = None
            begun = (np.flatnonzero(starts[stack]) + trace.first_step).tolist()
            for step in begun if carried is None else [carried, *begun]:
                first = max(step - trace.first_step, 0)
                end = first + int(over[stack, first:].argmax())
                if not over[stack, end]:
                    self.warming_since[stack] = step
                elif not stops[stack, end]:
                    durations.append((trace.first_step + end + 1 - step) * MASTER_STEP)
        return {
            "cold_starts": int((~hot).sum()),
            "hot_starts": int(hot.sum()),
            "stops": int(stops.sum()),
            "startups_completed": len(durations),
            "startup_seconds": sum(durations),
        }

    def _extremes(self, trace: Trace) -> dict[str, Any]:
        air, head = trace["building.T_air"], "ptus.head_required"
        is_cold = air < self._setting("T_air_set", trace) - HALL_TOLERANCE
        voltages = trace.many(wiring.stack_ports(trace.size, "U_cell"))
        return {
            "stack_temperature_max_k": trace.temperatures.max(),
            "cell_voltage_max_v": voltages.max(),
            "current_ramp_max_a_per_s": np.abs(np.diff(trace.per_stack("controller.I"))).max() / MASTER_STEP,
            "air_temperature_min_k": air.min(),
            "hall_cold_hours": np.count_nonzero(is_cold) * MASTER_STEP / 3600,
            "boiler_max_mw": trace.totals["P_boiler"].max() / 1e6,
            "head_required_max_m": trace[head].max() if head in trace else 0.0,
        }
