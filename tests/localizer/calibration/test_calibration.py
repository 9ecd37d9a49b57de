import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.surveys import ANCHORS, surveyed
from tools.campaigns import median_diagonal
from wsn_localize.calibration.survey import Survey


def uniform_error(rng, distance):
    return {"range": distance + rng.uniform(0, 1)}


@pytest.mark.slow
def test_a_new_fix_meets_the_bounds_with_the_asked_probability():
    """With errors uniform on [0, 1], six readings all meet bounds of width w with chance w^6."""
    chances = []
    for seed in range(40):
        scenario = surveyed(np.random.default_rng(seed), 38, uniform_error)
        bounds = wsn.calibrate(scenario, 0.8, max_outliers=0).bounds
        chances.append(np.ptp(np.clip(bounds["range_error"], 0, 1)) ** len(ANCHORS))
    assert np.mean(chances) == pytest.approx(0.8, abs=0.035)


def test_the_path_loss_model_is_recovered():
    def signal(rng, distance):
        return {"rssi_dbm": -41 - 27 * np.log10(distance) + rng.uniform(-1, 1)}

    calibration = wsn.calibrate(surveyed(np.random.default_rng(0), 300, signal), 0.95)
    assert calibration.bounds["rssi_at_1m_dbm"] == pytest.approx(-41, abs=0.3)
    assert calibration.bounds["path_loss_exponent"] == pytest.approx(2.7, abs=0.05)
    assert calibration.boxes_holding >= 0.9


@pytest.mark.parametrize(("share", "outliers"), [(0, 0), (0.02, 1)])
def test_outliers_are_allowed_only_where_they_shrink_the_boxes(share, outliers):
    def reading(rng, distance):
        return {"range": distance + rng.uniform(-0.1, 0.1) + 5 * (rng.random() < share)}

    calibration = wsn.calibrate(surveyed(np.random.default_rng(0), 400, reading), 0.95)
    assert calibration.scenario.max_outliers == outliers
    assert calibration.median_diagonal < 0.6


def test_the_command_writes_a_ready_scenario(tmp_path):
    raw, ready = tmp_path / "raw.json", tmp_path / "ready.json"
    wsn.save(surveyed(np.random.default_rng(0), 60, uniform_error), raw)
    assert "wsn-localize calibrate" in run("wsn-localize", raw).stderr
    refused = run("wsn-localize", "calibrate", raw, "--coverage", 0.99, "-o", ready)
    assert (refused.returncode, ready.exists()) == (2, False)
    assert "needs 197 observed targets" in refused.stderr
    done = run("wsn-localize", "calibrate", raw, "--coverage", 0.967, "-o", ready)
    assert "of boxes hold the truth" in done.stdout
    assert sum(bool(target.contains_truth) for target in wsn.localize(wsn.load(ready))) >= 55


@pytest.mark.parametrize("share", [1, 0.5])
def test_an_observations_own_path_loss_model_stays(share):
    def signal(rng, distance):
        own = {"rssi_at_1m_dbm": rng.choice([-30, -60])} if rng.random() < share else {}
        heard = own.get("rssi_at_1m_dbm", -41) - 27 * np.log10(distance) + rng.uniform(-1, 1)
        return {"rssi_dbm": heard, **own}

    scenario = surveyed(np.random.default_rng(0), 300, signal)
    calibration = wsn.calibrate(scenario, 0.95)
    assert calibration.scenario.observations == scenario.observations
    assert calibration.bounds["path_loss_exponent"] == pytest.approx(2.7, abs=0.05)
    assert calibration.bounds["rssi_error_db"] == pytest.approx([-1, 1], abs=0.2)
    assert calibration.median_diagonal < 1.5


def test_bounds_that_the_survey_does_not_support_are_left_out():
    def plain(rng, distance):
        return {"range": distance + rng.normal(0, 0.1)}

    for seed in range(5):
        calibration = wsn.calibrate(surveyed(np.random.default_rng(seed), 300, plain), 0.95)
        assert list(calibration.bounds) == ["range_error"]
        assert not any(anchor.range_offset for anchor in calibration.scenario.anchors)


BIASES = np.array([-0.3, 0.25, 0.0, 0.5, -0.1, 0.15])


def real_radios(rng, count):
    """7% long, a bias for each anchor, and Student's noise that grows with the distance."""
    scenario = surveyed(rng, count, lambda rng, distance: {"range": distance})
    rows = list(scenario.observations.dicts())
    for row in rows:
        noise = (0.02 + 0.01 * row["range"]) * rng.standard_t(5)
        row["range"] = 1.07 * row["range"] + noise + BIASES[int(row["anchor"])]
    return scenario.replace(observations=rows)


