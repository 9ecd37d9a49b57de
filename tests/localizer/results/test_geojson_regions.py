"""A region in GeoJSON holds every point that fits, and stays within its feature's `bbox`."""

import numpy as np
import pytest
import shapely
from pyproj import Geod

import wsn_localize as wsn
from tests.support.commands import CASES, read


def disc(lat, lon, radius):
    return wsn.Scenario(
        anchors=[{"id": "a", "lat": lat, "lon": lon}],
        observations=[{"target": "t", "anchor": "a", "max_range": radius}],
    )


@pytest.mark.parametrize(
    ("scenario", "pieces"),
    [
        pytest.param(
            wsn.load(CASES / "faults/region-across-the-date-line.json"), 2, id="date line"
        ),
        pytest.param(wsn.load(CASES / "faults/region-beyond-its-bbox.json"), 1, id="far north"),
        pytest.param(disc(70, -180, 300e3), 2, id="far north on the date line"),
        pytest.param(disc(0, 179.9955, 500), 1, id="just short of the date line"),
        pytest.param(disc(0, 0, 0.01), 1, id="a centimetre"),
    ],
)
def test_the_region_of_a_disc(scenario, pieces, tmp_path):
    wsn.save(wsn.localize(scenario, region=True), tmp_path / "r.geojson")
    (feature,) = read(tmp_path / "r.geojson")["features"]
    parts = shapely.get_parts(shapely.geometry.shape(feature["geometry"]))
    assert len(parts) == pieces
    assert all(part.is_valid and part.exterior.is_ccw for part in parts)

    (anchor,), (seen,), headings = scenario.anchors, scenario.observations, np.arange(360)
    origin = np.full(360, anchor.lon), np.full(360, anchor.lat)
    lons, lats, _ = Geod(ellps="WGS84").fwd(*origin, headings, np.full(360, seen.max_range))
    assert shapely.intersects_xy(shapely.MultiPolygon(parts), lons, lats).all()

    west, south, east, north = feature["bbox"]
    lons, lats = shapely.get_coordinates(parts).T
    assert ((south <= lats) & (lats <= north)).all()
    assert ((lons - west) % 360 <= (east - west) % 360 + 1e-12).all()
    assert sum(shapely.area(parts)) < 0.9 * (north - south) * ((east - west) % 360)
