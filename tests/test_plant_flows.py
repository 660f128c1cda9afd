"""The plant's diagram, against the conservation of energy and the recorded series."""

import copy
from xml.etree import ElementTree

import pytest
from support import SITE, WIND, simulate

from orchestrator.report.plant_diagram import diagram
from orchestrator.report.plant_flows import Carrier, boxes_of

HEAT = {"heat_sales": {"demand": "5 MW", "heat_pump": "2 MW"}, "storage.pressure": "100 bar"}


@pytest.fixture(scope="module", params=[[], [SITE, WIND, HEAT]], ids=["plant", "site"])
def results(request, tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("flows"), *request.param)


def assert_balanced(boxes):
    for carrier in Carrier:
        assert sum(box.taken(carrier) for box in boxes) == pytest.approx(0, abs=1e-6)
    for box in boxes:
        assert sum(link.mwh for link in box.links) == pytest.approx(sum(box.ends.values()), abs=1e-6)


def test_all_balances_and_what_is_left_over_is_what_it_is_called(results):
    boxes, series = boxes_of(results.summary, "coordinated"), results.timeseries("coordinated")
    assert_balanced(boxes)
    ends, mwh = {box.role: box.ends for box in boxes}, series.mean() * 24 / 1e6
    pumps = mwh["P_pumps"] - mwh["ptus.P_pump"] + mwh["controller.P_standby_total"]
    assert ends["group"]["pumps and standby"] == pytest.approx(pumps, abs=1e-4 * mwh["P_stacks"])
    losses = mwh["ptus.P_pump"] + mwh["P_boiler"] - mwh["ptus.Q_flow_boiler"]
    assert ends["ptus"]["pump and boiler's loss"] == pytest.approx(losses, abs=0.02)
    assert ends["building"]["lost outdoors"] == pytest.approx(mwh["building.Q_flow_outdoors"])
    unexplained = [box.ends.get(name, 0) for box in boxes for name in ("used", "not accounted for")]
    assert max(map(abs, unexplained)) < 0.02


def test_a_run_that_kept_no_flows_still_balances(results):
    summary = copy.deepcopy(results.summary)
    del summary["strategies"]["coordinated"]["parts"]
    assert_balanced(boxes_of(summary, "coordinated"))


def test_an_unknown_component_and_a_swapped_group_get_boxes_of_their_own(results):
    summary = copy.deepcopy(results.summary)
    dryer = {"name": "dryer", "role": "dryer", "description": "Dries <gas>", "mwh": {"electricity": 8, "to_hall": 3}}
    summary["strategies"]["coordinated"]["parts"].append(dryer)
    summary["provenance"]["fmus"]["group2"] |= {"swapped": True, "file": "<b>.fmu"}
    boxes = boxes_of(summary, "coordinated")
    assert [box.stacks for box in boxes if box.role == "group"] == [(3, 4), (1, 4)]
    assert next(box for box in boxes if box.role == "dryer").ends["used"] == 5
    for drawing in ElementTree.fromstring(f"<div>{diagram(boxes, '')}</div>"):
        assert {"Dryer", "Dries <gas>", "your model: <b>.fmu"} <= {text.text for text in drawing.iter("text")}