@pytest.mark.slow
def test_real_radios_get_the_asked_coverage_and_nearly_the_boxes_of_the_true_model(trials):
    reach = stats.t.ppf((1 + 0.95 ** (1 / len(ANCHORS))) / 2, 5)
    met, ratios = [], []
    for seed in trials(8, 60):
        rng = np.random.default_rng(seed)
        calibration, log = wsn.calibrate(real_radios(rng, 800), 0.95), real_radios(rng, 1000)
        true_model = log.replace(
            anchors=[replace(a, range_offset=b) for a, b in zip(log.anchors, BIASES, strict=True)],
            defaults={
                "range_scale": 1.07,
                "range_error": 0.02 * reach,
                "range_error_share": 0.01 * reach,
            },
        )
        ready = calibration.apply(log)
        ours, ideal = (wsn.localize(each, runtime="central") for each in (ready, true_model))
        ratios.append(median_diagonal(ours) / median_diagonal(ideal))
        met.append(np.mean(broken_bounds(ready) <= ready.max_outliers))
        assert np.mean([fix.contains_truth for fix in ours]) >= met[-1]
        assert re.match(r"ranges read [67]\.?\d?% long", calibration.findings[0])
    assert np.mean(met) == pytest.approx(0.95, abs=0.012)
    assert np.mean(ratios) <= 1.1
    assert max(ratios) <= 1.2


def broken_bounds(scenario):
    """For each target, by the manual's formula."""
    counts, common = np.zeros(len(scenario.targets)), scenario.defaults
    for seen in scenario.observations:
        anchor, target = scenario.anchors[int(seen.anchor)], int(seen.target)
        scale = anchor.range_scale or common.range_scale
        corrected = (seen.range - anchor.range_offset) / scale
        low, high = np.add(common.range_error, np.multiply(common.range_error_share, corrected))
        truth = math.dist(anchor.position, scenario.targets[target].true_position)
        counts[target] += not low <= seen.range - scale * truth - anchor.range_offset <= high
    return counts


def test_each_anchors_power_and_compass_error_are_found():
    rng = np.random.default_rng(0)
    scenario = surveyed(rng, 400, lambda rng, distance: {"rssi_dbm": -27 * np.log10(distance)})
    rows, powers, turns = list(scenario.observations.dicts()), -40 + 20 * BIASES, 30 * BIASES
    for row in rows:
        anchor = int(row["anchor"])
        x, y = scenario.targets[int(row["target"])].true_position - ANCHORS[anchor]
        row["rssi_dbm"] += powers[anchor] + rng.uniform(-1, 1)
        row["bearing_deg"] = math.degrees(math.atan2(y, x)) + turns[anchor] + rng.uniform(-2, 2)
    anchors = wsn.calibrate(scenario.replace(observations=rows), 0.95).scenario.anchors
    assert [each.rssi_at_1m_dbm for each in anchors] == pytest.approx(powers, abs=0.4)
    assert np.array([each.bearing_error_deg for each in anchors]) == pytest.approx(
        np.add.outer(turns, [-2, 2]), abs=0.6
    )


def test_a_track_is_split_so_that_no_reading_both_shapes_and_sizes_the_bounds(data):
    survey = Survey(wsn.load(data / "plaza2" / "scenario.json"))
    times = survey.site.fixes.time
    shaping, *others = survey.split(np.random.default_rng(0))
    for part in others:
        assert len(part) > 150
        assert np.abs(times[part] - times[shaping, None]).min() > 2.7


def test_cooperating_sensors_are_surveyed_link_by_link():
    field = wsn.generate(10, targets=80, cooperative=True, range_error=0.1, reach=3, seed=0)
    rows = [row | {"range": 1.05 * row["range"]} for row in field.observations.dicts()]
    calibration = wsn.calibrate(field.replace(observations=rows), 0.95, max_outliers=2)
    assert calibration.bounds["range_scale"] == pytest.approx(1.05, abs=0.015)
    assert calibration.bounds_met == pytest.approx(0.95, abs=0.05)


def test_the_next_log_takes_the_calibration_from_its_file(tmp_path):
    survey, ready, log, plot = (tmp_path / name for name in ("s.json", "c.json", "l.json", "r.png"))
    rng = np.random.default_rng(0)
    wsn.save(real_radios(rng, 400), survey)
    wsn.save(real_radios(rng, 200), log)
    done = run("wsn-localize", "calibrate", survey, "-o", ready, "--plot", plot)
    assert "Ranges differ by anchor" in done.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")
    fixes = json.loads(run("wsn-localize", log, "--calibration", ready, "--json").stdout)["targets"]
    assert sum(fix["contains_truth"] for fix in fixes) >= 192
