"""`calibrate` switches memory on where it helps, and keeps the coverage with it."""

from dataclasses import replace
from functools import cache
from statistics import fmean, median

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.tracking.test_tracker import across_restarts
from tests.support.hall import ANCHORS, ROOMS, SITE
from tests.support.tracks import rows_in_order
from tools import memory

COVERAGE = 0.9
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def noisy_walk(seed, count, *, step=1.0, jump_at=None, **keys):
    """A slow tag, whose ranges err far more than it moves from one fix to the next."""
    rng = np.random.default_rng(seed)
    times = step * np.arange(count)
    turns = times / 20 + seed + np.pi * (times >= (jump_at or np.inf))
    path = [6, 4] + 3 * np.column_stack([np.cos(turns), np.sin(turns)])
    return wsn.Scenario(
        anchors=SITE["anchors"],
        area={"min": [0, 0], "max": [12, 8]},
        zones=ROOMS,
        defaults={"max_speed": 0.2},
        fix_window=0,
        observations=[
            {"target": "T", "anchor": name, "time": t, "range": np.hypot(*at - own) + rng.normal()}
            for t, at in zip(times, path, strict=True)
            for name, own in ANCHORS.items()
        ],
        targets=[
            {"id": "T", "time": t, "true_position": at} for t, at in zip(times, path, strict=True)
        ],
        **keys,
    )


@cache
def calibration(seed=0):
    return wsn.calibrate(noisy_walk(seed, 500), COVERAGE, max_outliers=0)


def likely_diagonal(result):
    return median(fix.likely.box.diagonal for fix in result if fix.likely)


@pytest.mark.parametrize("live", [False, True])
def test_it_narrows_the_likely_box_and_keeps_both_coverages(live, trials):
    sure, likely = [], []
    for seed in trials(1, 12):
        assert calibration(seed).scenario.memory
        later = calibration(seed).apply(noisy_walk(100 + seed, 400))
        result, alone = (wsn.localize(later.replace(memory=on), live=live) for on in (True, False))
        assert likely_diagonal(result) < 0.7 * likely_diagonal(alone)
        pairs = zip(result, alone, strict=True)
        assert all(fix.radius <= other.radius for fix, other in pairs if other.box)
        sure += [fix.contains_truth for fix in result]
        likely += [bool(fix.likely and fix.likely.contains_truth) for fix in result]
    # Neighbouring fixes err together, so one log counts as about a tenth as many.
    allowed = 2 * np.sqrt(COVERAGE * (1 - COVERAGE) / (len(sure) / 10))
    assert min(fmean(sure), fmean(likely)) > COVERAGE - allowed


def test_it_says_what_it_gained_and_a_log_may_refuse():
    assert "memory is on: it narrows the median diagonal of likely boxes from" in " ".join(
        calibration().findings
    )
    assert calibration().apply(noisy_walk(1, 3)).memory
    assert not calibration().apply(noisy_walk(1, 3, memory=False)).memory


def test_it_stays_off_where_fixes_are_too_far_apart_to_help():
    found = wsn.calibrate(noisy_walk(0, 200, step=500), COVERAGE, max_outliers=0)
    assert not found.scenario.memory
    assert "memory is off" in " ".join(found.findings)
    later = found.apply(noisy_walk(1, 20, step=500))
    forced = wsn.localize(later.replace(memory=True))
    assert [fix.likely for fix in forced] == [fix.likely for fix in wsn.localize(later)]
    assert not any("without memory" in " ".join(fix.warnings) for fix in forced)


def test_a_calibration_that_was_found_without_it_says_so():
    later = calibration().apply(noisy_walk(1, 3))
    old = later.replace(calibration=replace(later.calibration, memory_margin=None))
    assert "it was found without memory" in " ".join(wsn.localize(old)["T"].warnings)


def test_a_lost_track_recovers():
    later = calibration().apply(noisy_walk(1, 80, jump_at=40))
    fixes = wsn.localize(later, live=True).fixes[46:]
    assert fmean(bool(fix.likely and fix.likely.contains_truth) for fix in fixes) > 0.7


def test_a_tracker_has_the_live_likely_regions_across_restarts(tmp_path):
    later = calibration().apply(noisy_walk(1, 25))
    live = list(wsn.localize(later, live=True, region=True))
    rows = rows_in_order(later)
    assert across_restarts(later, rows, [3, 30, 31, 70], tmp_path / "state", region=True) == live
    assert all(fix.likely.pieces and fix.likely.zones for fix in live)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flat-ble", "labyrinth-log"])
def test_on_real_later_logs(name, data):
    outcome = memory.outcome(
        memory.flat() if name == "flat-ble" else memory.later_log(name), live=False
    )
    alone, chosen = outcome.figures()
    assert chosen.likely_diagonal < 0.9 * alone.likely_diagonal
    assert chosen.error < alone.error
    assert min(chosen.holding, chosen.likely_holding) >= 0.97
    if name == "flat-ble":
        true_changes = memory.changes(memory.true_rooms(outcome.chosen))
        assert memory.changes(fix.zones.best for fix in outcome.chosen) <= 2 * true_changes
