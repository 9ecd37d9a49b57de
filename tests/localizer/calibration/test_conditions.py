"""A log that differs from its survey in one way gets the stated coverage, or a warning."""

import json
from functools import cache

import numpy as np
import pytest

import wsn_localize as wsn
from wsn_localize.calibration.fitted import load_scenario
from wsn_localize.readers.loading import ScenarioFile

COVERAGE = 0.95
ANCHORS = [(0, 0), (40, 0), (40, 30), (0, 30)]
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def log(seed, seconds, *, anchors=ANCHORS, moved=0, rate=2, speed=1, late=0, away=0, **keys):
    """A tag on a circle. Errors grow with distance; with `bad_readings`, some are spikes."""
    rng = np.random.default_rng(seed)

    def place(time):
        angle = time * speed / 10
        return np.array([20 + away + 10 * np.cos(angle), 15 + 10 * np.sin(angle)])

    rows = []
    for time in np.arange(seconds * rate) / rate:
        for name, spot in enumerate(anchors):
            distance = np.linalg.norm(place(time - late) - spot)
            error = rng.normal(0, 0.05 + (distance / 100) ** 2) + (0.6 if name > 3 else 0)
            spike = 5 * (rng.random() < 0.05) * ("bad_readings" in keys)
            rows.append({"target": "T", "anchor": name, "time": time, "range": distance + error})
            rows[-1]["range"] += spike
    times = np.arange(0, seconds + 1, 0.25)
    return wsn.Scenario(
        anchors=[
            {"id": n, "position": (x + moved * (n == 0), y)} for n, (x, y) in enumerate(anchors)
        ],
        observations=rows,
        targets=[{"id": "T", "time": time, "true_position": place(time)} for time in times],
        defaults={"max_speed": speed},
        max_delay=late,
        **keys,
    )


SURVEYS = {"plain": {}, "spikes": {"bad_readings": 0.3, "fix_window": 2, "rate": 4}}
CHANGES = {
    "a delay": {"late": 0.5},
    "a new anchor": {"anchors": [*ANCHORS, (20, -5)]},
    "an anchor that was moved": {"moved": 0.5},
    "one anchor less": {"anchors": ANCHORS[:3]},
    "a lower rate": {"rate": 0.5},
    "a higher rate": {"rate": 12},
    "a faster tag": {"speed": 5},
    "a farther tag": {"away": 70},
}


@cache
def calibration(survey):
    return wsn.calibrate(log(0, 300, **SURVEYS[survey]), COVERAGE, max_outliers=0)


def unwarned(result):
    return [fix for fix in result if "coverage" not in " ".join(fix.warnings)]


def assert_covered_or_warned(result):
    trusted = unwarned(result)
    # A track's fixes err together, so a short log strays far from the mean coverage.
    allowed = 3 * (1 - COVERAGE) * len(result)
    assert sum(not fix.contains_truth for fix in trusted) <= allowed
    assert sum(bool(fix.likely) and not fix.likely.contains_truth for fix in trusted) <= allowed


@pytest.mark.parametrize("survey", SURVEYS)
def test_each_change_keeps_the_coverage_or_gets_a_warning(survey):
    for live in (False, True):
        for name, change in {"none": {}, **CHANGES}.items():
            later = calibration(survey).apply(log(1, 50, **SURVEYS[survey] | change))
            result = wsn.localize(later, live=live, runtime="central")
            assert_covered_or_warned(result)
            if name in ("none", "one anchor less"):
                assert len(unwarned(result)) > 0.9 * len(result)


def test_only_the_fixes_that_use_a_new_anchor_are_warned_of():
    later = log(1, 20, anchors=[*ANCHORS, (20, -5)])
    rows = [row for row in later.observations if row.anchor != "4" or row.time >= 15]
    result = wsn.localize(calibration("plain").apply(later.replace(observations=rows)), live=True)
    named = [fix.time for fix in result if "anchor '4'" in " ".join(fix.warnings)]
    assert named == np.arange(15, 20, 0.5).tolist()


def test_a_file_of_version_0_3_gets_its_conditions_from_the_survey_in_it(tmp_path):
    wsn.save(calibration("plain").scenario, tmp_path / "ready.json")
    content = json.loads((tmp_path / "ready.json").read_text())
    for key in ("max_delay", "anchors", "fixes", "live_fixes"):
        del content["calibration"][key]
    (tmp_path / "ready.json").write_text(json.dumps(content))
    wsn.save(log(1, 5), tmp_path / "later.json")
    later = load_scenario(ScenarioFile(tmp_path / "later.json", None), tmp_path / "ready.json")
    assert later.calibration == calibration("plain").scenario.calibration
