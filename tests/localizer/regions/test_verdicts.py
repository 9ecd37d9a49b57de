"""Verdicts beside shapely's own regions, and together with the other features."""

import json

import numpy as np
import pyproj
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import ROOT, run
from tests.support.oracle import pieces_of
from tests.support.plans import CORNERS, HALVES, collection, feature, ranged, room
from tests.support.surveys import often_blocked, surveyed
from tools.fields import field


def verdict(fix):
    return fix.zones.inside, fix.zones.possible


def star(rng, center, radius):
    """A polygon that is mostly concave, and has a hole half of the time."""
    count = rng.integers(5, 12)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    reaches = radius * rng.uniform(0.4, 1, (count, 1))
    shape = shapely.Polygon(center + reaches * np.column_stack([np.cos(angles), np.sin(angles)]))
    hole = shapely.Point(center).buffer(radius / 10, quad_segs=2)
    return shape - hole if rng.random() < 0.5 else shape


def random_case(rng):
    """Overlapping stars, or rooms that share slanting walls, about a target with few anchors."""
    truth = rng.uniform(2, 8, 2)
    if rng.random() < 0.5:
        shapes = [star(rng, truth + rng.normal(0, 1.5, 2), rng.uniform(1, 6)) for _ in range(6)]
    else:
        cells = shapely.voronoi_polygons(shapely.multipoints(truth + rng.normal(0, 2, (7, 2))))
        shapes = list(shapely.get_parts(cells))
    zones = {f"Z{n}": shape for n, shape in enumerate(shapes[2:])}
    features = [feature(name, shape) for name, shape in zones.items()]
    zones["two parts"] = shapes[0] | shapes[1]
    features += [feature("two parts", shape) for shape in shapes[:2]]

    outliers = int(rng.integers(2))
    anchors = rng.uniform(0, 10, (rng.integers(2, 5) + outliers, 2))
    error = rng.choice([0.05, 0.3])
    ranges = np.linalg.norm(anchors - truth, axis=1) + rng.uniform(-error, error, len(anchors))
    ranges[:outliers] += 3
    scenario = wsn.Scenario(
        anchors=[{"id": n, "position": place} for n, place in enumerate(anchors)],
        observations=[{"target": "T", "anchor": n, "range": abs(r)} for n, r in enumerate(ranges)],
        defaults={"range_error": error},
        area={"min": [-5, -5], "max": [15, 15]},
        max_outliers=outliers,
        zones=collection(*features),
        within_zones=bool(rng.integers(2)),
    )
    return scenario, zones


def test_no_verdict_is_wrong_and_none_is_undecided_a_centimetre_from_an_edge(trials):
    decided = {"inside": 0, "not in": 0, "not in, though the box is": 0}
    for seed in trials(80, 3_000):
        scenario, zones = random_case(np.random.default_rng(seed))
        fix = wsn.localize(scenario, runtime="central")["T"]
        inner, outer = (shapely.union_all(pieces_of(scenario, outer=x)) for x in (False, True))
        around = outer.buffer(0.01)
        if scenario.within_zones:
            everywhere = shapely.union_all(list(zones.values()))
            inner &= everywhere
            around &= everywhere
        for name, zone in zones.items():
            if name in fix.zones.inside:
                assert (inner - zone).area < 1e-12, (seed, name)
            if name not in fix.zones.possible:
                assert (inner & zone).area < 1e-12, (seed, name)
            if not around.intersects(zone):
                assert name not in fix.zones.possible, (seed, name)
                decided["not in"] += 1
                in_box = zone.intersects(shapely.box(*fix.box.min, *fix.box.max))
                decided["not in, though the box is"] += in_box
            elif inner.area and (around - zone).area < 1e-12:
                assert name in fix.zones.inside, (seed, name)
                decided["inside"] += 1
        holding = [name for name, zone in zones.items() if zone.covers(shapely.Point(fix.best))]
        assert fix.zones.best in (holding or [None]), seed
    assert min(decided.values()) > 20, decided


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (5e6, 1), (0, 1e-6), (-3e9, 1e6)])
@pytest.mark.parametrize("runtime", ["central", "rounds"])
def test_the_room_between_two_mirror_images_is_ruled_out_at_any_scale(shift, unit, runtime):
    rooms = {"south": (-5, -2), "corridor": (-2, 2), "north": (2, 5)}
    scenario = wsn.Scenario(
        anchors=[{"id": x, "position": [shift + x * unit, shift]} for x in (0, 8)],
        observations=[{"target": "T", "anchor": x, "range": 5 * unit} for x in (0, 8)],
        defaults={"range_error": 0.1 * unit},
        zones=[
            room(name, *(shift + unit * np.array([0, low, 8, high])))
            for name, (low, high) in rooms.items()
        ],
    )
    assert verdict(wsn.localize(scenario, runtime=runtime)["T"]) == ((), ("south", "north"))


