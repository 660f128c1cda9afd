"""Public data files, with the bytes that their publishers gave them."""

import numpy as np
import pandas as pd
import pytest
from support import DATA, cli, config_of, measured, needs_data, supply_of, total, write_config

from orchestrator import InputError

pytestmark = needs_data
WEATHER = ["chicago.epw", "chicago.mos", "sand_point_tmy3.csv", "pvgis_tmy.csv", "minnesota_nsrdb.csv"]


def source(name, **keys):
    return {"file": str(DATA / "as-delivered" / name), **keys}


def supply(power, days=365, **more):
    return supply_of(config_of({"inputs.power": power, "run.days": days}, more))


def test_the_workbook_gives_the_energy_of_the_cleaned_file():
    cleaned = pd.read_csv(DATA / "measured/pv_year.csv").query("time < '2020'")
    air = source("solar_station.xlsx")
    found = supply(source("solar_station.xlsx", scale=1.6), **{"inputs.ambient": air | {"gaps": "previous-day"}})
    assert found.interval_power[: found.intervals].sum() / 1e6 == pytest.approx(cleaned["power_mw"].sum(), rel=1e-3)
    assert found.reports[1]["repairs"]["sentinel values"] > 0
    assert found.ambient.min() == pytest.approx(273.15 + cleaned["ambient_c"].min(), abs=1)


def test_the_same_weather_in_two_formats_is_the_same():
    epw, mos = (supply(source(name, model="pv"), 364, **{"run.start": "2001-01-01T01:00"}) for name in WEATHER[:2])
    np.testing.assert_allclose(epw.ambient[: epw.intervals], mos.ambient[: epw.intervals], atol=1e-9)
    np.testing.assert_allclose(epw.power[: epw.intervals], mos.power[: epw.intervals], atol=1e-3)
    first_row = (DATA / "as-delivered/chicago.epw").read_text().splitlines()[8].split(",")
    assert (first_row[3], epw.ambient[0]) == ("1", pytest.approx(273.15 + float(first_row[6])))


@pytest.mark.parametrize("name", WEATHER)
def test_a_weather_file_alone_is_enough(name, sim):
    with pytest.raises(InputError, match=r"inputs.power.model: .*holds weather"):
        supply(source(name))
    pv, wind = (supply(source(name, model=model), 364) for model in ("pv", "wind"))
    assert pv.reports[1]["origin"] == "file"
    assert 0.09 < pv.power.mean() / 80e6 < 0.23
    assert 0 < wind.power.mean() / 80e6 < 0.5
    hours = (pv.start.hour + (np.arange(len(pv.power)) + 0.5) / 4) % 24
    solar_noon = {"chicago": 11.86, "sand": 13.70, "pvgis": 11.47, "minnesota": 12.3}[name.split(".")[0].split("_")[0]]
    assert np.average(hours, weights=pv.power) == pytest.approx(solar_noon, abs=0.3)
    assert total(sim({"inputs.power": source(name, model="pv"), "run.days": 3}))["hydrogen_nm3"] > 0


def test_the_frozen_days_are_flagged_and_the_repairs_counted(tmp_path):
    power, air = source("wind_farm_10.csv", column="YD15", unit="kW"), source("wind_farm_10.csv", unit="degC")
    config = write_config(tmp_path / "farm.toml", {"inputs.power": power, "inputs.ambient": air, "run.days": 364})
    assert "inputs.power.gaps" in cli("check", config, status=2)[1]
    out, _ = cli("check", config, "--set", "inputs.power.gaps=previous-day")
    assert "frozen at one value from 2021-12-19" in out
    assert "to 2021-12-28" in out
    for repair in ("duplicate stamps", "small negative powers", "filled in long gaps", "short gaps", "is made up"):
        assert repair in out


def test_day_first_dates_and_huge_sentinels(sim):
    power = source("wind_farm_19.csv", column="ROUND(A.POWER,0)", unit="kW")
    with pytest.raises(InputError, match=r"inputs.power.gaps"):
        supply(power, None)
    found = supply(power | {"gaps": "zero"}, None)
    assert (str(found.start), found.power[1]) == ("2022-01-01 00:00:00", 1011e3)
    assert 0 == found.power.min() < found.power.max() < 400e6
    assert total(sim({"inputs.power": power}))["hydrogen_nm3"] > 0


def test_power_and_air_from_different_years_align_by_calendar():
    air = source("chicago.epw")
    with pytest.raises(InputError, match=r"inputs.ambient.align"):
        supply_of(config_of(measured("wind_winter.csv"), {"inputs.ambient": air}))
    table = measured("wind_winter.csv") | {"inputs.ambient": air | {"align": "calendar"}, "run.days": 90}
    found, typical = supply_of(config_of(table)), supply(source("chicago.epw", model="pv"))
    np.testing.assert_allclose(found.ambient[62 * 96 : 90 * 96], typical.ambient[96 : 29 * 96])  # 2 to 29 January
