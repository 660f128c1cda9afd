"""A site's deliveries, trade and stores, for the ledger."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fmus.component import LOADS, Meter
from fmus.declaration import Values
from fmus.models.properties import HYDROGEN_MOLAR_MASS
from orchestrator.assessment.trace import Trace
from orchestrator.config.schema import MASTER_STEP, Economics
from orchestrator.inputs.supply import STEPS_PER_INTERVAL, Supply

MWH = MASTER_STEP / 3.6e9  # of one watt for one step
KG = MASTER_STEP * HYDROGEN_MOLAR_MASS  # of one mol/s for one step
EARNINGS = {"export_revenue": 1, "heat_revenue": 1, "shortfall_cost": -1, "battery_wear_cost": -1}  # with their signs


def _sum(trace: Trace, signal: str) -> float:
    """A user's FMU may lack an optional port."""
    return float(trace[signal].sum()) if signal in trace else 0.0


@dataclass
class Trade:
    economics: Economics
    supply: Supply
    p: Values
    bought_share: float = 0.0  # of the battery's content

    def add(self, trace: Trace) -> dict[str, Any]:
        found = {"shed_mwh": _sum(trace, "manager.P_shed") * MWH}
        found["forced_ramp_s"] = _sum(trace, "controller.is_shedding") * MASTER_STEP
        accounts = {"battery": self._battery, "offtake": self._hydrogen, "heat_sales": self._heat, "grid": self._grid}
        for name, account in accounts.items():
            found |= account(trace) if name in trace.layout else {}
        return found

    def _battery(self, trace: Trace) -> dict[str, Any]:
        power = trace["battery.P"]
        discharged = np.maximum(-power, 0.0).sum() * MWH
        return {
            "battery_charge_mwh": np.maximum(power, 0.0).sum() * MWH,
            "battery_discharge_mwh": discharged,
            "battery_wear_cost": discharged * self.p.battery_wear,
        }

    def _hydrogen(self, trace: Trace) -> dict[str, Any]:
        ports = "offtake.n_flow", "offtake.n_flow_shortfall", "storage.n_flow_vented"
        delivered, shortfall, vented = (KG * _sum(trace, port) for port in ports)
        made, stored = KG * trace.totals[Meter.HYDROGEN].sum(), trace.change("storage.m")
        is_resting = trace.with_start("offtake.t_rest") > 0 if "offtake.t_rest" in trace else np.zeros(2)
        return {
            "delivered_kg": delivered,
            "shortfall_kg": shortfall,
            "shortfall_cost": shortfall * self.p.shortfall_price,
            "stored_kg": stored,
            "vented_kg": vented,
            "hydrogen_imbalance_kg": made - delivered - stored - vented,
            "offtake_trips": int((is_resting[1:] > is_resting[:-1]).sum()),
            "compressor_mwh": _sum(trace, "storage.P") * MWH,
            "consumer_mwh": _sum(trace, "offtake.P") * MWH,
        }

    def _heat(self, trace: Trace) -> dict[str, Any]:
        sold = _sum(trace, "heat_sales.Q_flow_sold") * MWH
        pump = {"heat_pump_mwh": _sum(trace, "heat_sales.P") * MWH} if self.p.Q_flow_heat_pump else {}
        return {"heat_sold_mwh": sold, "heat_revenue": sold * self.p.heat_price, **pump}

    def _grid(self, trace: Trace) -> dict[str, Any]:
        steps, exported = trace.first_step + np.arange(trace.steps), trace.totals["P_export"]
        return {
            "export_mwh": exported.sum() * MWH,
            "export_revenue": self.supply.selling(self.economics)[steps // STEPS_PER_INTERVAL] @ exported * MWH,
            "co2_kg": trace.totals["P_import"].sum() * MWH * self.p.grid_co2,
            "matched_kg": self._matched(trace, steps),
        }

    def _matched(self, trace: Trace, steps: np.ndarray) -> float:
        """Hydrogen made from renewable power. Within a clock hour exports offset imports, and all loads share alike."""
        start, totals = self.supply.start, trace.totals
        hours = (steps * MASTER_STEP + 60 * start.minute + start.second) // 3600
        firsts = np.flatnonzero(np.diff(hours, prepend=-1))
        charging = totals.get("P_battery", np.zeros(len(steps)))
        flows = (
            sum(totals[meter] for meter in LOADS if meter in totals),
            totals["P_import"] - totals["P_export"],
            np.maximum(charging, 0.0),
            np.maximum(-charging, 0.0),
            totals[Meter.HYDROGEN],
        )
        held = trace.with_start("battery.E")[firsts] / MASTER_STEP if "battery.E" in trace else np.zeros(len(firsts))
        hourly, matched = np.column_stack([held, *(np.add.reduceat(flow, firsts) for flow in flows)]), 0.0
        for content, load, bought, charge, discharge, made in hourly.tolist():
            from_battery = min(discharge, load)
            direct_share = min(max(bought, 0.0) / max(load - from_battery + charge, 1e-9), 1.0)
            self.bought_share = (self.bought_share * content + direct_share * charge) / max(content + charge, 1e-9)
            unmatched = direct_share * (load - from_battery) + self.bought_share * from_battery
            matched += KG * made * (1 - unmatched / max(load, 1e-9))
        return float(matched)