def test_a_target_on_a_wall_with_its_errors_on_their_bounds_is_possibly_on_both_sides():
    """The two discs touch at (3, 4) alone, which lies on the slanting wall."""
    scenario = wsn.Scenario(
        anchors=[{"id": "A", "position": [0, 0]}, {"id": "B", "position": [6, 8]}],
        observations=[{"target": "T", "anchor": name, "max_range": 5} for name in "AB"],
        zones=[
            {"name": "above", "polygon": [[0, 3], [9, 6], [0, 9]]},
            {"name": "below", "polygon": [[0, 3], [9, 6], [9, 0]]},
        ],
    )
    assert wsn.localize(scenario)["T"].zones.possible == ("above", "below")


def test_within_zones_rules_out_what_lies_in_no_room():
    zones = [room("west", 0, 0, 5, 10), room("east", 7, 0, 10, 10)]
    truths = {"at the wall": (5, 5), "outside": (6, 5)}
    plain, within = (wsn.localize(ranged(truths, zones, within_zones=x)) for x in (False, True))
    assert verdict(plain["at the wall"]) == ((), ("west",))
    assert verdict(within["at the wall"]) == (("west",), ("west",))
    assert verdict(within["outside"]) == verdict(plain["outside"]) == ((), ())
    assert "within_zones says" in within["outside"].warnings[0]
    assert within["outside"].box == plain["outside"].box


def test_with_no_box_every_zone_is_possible():
    scenario = ranged({"T": (2, 2)}, targets=[{"id": "unseen"}])
    wild = {"target": "T", "anchor": 0, "range": 9}
    result = wsn.localize(scenario.replace(observations=[*scenario.observations.dicts(), wild]))
    for fix in result:
        assert (fix.box, *verdict(fix), fix.zones.best) == (None, (), ("west", "east"), None)
    robust = wsn.generate(10, seed=77).replace(zones=HALVES)
    assert verdict(wsn.localize(robust, mode="robust").targets[0]) == ((), ("west", "east"))


def test_the_best_zone_is_the_smallest_that_holds_the_best_guess():
    fix = wsn.localize(ranged({"T": (2, 2)}, [*HALVES, room("desk", 1, 1, 3, 3)]))["T"]
    assert (fix.zones.inside, fix.zones.best) == (("west", "desk"), "desk")


@pytest.mark.parametrize(
    ("height", "inside", "possible"),
    [
        (1.5, ["ground", "shaft"], ["ground", "shaft"]),
        (3, ["shaft"], ["ground", "first", "shaft"]),
        (4.5, ["first", "shaft"], ["first", "shaft"]),
        (7, ["shaft"], ["shaft"]),
    ],
)
def test_storeys(height, inside, possible):
    anchors = np.array([[x, y, z] for x, y in CORNERS for z in (0, 9)])
    ranges = np.linalg.norm(anchors - [4, 4, height], axis=1)
    scenario = wsn.Scenario(
        anchors=[{"id": n, "position": place} for n, place in enumerate(anchors)],
        observations=[{"target": "T", "anchor": n, "range": r} for n, r in enumerate(ranges)],
        defaults={"range_error": 0.1},
        zones=[
            room("ground", 0, 0, 10, 10, top=3),
            room("first", 0, 0, 10, 10, bottom=3, top=6),
            {"name": "shaft", "polygon": [[2, 4], [4, 2], [6, 4], [4, 6]]},
        ],
    )
    assert verdict(wsn.localize(scenario)["T"]) == (tuple(inside), tuple(possible))


@pytest.mark.parametrize(("lat", "lon"), [(47.4, 8.5), (-33.9, 151.2), (78.2, -15.6), (0, 179.9)])
@pytest.mark.filterwarnings("ignore:the zone 'north'")
def test_an_edge_on_the_globe_is_straight_in_degrees(lat, lon):
    """A parallel of 20 km bends away from its chord by metres. Targets are 0.3 m from it."""
    globe = pyproj.Geod(ellps="WGS84")
    anchors = [globe.fwd(lon, lat, azimuth, 40)[:2] for azimuth in (0, 90, 180, 270)]
    truths = {name: globe.fwd(lon, lat, way, 0.3)[:2] for name, way in (("N", 0), ("S", 180))}
    scenario = wsn.Scenario(
        anchors=[{"id": n, "lon": x, "lat": y} for n, (x, y) in enumerate(anchors)],
        observations=[
            {"target": name, "anchor": n, "range": globe.inv(*anchor, *truth)[2]}
            for name, truth in truths.items()
            for n, anchor in enumerate(anchors)
        ],
        defaults={"range_error": 0.1},
        zones=collection(feature("north", shapely.box(lon - 0.09, lat, lon + 0.09, lat + 0.01))),
    )
    result = wsn.localize(scenario)
    assert [verdict(result[name]) for name in "NS"] == [(("north",), ("north",)), ((), ())]


