"""A plan's errors against real fixes from unkind readings, and the anchors that it places."""

import json
from itertools import product

import numpy as np
import pymap3d
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import read, run

RECTANGLE = {"min": [0, 0], "max": [24, 15]}
CORNERS = [{"id": n, "position": at} for n, at in enumerate(product([0, 24], [0, 15]))]
L_SHAPE = [[0, 0], [40, 0], [40, 10], [12, 10], [12, 30], [0, 30]]
BOUNDS = {
    "ranges": {"range_error": [-0.1, 0.4], "max_range": 22},
    "scaled ranges": {"range_error": [0.1, 0.2], "range_error_share": 0.03, "range_scale": 1.1},
    "signals": {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2.5, "rssi_error_db": [-1, 0.5]},
    "bearings": {"bearing_error_deg": [-1, 2]},
    "differences": {"range_difference_error": 0.2},
    "arrivals": {"arrival_time_error": [-2e-4, 6e-4], "propagation_speed": 343},
    "angles": {"bearing_error_deg": 2, "elevation_error_deg": [-2, 1]},
}


def unkind_rows(rng, keys, kind, target, truth):
    """One fix's readings: errors on their bounds, anchors off by all their error, some lying."""
    bounds = keys["defaults"]
    reported = np.array([anchor["position"] for anchor in keys["anchors"]])
    shifts = rng.normal(size=reported.shape)
    if rng.random() < 0.5:  # all the same way, which moves the whole fix
        shifts[:] = shifts[0]
    shifts *= bounds["position_error"] / np.linalg.norm(shifts, axis=1, keepdims=True)
    offsets = truth - (reported + shifts)
    offsets[rng.permutation(len(offsets))[: keys["max_outliers"]]] += rng.normal(size=len(truth))
    distances = np.linalg.norm(offsets, axis=1)

    def error(name):
        ends = np.multiply(bounds[name], [-1, 1]) if np.isscalar(bounds[name]) else bounds[name]
        return rng.choice(ends)

    for anchor, (offset, distance) in enumerate(zip(offsets, distances, strict=True)):
        row = {"target": target, "anchor": anchor}
        if kind == "ranges":
            row["range"] = distance + error("range_error")
        elif kind == "scaled ranges":
            side = rng.integers(2)
            row["range"] = (1.1 * distance + [0.1, 0.2][side]) / (1 - [-0.03, 0.03][side] / 1.1)
        elif kind == "signals":
            row["rssi_dbm"] = -40 - 25 * np.log10(distance) + error("rssi_error_db")
        elif kind == "differences":
            difference = distance - distances[0] + error("range_difference_error") * bool(anchor)
            row |= {"reference": 0, "range_difference": difference}
        elif kind == "arrivals":
            row["arrival_time"] = 7 + distance / 343 + error("arrival_time_error")
        else:
            row["bearing_deg"] = np.degrees(np.arctan2(*offset[1::-1])) + error("bearing_error_deg")
        if kind == "angles":
            elevation = np.degrees(np.arcsin(offset[2] / distance))
            row["elevation_deg"] = elevation + error("elevation_error_deg")
        if distance <= bounds.get("max_range", np.inf):
            yield row


