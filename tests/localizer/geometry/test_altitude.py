"""Latitude, longitude and altitude, against truths that pymap3d has placed."""

import csv
import json

import numpy as np
import pymap3d
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import CASES, read
from wsn_localize.geometry.boxes import LatLon
from wsn_localize.geometry.topocentric import Topocentric

CENTRES = {
    "Europe": (48.0, 9.0),
    "equator": (0.0, -60.0),
    "date line": (-37.0, 179.999),
    "north pole": (90.0, 0.0),
    "near the south pole": (-89.7, 120.0),
}
LIGHT = 299_792_458
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def place_near(rng, centre, width, altitude):
    lat, lon, _ = pymap3d.enu2geodetic(*rng.uniform(-width / 2, width / 2, 2), 0, *centre, 0)
    return float(lat), float(lon), float(altitude)


def named(place, prefix=""):
    return dict(zip((f"{prefix}{name}" for name in ("lat", "lon", "altitude")), place, strict=True))


def field(rng, centre, width, kind, targets=3, heights=None):
    """Targets on the area's altitudes, anchors off by all their error, readings on the bounds."""
    bottom, top = heights or (width * rng.uniform(-0.02, 0.02) + np.array([0, 0.03 * width]))
    error = 2e-4 * width
    anchors = [place_near(rng, centre, width, rng.uniform(0, 0.01 * width)) for _ in range(5)]
    truths = [place_near(rng, centre, width, rng.choice([bottom, top])) for _ in range(targets)]
    rows = []
    for number, reported in enumerate(anchors):
        shift = rng.normal(size=3)
        stood = pymap3d.enu2geodetic(*(0.999 * error * shift / np.linalg.norm(shift)), *reported)
        for target, truth in enumerate(truths):
            east, north, up = pymap3d.geodetic2enu(*truth, *stood)
            slant = np.linalg.norm([east, north, up])
            sides = rng.choice([-0.999, 0.999], 2)
            readings = {
                "ranges": {"range": slant + sides[0] * error},
                "arrivals": {"arrival_time": (slant + sides[0] * error) / LIGHT},
                "angles": {
                    "bearing_deg": np.degrees(np.arctan2(east, north)) + 0.01 * sides[0],
                    "elevation_deg": np.degrees(np.arcsin(up / slant)) + 0.01 * sides[1],
                },
            }
            rows.append({"target": target, "anchor": number, **readings[kind]})
    return {
        "anchors": [{"id": number, **named(place)} for number, place in enumerate(anchors)],
        "observations": rows,
        "targets": [{"id": number, **named(place)} for number, place in enumerate(truths)],
        "area": {"bottom": float(bottom), "top": float(top)},
        "bearings": "compass",
        "defaults": {
            "position_error": error,
            "range_error": error,
            "arrival_time_error": error / LIGHT,
            "propagation_speed": LIGHT,
            "bearing_error_deg": 0.01,
            "elevation_error_deg": 0.01,
        },
    }


def encloses(geo, lat, lon, altitude, **_):
    along = (lon - geo.west) % 360 <= (geo.east - geo.west) % 360 or geo.east - geo.west == 360
    return along and geo.south <= lat <= geo.north and geo.bottom <= altitude <= geo.top


def check(keys, width, **options):
    result = wsn.localize(wsn.Scenario(**keys), **{"runtime": "central"} | options)
    for fix, truth in zip(result, keys["targets"], strict=True):
        assert (fix.status, fix.contains_truth) == ("ok", True)
        assert encloses(fix.geo, **truth)
        place = truth["lat"], truth["lon"], truth["altitude"]
        assert pymap3d.geodetic2enu(*place, result.origin.lat, result.origin.lon, 0) in fix.box
    assert np.median([np.ptp([f.box.min[0], f.box.max[0]]) for f in result]) < 0.1 * width
    return result


@pytest.mark.parametrize("kind", ["ranges", "arrivals", "angles"])
@pytest.mark.parametrize("width", [20, 5e3, 4e5])
@pytest.mark.parametrize("centre", CENTRES)
def test_every_box_holds_its_truth(centre, width, kind, trials):
    for seed in trials(1, 40):
        check(field(np.random.default_rng(seed), CENTRES[centre], width, kind), width)


