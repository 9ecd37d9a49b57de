import math

import numpy as np
import pytest
import shapely
from scipy.optimize import least_squares

import wsn_localize as wsn
from tests.support.commands import CASES, corners
from tests.support.layouts import LAYOUTS, ranging_scenario, scenario_of
from tests.support.tracks import random_track

SQUARE = np.array([[0, 0], [10, 0], [10, 10], [0, 10], [5, -3], [-3, 5]])


def check(fix, truth, rounding=1e-6):
    """The polygon is convex and counter-clockwise, holds the truth, and spans the box."""
    polygon, (low, high) = shapely.Polygon(fix.region), corners(fix.box)
    assert polygon.convex_hull.covers(shapely.Point(truth[:2]))
    if polygon.area > 1e-9:
        assert polygon.exterior.is_ccw
        assert polygon.area == pytest.approx(polygon.convex_hull.area, rel=1e-6)
    assert polygon.bounds == pytest.approx([*low[:2], *high[:2]], abs=rounding)
    assert fix.best in fix.box


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("outliers", [0, 1, 2])
def test_the_region_holds_the_truth(outliers, layout, dimension, trials):
    for seed in trials(5, 134):
        scenario = ranging_scenario(np.random.default_rng(seed), dimension, layout, outliers)
        (fix,) = wsn.localize(scenario, runtime="central", region=True)
        # Where rings only touch, a side moves by the square root of their rounding.
        check(fix, scenario.targets[0].true_position, 1e-5 if layout == "tangent" else 1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("share", [0, 0.1, 0.2])
def test_the_regions_of_a_track_hold_it(dimension, share, trials):
    for seed in trials(1, 34):
        scenario = random_track(np.random.default_rng(seed), dimension, share=share)
        truths = {each.time: each.true_position for each in scenario.targets}
        for fix in wsn.localize(scenario, runtime="central", region=True):
            check(fix, truths[fix.time])


def test_the_regions_of_cooperating_sensors_hold_them(trials):
    for seed in trials(3, 40):
        field = wsn.generate(6, targets=30, cooperative=True, range_error=0.1, reach=4, seed=seed)
        result = wsn.localize(field, region=True)
        for each in field.targets:
            region = shapely.Polygon(result[each.id].region)
            assert region.covers(shapely.Point(each.true_position))


@pytest.mark.parametrize(("origin", "scale"), [(0, 1), (5e6, 1), (0, 1e-6), (1e9, 1e5)])
def test_the_region_of_a_lens_is_within_a_few_percent_of_it(origin, scale):
    observers = [((origin + x * scale, origin), {"max_range": 5 * scale}) for x in (0, 8)]
    (fix,) = wsn.localize(scenario_of(*observers), region=True)
    lens = shapely.Point(0, 0).buffer(5, 256) & shapely.Point(8, 0).buffer(5, 256)
    region = shapely.Polygon((np.array(fix.region) - origin) / scale)
    assert region.covers(lens)
    assert region.area < 1.02 * lens.area


def test_there_is_no_region_unless_asked_and_no_best_without_a_box():
    assert wsn.localize(wsn.load(CASES / "discs.json"))["T"].region is None
    (fix,) = wsn.localize(wsn.load(CASES / "far-apart.json"), region=True)
    assert (fix.best, fix.region) == (None, None)


def ranged(anchors, ranges, error, **settings):
    observers = [(a, {"range": r}) for a, r in zip(anchors, ranges, strict=True)]
    return wsn.localize(scenario_of(*observers, defaults={"range_error": error}, **settings))["T"]


def plain_fit(ranges, start):
    return least_squares(lambda x: np.linalg.norm(SQUARE - x, axis=1) - ranges, start).x


def test_with_small_errors_best_is_the_least_squares_fit():
    rng = np.random.default_rng(0)
    for truth in rng.uniform(1, 9, (20, 2)):
        ranges = np.linalg.norm(SQUARE - truth, axis=1) + rng.normal(0, 0.02, 6)
        assert math.dist(ranged(SQUARE, ranges, 0.5).best, plain_fit(ranges, truth)) < 0.002


@pytest.mark.parametrize(("error", "outliers"), [([-0.1, 3], 0), (0.1, 1)])
def test_a_blocked_path_hardly_moves_best(error, outliers):
    ranges = np.linalg.norm(SQUARE - [3, 4], axis=1) + np.array([2.5, 0, 0, 0, 0, 0])
    best = ranged(SQUARE, ranges, error, max_outliers=outliers).best
    assert math.dist(best, [3, 4]) < math.dist(plain_fit(ranges, [3, 4]), [3, 4]) / 4


@pytest.mark.parametrize("bend", [0, 0.1])
def test_best_is_one_of_a_mirror_pair_and_the_likelier_one(bend):
    anchors = np.array([[0, 0], [5, bend], [10, 0]])
    fix = ranged(anchors, np.linalg.norm(anchors - [4, 3], axis=1), 0.3)
    assert abs(fix.estimate[1]) < 0.5
    assert (fix.best[0], fix.best[1] if bend else abs(fix.best[1])) == pytest.approx(
        (4, 3), abs=0.02
    )


def test_on_a_track_best_follows_the_motion_between_readings():
    times = np.arange(80) / 10
    path = np.outer(times, [1, 0.5]) + 1
    ranges = np.linalg.norm(path - SQUARE[np.arange(80) % 4], axis=1)
    scenario = wsn.Scenario(
        anchors=[{"id": name, "position": place} for name, place in enumerate(SQUARE)],
        observations=[
            {"target": "T", "anchor": row % 4, "time": time, "range": ranges[row]}
            for row, time in enumerate(times)
        ],
        defaults={"range_error": 0.3, "max_speed": 2},
        fix_window=0.65,
    )
    for live in (False, True):
        best = [fix.best for fix in wsn.localize(scenario, runtime="central", live=live)]
        assert np.linalg.norm(best - path, axis=1)[8:].max() < 0.05
