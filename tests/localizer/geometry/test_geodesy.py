import json

import numpy as np
import pytest
import shapely
from pyproj import Geod

import wsn_localize as wsn

GEOD = Geod(ellps="WGS84")
PLACES = {
    "equator": (0, 20),
    "70 north": (70, -50),
    "date line": (-17, 180),
    "near the pole": (89.9, 0),
}


def field(place, size, rng, measure, **settings):
    """Five anchors and some targets, with readings that are exact but for the position error."""
    lat, lon = PLACES[place]

    def scatter(count):
        lons, lats, _ = GEOD.fwd(
            [lon] * count,
            [lat] * count,
            rng.uniform(0, 360, count),
            rng.uniform(0, size * 0.7, count),
        )
        return list(zip(lats, lons, strict=True))

    anchors, targets, observations = scatter(5), scatter(6), []
    rho = rng.choice([0, size / 1e4])
    for name, reported in enumerate(anchors):
        actual = GEOD.fwd(*reported[::-1], rng.uniform(0, 360), rho)[:2]
        for target, truth in enumerate(targets):
            azimuth, _, distance = GEOD.inv(*actual, *truth[::-1])
            seen = {"range": distance, "bearing_deg": azimuth, "laser_range": distance}
            observations.append(
                {"target": target, "anchor": name, **{key: seen[key] for key in measure}}
            )
    return wsn.Scenario(
        anchors=[{"id": i, "lat": a, "lon": o} for i, (a, o) in enumerate(anchors)],
        targets=[{"id": i, "lat": a, "lon": o} for i, (a, o) in enumerate(targets)],
        observations=observations,
        defaults={"range_error": 0, "bearing_error_deg": 0, "position_error": rho},
        **{"bearings": "compass", **settings},
    )


def within(geo, lat, lon):
    span = geo.east - geo.west + 360 * (geo.west > geo.east)
    return geo.south <= lat <= geo.north and (lon - geo.west) % 360 <= span


@pytest.mark.parametrize(
    "measure", [["range"], ["bearing_deg"], ["range", "bearing_deg", "laser_range"]]
)
@pytest.mark.parametrize("size", [50, 50e3, 250e3])
@pytest.mark.parametrize("place", PLACES)
def test_boxes_hold_the_truth_on_the_ellipsoid(place, size, measure, trials):
    for seed in trials(3, 40):
        scenario = field(place, size, np.random.default_rng(seed), measure)
        result = wsn.localize(scenario, runtime="central")
        for truth, target in zip(scenario.targets, result, strict=True):
            assert (target.status, target.contains_truth) == ("ok", True)
            assert within(target.geo, truth.lat, truth.lon)
        assert np.median([target.radius for target in result]) < size * (
            0.002 if "range" in measure else 0.02
        )


def test_geojson_is_cut_at_the_date_line(tmp_path):
    scenario = wsn.Scenario(
        anchors=[{"id": "A", "lat": -17, "lon": 179.9999}],
        observations=[{"target": "T", "anchor": "A", "max_range": 100}],
        targets=[{"id": "lost"}],
    )
    wsn.save(wsn.localize(scenario), tmp_path / "r.geojson")
    lost, found = json.loads((tmp_path / "r.geojson").read_text())["features"]
    shape = shapely.geometry.shape(found["geometry"])
    assert lost["geometry"] is None
    assert [part.exterior.is_ccw for part in shape.geoms] == [True, True]
    assert abs(GEOD.geometry_area_perimeter(shape)[0]) == pytest.approx(200**2, rel=1e-3)
    for azimuth in range(0, 360, 15):
        assert shape.covers(shapely.Point(GEOD.fwd(179.9999, -17, azimuth, 100)[:2]))


def test_an_area_in_degrees_bounds_a_bearing():
    scenario = wsn.Scenario(
        area={"south": 59.9, "west": 179.9, "north": 60.1, "east": -179.9},
        bearings="math",
        anchors=[{"id": "A", "lat": 60, "lon": 180}],
        observations=[{"target": "T", "anchor": "A", "bearing_deg": 90, "bearing_error_deg": 1}],
    )
    geo = wsn.localize(scenario)["T"].geo
    assert (geo.south, geo.north) == pytest.approx((60, 60.1), abs=1e-4)


def test_the_other_convention_is_suggested_on_a_map():
    scenario = field(
        "70 north", 50e3, np.random.default_rng(0), ["range", "bearing_deg"], bearings="math"
    )
    assert all('"compass"' in target.warnings[0] for target in wsn.localize(scenario))


def test_one_wild_range_spoils_only_its_own_target():
    scenario = field("equator", 50, np.random.default_rng(0), ["range"])
    wild = {"target": 0, "anchor": 0, "range": 4e6}
    result = wsn.localize(scenario.replace(observations=[*scenario.observations, wild]))
    assert [target.status for target in result] == ["inconsistent"] + ["ok"] * 5
    with pytest.raises(wsn.ScenarioError, match="check the unit of the lengths"):
        wsn.localize(scenario.replace(observations=[wild]))


def test_refusals():
    rng = np.random.default_rng(0)
    with pytest.raises(wsn.ScenarioError, match="too large for one map"):
        wsn.localize(field("equator", 3000e3, rng, ["bearing_deg"]))
    with pytest.raises(wsn.ScenarioError, match="bearings: is missing"):
        field("equator", 50, rng, ["bearing_deg"], bearings=None)
    with pytest.raises(wsn.ScenarioError, match="needs south, west, north and east"):
        field("equator", 50, rng, ["range"], area={"min": [0, 0], "max": [1, 1]})
