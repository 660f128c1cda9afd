"""A site as the linear programme sees it. Planning, the bound and sizing all start from this."""

import math
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from fmus.declaration import PlantSize, Values
from fmus.models import cell
from fmus.models.properties import FARADAY, KG_PER_NM3, NORMAL_MOLAR_VOLUME
from fmus.models.site import heat_sales, offtake, storage
from orchestrator.config.schema import INTERVAL, Economics
from orchestrator.inputs.supply import Supply
from orchestrator.plant.events import Change
from schedulers.site import Consumer, District, Site, Steps, Store

MW, MWH, HOUR = 1e6, 3.6e9, 3600.0
NM3_PER_HOUR = NORMAL_MOLAR_VOLUME * HOUR  # in a mol/s
CORNERS = np.array([0, 0.15, 0.32, 0.52, 0.75, 1])  # along the power range; closer where the curve bends more
MOST_TRADE = 100.0  # times the stacks' rating, which stands for no limit


@dataclass(frozen=True)
class LinearSite:
    equipment: Container[str]
    size: PlantSize
    economics: Economics
    supply: Supply

    def site(self, p: Values) -> Site:
        """As at the start of the run, with warm stacks."""
        powers = np.unique(p.P_min + CORNERS * (p.P_max - p.P_min))
        found = {
            "powers": np.r_[p.P_standby, powers] / MW,
            "hydrogen": np.r_[0.0, cell.hydrogen_rate(p, powers, p.T_stack_set)],
            **self.economics.model_dump(include={"hydrogen_price", "start_cost", "stop_cost"}),
        }
        if "battery" in self.equipment:
            found["battery"] = Store(p.E_battery / MWH, p.battery_start * p.E_battery / MWH)
            found |= {"one_way_efficiency": math.sqrt(p.eta_battery), "wear_cost": p.battery_wear}
        if "offtake" in self.equipment:
            kilograms = float(storage.capacity(p))
            found["tank"] = Store(kilograms / KG_PER_NM3, p.tank_start * p.m_tank / KG_PER_NM3)
            work = storage.compressor_work(p, kilograms * np.linspace(0.05, 0.95, 10)).mean()
            found["compression"] = float(work) / NORMAL_MOLAR_VOLUME / MWH
            draw = p.e_offtake * KG_PER_NM3 / MWH
            limits = {"min_load": p.offtake_min, "ramp": p.offtake_ramp * HOUR, "rest": p.t_restart / HOUR}
            found["consumer"] = Consumer(p.shortfall_price * KG_PER_NM3, draw, **limits)
        if "heat_sales" in self.equipment:
            found["district"] = District(
                price=p.heat_price,
                pump_rating=p.Q_flow_heat_pump / MW,
                cop=float(heat_sales.cop(p, p.T_cooling_in)),
                hot_share=float(p.T_district_supply + p.dT_approach < p.T_stack_max + 1),
                heat_in_hydrogen=2 * FARADAY * p.U_thermoneutral / NORMAL_MOLAR_VOLUME / MWH,
            )
        return Site(**found)

    def steps(self, conditions: Change, intervals: np.ndarray, renewable: np.ndarray | None = None) -> Steps:
        """These intervals under these conditions, without auxiliaries. `renewable` is a forecast of them, in MW."""
        p, supply, ones = Values(**conditions.parameters), self.supply, np.ones(len(intervals))
        renewable = supply.interval_power[intervals] / MW if renewable is None else renewable
        has_grid, import_price = "grid" in self.equipment, supply.buying(self.economics)[intervals]
        no_limit = MOST_TRADE * self.size.stacks * p.P_max
        demand = offtake.demand(p, supply.demand_series[intervals]) if "offtake" in self.equipment else 0.0
        heat_demand = heat_sales.demand(p, supply.ambient[intervals]) if "heat_sales" in self.equipment else 0.0
        return Steps(
            hours=ones * INTERVAL / HOUR,
            renewable=np.minimum(renewable, conditions.cap / MW),
            price=supply.price[intervals] - self.economics.curtailment_price,
            import_price=import_price,
            import_limit=ones * (min(p.P_grid_import, no_limit) / MW if has_grid else 0.0),
            export_price=supply.selling(self.economics)[intervals],
            export_limit=ones * (min(p.P_grid_export, no_limit) / MW if has_grid else 0.0),
            auxiliaries=0 * ones,
            lacking_price=np.nan * ones if has_grid else import_price,
            stacks=ones * (self.size.stacks - len(conditions.tripped)),
            battery_power=ones * (p.P_battery / MW if "battery" in self.equipment else 0.0),
            demand=ones * demand * NM3_PER_HOUR,
            heat_demand=ones * heat_demand / MW,
        )