@pytest.mark.parametrize("runtime", ["central", "rounds"])
def test_cooperating_sensors(runtime):
    squares = {(x, y): (x, y, x + 20, y + 20) for x in (0, 20, 40) for y in (0, 20, 40)}
    scenario = field(36, 0.3, np.random.default_rng(0), corners=True).replace(
        zones=[room(str(key), *sides) for key, sides in squares.items()]
    )
    result = wsn.localize(scenario, runtime=runtime)
    for target in scenario.targets:
        own = str(tuple(20 * int(x // 20) for x in target.true_position))
        assert own in result[target.id].zones.possible
        assert result[target.id].zones.inside in ((), (own,))
    assert sum(bool(fix.zones.inside) for fix in result) > 16


def test_differences_and_bearings():
    rows = [
        {"target": "T", "anchor": 1, "reference": 0, "range_difference": 4},
        {"target": "T", "anchor": 0, "bearing_deg": 45},
    ]
    corner = {"name": "corner", "polygon": [[0, 0], [10, 0], [0, 10]]}
    scenario = ranged(
        {"T": (0, 0)},
        [*HALVES, corner],
        observations=rows,
        defaults={"range_difference_error": 0.2, "bearing_error_deg": 3},
        area={"min": [0, 0], "max": [10, 10]},
    )
    assert verdict(wsn.localize(scenario)["T"]) == (("west", "corner"),) * 2


def test_the_likely_verdict_is_that_of_the_likely_pieces():
    rng = np.random.default_rng(0)
    zones = {f"Z{n}": star(rng, rng.uniform(1, 9, 2), 4) for n in range(6)}
    plan = collection(*(feature(*each) for each in zones.items()))
    calibration = wsn.calibrate(surveyed(rng, 300, often_blocked).replace(zones=plan), 0.9)
    log = calibration.apply(surveyed(rng, 60, often_blocked).replace(zones=plan))
    shaped, plain = (wsn.localize(log, region=x, runtime="central") for x in (True, False))
    for fix, same in zip(shaped, plain, strict=True):
        shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in fix.likely.pieces])
        assert fix.likely.zones == same.likely.zones
        assert list(fix.likely.zones.inside) == [n for n in zones if zones[n].covers(shape)]
        assert list(fix.likely.zones.possible) == [n for n in zones if zones[n].intersects(shape)]


def test_the_warehouse_tags_are_where_the_verdicts_say():
    scenario = wsn.load(ROOT / "scenarios" / "warehouse" / "shift.json")
    shapes = {zone.name: shapely.Polygon(zone.polygon) for zone in scenario.zones}
    truths = {(each.id, each.time): each.true_position for each in scenario.targets}
    for options in ({}, {"live": True}, {"jobs": 2}, {"max_outliers": 1}):
        result = wsn.localize(scenario, **options)
        for fix in result:
            place = shapely.Point(truths[fix.id, fix.time])
            holding = {name for name, shape in shapes.items() if shape.covers(place)}
            assert set(fix.zones.inside) <= holding <= set(fix.zones.possible)
        assert sum(bool(fix.zones.inside) for fix in result) > len(result) / 4


def test_follow_gives_the_verdicts_of_live(tmp_path):
    scenario = ranged({time: (time, 5) for time in range(1, 10)})
    wsn.save(scenario, tmp_path / "s.json")
    content = json.loads((tmp_path / "s.json").read_text()) | {"observations": "-"}
    (tmp_path / "s.json").write_text(json.dumps(content))
    lines = [f"tag,{row.time},{row.anchor},{row.range}\n" for row in scenario.observations]
    text = "target,time,anchor,range\n" + "".join(lines)
    done = run("wsn-localize", tmp_path / "s.json", "--follow", input=text)
    inside = [json.loads(line)["zones"]["inside"] for line in done.stdout.splitlines()]
    assert inside == [["west"]] * 4 + [[]] + [["east"]] * 4
