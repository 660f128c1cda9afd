"""Exchangers, hall and network against closed forms and conservation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve
from support import MODELS

from fmus.declaration import defaults
from fmus.models import awe_group, building, ptus
from fmus.models.heat_transfer import STEEPEST_LOG_MEAN, log_mean_difference

differences = st.floats(-80, 80)


def steady(module, v, names):
    def rates(x):
        vars(v).update(zip(names, x))
        return [module.equations(v)[0][name] * 1e4 for name in names]

    rates(fsolve(rates, [getattr(v, name) for name in names], xtol=1e-12))
    return v


def test_log_mean_is_as_printed_in_ordinary_operation():
    assert log_mean_difference(60.0, 9.0) == pytest.approx(51 / math.log(60 / 9))


@given(differences, differences)
def test_log_mean_has_the_outlets_sign_and_a_bounded_slope(inlet, outlet):
    value = log_mean_difference(inlet, outlet)
    assert np.sign(value) == np.sign(outlet)
    assert abs(log_mean_difference(inlet, outlet + 1e-3) - value) <= 1.001e-3 * STEEPEST_LOG_MEAN


def test_exchanger_reaches_the_parallel_flow_effectiveness():
    v = defaults(MODELS["group"].variables, V_flow_lye=[0.0288] * 4, V_flow_water=0.0284, T_water_in=363.0, R_bhe=1e9)
    v.T_separator, v.T_bhe_lye, v.T_bhe_water = 300.0, 310.0, 320.0
    steady(awe_group, v, ["T_bhe_lye", "T_bhe_water"])
    water, lye = 0.0284 * 4.18e6, 4 * 0.0288 * 1250 * 3300
    effectiveness = (1 - math.exp(-816.67 * 240 / water * (1 + water / lye))) / (1 + water / lye)
    assert awe_group.heat_flows(v).bhe == pytest.approx(-effectiveness * water * 63, rel=1e-5)


def test_a_group_holds_807_megajoules_per_kelvin_on_its_lye_side():
    v = defaults(MODELS["group"].variables)
    assert 4 * v.C_stack + 2 * v.C_separator + v.C_bhe_lye + v.C_cwhe_lye == pytest.approx(807e6, rel=1e-3)


def test_radiators_cannot_hold_the_hall_at_minus_thirty():
    v = defaults(MODELS["building"].variables, T_ambient=243.15, T_water_in=363.0, V_flow_water=0.01, T_radiator=340.0)
    flows = building.heat_flows(steady(building, v, ["T_radiator", "T_radiator_water"]))
    assert flows.to_air == pytest.approx(288 * (349 + 410), rel=0.01)  # by hand, for a wall at 344 K
    assert flows.outdoors == pytest.approx(800e3, rel=0.01)


@pytest.mark.parametrize("flow", [0.0, 1e-6, 1e-4, 1e-3])
def test_the_radiators_return_stays_above_the_air(flow):
    v = defaults(MODELS["building"].variables, T_ambient=260.0, T_water_in=363.0, V_flow_water=flow)
    for _ in range(300):
        vars(v).update(building.step(v, 0, 15.0))
        assert v.T_radiator_water >= v.T_air


def test_an_unheated_hall_cools_exponentially():
    v = defaults(MODELS["building"].variables, T_ambient=250.0, A_radiator=0.0, vent_opening=0.5)
    for _ in range(100):
        vars(v).update(building.step(v, 0, 60.0))
    assert v.T_air == pytest.approx(250 + 28 * math.exp(-6000 * (22800 + 16500) / 1.04e9), abs=1e-9)


flows = st.lists(st.sampled_from([0.0, 0.0, 0.003, 0.0284]), min_size=4, max_size=4)


@given(flows, flows, st.lists(st.floats(280, 370), min_size=4, max_size=4), st.sampled_from([0.0, 0.01]))
def test_the_network_keeps_its_limits_and_its_energy(supply, recovery, outlets, radiator):
    v = defaults(MODELS["ptus"].variables, V_flow_supply_demand=supply, V_flow_recovery_demand=recovery, T_supply=363.0)
    v.T_group_out, v.V_flow_radiator_demand = outlets, radiator
    vars(v).update(ptus.announce(v))
    pipes = ptus.pipe_flows(v.V_flow_branch)
    assert (np.array(pipes) <= np.array(v.V_flow_pipe_max) + 1e-12).all()
    for g, flow in enumerate(v.V_flow_recovery):
        assert flow <= pipes[g + 1] + 1e-12
        assert flow == 0 or outlets[g] > v.T_group_in[g]
    rates, out = ptus.equations(v)
    taken = np.dot([*v.V_flow_group, v.V_flow_radiator], np.subtract([*v.T_group_in, v.T_radiator_in], [*outlets, 278]))
    assert out["Q_flow_boiler"] >= 0
    assert out["Q_flow_boiler"] == pytest.approx(
        4.18e6 * (taken + v.V_water * rates["T_supply"]) + out["Q_flow_hall"], abs=1e-3
    )


def test_head_loss_against_a_hand_calculation():
    assert ptus.head_loss(0.0572, 7, 0.2, 5e-4) == pytest.approx(0.02460 * 35 * 1.8207**2 / 19.62, rel=1e-3)
