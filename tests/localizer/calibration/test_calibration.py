import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import run

ANCHORS = np.array([[0, 0], [10, 0], [0, 10], [10, 10], [5, -2], [-2, 5]])


def surveyed(rng, count, measure):
    truths = rng.uniform(1, 9, (count, 2))
    return wsn.Scenario(
        anchors=[{"id": name, "position": position} for name, position in enumerate(ANCHORS)],
        targets=[{"id": name, "true_position": truth} for name, truth in enumerate(truths)],
        observations=[
            {"target": target, "anchor": anchor, **measure(rng, np.linalg.norm(truth - position))}
            for target, truth in enumerate(truths)
            for anchor, position in enumerate(ANCHORS)
        ],
    )


def uniform_error(rng, distance):
    return {"range": distance + rng.uniform(0, 1)}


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
