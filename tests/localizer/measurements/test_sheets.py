"""Range differences and elevations: the kinds that the solver takes by cuts."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

import wsn_localize as wsn
from tests.localizer.distributed.test_agent import talk
from tests.support.commands import corners
from tests.support.paving import boxes_around
from tests.support.tracks import on_bounds

PLACES = ("anywhere", "baseline", "extension", "midway", "below", "at an anchor")
SQUARE = np.array([[0, 0, 3], [10, 0, 0.5], [10, 10, 3], [0, 10, 0.5]])


def readings(truth, anchors):
    """Each anchor's difference from the one before it, and its elevation."""
    offsets = truth - anchors
    distances, level = np.linalg.norm(offsets, axis=-1), np.linalg.norm(offsets[..., :2], axis=-1)
    return distances - np.roll(distances, 1, -1), np.degrees(np.arctan2(offsets[..., -1], level))


def scenario_of(anchors, rows, truth=None, **settings):
    size = anchors.shape[1]
    return wsn.Scenario(
        anchors=[{"id": name, "position": place} for name, place in enumerate(anchors)],
        observations=[
            {"target": "T", "anchor": a % len(anchors), "reference": (a - 1) % len(anchors)} | row
            for a, row in enumerate(rows)
        ],
        targets=[{"id": "T", "true_position": truth}],
        **{"area": {"min": [-6] * size, "max": [16] * size}} | settings,
    )


def random_case(rng, dimension, place, outliers):
    """Errors are mostly on their bounds, and each anchor stands as far off as it may."""
    count, slip = int(rng.integers(3, 6)) + outliers, rng.choice([0, 0, 0.05])
    stands = rng.uniform(0, 10, (count, dimension))
    share = {"baseline": 0.3, "extension": 1.4, "midway": 0.5, "at an anchor": 1}.get(place)
    truth = stands[0] + share * (stands[1] - stands[0]) if share else rng.uniform(0, 10, dimension)
    if place == "below":
        truth = stands[0] - 2 * np.eye(dimension)[-1]
    shifts = rng.standard_normal(stands.shape)
    anchors = stands + slip * shifts / np.linalg.norm(shifts, axis=1, keepdims=True)
    differences, angles = readings(truth, stands)
    differences += on_bounds(rng, -0.1, 0.3, count) * (rng.random() < 0.8)
    angles += on_bounds(rng, -2, 4, count)
    differences[count - outliers :] += 3
    kinds = ["range_difference"]
    if dimension == 3:
        kinds = [kinds, ["elevation_deg"], [*kinds, "elevation_deg"]][rng.integers(3)]
    values = {"range_difference": differences, "elevation_deg": angles}
    bounds = {"range_difference_error": [-0.1, 0.3], "elevation_error_deg": [-2, 4]}
    rows = [{kind: values[kind][a] for kind in kinds} for a in range(count)]

    def residuals(points):
        offsets, worst = points[:, None] - anchors, [np.full((len(points), count), -np.inf)]
        if "range_difference" in kinds:
            errors = differences - readings(points[:, None], anchors)[0]
            worst += [(np.abs(errors - 0.1) - 0.2) / 2 - slip]
        for sign, most in ((1, angles + 2), (-1, 4 - angles)) if "elevation_deg" in kinds else ():
            beyond = np.radians(sign * readings(points[:, None], anchors)[1] - most)
            reach = np.linalg.norm(offsets, axis=2)
            away = reach * np.sin(beyond.clip(-np.pi / 2, np.pi / 2))
            worst += [np.where(most < 90, away - slip, -np.inf)]
        return np.sort(np.max(worst, axis=0), axis=1)[:, -1 - outliers]

    settings = {"defaults": bounds | {"position_error": slip}, "max_outliers": outliers}
    return scenario_of(anchors, rows, truth, **settings), residuals


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("outliers", [0, 1])
def test_boxes_lie_between_those_of_a_paving(outliers, place, dimension, trials):
    for seed in (8, *trials(0, 20)):
        rng = np.random.default_rng([seed, dimension, PLACES.index(place)])
        scenario, residuals = random_case(rng, dimension, place, outliers=outliers)
        inner, outer = boxes_around(residuals, scenario.area.min, scenario.area.max, 2e-3)
        for runtime in ("central", "rounds", "async"):
            (fix,) = wsn.localize(scenario, runtime=runtime)
            assert (fix.status, fix.contains_truth) == ("ok", True), (seed, runtime)
            low, high = corners(fix.box)
            assert np.all((low <= inner[0]) & (inner[1] <= high)), (seed, runtime)
            assert np.all((outer[0] - 1e-3 <= low) & (high <= outer[1] + 1e-3)), (seed, runtime)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("outliers", [0, 1, 2])
