"""The levelised cost of hydrogen."""

from dataclasses import dataclass

import numpy as np

from fmus.models.properties import FARADAY, HYDROGEN_MOLAR_MASS, NORMAL_MOLAR_VOLUME
from orchestrator.config.schema import Economics

KG_PER_NM3 = HYDROGEN_MOLAR_MASS / NORMAL_MOLAR_VOLUME
KWH_PER_KG_PER_VOLT = 2 * FARADAY / HYDROGEN_MOLAR_MASS / 3.6e6


@dataclass(frozen=True)
class Equipment:
    """What there is to pay for, in kW."""

    stack: float
    stacks: int
    couplings: float  # thermal couplings, counted in those of the paper's plant; none for independent groups
    renewable: float = 0.0
    boiler: float = 0.0


def discount_factors(economics: Economics) -> np.ndarray:
    return np.asarray((1 + economics.discount_rate) ** -np.arange(1.0, economics.lifetime_years + 1))


def lcoh_parts(
    economics: Economics, equipment: Equipment, kilograms: float, electricity_cost: float, volts: float, rate: float
) -> dict[str, float]:
    """The LCOH by cause, from a year's hydrogen, electricity cost and rise of the cell voltage.

    `rate` is the conversion rate of new stacks in kg/kWh. Each part is over the hydrogen of stacks that never age;
    "degradation" is what their ageing adds.
    """
    e, factors = economics, discount_factors(economics)
    one_stack, years = e.stack_capex_per_kw * equipment.stack, float(factors.sum())
    costs = {
        "stacks": one_stack * equipment.stacks,
        "stack_upkeep": one_stack * equipment.stacks * e.stack_om_fraction * years,
        "coupling": equipment.couplings * one_stack * (e.coupling_capex_fraction + e.coupling_om_fraction * years),
        "electricity": electricity_cost * years,
        "renewable_plant": e.renewable_capex_per_kw * equipment.renewable * (1 + e.renewable_om_fraction * years),
        "boiler": e.boiler_capex_per_kw * equipment.boiler,
    }
    parts = {name: cost / (kilograms * years) for name, cost in costs.items()}
    remaining = 1 / (1 + np.arange(len(factors)) * volts * KWH_PER_KG_PER_VOLT * rate)
    return parts | {"degradation": sum(parts.values()) * (years / float(factors @ remaining) - 1)}
