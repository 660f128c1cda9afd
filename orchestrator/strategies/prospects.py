"""What any planner may know: the forecast, the prices, and what each stack can take."""

import numpy as np

from fmus.declaration import Values
from fmus.models import cell
from orchestrator.config.schema import INTERVAL
from orchestrator.inputs.supply import Supply
from orchestrator.strategies.forecasts import Forecaster
from orchestrator.strategies.settings import PlanningSettings

MW = 1e6
TEMPERATURES = np.arange(220.0, 420.0, 0.125)  # the grid of the current limit's table


def forecaster_of(settings: PlanningSettings, supply: Supply) -> Forecaster:
    horizon = round(settings.scheduler.horizon_hours * 3600 / INTERVAL)
    given = None if supply.forecast is None else supply.forecast / MW
    return Forecaster(settings.forecast, supply.interval_power / MW, given, supply.rating / MW, horizon)


class PowerLimits:
    def __init__(self, p: Values) -> None:
        self.power_per_volt, self.highest = p.N_cell * cell.current_at_voltage(p, p.U_max, TEMPERATURES) / MW, p.P_max

    def at(self, temperatures: np.ndarray, voltages: np.ndarray | float) -> np.ndarray:
        """The cell voltage times the current that the voltage limit allows, up to P_max [MW]."""
        limits = voltages * np.interp(temperatures, TEMPERATURES, self.power_per_volt)
        return np.asarray(np.minimum(limits, self.highest / MW))
