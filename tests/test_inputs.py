"""Users' files: every way of saving the same data gives the same supply."""

import gzip
import lzma
import re
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_files import AIR, POWER, TIMES, assert_clean, frame, text
from support import config_of, supply_of, total

from orchestrator import InputError
from orchestrator.config.sources import Source
from orchestrator.inputs.files import read_table
from orchestrator.inputs.series import interval_means, seconds
from orchestrator.inputs.table import Place
from orchestrator.inputs.tables.numbers import parse_numbers

PLACE = Place("test.toml", "inputs.power", "data")
STEP = timedelta(minutes=15)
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
    "a name first": text(frame().assign(site="North").iloc[:, [3, 0, 1, 2]]),
    "a title with dates": "Site,North\nFrom,2020-02-27\nTo,2020-03-01\n\n" + text(),
    "a remark among the first rows": text().replace("\n2020-02-27 00:15", "\nlogger restarted\n2020-02-27 00:15"),
    "rows wrapped in quotes": "".join('"' + row.replace('"', '""') + '"\n' for row in text(quoting=1).splitlines()),
    "ranges of stamps": text(frame([f"{t:%d.%m.%Y %H:%M} - {t + STEP:%d.%m.%Y %H:%M}" for t in TIMES])),
    "ranges of clock times": text(frame([f"{t:%F %H:%M}-{t + STEP:%H:%M}" for t in TIMES])),
    "ISO intervals": text(frame([f"{t:%FT%H:%M}Z/{t + STEP:%FT%H:%M}Z" for t in TIMES])),
    "a column of ranges": text(frame("%F").assign(span=[f"{t:%H:%M}\u00a0-\u00a0{t + STEP:%H:%M}" for t in TIMES])),
    "from and to": text(frame("%F").assign(to=(TIMES + STEP).strftime("%H:%M"), since=TIMES.strftime("%H:%M"))),
    "periods from 0": text(frame("%F").assign(nr=np.arange(len(TIMES)) % 96)),
    "hhmm": text(frame("%F").assign(hour=TIMES.hour * 100 + TIMES.minute)),
    "dotted clock times": text(frame("%d.%m.%Y").assign(Uhrzeit=TIMES.strftime("%H.%M"))),
    "decimal hours": text(frame("%F").assign(hour=TIMES.hour + TIMES.minute / 60)),
    "a date written once": text(frame(np.where(TIMES.normalize() == TIMES, TIMES.date, "")).assign(t=TIMES.time)),
    "year and day of the year": text(
        frame().drop(columns="time").assign(Year=2020, DOY=TIMES.day_of_year, Hour=TIMES.hour, Minute=TIMES.minute)
    ),
    "a module's temperature beside the air's": text(frame().assign(**{"Module temperature (°C)": AIR + 20})),
    "gzip": gzip.compress(text().encode()),
    "xz": lzma.compress(text().encode("utf-16")),
    "html": frame().to_html(index=False),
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


HOURLY_AT_FIRST = pd.concat([frame()[:96:4], frame()[96:]])


def test_each_way_to_fill_a_gap(read):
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
def test_stamps_survive_any_spelling(tmp_path, first, step, spelling):
    times = [first.replace(microsecond=0) + timedelta(seconds=step * i) for i in range(30)]
    content = "time;power\n" + "".join(f"{time.strftime(spelling)};1\n" for time in times)
    (tmp_path / "data").write_text(content, encoding="utf-8")
    table, _ = read_table(Source(file=tmp_path / "data", day_first=True), PLACE)
    assert table.times.tolist() == list(map(seconds, times))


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
