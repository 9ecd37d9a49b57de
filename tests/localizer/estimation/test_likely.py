"""The likely region from `calibrate` to the outputs, and together with the other features."""

import csv
import json
import math
import re
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.surveys import ANCHORS, circling, often_blocked, surveyed


def in_region(fix, truth):
    pieces = fix.likely.pieces if fix.likely else ()
    return any(shapely.Polygon(own[0], own[1:]).intersects(shapely.Point(truth)) for own in pieces)


@pytest.fixture(scope="module")
def calibration():
    return wsn.calibrate(surveyed(np.random.default_rng(0), 400, often_blocked), 0.95)


@pytest.fixture
def log(calibration):
    return calibration.apply(surveyed(np.random.default_rng(1), 3, often_blocked))


@pytest.mark.slow
def test_with_skewed_errors_the_coverage_is_the_stated_one(trials):
    """Both may hold a little more often.

    Likely regions are outer approximations, and a bound is never narrower than the quartiles.
    """
    likely, sure = [], []
    for seed in trials(8, 150):
        rng = np.random.default_rng(seed)
        calibration = wsn.calibrate(surveyed(rng, 300, often_blocked), 0.8)
        log = calibration.apply(surveyed(rng, 100, often_blocked))
        result = wsn.localize(log, region=True, runtime="central")
        likely += [in_region(result[each.id], each.true_position) for each in log.targets]
        sure.append(calibration.bounds_met)
    noise = 3 * math.sqrt(0.16 * (1 / 100 + 1 / 150) / len(sure))
    assert 0.8 - noise < fmean(likely) < 0.82 + noise
    assert 0.8 - 1.2 * noise < fmean(sure) < 0.82 + 1.2 * noise


def test_it_is_far_smaller_than_the_sure_box_where_paths_are_blocked(calibration):
    assert calibration.likely_diagonal < 0.6 * calibration.median_diagonal
    assert calibration.likely_holding >= 0.9


@pytest.mark.parametrize("runtime", ["rounds", "async", "gossip"])
def test_it_is_the_same_in_every_runtime(log, runtime):
    log = log.replace(area={"min": [-5, -5], "max": [15, 15]})
    central, other = (wsn.localize(log, runtime=each) for each in ("central", runtime))
    assert all(fix.likely for fix in central)
    assert [fix.likely for fix in other] == [fix.likely for fix in central]


def test_it_leaves_the_sure_box_alone(log):
    with_model, without = (wsn.localize(each) for each in (log, log.replace(error_model=None)))
    assert [fix.box for fix in with_model] == [fix.box for fix in without]
    assert all(fix.best in fix.box for fix in with_model)


def test_readings_that_the_model_does_not_fit_get_a_warning_and_no_region(log):
    rows = [row | {"range": row["range"] / 3} for row in log.observations.dicts()]
    for fix in wsn.localize(log.replace(observations=rows)):
        assert fix.likely is None
        assert "the error model does not apply" in fix.warnings[0]


def test_a_kind_that_the_survey_lacked_gets_a_warning_and_no_region(log):
    rows = [{"target": "0", "anchor": anchor, "max_range": 20} for anchor in range(3)]
    fix = wsn.localize(log.replace(observations=rows))["0"]
    assert (fix.status, fix.likely) == ("ok", None)
    assert "the survey had none of these kinds" in fix.warnings[0]


def test_cooperating_sensors_get_a_note_and_no_region(log):
    network = wsn.generate(anchors=4, targets=3, range_error=0.1, cooperative=True)
    with pytest.warns(wsn.ScenarioWarning, match="cooperating sensors get no likely region"):
        assert not any(
            fix.likely for fix in wsn.localize(network.replace(error_model=log.error_model))
        )


def test_a_new_calibration_replaces_the_model_or_drops_it(log):
    plain = surveyed(np.random.default_rng(2), 60, lambda rng, d: {"range": d + rng.normal(0, 0.1)})
    assert wsn.calibrate(plain, 0.9).apply(log).error_model.coverage == 0.9
    biases = wsn.calibrate(plain.replace(defaults={"range_error": 1}), keep_bounds=True)
    assert biases.apply(log).error_model is None


def test_exact_readings_give_a_tiny_region():
    exact = surveyed(np.random.default_rng(0), 40, lambda rng, distance: {"range": distance})
    for fix in wsn.localize(wsn.calibrate(exact, 0.9).scenario, target=[0, 1]):
        assert fix.likely.contains_truth
        assert fix.likely.box.diagonal < 1e-4


