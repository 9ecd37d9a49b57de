"""Sure and likely memory, beside the truth and beside the same fixes without it."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import corners, holds
from tests.support.hall import SITE, hall, ranges, walk
from tests.support.tracks import (
    followed,
    on_the_globe,
    random_track,
    rows_in_order,
    square_zones,
    truth_of,
)
from wsn_localize.estimation.likely.grids import Axis, spread
from wsn_localize.regions.memory import DROPPED

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def check_beside(remembered, alone):
    """Every box holds, and memory has widened no box and no verdict. Returns how many shrank."""
    shrunk = 0
    for fix, other in zip(remembered, alone, strict=True):
        assert DROPPED not in fix.warnings
        assert bool(fix.box) >= bool(other.box)
        if fix.box:
            assert fix.contains_truth, fix
            assert fix.best in fix.box
        if other.box:
            assert holds(corners(other.box), corners(fix.box))
            shrunk += fix.radius < 0.9 * other.radius
        if fix.zones:
            assert set(fix.zones.inside) >= set(other.zones.inside)
            assert set(fix.zones.possible) <= set(other.zones.possible)
    return shrunk


def check_sure_events(fixes, scenario):
    """Sure events alternate, and the truth is in the zone at each `enter`, and out at `leave`."""
    shapes = {zone.name: shapely.Polygon(zone.polygon) for zone in scenario.zones}
    entered = set()
    for event in (each for fix in fixes for each in fix.events if each.sure):
        place = shapely.Point(truth_of(scenario)(event.time)[:2])
        assert (event.kind == "enter") == (event.zone not in entered)
        entered ^= {event.zone}
        if event.kind == "enter":
            assert shapes[event.zone].distance(place) < 1e-9, event
        else:
            assert not shapes[event.zone].contains(place), event


@pytest.mark.parametrize("part", range(4))
def test_tracks_at_every_limit_with_gaps_and_late_rows(part, trials):
    shrunk = events = 0
    for seed in trials(8, 500):
        rng = np.random.default_rng([part, seed])
        dimension, outliers = 2 + (seed % 8 == 7), int(seed % 4 == 2)
        alone = random_track(rng, dimension, outliers=outliers, count=40, zones=square_zones())
        scenario = alone.replace(memory=True)
        options = {"runtime": ["central", "rounds"][seed % 2]}
        result = wsn.localize(scenario, **options)
        shrunk += check_beside(result, wsn.localize(alone, **options))
        check_sure_events(result, scenario)
        events += sum(each.sure for each in result.events)

        rows = rows_in_order(scenario)
        rows.sort(key=lambda row: row["time"] + rng.choice([0, 0, 0, 0.3, 1.5]))
        cuts = np.sort(rng.choice(len(rows), 5))
        fixes = followed(scenario, rows, cuts, **options)
        check_beside(fixes, followed(alone, rows, cuts, **options))
        check_sure_events(fixes, scenario)
    assert shrunk > 20
    assert events > 3


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("live", [False, True])
def test_on_the_globe(dimension, live, trials):
    shrunk = 0
    for seed in trials(3, 60):
        origin = [(47.3, 8.5), (-70, 180), (0, 0)][seed % 3]
        alone = on_the_globe(random_track(np.random.default_rng(seed), dimension, count=25), origin)
        result = wsn.localize(alone.replace(memory=True), live=live)
        shrunk += check_beside(result, wsn.localize(alone, live=live))
    assert shrunk


@pytest.mark.parametrize(
    "options",
    [
        {"runtime": "async", "loss": 0.3},
        {"runtime": "gossip", "loss": 0.2},
        {"runtime": "rounds", "max_rounds": 1},
        {"runtime": "central", "jobs": 2},
    ],
)
def test_in_every_runtime(options, trials):
    shrunk = 0
    for seed in trials(2, 20):
        alone = random_track(np.random.default_rng(seed), count=12)
        result = wsn.localize(alone.replace(memory=True), **options)
        shrunk += check_beside(result, wsn.localize(alone, **options))
    assert shrunk


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_far_from_the_origin_at_the_speed_limit_with_exact_ranges(scale):
    anchors = {
        name: 4e6 * scale + scale * np.array(at) for name, at in enumerate([(0, 0), (9, 1), (2, 8)])
    }
    times = 1.7e9 + np.arange(40) / 8
    path = 4e6 * scale + scale * np.column_stack([times - times[0], np.full(40, 3)])
    scenario = wsn.Scenario(
        anchors=[{"id": name, "position": at} for name, at in anchors.items()],
        observations=[
            {"target": "T", "anchor": name, "time": time, "range": math.dist(anchors[name], place)}
            for step, (time, place) in enumerate(zip(times, path, strict=True))
            for name in (anchors if step % 13 == 0 else [0])
        ],
        targets=[
            {"id": "T", "time": t, "true_position": p} for t, p in zip(times, path, strict=True)
        ],
        defaults={"range_error": 0, "max_speed": scale * (1 + 1e-8)},
        fix_window=0,
    )
    assert check_beside(wsn.localize(scenario.replace(memory=True)), wsn.localize(scenario)) > 30


def test_memory_keeps_to_one_of_two_mirror_solutions_in_both_directions():
    """All four anchors hear the tag once. Otherwise only two do, whose rings cross twice."""
    rows = [
        row
        for t in range(41)
        for row in ranges(t, (2 + t / 5, 4), anchors="AB" if t != 20 else "ABCD")
    ]
    alone = hall(observations=rows, fix_window=0, memory=False)
    assert min(fix.radius for fix in wsn.localize(alone) if fix.time != 20) > 4
    live = wsn.localize(alone.replace(memory=True), live=True, region=True)
    assert [fix.radius < 0.7 for fix in live] == [False] * 20 + [True] * 21
    offline = wsn.localize(alone.replace(memory=True), region=True)
    for fix in (*offline, *live.fixes[20:]):
        assert shapely.Polygon(fix.region).contains(shapely.Point(2 + fix.time / 5, 4))
        assert shapely.Polygon(fix.region).area < 0.5
        assert math.dist(fix.best, (2 + fix.time / 5, 4)) < 0.1
    assert offline.fixes[0].zones.inside == ("west",)


def test_each_live_box_lies_in_the_one_before_it_grown():
    scenario = random_track(np.random.default_rng(5), memory=True)
    fixes = wsn.localize(scenario, live=True).fixes
    for before, fix in pairwise(fixes):
        way = scenario.defaults.max_speed * (fix.time - before.time)
        assert holds(corners(before.box), corners(fix.box), way + 1e-5)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("heard", ["ABCD", "A"])
def test_one_wrong_fix_drops_the_memory_and_spoils_no_other(heard, live):
    rows = [*walk(range(5)), *ranges(5, (11, 7), anchors=heard), *walk(range(6, 11))]
    fixes = wsn.localize(hall(observations=rows, fix_window=0), live=live).fixes
    assert DROPPED in fixes[5].warnings
    assert all((2 + 0.8 * fix.time, 4) in fix.box for fix in fixes if fix.time != 5)
    assert not any(DROPPED in fix.warnings for fix in (*fixes[:4], *fixes[7:]))


@pytest.mark.parametrize("live", [False, True])
def test_a_step_of_the_clock_drops_the_memory(live):
    """After the restart two anchors hear the tag outside the hall, where its mirror image was."""
    rows = [row for t in range(10, 16) for row in ranges(t, (3, 4))]
    rows += [row for t in range(12, 18) for row in ranges(t, (3, -4), anchors="AB")]
    scenario = hall(observations=rows, fix_window=0, recorded=True)
    fixes = wsn.localize(scenario, live=live).fixes
    assert all((3, -4) in fix.box for fix in fixes[6:])
    assert not any(DROPPED in fix.warnings for fix in fixes)
    assert not live or fixes[6].velocity == (0, 0)


@pytest.mark.parametrize("live", [False, True])
def test_guesses_improve_and_show_the_velocity(live):
    rng = np.random.default_rng(0)
    times = np.arange(150) / 10
    alone = hall(observations=walk(times, 0.5, rng), memory=False)
    truth = np.column_stack([2 + 0.5 * times, np.full(150, 4)])
    results = [wsn.localize(alone.replace(memory=on), live=live) for on in (False, True)]
    errors = [np.linalg.norm([f.best for f in each] - truth, axis=1).mean() for each in results]
    assert errors[1] < 0.9 * errors[0]
    assert {fix.velocity for fix in results[0]} == {None}
    velocities = np.array([fix.velocity for fix in results[1]])
    assert np.median(np.linalg.norm(velocities - [0.5, 0], axis=1)) < 0.15
    assert np.linalg.norm(velocities, axis=1).max() <= 1 + 1e-12


def test_a_target_with_no_speed_at_all_and_a_flat_area():
    rng = np.random.default_rng(1)
    rows = [row for time in range(30) for row in ranges(time, (3, 4), rng=rng)]
    anchors = [each | {"position": [*each["position"], 0]} for each in SITE["anchors"]]
    flat = {"anchors": anchors, "area": {"min": [0, 0, 0], "max": [12, 8, 0]}}
    scenario = hall(observations=rows, defaults={"range_error": 0.2, "max_speed": 0}, **flat)
    for fix in wsn.localize(scenario):
        assert (3, 4, 0) in fix.box
        assert (fix.radius < 0.1, fix.velocity) == (True, (0, 0, 0))


def test_a_blur_keeps_all_probability_within_the_area_and_has_the_stated_spread():
    axis = Axis.over(0.3, 9.1, 48, (0.3, 9.1))
    for start in (0, axis.count // 2):
        chances = np.eye(axis.count)[start]
        after = spread(chances, [axis.chances_from(axis, 0.2, 0.9)])
        assert after.sum() == pytest.approx(1)
    mean = after @ axis.middles
    assert mean == pytest.approx(axis.middles[start] + 0.2, abs=1e-3)
    assert math.sqrt(after @ (axis.middles - mean) ** 2) == pytest.approx(0.9, abs=0.01)


def test_memory_with_nothing_that_moves_gets_a_note(tmp_path):
    wsn.save(
        hall(observations=ranges(None, (3, 4)), defaults={"range_error": 1}), tmp_path / "a.json"
    )
    with pytest.warns(wsn.ScenarioWarning, match="memory goes unused"):
        wsn.load(tmp_path / "a.json")
