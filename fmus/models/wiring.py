"""How the components are connected. The master, the whole-plant FMU and the SSP package all read this."""

from typing import NamedTuple

from fmus.declaration import PlantSize


class Port(NamedTuple):
    instance: str
    name: str

    def __str__(self) -> str:
        return f"{self.instance}.{self.name}"


def instances(size: PlantSize) -> dict[str, str]:
    """The role of each instance, in stepping order."""
    groups = {f"group{g}": "group" for g in range(1, size.groups + 1)}
    return {"controller": "controller", "ptus": "ptus", **groups, "building": "building"}


def stack_ports(size: PlantSize, name: str) -> list[Port]:
    """A per-stack port of the groups, for all stacks of the plant in order."""
    stacks = range(1, size.stacks_per_group + 1)
    return [Port(f"group{g}", f"{name}[{i}]") for g in range(1, size.groups + 1) for i in stacks]


def commands(size: PlantSize) -> dict[str, list[Port]]:
    """The plant's own inputs, and the ports that each one feeds."""
    per_stack = [
        f"{name}[{i + 1}]" for name in ("state_command", "P_command", "t_next_start") for i in range(size.stacks)
    ]
    return {
        "P_available": [Port("controller", "P_available")],
        "T_ambient": [Port("controller", "T_ambient"), Port("building", "T_ambient")],
        **{name: [Port("controller", name)] for name in (*per_stack, "P_ceiling", "P_reserve", "P_ahead")},
    }


def connections(size: PlantSize) -> list[tuple[Port, Port]]:
    """(output, input) pairs."""
    pairs = [
        ("controller.V_flow_radiator_demand", "ptus.V_flow_radiator_demand"),
        ("controller.T_supply_set", "ptus.T_supply_set"),
        ("controller.vent_opening", "building.vent_opening"),
        ("ptus.V_flow_radiator", "building.V_flow_water"),
        ("ptus.T_radiator_in", "building.T_water_in"),
        ("ptus.Q_flow_hall", "building.Q_flow_gain"),
        ("building.T_water_out", "ptus.T_radiator_out"),
        ("building.T_air", "ptus.T_air"),
        ("building.T_air", "controller.T_air"),
    ]
    for g in range(1, size.groups + 1):
        pairs += [
            (f"controller.V_flow_cooling[{g}]", f"group{g}.V_flow_cooling"),
            (f"controller.V_flow_supply_demand[{g}]", f"ptus.V_flow_supply_demand[{g}]"),
            (f"controller.V_flow_recovery_demand[{g}]", f"ptus.V_flow_recovery_demand[{g}]"),
            (f"ptus.V_flow_group[{g}]", f"group{g}.V_flow_water"),
            (f"ptus.T_group_in[{g}]", f"group{g}.T_water_in"),
            ("building.T_air", f"group{g}.T_air"),
            (f"group{g}.T_water_out", f"ptus.T_group_out[{g}]"),
            (f"group{g}.Q_flow_hall", f"ptus.Q_flow_group[{g}]"),
            (f"group{g}.T_lye_in", f"controller.T_lye_in[{g}]"),
        ]
    for name in ("I", "V_flow_lye"):
        pairs += [(f"controller.{name}[{i}]", str(port)) for i, port in enumerate(stack_ports(size, name), 1)]
    for name in ("T_stack", "U_cell"):
        pairs += [(str(port), f"controller.{name}[{i}]") for i, port in enumerate(stack_ports(size, name), 1)]
    return [(Port(*source.split(".")), Port(*target.split("."))) for source, target in pairs]