def test_a_track_keeps_its_coverage_offline_live_and_followed(tmp_path):
    calibration = wsn.calibrate(circling(np.random.default_rng(0), 90), 0.9)
    assert calibration.scenario.error_model.follows_motion
    raw = circling(np.random.default_rng(1), 30)
    log = calibration.apply(raw)
    for live in (False, True):
        fixes = list(wsn.localize(log, live=live, region=True, runtime="central"))
        truths = [each.true_position for each in log.targets]
        assert 0.8 < fmean(map(in_region, fixes, truths)) < 0.99
        assert np.median([fix.likely.box.diagonal for fix in fixes if fix.likely]) < 0.5

    wsn.save(calibration.scenario, tmp_path / "ready.json")
    wsn.save(raw, tmp_path / "log.json")
    rows = [f"tag,{row.time},{row.anchor},{row.range}\n" for row in list(raw.observations)[:40]]
    done = run(
        *("wsn-localize", tmp_path / "log.json", "--calibration", tmp_path / "ready.json"),
        "--follow",
        input="target,time,anchor,range\n" + "".join(rows),
    )
    followed = [json.loads(line)["likely"] for line in done.stdout.splitlines()]
    assert len(followed) == 40
    for own, fix in zip(followed[8:], fixes[8:], strict=False):
        assert own["box"]["min"] == pytest.approx(fix.likely.box.min, abs=1e-6)


def test_every_output_has_it(log, tmp_path):
    result = wsn.localize(log, region=True)
    likely = result["0"].likely
    for name in ("out.json", "out.csv"):
        wsn.save(result, tmp_path / name)
    assert wsn.load_result(tmp_path / "out.json")["0"].likely == likely
    row = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (float(row["likely_min_x"]), float(row["likely_max_y"])) == (
        likely.box.min[0],
        likely.box.max[1],
    )
    assert result.columns()["likely_coverage"].tolist() == [0.95] * 3

    wsn.save(log, tmp_path / "log.json")
    assert wsn.load(tmp_path / "log.json").error_model == log.error_model
    printed = run("wsn-localize", tmp_path / "log.json").stdout
    assert len(re.findall(r"\d +likely, 95% ", printed)) == 3
    assert "A likely box is not sure" in printed
    for target in ("0", None):
        labels = wsn.plot(wsn.localize(log), target=target).get_legend_handles_labels()[1]
        assert "likely box: holds in 95% of fixes" in labels


def test_on_the_globe_it_holds_the_true_latitude_and_longitude(calibration, tmp_path):
    from pyproj import Geod

    def place(x, y):
        lon, lat, _ = Geod(ellps="WGS84").fwd(
            11, 60, math.degrees(math.atan2(x, y)), math.hypot(x, y)
        )
        return {"lat": lat, "lon": lon}

    fitted = calibration.scenario
    scenario = fitted.replace(
        anchors=[replace(each, position=None, **place(*each.position)) for each in fitted.anchors],
        targets=[],
        observations=[
            {"target": "T", "anchor": anchor, "range": math.dist(position, (3, 4))}
            for anchor, position in enumerate(ANCHORS)
        ],
    )
    result = wsn.localize(scenario, region=True)
    truth, geo = place(3, 4), result["T"].likely.geo
    assert geo.south < truth["lat"] < geo.north < geo.south + 1e-5
    assert result.columns()["likely_west"].tolist() == [geo.west]
    wsn.save(result, tmp_path / "out.geojson")
    properties = json.loads((tmp_path / "out.geojson").read_text())["features"][0]["properties"]
    assert properties["likely_bbox"] == [geo.west, geo.south, geo.east, geo.north]
    region = shapely.geometry.shape(properties["likely_geometry"])
    assert region.contains(shapely.Point(truth["lon"], truth["lat"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [[0, 1, 2]] * 17}, "costs: .*at most 16"),
        ({"costs": [[0] * 2000], "distances": [1]}, "at most 1,?025"),
        ({"costs": [[0, 1, 2], [0, 1, 2, 3]], "distances": [1, 2]}, "rows of one length"),
        ({"costs": [[0, 1, 2]], "distances": [1, 2]}, "one row for each distance"),
        ({"costs": [[0, -1, 2]], "distances": [1]}, r"costs\[0\]\[1\]"),
        ({"costs": [[0, 1, 2]] * 2, "distances": [2, 1]}, "should rise"),
        ({"scale": 0}, "scale"),
        ({"scale": 1e-320}, "too small"),
        ({"bound": "range"}, "is no error bound"),
        ({"centre": 0}, "center"),
    ],
)
def test_a_damaged_or_oversized_model_gets_a_clear_error(log, tmp_path, change, message):
    wsn.save(log, tmp_path / "log.json")
    content = json.loads((tmp_path / "log.json").read_text())
    content["error_model"]["densities"][0] |= change
    with pytest.raises(wsn.ScenarioError, match=rf"error_model\.densities\[0\].*{message}"):
        wsn.Scenario(**content)
