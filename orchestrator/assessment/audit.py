"""The plant's energy balance, from flows across its boundary and heat stored within it."""

from collections.abc import Container

from fmus.declaration import PlantSize, Values
from fmus.models import wiring
from fmus.models.properties import FARADAY
from orchestrator.assessment.trace import Trace
from orchestrator.config.schema import MASTER_STEP

AUDIT_PORTS = {
    "group": ("Q_flow_cooling", "E_stored"),
    "building": ("Q_flow_outdoors", "E_stored"),
    "ptus": ("Q_flow_boiler", "E_stored"),
}


def unchecked(size: PlantSize, signals: Container[str]) -> list[str]:
    """The instances that lack a port which the audit needs."""
    roles = wiring.instances(size)
    return [name for name in roles if any(f"{name}.{port}" not in signals for port in AUDIT_PORTS.get(roles[name], ()))]


def imbalance(trace: Trace, p: Values) -> float:
    """Energy that came in and neither left nor stayed [J].

    An instance without audit ports is put outside the boundary, and counted by the heat that it gave its neighbours.
    Pumps, standby and the boiler's loss heat nothing in the model, so they cancel.
    """

    def energy(name: str) -> float:
        return float(trace[name].sum()) * MASTER_STEP

    outside = unchecked(trace.size, trace)
    flow, inlet, outlet = trace.branches
    to_water = p.rho_water * p.c_water * MASTER_STEP * flow * (outlet - inlet)
    to_hall = MASTER_STEP * trace.per_group("group{}.Q_flow_hall")
    to_network = to_water.sum(axis=0) + to_hall.sum(axis=0)  # the network takes this up one step later
    total = to_network[0] - to_network[-1]
    for g in range(trace.size.groups):
        if (name := f"group{g + 1}") in outside:
            total += to_water[g, 1:].sum() + to_hall[g, 1:].sum()
        else:
            in_hydrogen = energy(f"{name}.n_flow_hydrogen") * 2 * FARADAY * p.U_thermoneutral
            total += energy(f"{name}.P_stacks") - in_hydrogen - energy(f"{name}.Q_flow_cooling")
            total -= trace.change(f"{name}.E_stored")
    if "building" in outside:
        total += to_water[-1, 1:].sum() - energy("ptus.Q_flow_hall")
    else:
        total -= energy("building.Q_flow_outdoors") + trace.change("building.E_stored")
    if "ptus" in outside:
        total += energy("ptus.Q_flow_hall") - to_network[:-1].sum()
    else:
        total += energy("ptus.Q_flow_boiler") - trace.change("ptus.E_stored")
    return float(total)
