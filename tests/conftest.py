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


def pytest_collection_modifyitems(items):
    """The longest test starts first, so that it does not run alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_same_score.py")
