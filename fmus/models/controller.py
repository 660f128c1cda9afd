"""The lower control layer: stack commands and measurements in, currents and flows out."""

from fmus.declaration import Model, PlantSize, Scalar, Updates, Values
from fmus.models import cell, ptus
from fmus.models.control import loops, rules, variables
from fmus.models.control.codes import IDLE, NEVER, PRODUCTION
from fmus.models.control.current import control_currents
from fmus.models.maths import where
from fmus.models.properties import LYE

SAMPLE_TIME = 15.0  # s


def observe(v: Values, time: Scalar) -> list[rules.Group]:
    per_group = len(v.T_stack) // len(v.T_lye_in)
    waits = [where(state == IDLE, start - time, NEVER) for state, start in zip(v.state_command, v.t_next_start)]
    groups = []
    for g, inlet in enumerate(v.T_lye_in):
        own = slice(g * per_group, (g + 1) * per_group)
        stacks = v.state_command[own], v.I[own], v.T_stack[own], waits[own]
        groups.append(rules.Group(g, *stacks, inlet, v.mode[g], v.standby_path[g]))
    return groups


def initialise(v: Values) -> Updates:
    return {"T_supply_set": v.T_supply_design}


def step(v: Values, time: Scalar, h: Scalar) -> Updates:
    producing = sum(1.0 * (state == PRODUCTION) for state in v.state_command)
    new: Updates = {}
    for group in observe(v, time):
        decision = rules.choose(v.coordinated, rules.coordinated(v, group, producing), rules.independent(v, group))
        own = {"mode": [decision.mode], "standby_path": [decision.standby_path]}
        own |= loops.stack_loops(v, group, decision, h) | loops.inlet_loops(v, group, decision, h)
        for name, values in own.items():
            new.setdefault(name, []).extend(values)
    return new | control_currents(v, new["V_flow_lye"], h) | loops.hall_loops(v, h) | initialise(v)


def model(size: PlantSize) -> Model:
    shared = (*cell.PARAMETERS, *cell.LIMITS, *cell.THERMAL_MASS, *LYE, *ptus.SUPPLY)
    description = f"Current and temperature control of {size.groups} groups of {size.stacks_per_group} stacks"
    declared = (*shared, *variables.parameters(size), *variables.ports(size))
    return Model("Controller", description, declared, initialise, step, lambda v: SAMPLE_TIME)