def test_the_truth_is_held_on_ugly_scales_and_after_an_early_stop(
    dimension, outliers, place, trials
):
    for seed in trials(4, 67):
        rng = np.random.default_rng([seed, PLACES.index(place)])
        with_region = with_slow_checks = seed % 4 == 0
        scenario, _ = random_case(rng, dimension, place, outliers=outliers)
        scale, origin = rng.choice([2.0**-20, 1, 2.0**17]), rng.choice([0, 4e5])
        scenario = rescaled(scenario, scale, origin * scale)
        (whole,) = wsn.localize(scenario, runtime="central", region=with_region)
        assert (whole.status, whole.contains_truth) == ("ok", True), seed
        if with_slow_checks:
            (early,) = wsn.localize(scenario, max_rounds=1)
            assert (early.status, early.contains_truth) == ("not_converged", True), seed


def rescaled(scenario, scale, origin):
    def moved(point):
        return np.multiply(point, scale) + origin

    own = scenario.defaults
    return scenario.replace(
        anchors=[replace(a, position=moved(a.position)) for a in scenario.anchors],
        observations=[
            replace(o, range_difference=o.range_difference and o.range_difference * scale)
            for o in scenario.observations
        ],
        targets=[{"id": "T", "true_position": moved(scenario.targets[0].true_position)}],
        area={"min": moved(scenario.area.min), "max": moved(scenario.area.max)},
        defaults=replace(
            own,
            position_error=own.position_error * scale + 1e-15 * origin,
            range_difference_error=np.multiply(own.range_difference_error, scale),
        ),
    )


@pytest.mark.parametrize("runtime", ["central", "rounds"])
@pytest.mark.parametrize(
    ("difference", "box"),
    [(0, [[4, -6], [4, 16]]), (8, [[8, 0], [16, 0]]), (-8, [[-6, 0], [0, 0]]), (8.001, None)],
)
def test_exact_differences_of_zero_and_of_the_whole_baseline(difference, box, runtime):
    row = {"range_difference": difference, "range_difference_error": 0}
    (fix,) = wsn.localize(scenario_of(np.array([[0, 0], [8, 0]]), [row]), runtime=runtime)
    if box is None:
        assert (fix.status, fix.conflict) == ("inconsistent", ("0",))
    else:
        assert corners(fix.box) == pytest.approx(np.array(box), abs=1e-3)
        assert all(corner in fix.box for corner in box)


def test_straight_down_is_a_line():
    row = {"elevation_deg": -90, "elevation_error_deg": 0}
    (fix,) = wsn.localize(scenario_of(SQUARE, [row]))
    assert corners(fix.box) == pytest.approx(np.array([[0, 0, -6], [0, 0, 3]]), abs=2e-3)


@pytest.mark.parametrize("runtime", ["central", "rounds"])
@pytest.mark.parametrize("depth", [0.1, 0.5, 0.7, 0.9, 0.99])
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_tip_of_a_grown_cone_is_round(sign, depth, runtime):
    """Behind the anchor, the region is the ball in which the anchor may stand."""
    row = {"elevation_deg": 90 * sign, "elevation_error_deg": 0}
    heights = sorted([-sign * depth, -sign * 5])
    area = {"min": [-5, -5, heights[0]], "max": [5, 5, heights[1]]}
    scenario = scenario_of(np.zeros((1, 3)), [row], area=area, defaults={"position_error": 1})
    (fix,) = wsn.localize(scenario, runtime=runtime)
    assert 1 <= math.hypot(fix.box.max[0], depth) <= 1.02


def plain(truth=(3, 4, 1), **settings):
    rows = [{"range_difference": each} for each in readings(np.array(truth), SQUARE)[0]]
    return scenario_of(SQUARE, rows, truth, defaults={"range_difference_error": 0.1}, **settings)


def test_a_time_difference_is_a_length_at_the_stated_speed():
    lengths = plain()
    times = lengths.replace(
        observations=[
            replace(o, range_difference=None, time_difference=o.range_difference / 343)
            for o in lengths.observations
        ],
        defaults={"range_difference_error": 0.1, "propagation_speed": 343},
    )
    boxes = [corners(wsn.localize(each)["T"].box) for each in (lengths, times)]
    assert boxes[0] == pytest.approx(boxes[1], abs=1e-3)


def test_a_track_with_spikes_and_changing_references(trials):
    for seed in trials(3, 100):
        rng, times = np.random.default_rng(seed), np.arange(160) / 40
        path, rows = np.add([3, 3, 1], np.outer(times, [0.6, 0.8, 0])), []
        for number, point in enumerate(path):
            own, other = number % 4, (number + rng.choice([1, 2])) % 4
            distances, wild = np.linalg.norm(point - SQUARE, axis=1), 5 * (number % 41 == 7)
            difference = distances[own] - distances[other] + rng.choice([-0.1, 0.1]) + wild
            angle = readings(point, SQUARE)[1][own] + rng.choice([-2, 2]) + 9 * wild
            seen = {"time": times[number], "reference": other, "range_difference": difference}
            rows.append(seen | {"elevation_deg": angle})
        bounds = {"range_difference_error": 0.1, "elevation_error_deg": 2, "max_speed": 1}
        scenario = scenario_of(SQUARE, rows, defaults=bounds, bad_readings=0.2, fix_window=0.6)
        for fix, point in zip(wsn.localize(scenario, runtime="central"), path, strict=True):
            assert point in fix.box
            assert fix.radius < 2
            assert math.dist(fix.best, point) < 0.4


