"""Bounds for blocked paths, the survey's own bounds, and surveys that show only biases."""

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.surveys import ANCHORS, often_blocked, surveyed
from tools.campaigns import median_diagonal
from wsn_localize.calibration.sides import separate_sides

OFFSETS = [0.3, -0.2, 0.0, 0.5, 0.1, -0.4]


def test_each_side_is_the_quantile_of_its_own_errors():
    """The error is a uniform share from 0 to 0.5 of the reading, so its quantiles are lines."""
    rng = np.random.default_rng(0)
    readings = rng.uniform(1, 20, 20_000)
    sides = separate_sides(readings * rng.uniform(0, 0.5, 20_000), readings, (0.05, 0.05))
    low, high = (side.at(1) for side in sides)
    assert [*low, *high] == pytest.approx([0, 0.025, 0, 0.475], abs=0.03)


def test_blocked_paths_get_a_tight_short_side_and_boxes_no_wider_than_a_plain_bound_gives():
    survey = surveyed(np.random.default_rng(0), 600, often_blocked)
    calibration = wsn.calibrate(survey, 0.95)
    log = surveyed(np.random.default_rng(1), 200, often_blocked)
    plain = wsn.localize(log.replace(defaults={"range_error": [-0.13, 20]}), runtime="central")
    fitted = wsn.localize(calibration.apply(log), runtime="central")
    assert median_diagonal(fitted) < 1.15 * median_diagonal(plain)
    assert sum(bool(fix.contains_truth) for fix in fitted) >= 184


def test_the_surveys_own_bounds_are_kept_only_if_they_reach_the_coverage_with_smaller_boxes():
    def unequal(rng, distance):  # anchor 0 is poor, which one common bound cannot say
        count[0] += 1
        return {"range": distance + rng.uniform(-1, 1) * (1 if count[0] % 6 == 1 else 0.05)}

    count = [0]
    survey = surveyed(np.random.default_rng(0), 200, unequal)
    anchors = [{"id": 0, "position": ANCHORS[0], "range_error": 1}, *survey.anchors[1:]]

    def calibrated(bound):
        own = survey.replace(anchors=anchors, defaults={"range_error": bound})
        return wsn.calibrate(own, 0.9, max_outliers=0)

    kept = calibrated(0.05)
    assert "own bounds" in kept.findings[0]
    log = kept.apply(survey)
    assert (log.defaults.range_error, log.anchors[0].range_error) == ((-0.05, 0.05), (-1, 1))
    assert (log.calibration.coverage, log.error_model.coverage) == (0.9, 0.9)
    for too_narrow_or_wide in (0.04, 3):
        assert "own bounds" not in calibrated(too_narrow_or_wide).findings[0]


def taped(seed, count):
    rng = np.random.default_rng(seed)
    survey = surveyed(rng, count, lambda rng, distance: {"range": distance + rng.normal(0, 0.01)})
    rows = [
        row | {"range": row["range"] + OFFSETS[int(row["anchor"])]}
        for row in survey.observations.dicts()
    ]
    return survey.replace(observations=rows, defaults={"range_error": 0.05})


def test_a_few_taped_distances_give_each_radios_offset_and_no_coverage():
    calibration = wsn.calibrate(taped(0, 3), keep_bounds=True)
    fitted = calibration.scenario
    assert [each.range_offset for each in fitted.anchors] == pytest.approx(OFFSETS, abs=0.02)
    assert fitted.defaults.range_error == (-0.05, 0.05)
    assert (fitted.calibration.coverage, fitted.error_model) == (None, None)

    log = taped(1, 5)
    for own, expected in (({"range_error": 0.08}, 0.08), ({}, 0.05)):
        ready = calibration.apply(log.replace(defaults=own, bad_readings=0.1))
        assert ready.defaults.range_error == (-expected, expected)
        assert all(fix.contains_truth and not fix.warnings for fix in wsn.localize(ready))


def test_the_command_points_a_small_survey_to_keep_bounds(tmp_path):
    wsn.save(taped(0, 3), tmp_path / "survey.json")
    command = "wsn-localize", "calibrate", tmp_path / "survey.json", "-o", tmp_path / "ready.json"
    assert "--keep-bounds" in run(*command).stderr
    assert "there is no coverage" in run(*command, "--keep-bounds").stdout
    done = run("wsn-localize", tmp_path / "survey.json", "--calibration", tmp_path / "ready.json")
    assert (done.returncode, done.stdout.count("inside")) == (0, 3)


def test_keep_bounds_needs_bounds_and_a_true_position():
    with pytest.raises(wsn.InputError, match="needs an error bound for every reading"):
        wsn.calibrate(taped(0, 3).replace(defaults={}), keep_bounds=True)
    with pytest.raises(wsn.InputError, match="no observed target has a true_position"):
        wsn.calibrate(taped(0, 3).replace(targets=[]), keep_bounds=True)


def test_one_anchor_whose_signal_rises_with_distance_does_not_stop_the_calibration():
    rng = np.random.default_rng(0)
    survey = surveyed(rng, 100, lambda rng, distance: {"rssi_dbm": np.log10(distance)})
    rows = [
        row
        | {"rssi_dbm": row["rssi_dbm"] * (20 if row["anchor"] == "0" else -25) + rng.normal(-40)}
        for row in survey.observations.dicts()
    ]
    fitted = wsn.calibrate(survey.replace(observations=rows), 0.9).scenario
    assert fitted.defaults.path_loss_exponent > 1
    assert not any(anchor.path_loss_exponent for anchor in fitted.anchors)


def test_bearings_that_no_bound_under_90_degrees_covers_are_refused_in_words():
    """The search for the bound ends just under 90 degrees, which rounds up to 90."""
    rng = np.random.default_rng(0)
    survey = surveyed(rng, 100, lambda rng, distance: {"bearing_deg": rng.uniform(0, 360)})
    with pytest.raises(wsn.InputError, match="bearings 90 degrees off"):
        wsn.calibrate(survey, 0.9, max_outliers=0)
