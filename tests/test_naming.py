"""Config keys in words, and their values in an engineer's units."""

from collections import Counter
from datetime import datetime

import pytest
from support import SITE, config_of

from orchestrator.config.loading import as_table
from orchestrator.config.naming import key_label, value_text
from orchestrator.config.tables import flatten


@pytest.mark.parametrize(
    ("key", "value", "label", "text"),
    [
        ("ptus.P_boiler_max", 5e5, "Heat network: electric rating of the boiler (MW)", "0.5"),
        ("ptus.P_boiler_max", "500 kW", "Heat network: electric rating of the boiler (MW)", "0.5"),
        ("grid.import_limit", 1e12, "Grid: import limit (MW)", "unlimited"),
        ("controller.T_air_set", 283.15, "Controller: set point of the hall (°C)", "10"),
        ("controller.dT_deadband", "2 degC", "Controller: temperature deadband (K)", "2"),
        ("cell.pressure", "15 barg", "Cell: system pressure (bar)", "16.013"),
        ("battery.energy", 1.44e11, "Battery: usable energy (MWh)", "40"),
        ("battery.initial", 0.5, "Battery: share of energy held at the start (%)", "50"),
        ("offtake.rate", "0.6 t/h", "Offtake: steady demand (kg/h)", "600"),
        ("storage.capex_per_kg", 3000, "Storage: capital cost of the tank (EUR/kg)", "3,000"),
        ("economics.electricity_price", 45, "Electricity price (EUR/MWh)", "45"),
        ("economics.hydrogen_price", "5.5 € per kg", "Hydrogen price (EUR/kg)", "5.5"),
        ("economics.discount_rate", "8 %", "Yearly discount rate (%)", "8"),
        ("inputs.power.2.scale", 1.5, "Power input 2: factor on the power", "1.5"),
        ("inputs.power.seed", 123456, "Power input: seed of a synthetic series", "123456"),
        ("inputs.ambient.file", "/data/2019.csv", "Outdoor air input: data file", "2019.csv"),
        ("run.start", datetime(2019, 3, 1), "Run: start", "2019-03-01"),
        ("rectifier.efficiency", [0.9, 0.95, 0.97], "Rectifier: efficiency (%)", "90, 95, 97"),
        ("optimised.keep_warm", False, "Optimised: keep warm", "no"),
        ("strategies.mine.set.battery.power", "2 MW", "Strategy mine, battery: power (MW)", "2"),
        ("added.dryer.parameters.k_2", 2.5, "Added FMU dryer: parameter k_2", "2.5"),
        ("no.such_key", 1e6, "no.such_key", "1,000,000"),
        ("battery.energy", "lots", "Battery: usable energy (MWh)", "lots"),
    ],
)
def test_a_key_and_its_value_are_in_words_and_usual_units(key, value, label, text):
    assert (key_label(key, "EUR"), value_text(key, value)) == (label, text)


def test_every_key_of_a_resolved_config_has_words_of_its_own():
    table = as_table(config_of(SITE, {"heat_sales.demand": "5 MW", "sizing.rounds": 1}))
    table["inputs"]["power"] = table["inputs"]["power"][0]
    labels = {key: key_label(key, "EUR") for key in flatten(table)}
    assert [key for key, label in labels.items() if label == key or "`" in label] == []
    assert [label for label, count in Counter(labels.values()).items() if count > 1] == []