def test_on_a_wide_map_the_stretch_is_allowed_for():
    anchors = [(57, -3), (63, -3), (63, 3), (57, 3)]
    for truth in [(57.5, -2.5), (62, 0), (60, 2.9)]:
        distances = [Geod(ellps="WGS84").inv(*truth[::-1], *anchor[::-1])[2] for anchor in anchors]
        scenario = wsn.Scenario(
            anchors=[{"id": a, "lat": lat, "lon": lon} for a, (lat, lon) in enumerate(anchors)],
            observations=[
                {"target": "T", "anchor": a, "reference": 0, "range_difference": d - distances[0]}
                for a, d in list(enumerate(distances))[1:]
            ],
            targets=[{"id": "T", "lat": truth[0], "lon": truth[1]}],
            area={"south": 57, "west": -3, "north": 63, "east": 3},
            defaults={"range_difference_error": 0.01},
        )
        (fix,) = wsn.localize(scenario)
        assert fix.contains_truth
        assert fix.radius < 3000


def test_agents_reach_the_central_box():
    scenario = plain()
    settings = wsn.AgentSettings(area=wsn.Box((-6,) * 3, (16,) * 3), nodes=4, two_way=True)
    agents = [
        wsn.AnchorAgent(a, SQUARE[a], range(4), settings, references=[scenario.anchors[a - 1]])
        for a in range(4)
    ]
    for agent, seen in zip(agents, scenario.observations.dicts(), strict=True):
        agent.start("T", [seen | {"range_difference_error": 0.1}])
    talk(agents, range(80))
    central = corners(wsn.localize(scenario, runtime="central")["T"].box)
    for agent in agents:
        assert agent.status("T") == "ok"
        assert corners(agent.box("T")) == pytest.approx(central, abs=1e-3)


@pytest.mark.slow
def test_calibration_finds_the_bounds_and_each_anchors_tilt():
    rng = np.random.default_rng(0)
    truths, rows = rng.uniform(0, 10, (300, 3)), []
    for name, truth in enumerate(truths):
        for a, (difference, angle) in enumerate(zip(*readings(truth, SQUARE), strict=True)):
            difference, angle = difference + rng.uniform(-0.2, 0.2), angle + a + rng.uniform(-1, 1)
            rows.append({"target": name, "range_difference": difference, "elevation_deg": angle})
    survey = scenario_of(SQUARE, rows).replace(
        targets=[{"id": name, "true_position": truth} for name, truth in enumerate(truths)]
    )
    fitted = wsn.calibrate(survey, 0.95)
    assert fitted.bounds["range_difference_error"] == pytest.approx(0.2, abs=0.04)
    tilts = [np.mean(anchor.elevation_error_deg) for anchor in fitted.scenario.anchors]
    assert tilts == pytest.approx([0, 1, 2, 3], abs=0.25)
    assert fitted.boxes_holding >= 0.9


def test_the_other_sign_is_suggested():
    scenario = plain(area={"min": [0, 0, 0], "max": [4.5, 4.5, 2]})
    rows = [replace(o, range_difference=-o.range_difference) for o in scenario.observations]
    (fix,) = wsn.localize(scenario.replace(observations=rows))
    assert fix.status == "inconsistent"
    assert any("the other sign" in line for line in fix.warnings)


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"area": None}, {}, "Give an area"),
        ({"area": {"min": [0, 0, None], "max": [9, 9, 9]}}, {}, "Give an area"),
        ({}, {"mode": "both"}, "robust box cannot use range_difference"),
        ({}, {"solver": "scs"}, "not convex"),
        ({"cooperative": True}, {}, "cooperating sensors cannot use"),
    ],
)
def test_what_is_refused(keys, options, words):
    with pytest.raises(wsn.InputError, match=words):
        wsn.localize(plain(**keys), **options)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"range_difference": 1, "reference": "Z"}, "not among the anchors"),
        ({"range_difference": 1, "reference": 0}, "the anchor itself"),
        ({"range_difference": 1, "reference": None}, "has no reference"),
        ({"time_difference": 1}, "has no propagation_speed"),
        ({"elevation_deg": 5, "elevation_error_deg": 1}, "positions with a height"),
    ],
)
def test_bad_rows_are_named(row, words):
    with pytest.raises(wsn.ScenarioError, match=words):
        wsn.localize(scenario_of(SQUARE[:, :2], [row], defaults={"range_difference_error": 1}))
