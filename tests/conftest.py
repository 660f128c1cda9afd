import os

import pytest
from hypothesis import HealthCheck, settings
from support import simulate

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes would compile the package anew
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def sim(tmp_path):
    """Run a config, given as dotted keys, into a new folder."""
    folders = (tmp_path / f"run{number}" for number in range(1000))
    return lambda *tables: simulate(next(folders), *tables)