@pytest.mark.slow
@pytest.mark.parametrize(
    ("position_error", "outliers"),
    [(0, 0), (0.15, 0), (0.05, 1)],
)
@pytest.mark.parametrize("kind", BOUNDS)
def test_no_point_of_a_region_is_beyond_the_worst_error(kind, position_error, outliers, trials):
    shares = []
    for seed in trials(1, 15):
        rng = np.random.default_rng(seed)
        size = [24, 15, 4] if kind == "angles" else [24, 15]
        places = rng.uniform(0, size, (4 + 2 * outliers, len(size)))
        keys = {
            "anchors": [{"id": n, "position": at} for n, at in enumerate(places.tolist())],
            "area": {"min": [0] * len(size), "max": size},
            "defaults": BOUNDS[kind] | {"position_error": position_error},
            "max_outliers": outliers,
        }
        points = [each for each in wsn.plan(wsn.Scenario(**keys), points=20).points if each.worst]
        tried = points * (4 if outliers else 16)
        rows = [
            row
            for target, point in enumerate(tried)
            for row in unkind_rows(rng, keys, kind, target, np.array(point.position))
        ]
        result = wsn.localize(
            wsn.Scenario(**keys, observations=rows), runtime="central", region=True
        )
        for fix in (fix for fix in result if fix.box):
            point = tried[int(fix.id)]
            level = np.linalg.norm(np.subtract(fix.region, point.position[:2]), axis=1).max()
            upright = np.abs(np.subtract([fix.box.min, fix.box.max], point.position)[:, 2:])
            farthest = max(
                level, upright.max(initial=0), np.linalg.norm(np.subtract(fix.best, point.position))
            )
            shares.append(farthest / point.worst)
    assert 2 / 3 < max(shares) <= 1 + 1e-6


@pytest.mark.parametrize("outliers", [0, 1])
def test_typical_is_the_radius_of_a_fix_from_exact_readings(outliers):
    defaults = {"range_error": [-0.1, 0.3], "max_range": 20, "position_error": 0.05}
    site = wsn.Scenario(anchors=CORNERS, area=RECTANGLE, defaults=defaults, max_outliers=outliers)
    points = wsn.plan(site, points=60).points
    rows = [
        {"target": target, "anchor": anchor.id, "range": distance}
        for target, point in enumerate(points)
        for anchor in site.anchors
        if (distance := np.linalg.norm(np.subtract(anchor.position, point.position))) <= 20
    ]
    radii = [fix.radius for fix in wsn.localize(site.replace(observations=rows))]
    assert [point.typical for point in points] == pytest.approx(radii)


def test_both_are_null_where_only_the_area_limits_a_target():
    site = wsn.Scenario(anchors=CORNERS[:1], area=RECTANGLE, defaults={"max_range": 10})
    for point in wsn.plan(site, points=100).points:
        heard = np.hypot(*point.position) <= 10
        assert (point.typical is not None, point.worst is not None) == (heard, heard)
    everywhere = wsn.plan(site.replace(defaults={"max_range": 50}), points=9)
    assert {(point.typical, point.worst) for point in everywhere.points} == {(None, None)}


def worst_of(site, positions, **options):
    anchors = [{"id": n, "position": at} for n, at in enumerate(positions)]
    return wsn.plan(site.replace(anchors=anchors), **options).summary[0].worst_point.worst or np.inf


@pytest.mark.slow
def test_four_in_an_empty_rectangle_do_as_well_as_its_corners():
    site = wsn.Scenario(area=RECTANGLE, defaults={"range_error": 0.1})
    placed = wsn.plan(site, add=4, points=400)
    worst = placed.summary[0].worst_point.worst
    assert worst == worst_of(site, placed.added, points=400)
    assert worst <= worst_of(site, [each["position"] for each in CORNERS], points=400)


@pytest.mark.slow
def test_in_an_l_shaped_hall_it_beats_a_hundred_random_layouts():
    zones = [{"name": "hall", "polygon": L_SHAPE}]
    site = wsn.Scenario(zones=zones, defaults={"range_error": 0.1, "max_range": 28})
    placed = wsn.plan(site, add=6, points=120, spots="walls")
    hall = shapely.Polygon(L_SHAPE)
    assert shapely.distance(hall.exterior, shapely.points(placed.added)).max() < 1e-9
    spots = np.random.default_rng(0).uniform(0, 40, (3000, 2))
    layouts = spots[shapely.contains_xy(hall, spots)][:600].reshape(100, 6, 2)
    random = min(worst_of(site, layout.tolist(), points=120) for layout in layouts)
    assert placed.summary[0].worst_point.worst < random