@pytest.mark.parametrize("width", [20, 4e5])
@pytest.mark.parametrize("runtime", ["central", "rounds", "async", "gossip"])
def test_boats_on_one_altitude_in_every_runtime(runtime, width):
    keys = field(np.random.default_rng(1), CENTRES["date line"], width, "ranges", 2, (0, 0))
    if runtime == "gossip" and width == 20:  # its frames count in steps of the area
        keys["area"] |= {"south": -37.01, "west": 179.99, "north": -36.99, "east": -179.99}
    result = check(keys, width, runtime=runtime)
    assert {(fix.geo.bottom, fix.geo.top) for fix in result} == {(0, 0)}


def test_the_altitudes_are_never_excused_as_an_outlier():
    keys = field(np.random.default_rng(2), CENTRES["Europe"], 4e5, "ranges", 3, (9000, 9100))
    for fix in check(keys, 4e5, max_outliers=1):
        assert fix.box.max[2] - fix.box.min[2] < 300


@pytest.mark.parametrize(
    ("centre", "edges"), [("date line", (-38, 179, -36, -179)), ("north pole", (89, -180, 90, 180))]
)
def test_an_area_with_edges_and_in_feet(centre, edges):
    keys = field(np.random.default_rng(3), CENTRES[centre], 1e5, "ranges")
    keys["area"] |= dict(zip(("south", "west", "north", "east"), edges, strict=True))
    in_metres = check(keys, 1e5)
    lengths = {"altitude", "range", "bottom", "top", "position_error", "range_error"}

    def in_feet(record):
        return {name: x / 0.3048 if name in lengths else x for name, x in record.items()}

    feet = wsn.Scenario(**json.loads(json.dumps(keys), object_hook=in_feet), unit="ft")
    for fix, other in zip(wsn.localize(feet), in_metres, strict=True):
        assert np.multiply(fix.box.min, 0.3048) == pytest.approx(other.box.min, abs=1e-2)
        assert fix.geo.top * 0.3048 == pytest.approx(other.geo.top, abs=1e-2)


@pytest.mark.parametrize("centre", CENTRES)
def test_geo_and_the_floor_plan_hold_every_point_of_a_box(centre, trials):
    frame = Topocentric(LatLon(*CENTRES[centre]))
    for seed in trials(10, 500):
        rng = np.random.default_rng(seed)
        middle = rng.uniform(-1, 1, 3) * [5e5, 5e5, 1e5] * rng.choice([1e-5, 0.1, 1])
        half = 10 ** rng.uniform(-3, 5.3, 3)
        points = middle + half * rng.uniform(-3, 3, (200, 3)).clip(-1, 1)
        box = np.array([middle - half]), np.array([middle + half])
        places = np.column_stack(pymap3d.enu2geodetic(*points.T, *CENTRES[centre], 0))
        geo = frame.bounds(*box)[0]
        assert all(encloses(geo, *place) for place in places)
        shift, tolerance = frame.onto_plan(*box)
        on_plan = np.column_stack([frame.forward(*places.T[:2])[0], places[:, 2]])
        assert np.linalg.norm(on_plan - points - shift, axis=1).max() <= tolerance[0]


def test_a_drone_that_takes_bearings_as_it_flies_outvotes_its_spikes():
    truth = (60.5, 10.5, 300.0)
    rows = []
    for step in range(9):
        stood = (60.0, 9.0 + 0.001 * step, 3000.0) if step % 2 else (61.5, 10.0, 2000.0 + step)
        azimuth, elevation, _ = pymap3d.geodetic2aer(*truth, *stood)
        angles = {"bearing_deg": azimuth + 40 * (step == 3), "elevation_deg": elevation}
        rows.append({"target": "T", "anchor": step % 2, **named(stood, "anchor_"), **angles})
    keys = {
        "observations": rows,
        "targets": [{"id": "T", **named(truth)}],
        "area": {"bottom": 0, "top": 5000},
        "bearings": "compass",
        "bad_readings": 0.25,
        "defaults": {"bearing_error_deg": 1e-4, "elevation_error_deg": 1e-4},
    }
    check(keys, 3e4)


@pytest.mark.parametrize("width", [50, 4e5])
def test_zones_have_their_own_verticals_and_altitudes(width):
    keys = field(np.random.default_rng(4), CENTRES["Europe"], width, "angles", 3, (0, width / 20))
    zones = []
    for truth in keys["targets"]:
        reach = 2e-3 * width
        square = shapely.Point(truth["lon"], truth["lat"]).buffer(2 * reach / 111e3, quad_segs=1)
        polygon = shapely.get_coordinates(square).tolist()
        heights = {"bottom": truth["altitude"] - reach, "top": truth["altitude"] + reach}
        zones.append({"name": f"around {truth['id']}", "polygon": polygon, **heights})
        zones.append({"name": f"over {truth['id']}", "polygon": polygon, "bottom": heights["top"]})
    for fix in check(keys | {"zones": zones}, width):
        own = f"around {fix.id}"
        assert (fix.zones.inside, fix.zones.possible, fix.zones.best) == ((own,), (own,), own)


