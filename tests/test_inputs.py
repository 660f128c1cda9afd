"""Users' files: every way of saving the same data gives the same supply, or a message that names the key."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import config_of, supply_of, total

from orchestrator import InputError
from orchestrator.config.sources import Source
from orchestrator.inputs.files import read_table
from orchestrator.inputs.numbers import parse_numbers
from orchestrator.inputs.series import interval_means, seconds
from orchestrator.inputs.table import Place

TIMES = pd.date_range("2020-02-27", periods=4 * 96, freq="15min")  # across a leap day
POWER = np.round(30 + 25 * np.sin(np.arange(len(TIMES)) / 9), 2)
AIR = np.round(-12 + 6 * np.cos(np.arange(len(TIMES)) / 15), 1)
PLACE = Place("test.toml", "inputs.power", "data")


def frame(stamps="%Y-%m-%d %H:%M", names=("time", "Power (MW)", "Air temperature (°C)")):
    return pd.DataFrame(dict(zip(names, (TIMES.strftime(stamps) if isinstance(stamps, str) else stamps, POWER, AIR))))


def text(table=None, **options):
    return (frame() if table is None else table).to_csv(index=False, **options)


@pytest.fixture
def read(tmp_path):
    def supply(content, air=True, more=None, **keys):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = {"file": str(path), **keys}
        table = {"inputs.power": source, "run.days": None} | ({"inputs.ambient.file": str(path)} if air else {})
        return supply_of(config_of(table, more or {}))

    return supply


def assert_clean(supply):
    assert supply.start == TIMES[0]
    np.testing.assert_allclose(supply.power, POWER * 1e6, rtol=1e-12)
    np.testing.assert_allclose(supply.ambient, AIR + 273.15, rtol=1e-12)


CHINESE = ("时间", "有功功率(MW)", "环境温度(℃)")
SAVED = {
    "clean": text(),
    "utf-8 with a mark": text().encode("utf-8-sig"),
    "utf-16 and tabs": text(sep="\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-le"),
    "windows-1252 and CRLF": text(lineterminator="\r\n").encode("cp1252"),
    "gb18030 and Chinese dates": text(frame("%Y年%m月%d日 %H时%M分", CHINESE)).encode("gb18030"),
    "decimal commas": text(frame("%d.%m.%Y %H:%M"), sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "negatives in brackets": re.sub(r",-([\d.]+)", r",(\1)", text()),
    "trailing minus": re.sub(r",-([\d.]+)", r",\1-", text()),
    "Excel's hint": "sep=|\n" + text(sep="|"),
    "title, blank rows and footer": "Plant 7 export\nUnit: see below,\n\n"
    + text().replace("\n", "\n\n", 9)
    + "End,,\n",
    "case and spaces": text(frame(names=(" TIME ", " POWER  (mw) ", "air TEMPERATURE [degC]"))),
    "a row of units": text(frame(names=("time", "power", "temperature"))).replace("\n", "\n,MW,°C\n", 1),
    "day first": text(frame("%d/%m/%Y %H:%M")),
    "month first with am and pm": text(frame("%m/%d/%Y %I:%M:%S %p")),
    "named months": text(frame("%d-%b-%y %H:%M")),
    "digits only": text(frame("%Y%m%d%H%M")),
    "24:00": text(frame([(t - timedelta(days=1)).strftime("%F 24:00") if t == t.normalize() else t for t in TIMES])),
    "a zone": text(frame("%Y-%m-%dT%H:%M:%S+08:00")),
    "spreadsheet serials": text(frame((TIMES - datetime(1899, 12, 30)) / timedelta(days=1))),
    "date and clock apart": text(frame("%Y/%m/%d").assign(clock=TIMES.strftime("%H:%M"))),
    "unsorted": text(frame().sample(frac=1, random_state=1)),
    "kW with grouping": text(frame().drop(columns="Power (MW)").assign(power_kw=[f"{x * 1e3:,.1f}" for x in POWER])),
    "energy per row": text(frame().drop(columns="Power (MW)").assign(**{"Power (kWh)": POWER * 250})),
    "parquet": frame(TIMES).set_index("time").to_parquet(),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_result(read, form):
    assert_clean(read(SAVED[form]))


def test_a_workbook_with_a_title_and_two_sheets(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet in ("North", "South"):
            frame(TIMES).to_excel(book, sheet_name=sheet, index=False, startrow=2)
            book.sheets[sheet]["A1"] = "Export of plant 7"
    content = (tmp_path / "book.xlsx").read_bytes()
    with pytest.raises(InputError, match=r'inputs.power.sheet: .*"North", "South"'):
        read(content)
    assert_clean(read(content, sheet="south"))


def test_modelica_tables_and_renewables_ninja(read):
    rows = "".join(f"{900 * i} {x} # row\n" for i, x in enumerate(POWER))
    table = read(f"#1\ndouble wind({len(POWER)},2)\n{rows}", air=False, column="2", unit="MW")
    np.testing.assert_allclose(table.power, POWER * 1e6)
    hours = pd.DataFrame(
        {"time": TIMES[::4], "local_time": TIMES[::4] + timedelta(hours=8), "electricity": 1e3 * POWER[::4]}
    )
    ninja = read("# Renewables.ninja Wind (Point API) - 42, 114\n# Units: electricity in kW\n" + text(hours), air=False)
    np.testing.assert_allclose(ninja.power, np.repeat(POWER[::4], 4) * 1e6)


@pytest.mark.parametrize("day", ["2021-03-27", "2021-10-30"])
def test_daylight_saving_is_asked_about_and_then_undone(read, day):
    local = pd.date_range(day, periods=len(TIMES), freq="15min", tz="Etc/GMT-1").tz_convert("Europe/Berlin")
    content = text(frame(local.strftime("%Y-%m-%d %H:%M")))
    with pytest.raises(InputError, match=r"inputs.power.timezone: .*daylight saving"):
        read(content)
    for supply in (read(content, timezone="Europe/Berlin"), read(text(frame(local)))):
        assert supply.start == datetime.fromisoformat(day)
        np.testing.assert_allclose(supply.power, POWER * 1e6)


def test_a_spliced_typical_year_becomes_one_year(read):
    hours = pd.date_range("2001-01-01", periods=8760, freq="h")
    power = np.arange(8760) % 70
    table = pd.DataFrame({"time": [t.replace(year=2005 + t.month * 7 % 11) for t in hours], "power_mw": power})
    supply = read(text(table), air=False, more={"run.days": 365})
    np.testing.assert_allclose(supply.power[::4], power * 1e6)


ONE_DAY = text(frame("%d/%m/%Y %H:%M").iloc[-96:])
HOURLY_AT_FIRST = pd.concat([frame()[:96:4], frame()[96:]])
REFUSED = {
    "day_first": (ONE_DAY, {}),
    "decimal": (text(frame().assign(**{"Power (MW)": "1,234", "Air temperature (°C)": 5})), {}),
    "power.unit: .*names no unit": (text(frame(names=("time", "power", "temp_c"))), {}),
    "power.unit: .*is in MW": (text(), {"unit": "kW"}),
    "power.unit: .*would peak at": (text(frame().assign(**{"Power (MW)": POWER * 1e3})), {}),
    "ambient.unit: .*cannot be in K": (text(frame(names=("time", "power_mw", "temp (K)"))), {}),
    'column: no column "P" in data; it has "time"': (text(), {"column": "P"}),
    "time_column: .*row 3": (text().replace("2020-02-27 00:15", "2020-02-31 00:15"), {}),
    "power.gaps: .*2020-02-28 01:00 to 2020-02-28 06:00": (text(frame().drop(range(100, 120))), {}),
    "power.scale: .*below zero": (text(frame().assign(**{"Power (MW)": -POWER})), {}),
    "another sampling rate from 2020-02-27 00:00": (text(HOURLY_AT_FIRST).replace("(MW)", "(MWh)"), {}),
    "seed is for synthetic": (text(), {"seed": 2}),
    "tilt has no effect": (text(), {"tilt": 20}),
    "over an hour apart": (text(frame()[::8]), {}),
    "more values than": (text().replace(".", ","), {}),
    "no row of column names": ("", {}),
    "damaged or cut short": (SAVED["parquet"][:-20], {}),
    "is not text": (bytes(range(256)) * 20, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_impossible_is_refused_by_its_key(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message][0], **REFUSED[message][1])


def test_the_named_key_settles_it(read):
    assert [read(ONE_DAY, day_first=flag).start for flag in (True, False)] == [
        datetime(2020, 3, 1),
        datetime(2020, 1, 3),
    ]
    assert read(REFUSED["decimal"][0], decimal=",").power[0] == 1.234e6
    holed = text(frame().drop(range(100, 120)))
    for policy, filled in (
        ("zero", np.zeros(20)),
        ("previous-day", POWER[4:24]),
        ("interpolate", np.linspace(POWER[99], POWER[120], 22)[1:-1]),
    ):
        np.testing.assert_allclose(read(holed, air=False, gaps=policy).power[100:120], filled * 1e6)


def test_every_repair_is_counted_in_the_summary(read, sim, tmp_path):
    table = frame()
    table.loc[[10, 20, 30, 40], "Power (MW)"] = -99, -9999, 1e38, -0.2
    table.loc[200:229, "Power (MW)"] = 12.5
    supply = read(text(pd.concat([table.drop([50, 51]), table.loc[[60]]]).sort_index()))
    assert supply.power[[10, 40]] == pytest.approx([(POWER[9] + POWER[11]) / 2 * 1e6, 0])
    summary = sim({"inputs.power.file": str(tmp_path / "data"), "run.days": 3}).summary
    assert summary["provenance"]["inputs"][0]["repairs"] == {
        "sentinel values": 3,
        "duplicate stamps": 1,
        "small negative powers set to zero": 1,
        "frozen values": 30,
        "values interpolated in short gaps": 5,
    }
    assert "frozen at one value from 2020-02-29 02:00" in summary["warnings"][0]


def test_power_holds_where_it_is_sampled_more_slowly(read):
    np.testing.assert_allclose(read(text(HOURLY_AT_FIRST)).power / 1e6, np.r_[np.repeat(POWER[:96:4], 4), POWER[96:]])


@pytest.mark.parametrize(
    ("header", "per_mwh"),
    [
        ("price (ct/kWh)", 85),
        ("电价(分/kWh)", 85),
        ("price_cents_per_kwh", 85),
        ("price [CNY/kWh]", 8500),
        ("Price EUR/MWh", 8.5),
    ],
)
def test_prices_have_the_unit_of_their_header(read, tmp_path, header, per_mwh):
    supply = read(text(frame().assign(**{header: 8.5})), more={"inputs.price.file": str(tmp_path / "data")})
    assert supply.price[0] == per_mwh
    assert bool(supply.reports[2]["warnings"]) == ("EUR" in header)


def test_a_forecast_column_chooses_its_kind_and_shares_the_powers_scale(read, tmp_path):
    content = text(frame().assign(expected=POWER * 1e3))
    with pytest.raises(InputError, match=r"inputs.forecast.unit"):
        read(content, more={"forecast.column": "expected"})
    own_table = {"inputs.forecast.file": str(tmp_path / "data"), "inputs.forecast.column": "expected"}
    for keys in ({"forecast.column": "expected"}, own_table):
        supply = read(content, scale=0.5, more=keys | {"inputs.forecast.unit": "kW"})
        np.testing.assert_allclose(supply.forecast, supply.power)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(3 * 1024**3)
    with pytest.raises(InputError, match="the limit is 2"):
        supply_of(config_of({"inputs.power.file": str(tmp_path / "huge.csv")}))


def test_sources_are_scaled_and_summed(read, tmp_path):
    read(text())
    sources = [{"file": str(tmp_path / "data"), "scale": 0.5}, {"constant": 3000, "unit": "kW"}]
    np.testing.assert_allclose(supply_of(config_of({"inputs.power": sources})).power[:96], POWER[:96] * 5e5 + 3e6)


def test_wind_power_follows_the_curve_at_hub_height(read):
    table = pd.DataFrame({"time": TIMES, "Wind speed (m/s)": POWER / 10})
    keys = {"model": "wind", "power_curve": [[0, 0], [20, 1]], "hub_height": 160, "shear": 0.25, "losses": 0}
    np.testing.assert_allclose(read(text(table), air=False, **keys).power, 80e6 * (POWER / 10 * 2) / 20)


def test_the_plant_follows_power_within_an_interval(sim, tmp_path):
    seconds_in = np.arange(6 * 3600)
    power = np.where(seconds_in % 900 < 600, 70.0, 25.0)
    pd.DataFrame({"time": TIMES[0] + pd.to_timedelta(seconds_in, unit="s"), "power_mw": power}).to_csv(tmp_path / "p")
    table = {"inputs.power.file": str(tmp_path / "p"), "run.days": 0.25, "run.record_interval": 15}
    results = sim(table)
    series = results.timeseries("coordinated")
    assert total(results)["renewable_mwh"] == pytest.approx(power.sum() / 3600)
    after_the_ramp = series[series["time_s"] % 900 >= 690]
    assert series["P_stacks"].max() > 50e6
    assert 20e6 < after_the_ramp["P_stacks"].min() <= after_the_ramp["P_stacks"].max() <= 25e6
    assert total(sim(table, {"controller.shed_overrides_ramp": True}))["stack_import_mwh"] < 1e-9


def test_the_synthetic_year_is_seeded_and_like_its_site():
    year, day = (supply_of(config_of({"run.days": days})) for days in (364, 1))
    assert year.power.mean() / 80e6 == pytest.approx(0.21, abs=0.015)
    assert (year.ambient.min(), year.ambient.max()) == pytest.approx((243.15, 305.15), abs=2.5)
    np.testing.assert_allclose(day.power[:96], year.power[:96], rtol=1e-5)
    assert not np.allclose(supply_of(config_of({"inputs.power.seed": 2})).power, day.power)


@given(
    st.lists(st.tuples(st.integers(1, 3600), st.floats(0, 1e8)), min_size=1, max_size=60), st.sampled_from([15, 900])
)
def test_resampling_agrees_with_a_sum_second_by_second(rows, step):
    lengths, values = map(np.array, zip(*rows))
    each_second = np.repeat(values, lengths)
    edges = np.unique([*range(0, len(each_second), step), len(each_second)])
    means = interval_means(np.r_[0, np.cumsum(lengths)].astype(float), values, edges.astype(float))
    np.testing.assert_allclose(means, [each_second[a:b].mean() for a, b in pairwise(edges)], rtol=1e-9, atol=1e-6)


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=9), st.sampled_from([",.", ".,", " ,", "'.", "_,"]))
def test_numbers_survive_any_marks(hundredths, marks):
    spelling = str.maketrans({",": marks[0].strip("_"), ".": marks[1]})
    cells = pd.Series([f"{x / 100:,.2f}".translate(spelling) for x in hundredths])
    assert parse_numbers(cells, cells.to_frame(), None, PLACE).tolist() == [x / 100 for x in hundredths]


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from([1, 60, 600, 3600]),
    st.sampled_from(["%d/%m/%Y %H:%M:%S", "%Y年%m月%d日%H:%M:%S", "%b %d, %Y %I:%M:%S %p", "%Y%m%d %H%M%S", "%FT%TZ"]),
)
def test_stamps_survive_any_spelling(first, step, spelling):
    times = [first.replace(microsecond=0) + timedelta(seconds=step * i) for i in range(30)]
    content = "time;power\n" + "".join(f"{time.strftime(spelling)};1\n" for time in times)
    assert read_table(content.encode(), Source(day_first=True), PLACE).times.tolist() == list(map(seconds, times))


@given(st.sampled_from(sorted(SAVED)), st.integers(0, 400), st.integers(0, 40), st.binary(max_size=6))
def test_damage_is_read_or_refused_but_never_a_crash(tmp_path, form, at, cut, noise):
    content = SAVED[form].encode() if isinstance(SAVED[form], str) else SAVED[form]
    (tmp_path / "data").write_bytes(content[:at] + noise + content[at + cut :])
    try:
        supply = supply_of(config_of({"inputs.power.file": str(tmp_path / "data")}))
    except InputError as error:
        assert str(error).startswith("test.toml: ")
    else:
        assert np.isfinite(supply.power).all()