@pytest.mark.parametrize("altitudes", [{}, {"bottom": 0, "top": 3000}], ids=["flat", "3-D"])
def test_on_the_globe_across_the_date_line(altitudes):
    places = [(-17.2, 179.6, 50), (-17.2, -179.6, 900), (-16.5, 179.9, 2000)]
    site = wsn.Scenario(
        anchors=[
            {"id": n, "lat": lat, "lon": lon, "altitude": height if altitudes else None}
            for n, (lat, lon, height) in enumerate(places)
        ],
        area={"south": -17.1, "west": 179.7, "north": -16.6, "east": -179.7, **altitudes},
        defaults={"range_error": 5, "bearing_error_deg": 0.01},
        bearings="compass",
    )
    found = wsn.plan(site, points=16, **{"height": 1000} if altitudes else {})
    assert all(point.typical < point.worst < 2000 for point in found.points)
    if altitudes:
        origin = found.origin.lat, found.origin.lon, 0
        corner = pymap3d.enu2geodetic(*found.points[-1].position, *origin)
        assert corner == pytest.approx((-16.6, -179.7, 1000))


def test_the_command_sums_up_zones_and_chooses_among_listed_spots(tmp_path):
    zones = [
        {"name": "[left]", "polygon": [[0, 0], [12, 0], [12, 15], [0, 15]]},
        {"name": "box", "polygon": [[20.01, 3.01], [20.02, 3.01], [20.02, 3.02]]},
    ]
    site = {"anchors": CORNERS[:2], "area": RECTANGLE, "zones": zones}
    (tmp_path / "s.json").write_text(json.dumps(site | {"defaults": {"range_error": 0.1}}))
    (tmp_path / "spots.csv").write_text("id,x,y\nnear,0,1\nfar,24,7\nbeside,0,14\n")
    flags = "--points", 200, "--within", 0.6, "--add", 1, "--spots", "spots.csv"
    outputs = "-o", "new.csv", "--plot", "p.png"
    done = run("wsn-localize", "plan", "s.json", *flags, *outputs, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in ("whole site", "[left]", "box", "That assumes"))
    assert (tmp_path / "new.csv").read_text() == "id,x,y\nfar,24.0,7.0\n"
    assert (tmp_path / "p.png").stat().st_size > 10_000
    run("wsn-localize", "plan", "s.json", *flags, "-o", "p.json", cwd=tmp_path)
    written = read(tmp_path / "p.json")
    assert written["added"] == [[24, 7]]
    within = np.mean([point["worst"] <= 0.6 for point in written["points"]])
    assert 0 < within == written["summary"][0]["share_within"] < 1


def test_a_calibration_brings_its_bounds_and_its_coverage():
    survey = wsn.generate(6, targets=60, range_error=0.2, reach=20)
    calibration = wsn.calibrate(survey, 0.9, max_outliers=0)
    site = wsn.Scenario(anchors=survey.anchors, area={"min": [0, 0], "max": [10, 10]})
    found = wsn.plan(calibration.apply(site), points=50)
    assert found.summary[0].median_worst < 2
    assert any("90% of the fixes" in each for each in found.assumptions)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"area": None, "observations": []}, {}, "needs an area"),
        ({"anchors": []}, {}, "needs anchors"),
        ({"defaults": {"rssi_error_db": 3}}, {}, "measures nothing"),
        ({}, {"height": 1}, "needs a scenario in 3-D"),
        ({}, {"within": float("nan")}, "positive distance"),
        ({}, {"add": 2, "spots": [wsn.Anchor(id="x", position=(1, 1))]}, "at 1 spot"),
        ({}, {"points": 10**9}, "limit"),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, options, message):
    site = {"anchors": CORNERS, "area": RECTANGLE, "defaults": {"range_error": 0.1}}
    with pytest.raises(wsn.InputError, match=message):
        wsn.plan(wsn.Scenario(**site | keys), **options)
