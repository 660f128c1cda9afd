import os

import pytest
from hypothesis import HealthCheck, settings
from support import config_of, simulate, supply_of

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes would compile the package anew
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
LONGEST = ("test_year.py", "test_install.py")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left running one alone at the end."""
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.fixture
def sim(tmp_path):
    """Run a config, given as dotted keys, into a new folder."""
    folders = (tmp_path / f"run{number}" for number in range(1000))
    return lambda *tables: simulate(next(folders), *tables)


@pytest.fixture
def read(tmp_path):
    def supply(content, air=True, more=None, **keys):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = {"file": str(path), **keys}
        table = {"inputs.power": source, "run.days": None} | ({"inputs.ambient.file": str(path)} if air else {})
        return supply_of(config_of(table, more or {}))

    return supply
