from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Imported before the Home Assistant plugin puts its own `custom_components` on the path.
import custom_components.energy_arbiter  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture
def data_dir():
    if not DATA.is_dir():
        pytest.skip("the measured data in ../shared/data is absent")
    return DATA


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the tests marked as long")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--long"):
        # They start first, so that none runs alone at the end.
        items.sort(key=lambda item: not item.get_closest_marker("long"))
        return
    for item in items:
        if item.get_closest_marker("long"):
            item.add_marker(pytest.mark.skip(reason="a long run, which --long includes"))
