"""Four days of made-up power and air, for the tests that save them in many ways."""

import numpy as np
import pandas as pd

TIMES = pd.date_range("2020-02-27", periods=4 * 96, freq="15min")  # across a leap day
POWER = np.round(30 + 25 * np.sin(np.arange(len(TIMES)) / 9), 2)
AIR = np.round(-12 + 6 * np.cos(np.arange(len(TIMES)) / 15), 1)


def frame(stamps="%Y-%m-%d %H:%M", names=("time", "Power (MW)", "Air temperature (°C)")):
    return pd.DataFrame(dict(zip(names, (TIMES.strftime(stamps) if isinstance(stamps, str) else stamps, POWER, AIR))))


def text(table=None, **options):
    return (frame() if table is None else table).to_csv(index=False, **options)


def assert_clean(supply):
    assert supply.start == TIMES[0]
    np.testing.assert_allclose(supply.power, POWER * 1e6, rtol=1e-12)
    np.testing.assert_allclose(supply.ambient, AIR + 273.15, rtol=1e-12)


def warnings_of(supply):
    return [warning for report in supply.reports for warning in report.get("warnings", ())]
