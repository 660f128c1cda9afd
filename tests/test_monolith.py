"""The co-simulation against the same equations as one system, with no delay between the components."""

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import MODELS, in_casadi, total

from fmus.declaration import PlantSize, defaults
from fmus.models import awe_group, building, ptus
from fmus.models.layout import declared_layout

LINES = [
    ([1, 2, 3], 3000, 40000, 5),
    ([5, 6, 7, 8], 21000, 60000, 3),
    ([1, 2], 66000, 80000, 4),
    ([13], 30000, 50000, 5),
]
AMBIENT = 253.15


def plant_equations(controller):
    """The states' names, and their rates as a function of the states and the controller's variables."""
    commands, states = casadi.SX.sym("u", len(controller.scalars)), {}
    u = {v.name: commands[i] for i, v in enumerate(controller.scalars)}

    def state(name):
        return states.setdefault(name, casadi.SX.sym(name))

    hall = defaults(MODELS["building"].variables, **{name: state(f"building.{name}") for name in building.TEMPERATURES})
    groups = [defaults(MODELS["group"].variables, T_air=hall.T_air) for _ in range(4)]
    for g, v in enumerate(groups):
        vars(v).update({name: state(f"group{g + 1}.{name}") for name in awe_group.TEMPERATURES})
        v.T_stack = [state(f"group{g + 1}.T_stack[{i}]") for i in (1, 2, 3, 4)]
        v.I, v.V_flow_lye = ([u[f"{name}[{4 * g + i}]"] for i in (1, 2, 3, 4)] for name in ("I", "V_flow_lye"))
        v.V_flow_cooling = u[f"V_flow_cooling[{g + 1}]"]
    net = defaults(MODELS["ptus"].variables, T_supply=state("ptus.T_supply"), T_air=hall.T_air)
    net.T_group_out, net.T_radiator_out = [v.T_bhe_water for v in groups], hall.T_radiator_water
    for name in ("V_flow_supply_demand", "V_flow_recovery_demand"):
        setattr(net, name, [u[f"{name}[{g}]"] for g in (1, 2, 3, 4)])
    net.V_flow_radiator_demand = u["V_flow_radiator_demand"]
    vars(net).update(ptus.announce(net))
    rates, hydrogen, volts = {}, 0, []
    for g, v in enumerate(groups):
        v.V_flow_water, v.T_water_in = net.V_flow_group[g], net.T_group_in[g]
        of_part, flows = awe_group.equations(v)
        rates |= {f"group{g + 1}.T_stack[{i}]": rate for i, rate in enumerate(of_part.pop("T_stack"), 1)}
        rates |= {f"group{g + 1}.{name}": rate for name, rate in of_part.items()}
        net.Q_flow_group[g], hydrogen = flows["Q_flow_hall"], hydrogen + flows["n_flow_hydrogen"]
        volts += [awe_group.cell.voltage(v, I, T) for I, T in zip(v.I, v.T_stack)]
    of_part, flows = ptus.equations(net)
    vars(hall).update(T_ambient=AMBIENT, T_water_in=net.T_radiator_in, V_flow_water=net.V_flow_radiator)
    vars(hall).update(Q_flow_gain=flows["Q_flow_hall"], vent_opening=u["vent_opening"])
    rates |= {f"building.{name}": rate for name, rate in building.equations(hall)[0].items()}
    rates |= {"ptus.T_supply": of_part["T_supply"], "moles": hydrogen}
    state("moles")
    arguments = [casadi.vertcat(*states.values()), commands]
    outputs = casadi.vertcat(*(rates[name] for name in states)), casadi.vertcat(*volts)
    return list(states), *(casadi.Function("f", arguments, [output]) for output in outputs)


@pytest.mark.parametrize("strategy", ["independent", "coordinated"])
def test_a_day_with_starts_and_stops(sim, strategy):
    schedule = [dict(zip(("stacks", "start", "end", "power_mw"), line)) for line in LINES]
    inputs = {"inputs.power": {"constant": 90, "unit": "MW"}, "inputs.ambient": {"constant": AMBIENT, "unit": "K"}}
    results = sim(inputs, {"schedule": schedule, "run.record_interval": 15, "run.strategies": [strategy]})
    recorded = results.timeseries(strategy)

    controller = MODELS["controller"].with_defaults({"coordinated": strategy == "coordinated"})
    names, rates, voltages = plant_equations(controller)
    at = {v.name: i for i, v in enumerate(controller.scalars)}
    control, settable = in_casadi(controller)[1], controller.count("parameter", "input")
    u = np.array([v.default for v in controller.scalars], dtype=float)
    u[at["T_ambient"]] = AMBIENT
    wires = [
        (at[port], names.index(signal))
        for port, signal in declared_layout(PlantSize())["controller"].sources.items()
        if signal in names
    ]
    x = np.array([{"ptus.T_supply": 363.0, "moles": 0.0}.get(name, 278.0) for name in names])
    history = []
    for time in 15.0 * np.arange(5760):
        for stack in range(1, 17):
            ahead = [
                (round(a / 15) * 15, mw) for stacks, a, b, mw in LINES if stack in stacks and round(b / 15) * 15 > time
            ]
            begin, megawatts = min(ahead, default=(1e12, 0))
            u[[at[f"{name}[{stack}]"] for name in ("state_command", "P_command", "t_next_start")]] = (
                2 * (begin <= time),
                1e6 * megawatts,
                begin,
            )
        for port, index in wires:
            u[port] = x[index]
        u[at["U_cell[1]"] : at["U_cell[16]"] + 1] = voltages(x, u).full().ravel()
        u[settable:] = control(u, time, 15).full().ravel()
        held = casadi.DM(u)
        x = solve_ivp(
            lambda t, x, held=held: rates(x, held).full().ravel(), (0, 15), x, rtol=1e-9, atol=1e-8, first_step=15
        ).y[:, -1]
        history.append(x)

    assert total(results, strategy)["hydrogen_nm3"] == pytest.approx(x[-1] * 2.2414e-2, rel=1e-3)
    assert np.abs(recorded[names[:-1]].to_numpy() - np.array(history)[:, :-1]).max() < 0.5
