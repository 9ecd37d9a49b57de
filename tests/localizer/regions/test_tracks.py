import numpy as np
import pytest
from pyproj import Geod

import wsn_localize as wsn
from tests.support import oracle
from tests.support.commands import corners
from tests.support.layouts import scenario_of
from tests.support.tracks import on_bounds, random_track


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("outliers", "share"), [(0, 0), (0, 0.34), (1, 0), (1, 0.45)])
@pytest.mark.parametrize(
    ("fix_interval", "live"), [(None, False), (None, True), (0.7, False), (0.7, True)]
)
def test_every_box_holds_at_the_limits(fix_interval, live, dimension, outliers, share, trials):
    for seed in trials(6, 100):
        rng = np.random.default_rng([dimension, seed])
        scenario = random_track(rng, dimension, outliers=outliers, share=share)
        scenario = scenario.replace(fix_interval=None if share else fix_interval)
        result = wsn.localize(scenario, runtime="central", live=live and not share)
        assert all(fix.contains_truth for fix in result if fix.status != "unobserved"), seed


@pytest.mark.parametrize("runtime", [{"runtime": "rounds"}, {"loss": 0.4}])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("outliers", [0, 1])
def test_distributed_boxes_equal_the_central_ones(dimension, outliers, runtime, trials):
    for seed in trials(2, 50):
        rng = np.random.default_rng(seed)
        scenario = random_track(rng, dimension, outliers=outliers, share=0.34, count=24)
        central = wsn.localize(scenario, runtime="central")
        spread = wsn.localize(scenario, **runtime)
        for ours, theirs in zip(central, spread, strict=True):
            assert (ours.time, ours.status) == (theirs.time, theirs.status), seed
            assert np.allclose(corners(ours.box), corners(theirs.box), rtol=0, atol=1e-5), seed


def test_a_fix_is_the_still_problem_with_grown_rings(trials):
    for seed in trials(3, 100):
        scenario = random_track(np.random.default_rng(seed), count=24)
        speed, rows = scenario.defaults.max_speed, scenario.observations
        scenario = scenario.replace(observations=rows.changed(bearing_deg=None))
        for fix in wsn.localize(scenario, runtime="central").targets[::4]:
            grown = [
                {
                    "target": "T",
                    "anchor": s.anchor,
                    "range": s.range,
                    "range_error": [-0.1 - g, 0.3 + g],
                }
                for s in rows
                if (g := speed * abs(s.time - fix.time)) <= speed * (scenario.fix_window + 1e-6)
            ]
            defaults = {"position_error": scenario.defaults.position_error}
            still = wsn.Scenario(
                anchors=scenario.anchors, observations=grown, area=scenario.area, defaults=defaults
            )
            assert np.allclose(corners(fix.box), oracle.box_of(still, outer=True), atol=0.02), seed


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("mi", 1609.344)])
def test_a_ship_far_from_the_middle_of_its_map(unit, metres):
    rng, earth, times = np.random.default_rng(0), Geod(ellps="WGS84"), np.arange(60) * 20.0
    lons, lats, _ = earth.fwd(*np.broadcast_arrays(-177.0, 62.0, 100.0, 15 * times))
    shore = np.array([[60, 179], [61, 177.5], [63, 178]])[np.arange(60) % 3]
    courses, _, distances = earth.inv(shore[:, 1], shore[:, 0], lons, lats)
    ranges, bearings = distances + on_bounds(rng, -5, 5, 60), courses + on_bounds(rng, -1, 3, 60)
    scenario = wsn.Scenario(
        unit=unit,
        bearings="compass",
        defaults={
            "range_error": 5 / metres,
            "bearing_error_deg": [-1, 3],
            "max_speed": 15 / metres,
        },
        observations=[
            {
                "target": "T",
                "time": t,
                "anchor_lat": a,
                "anchor_lon": o,
                "range": r,
                "bearing_deg": b,
            }
            for t, (a, o), r, b in zip(times, shore, ranges / metres, bearings, strict=True)
        ],
        targets=[
            {"id": "T", "time": t, "lat": a, "lon": o}
            for t, a, o in zip(times, lats, lons, strict=True)
        ],
    )
    for fix, lat, lon in zip(wsn.localize(scenario, runtime="central"), lats, lons, strict=True):
        assert fix.contains_truth
        assert fix.geo.south <= lat <= fix.geo.north and fix.geo.west <= lon <= fix.geo.east
        assert fix.radius * metres < 4000


def log(times, **settings):
    return wsn.Scenario(
        anchors=[{"id": "A", "position": [0, 0]}],
        observations=[
            {"target": "T", "anchor": "A", "time": t, "max_range": r} for t, r in times.items()
        ],
        **{"defaults": {"max_speed": 1}, **settings},
    )


def reaches(scenario, **options):
    return {
        fix.time: fix.box and round(fix.box.max[0], 6) for fix in wsn.localize(scenario, **options)
    }


