"""Zones as drawing tools save them, and what is said of those that cannot be used."""

import json

import numpy as np
import pytest
import shapely
from PIL import Image

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.plans import HALVES, collection, feature, ranged, room
from wsn_localize.scenario import limits

TRUTHS = {"T": (2, 2)}
SQUARE = shapely.box(0, 0, 5, 5)


def with_zones_in_a_file(folder, zones, **keys):
    wsn.save(ranged(TRUTHS, None), folder / "s.json")
    content = json.loads((folder / "s.json").read_text()) | {"zones": "rooms.geojson", **keys}
    (folder / "s.json").write_text(json.dumps(content))
    (folder / "rooms.geojson").write_text(json.dumps(zones))
    return folder / "s.json"


def test_a_file_as_qgis_saves_it(tmp_path):
    parts = shapely.MultiPolygon([SQUARE, shapely.box(6, 6, 9, 9)])
    layer = collection(
        {**feature(None, parts, Name=101, bottom=None, fid=1), "id": 7},
        feature("door", shapely.Point(1, 1)),
    )
    layer |= {"name": "rooms", "crs": {"type": "name", "properties": {"name": "local"}}}
    with pytest.warns(wsn.ScenarioWarning, match=r"features\[1\] \('door'\) is passed over"):
        scenario = wsn.load(with_zones_in_a_file(tmp_path, layer))
    assert [zone.name for zone in scenario.zones] == ["101", "101"]
    assert wsn.localize(scenario)["T"].zones.inside == ("101",)


def test_zones_and_the_background_survive_saving_into_another_folder(tmp_path):
    Image.new("RGB", (4, 4)).save(tmp_path / "plan.png")
    ring = feature("ring", SQUARE - shapely.box(1, 1, 3, 3))
    background = {"path": "plan.png", "min": [0, 0], "max": [10, 10]}
    path = with_zones_in_a_file(tmp_path, ring, background=background, within_zones=True)
    (tmp_path / "other").mkdir()
    wsn.save(scenario := wsn.load(path), copy := tmp_path / "other" / "copy.json")
    assert json.loads(copy.read_text())["background"]["path"] == "../plan.png"
    assert (wsn.load(copy).zones, wsn.load(copy).within_zones) == (scenario.zones, True)
    assert len(scenario.zones[0].holes) == 1
    assert run("wsn-localize", copy, "--plot", tmp_path / "p.png").returncode == 0


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        (
            [{"name": "bow", "polygon": [[0, 0], [2, 2], [2, 0], [0, 2]]}],
            r"'bow' crosses.*\(1, 1\)",
        ),
        ([{"name": "line", "polygon": [[0, 0], [2, 2], [0, 0]]}], "'line' has a ring with fewer"),
        ([room("low", 0, 0, 1, 1, bottom=3, top=3)], "'low' has a bottom that is not below"),
        (
            [room("A", 0, 0, 1, 1) | {"holes": [[[5, 5], [6, 5], [6, 6]]]}],
            "'A' is no polygon: hole",
        ),
        ([room("A", 0, 0, 1, float("nan"))], r"zones\[0\].polygon"),
        ([{"name": "A", "poligon": []}], "did you mean 'polygon'"),
        (collection(feature("A", SQUARE), feature("", SQUARE)), r"features\[1\]: has no name"),
        (collection(3), "should be a GeoJSON feature"),
        (5, "should be a list or a GeoJSON"),
    ],
)
def test_a_faulty_zone_is_named(zones, message):
    with pytest.raises(wsn.ScenarioError, match=message):
        ranged(TRUTHS, zones)


def test_a_fault_in_a_file_names_that_file(tmp_path):
    path = with_zones_in_a_file(tmp_path, collection(feature(None, SQUARE)))
    assert "rooms.geojson, features[0]: has no name" in run("wsn-localize", path).stderr
    (tmp_path / "rooms.geojson").unlink()
    done = run("wsn-localize", path)
    assert (done.returncode, "rooms.geojson" in done.stderr) == (2, True)


def test_within_zones_needs_zones():
    with pytest.raises(wsn.ScenarioError, match="within_zones"):
        ranged(TRUTHS, None, within_zones=True)


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ([*HALVES, room("shed", 500, 0, 510, 10)], "the zone 'shed': far from every anchor"),
        ([room("hall", 0, 0, 10_000, 10_000)], "'hall': over a hundred times as large"),
        ([room("hall", 0, 0, 0.01, 0.01)], "'hall': under a hundredth"),
        ([room("hall", 0, 0, 10, 10, top=3)], "top of the zone 'hall' go unused"),
    ],
)
def test_zones_that_seem_misplaced_get_a_note(zones, message):
    with pytest.warns(wsn.ScenarioWarning, match=message):
        wsn.localize(ranged(TRUTHS, zones))


@pytest.mark.parametrize(("lat", "lon"), [(47.4, 8.5), (-33.9, 151.2)])
@pytest.mark.filterwarnings("error")
def test_latitude_before_longitude_gets_a_note_or_an_error_by_name(lat, lon):
    with pytest.raises((wsn.ScenarioWarning, wsn.ScenarioError), match=r"'yard'.*longitude"):
        wsn.localize(
            wsn.Scenario(
                anchors=[{"id": "A", "lat": lat, "lon": lon}],
                observations=[{"target": "T", "anchor": "A", "max_range": 50}],
                zones=[room("yard", lat, lon, lat + 0.001, lon + 0.001)],
            )
        )


def test_the_limits():
    angles = np.linspace(0, 6, limits.MAX_ZONE_VERTICES + 1)
    outline = np.column_stack([np.cos(angles), np.sin(angles)]).tolist()
    with pytest.raises(wsn.ScenarioError, match="limit of 100,000 vertices"):
        ranged(TRUTHS, [{"name": "round", "polygon": outline}])
    with pytest.raises(wsn.ScenarioError, match="limit of 5,000 polygons"):
        ranged(TRUTHS, HALVES * 2_501)
    strips = [(0, x, 10, x + 0.01) for x in np.arange(400) / 40]
    lattice = [room("A", *sides) for sides in strips]
    lattice += [room("B", y, x, top, right) for x, y, right, top in strips]
    with pytest.raises(wsn.ScenarioError, match="cross more than the limit"):
        wsn.localize(ranged(TRUTHS, lattice))


def test_a_background_that_is_no_picture_is_refused_before_the_run(tmp_path):
    background = {"path": "rooms.geojson", "min": [0, 0], "max": [10, 10]}
    path = with_zones_in_a_file(tmp_path, HALVES, background=background)
    done = run("wsn-localize", path, "--plot", tmp_path / "p.html")
    assert (done.returncode, done.stdout) == (2, "")
    assert "no PNG or JPEG" in done.stderr
