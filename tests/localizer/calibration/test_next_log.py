"""A calibration's coverage holds on the next log, or the user is told that it no longer applies."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import run

ANCHORS = np.array([[0, 0], [10, 0], [0, 10], [10, 10], [5, -2]])
LAPSED = "no longer applies"


def log_of(seed, fixes, *, spikes=0.0, speed=0.5, **keys):
    """A tag that circles at 0.3 m/s, ranged at 5 Hz by five anchors with noise of 0.1 m."""
    rng, times = np.random.default_rng(seed), np.arange(fixes) / 5
    path = 5 + 3 * np.column_stack([np.cos(times / 10), np.sin(times / 10)])
    ranges = np.linalg.norm(path[:, None] - ANCHORS, axis=2) + rng.normal(0, 0.1, (fixes, 5))
    ranges += 2 * (rng.random(ranges.shape) < spikes)
    return wsn.Scenario(
        anchors=[{"id": name, "position": place} for name, place in enumerate(ANCHORS)],
        observations=[
            {"target": "T", "anchor": anchor, "time": time, "range": value}
            for time, own in zip(times, ranges, strict=True)
            for anchor, value in enumerate(own)
        ],
        targets=[
            {"id": "T", "time": t, "true_position": p} for t, p in zip(times, path, strict=True)
        ],
        **{"defaults": {"max_speed": speed}} | keys,
    )


def share_holding(scenario, **options):
    result = wsn.localize(scenario.replace(error_model=None), runtime="central", **options)
    return np.mean([fix.contains_truth for fix in result])


def is_lapsed(scenario, **options):
    fixes = wsn.localize(scenario.replace(error_model=None), runtime="central", **options)
    return any(LAPSED in line for line in fixes.targets[-1].warnings)


@pytest.fixture(scope="module")
def calibration():
    return wsn.calibrate(log_of(0, 1500, bad_readings=0.2, fix_window=2), 0.99)


@pytest.mark.slow
@pytest.mark.parametrize(
    "survey",
    [
        pytest.param({"bad_readings": 0.2}, id="default window"),
        pytest.param({"bad_readings": 0.2, "fix_window": 2}, id="long window"),
        pytest.param({"bad_readings": 0.2, "fix_interval": 0.4, "spikes": 0.02}, id="spikes"),
        pytest.param({}, id="no bad readings"),
    ],
)
def test_the_coverage_holds_offline_live_and_with_other_keys(survey):
    fitted = wsn.calibrate(log_of(1, 3000, **survey), 0.99)
    spikes = survey.get("spikes", 0)
    other_keys = {"max_outliers": 1, "area": {"min": [0, 0], "max": [10, 10]}, "speed": 0.8}
    for keys in ({}, {"speed": None}, other_keys):
        with warnings.catch_warnings(action="error"):
            scenario = fitted.apply(log_of(2, 1000, spikes=spikes, **keys))
        for live in (False, True):
            # Neighbouring fixes miss together, so 1,000 of them scatter by about 1%.
            assert share_holding(scenario, live=live) >= 0.975, (keys, live)
            assert not is_lapsed(scenario, live=live)


@pytest.mark.slow
def test_live_fixes_do_not_cost_offline_ones_their_tight_bounds(calibration):
    scenario = calibration.apply(log_of(2, 300))
    offline, live = (wsn.localize(scenario, runtime="central", live=x) for x in (False, True))
    radii = [[fix.radius for fix in result if fix.box] for result in (offline, live)]
    assert np.median(radii[0]) < np.median(radii[1])
    assert any("live fixes" in line for line in calibration.findings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fix_window": 0.5}, "fix_window is 0.5 where the survey had 2"),
        ({"fix_interval": 1}, "fix_interval is 1 where the survey had the default"),
        ({"bad_readings": 0.3}, "bad_readings is 0.3 where the survey had 0.2"),
        ({"speed": 0.4}, "max_speed is 0.4 where the survey had 0.5"),
    ],
)
def test_a_setting_that_differs_is_kept_and_named(calibration, keys, words):
    with pytest.warns(wsn.ScenarioWarning, match=f"coverage of 99% {LAPSED}, as {words}"):
        scenario = calibration.apply(log_of(2, 20, **keys))
    assert is_lapsed(scenario)


def test_a_flag_or_an_edit_that_differs_is_named_too(calibration):
    with_outlier = wsn.calibrate(log_of(0, 400), 0.9, max_outliers=1).apply(log_of(2, 20))
    assert not is_lapsed(with_outlier, max_outliers=2)
    assert is_lapsed(with_outlier, max_outliers=0)
    assert is_lapsed(calibration.scenario.replace(fix_window=None))


def test_the_anchors_installation_is_carried_over_and_a_change_is_named():
    survey = log_of(0, 400, defaults={"max_speed": 0.5, "position_error": 0.1})
    fitted, log = wsn.calibrate(survey, 0.9), log_of(2, 20)
    assert fitted.apply(log).defaults.position_error == 0.1
    for change, words in (
        ({"position": (0, 1)}, "elsewhere"),
        ({"position_error": 0}, "of 0 where"),
    ):
        with pytest.warns(wsn.ScenarioWarning, match=f"{LAPSED}.*anchor '0'.*{words}"):
            fitted.apply(log.replace(anchors=[replace(log.anchors[0], **change), *log.anchors[1:]]))


@pytest.mark.parametrize("place", ["defaults", "anchors", "observations"])
def test_kinds_that_were_not_surveyed_keep_their_bounds(calibration, place):
    log, bound = log_of(2, 20, max_outliers=3), {"bearing_error_deg": 30}
    rows = [replace(seen, bearing_deg=45) for seen in log.observations]
    log = log.replace(observations=rows)
    own = getattr(log, place)
    bounded = replace(own, **bound) if place == "defaults" else [replace(x, **bound) for x in own]
    scenario = calibration.apply(log.replace(**{place: bounded}))
    kept = getattr(scenario, place)
    assert (kept if place == "defaults" else kept[0]).bearing_error_deg == 30
    assert scenario.max_outliers == 3
    assert scenario.defaults.range_error == calibration.scenario.defaults.range_error


def test_the_command_carries_the_settings_over_also_to_a_stream(calibration, tmp_path):
    log = log_of(2, 40, speed=None)
    wsn.save(calibration.scenario, tmp_path / "ready.json")
    wsn.save(log, tmp_path / "next.json")
    rows = [f"T,{seen.anchor},{seen.time},{seen.range}\n" for seen in log.observations]
    command = "wsn-localize", "next.json", "--calibration", "ready.json", "--runtime", "central"
    live = run(*command, "--live", "--json", cwd=tmp_path)
    stream = run(
        *command, "--follow", input="target,anchor,time,range\n" + "".join(rows), cwd=tmp_path
    )
    expected = wsn.localize(calibration.apply(log), runtime="central", live=True).to_json()
    assert live.stdout == expected
    assert LAPSED not in live.stderr + stream.stderr
    boxes = [json.loads(line)["box"] for line in stream.stdout.splitlines()]
    assert boxes == [fix["box"] for fix in json.loads(expected)["targets"]]


def test_a_calibration_of_version_0_2_carries_over_but_is_not_sized_for_live(calibration, tmp_path):
    wsn.save(calibration.scenario.replace(calibration=None, memory=None), tmp_path / "old.json")
    wsn.save(log_of(2, 10), tmp_path / "next.json")
    command = "wsn-localize", "next.json", "--calibration", "old.json", "--json"
    assert LAPSED not in run(*command, cwd=tmp_path).stdout
    assert "not sized for live" in run(*command, "--live", cwd=tmp_path).stdout