@pytest.mark.parametrize(("kind", "heights"), [("angles", (1e3, 1.2e4)), ("ranges", (0, 0))])
def test_calibration_and_the_likely_region(kind, heights):
    keys = field(np.random.default_rng(5), CENTRES["Europe"], 4e5, kind, 60, heights)
    calibration = wsn.calibrate(wsn.Scenario(**keys), 0.9, max_outliers=0)
    result = wsn.localize(calibration.scenario, runtime="central")
    held = [
        fix.likely and encloses(fix.likely.geo, **truth)
        for fix, truth in zip(result, keys["targets"], strict=True)
    ]
    assert held.count(True) >= 51
    assert np.median([fix.likely.box.diagonal for fix in result if fix.likely]) < 3000


def test_cooperating_sensors_need_edges_and_take_ranges():
    keys = field(np.random.default_rng(6), CENTRES["Europe"], 5e3, "ranges") | {"cooperative": True}
    keys["anchors"] = [each | {"id": f"A{each['id']}"} for each in keys["anchors"]]
    keys["observations"] = [row | {"anchor": f"A{row['anchor']}"} for row in keys["observations"]]
    with pytest.raises(wsn.ScenarioError, match="needs south, west, north and east too"):
        wsn.Scenario(**keys)
    keys["area"] |= {"south": 47.9, "west": 8.9, "north": 48.1, "east": 9.1}
    check(keys, 5e3, runtime="rounds")


def test_every_file_has_the_altitudes(tmp_path):
    keys = field(np.random.default_rng(7), CENTRES["Europe"], 4e5, "ranges", 4, (9000, 12000))
    result = check(keys, 4e5, region=True)
    for suffix in ("json", "csv", "geojson"):
        wsn.save(result, tmp_path / f"r.{suffix}")
    assert wsn.load_result(tmp_path / "r.json") == result
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    features = read(tmp_path / "r.geojson")["features"]
    for fix, row, feature, truth in zip(result, rows, features, keys["targets"], strict=True):
        best = pymap3d.enu2geodetic(*fix.best, result.origin.lat, result.origin.lon, 0)
        for written in (row, feature["properties"]):
            assert float(written["top"]) == fix.geo.top
            assert [float(written[name]) for name in named(best, "best_")] == pytest.approx(best)
        assert shapely.geometry.shape(feature["geometry"]).covers(
            shapely.Point(truth["lon"], truth["lat"])
        )


def test_a_box_that_ends_with_the_search_says_so():
    keys = field(np.random.default_rng(8), CENTRES["Europe"], 1e4, "arrivals", 1)
    fix = wsn.localize(wsn.Scenario(**keys | {"observations": keys["observations"][:2]}))["0"]
    assert "the target may lie beyond" in fix.warnings[-1]


def test_an_aircraft_that_is_solved_flat_is_told_so(tmp_path):
    keys = read(CASES / "inputs" / "aircraft.json") | {"area": None}
    (tmp_path / "s.json").write_text(json.dumps(keys))
    with pytest.warns(wsn.ScenarioWarning, match="solved flat.*a bottom and a top"):
        fix = wsn.localize(wsn.load(tmp_path / "s.json"))["T"]
    assert "solved flat" in fix.warnings[0]
    for anchor in keys["anchors"]:
        del anchor["altitude"]
    (advice,) = wsn.localize(wsn.Scenario(**keys | {"defaults": {"range_error": 5}}))["T"].warnings
    assert advice.index("height") < advice.index("times as wide")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"area": {"top": 5}}, "only one of bottom and top"),
        ({"area": {"bottom": 6, "top": 5}}, "lies above top"),
        ({"area": {"bottom": 0, "top": 6e5}}, "limit of 500 km"),
        ({"area": {"bottom": 0, "top": 5, "south": 3}}, "south, west, north and east"),
        ({"anchors": [{"id": f"S{n}", "lat": 1, "lon": n} for n in range(4)]}, "has no altitude"),
    ],
)
def test_altitudes_that_cannot_be_used_are_refused(change, message):
    with pytest.raises(wsn.ScenarioError, match=message):
        wsn.Scenario(**read(CASES / "inputs" / "aircraft.json") | change)
