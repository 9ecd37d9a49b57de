import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the random trials at full size")


@pytest.fixture
def trials(request):
    """`trials(quick, full)` is the range of seeds for a random test."""
    return lambda quick, full: range(full if request.config.getoption("--full") else quick)


@pytest.fixture
def data():
    folder = os.environ.get("WSN_LOCALIZE_DATA")
    if not folder:
        pytest.skip("WSN_LOCALIZE_DATA is not set")
    return Path(folder)
