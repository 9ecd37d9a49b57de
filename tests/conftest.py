import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the cases marked slow")
    parser.addoption("--full", action="store_true", help="run all cases, and trials at full size")


def pytest_make_parametrize_id(val, argname):
    """Name each case by its values, so that a failure says what broke."""
    if isinstance(val, bool | int | float) or val is None:
        return f"{argname}={val}"
    return _case_name(val) if isinstance(val, dict | list | tuple | set) else None


def _case_name(value):
    if isinstance(value, dict):
        text = ",".join(f"{key}={_case_name(inner)}" for key, inner in value.items()) or "defaults"
    elif isinstance(value, list | tuple | set):
        names = list(map(_case_name, value))
        text = f"({','.join(sorted(names) if isinstance(value, set) else names)})"
    elif isinstance(value, str | int | float) or value is None:
        text = ascii(value).strip("'")
    else:
        text = getattr(value, "__name__", type(value).__name__)
    return text[:60]


def pytest_runtest_setup(item):
    """Random trials come in parts, so that cores can share them. The quick run takes the first."""
    is_later_part = hasattr(item, "callspec") and item.callspec.params.get("part", 0) != 0
    if item.config.getoption("--full"):
        return
    if is_later_part and "trials" in item.fixturenames:
        pytest.skip("a later part of a trial; --full runs it")
    if item.get_closest_marker("slow") and not item.config.getoption("--slow"):
        pytest.skip("slow; --slow runs it")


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