def test_the_default_window_is_three_usual_gaps_and_live_looks_only_back():
    scenario = log({0: 50, 1: 50, 2: 50, 3: 50, 4: 1, 5: 50, 8: 50})
    assert reaches(scenario) == {0: 50, 1: 4, 2: 3, 3: 2, 4: 1, 5: 2, 8: 50}
    assert reaches(scenario, live=True) == {0: 50, 1: 50, 2: 50, 3: 50, 4: 1, 5: 2, 8: 5}


def test_fixes_at_the_multiples_of_an_interval():
    scenario = log({0.25: 1, 0.7: 2}, fix_interval=0.1, fix_window=0.1)
    assert reaches(scenario) == {0.3: 1.05, 0.4: None, 0.5: None, 0.6: 2.1, 0.7: 2}
    assert reaches(log({0.25: 1}, fix_interval=9)) == {0.25: 1}


def test_tracks_beside_still_targets_and_the_truth_between_its_rows():
    truth = [
        {"id": "T", "time": t, "true_position": [x, 0], "max_speed": 1}
        for t, x in ((3, 9), (0.5, 0))
    ]
    scenario = log({2: 6, 0: 6, 2.5: 6}, defaults={}, targets=truth)
    still = {"target": "S", "anchor": "A", "max_range": 3}
    result = wsn.localize(scenario.replace(observations=[still, *scenario.observations]))
    assert [(fix.id, fix.time, fix.contains_truth) for fix in result] == [
        ("T", 0, None),
        ("T", 2, True),
        ("T", 2.5, False),
        ("S", None, None),
    ]
    assert (result["T"].time, result.track("T")) == (2.5, result.targets[:3])
    assert wsn.localize(scenario, target="T").targets == result.track("T")


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (lambda: log({0: 1, 1e6: 1}, fix_interval=1e-3), {}, "would give 1,000,000,001 fixes"),
        (lambda: log({0: 1, 1e9: 1}, fix_interval=1e-320), {}, "Give a longer one"),
        (lambda: log(dict.fromkeys(range(20_000), 1), fix_window=1e5), {}, "400,000,000 readings"),
        (lambda: log({0: 1, None: 1}), {}, r"observations\[1\]: has no time"),
        (lambda: log({0: 1}, defaults={}, fix_window=1), {}, "fix_window: is for tracks"),
        (lambda: log({0: 1}), {"mode": "both"}, "cannot be combined with tracks"),
        (lambda: log({0: 1}), {"trace": True}, "cannot be drawn for a track"),
        (lambda: log({0: 1}, bad_readings=0.5), {}, "should be less than 0.5"),
    ],
)
def test_refusals(scenario, options, message):
    with pytest.raises(wsn.InputError, match=message):
        wsn.localize(scenario(), **options)


def repeats(readings, share, **bounds):
    scenario = scenario_of(((0, 0), None), bad_readings=share, defaults=bounds)
    rows = [{"target": "T", "anchor": "A", **seen} for seen in readings]
    return wsn.localize(scenario.replace(observations=rows))["T"]


@pytest.mark.parametrize(("share", "reach"), [(0.19, None), (0.2, 5.8), (0.39, 5.8), (0.4, 6)])
def test_the_share_of_bad_readings_is_rounded_down(share, reach):
    fix = repeats([{"range": r} for r in (5, 5.2, -7, 4.8, 90)], share, range_error=1)
    assert (fix.box and round(fix.box.max[0], 6)) == reach


@pytest.mark.parametrize("ahead", [0, 180])
def test_bad_bearings_across_the_seam(ahead):
    angles = [(ahead + off) % 360 for off in (-2, 1, 3, 179, -1)]
    fix = repeats([{"bearing_deg": a} for a in angles], 0.2, bearing_error_deg=5, max_range=10)
    sides = np.degrees(np.arcsin(corners(fix.box)[:, 1] / 10))
    assert sides == pytest.approx([-4, 4], abs=1e-6)


@pytest.mark.parametrize("spikes", [0, 3])
def test_one_anchor_that_moves_holds_its_target_through_spikes(spikes, trials):
    for seed in trials(20, 500):
        rng = np.random.default_rng(seed)
        places = rng.uniform(-1, 1, (9, 2)) * rng.choice([0.1, 20]) + [20, 5]
        ranges = np.hypot(*places.T) + on_bounds(rng, -1, 1, 9)
        bearings = np.degrees(np.arctan2(-places[:, 1], -places[:, 0])) + on_bounds(rng, -3, 3, 9)
        ranges[:spikes], bearings[9 - spikes :] = (
            rng.uniform(0, 60, spikes),
            rng.uniform(0, 360, spikes),
        )
        rows = zip(places, ranges, bearings, strict=True)
        seen = [{"anchor_position": p, "range": r, "bearing_deg": b} for p, r, b in rows]
        fix = repeats(seen, spikes / 9, range_error=1, bearing_error_deg=3)
        assert (0, 0) in fix.box, seed
        assert spikes or fix.radius < 2.5
