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


ONLY_IN_FULL = {
    "test_beyond_a_limit[limit of 2,000,000 observations]",
    "test_calibrated_on_one_half_and_checked_on_the_other[mrclam-0.8-0.09]",
    "test_enclosing_box_under_random_schedules[2]",
    "test_enclosing_box_under_random_schedules[3]",
    "test_generated_deployments_lie_between_two_shapely_boxes[1]",
    "test_milp_nodes_all_halt_on_one_answer_under_any_faults[1]",
    "test_mrclam_from_the_command_line",
    "test_ranks_give_the_lock_step_box[4]",
    "test_robust_box_under_random_schedules[1]",
}
"""Slow cases, each of which has a quicker one of its kind."""


def pytest_runtest_setup(item):
    if item.name in ONLY_IN_FULL and not item.config.getoption("--full"):
        pytest.skip("slow; --full runs it")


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
