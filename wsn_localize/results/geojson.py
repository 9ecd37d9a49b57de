"""A result as GeoJSON (RFC 7946): one feature a fix."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import repeat
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from rcc_core.spatial import Array, Point
from wsn_localize.geometry import GeoBounds, LatLon
from wsn_localize.scenario.fields import PLACE_FIELDS
from .fix import Fix, LikelyResult
from .result import Result

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection


def write_geojson(result: Result, origin: LatLon, file: TextIO) -> None:
    """Write a result whose map is about `origin` as a FeatureCollection, one feature a line."""
    from wsn_localize.geometry.topocentric import projection_of

    projection = projection_of(origin, result.unit, result.table.low.shape[1])
    file.write('{"type": "FeatureCollection", "features": [')
    points = (degrees_of(result, each) for each in (result.table.centers, result.table.best))
    for place, (target, *spots) in enumerate(zip(result.table.records(), *points, strict=True)):
        properties = _properties(target)
        for name, spot in zip(("estimate", "best"), spots, strict=True):
            known = zip(PLACE_FIELDS, spot, strict=False)
            properties |= {f"{name}_{field}": x for field, x in known if x is not None}
        if target.robust:
            box = target.robust.box
            properties["robust_status"] = target.robust.status
            properties["robust_bbox"] = (
                _bbox(projection.bounds(*np.array([[box.min], [box.max]]))[0]) if box else None
            )
        if target.zones:
            properties |= {f"zones_{name}": x for name, x in asdict(target.zones).items()}
        if target.likely:
            properties |= _likely_properties(target.likely, projection)
        feature: dict[str, Any] = {
            "type": "Feature",
            "id": target.id if target.time is None else f"{target.id}@{target.time!r}",
            "geometry": None,
            "properties": properties,
        }
        if target.geo:
            feature |= {"bbox": _bbox(target.geo), "geometry": _geometry(target.geo)}
            properties |= _altitudes(target.geo, "")
        if target.region:
            feature["geometry"] = _region_geometry([target.region], target, projection)
        file.write(("," if place else "") + "\n" + json.dumps(feature, allow_nan=False))
    file.write("\n]}\n")


def degrees_of(result: Result, points: Array) -> Iterable[list[Any]]:
    """Return each point's latitude, longitude and, in 3-D, altitude; on no map, empty lists."""
    if not result.origin:
        return repeat([])
    from wsn_localize.geometry.topocentric import projection_of

    degrees = projection_of(result.origin, result.unit, points.shape[1]).places_of(points)
    return list(np.where(np.isfinite(degrees), degrees, np.array(None)).tolist())


def _properties(target: Fix) -> dict[str, Any]:
    names = ("id", "time", "status", "radius", "contains_truth", "conflict", "outliers", "warnings")
    velocity = {"velocity": target.velocity} if target.velocity else {}
    return {name: getattr(target, name) for name in names} | velocity


def _likely_properties(likely: LikelyResult, projection: "Projection") -> dict[str, Any]:
    """Return the likely region as properties, as the feature's own geometry is the sure one."""
    assert likely.geo
    properties: dict[str, Any] = {
        "likely_coverage": likely.coverage,
        "likely_bbox": _bbox(likely.geo),
        "likely_contains_truth": likely.contains_truth,
        **_altitudes(likely.geo, "likely_"),
    }
    if likely.zones:
        properties |= {f"likely_zones_{name}": x for name, x in asdict(likely.zones).items()}
    if likely.pieces:
        outlines = [piece[0] for piece in likely.pieces]
        properties["likely_geometry"] = _region_geometry(outlines, likely, projection)
    return properties


def _bbox(geo: GeoBounds) -> list[float]:
    return [geo.west, geo.south, geo.east, geo.north]


def _altitudes(geo: GeoBounds, prefix: str) -> dict[str, float | None]:
    """Return any altitudes as properties, as a flat geometry must have a flat `bbox`."""
    return {} if geo.top is None else {f"{prefix}bottom": geo.bottom, f"{prefix}top": geo.top}


def _geometry(geo: GeoBounds) -> dict[str, Any]:
    """Return a counter-clockwise rectangle, cut in two where it crosses the date line."""

    def ring(west: float, east: float) -> list[list[list[float]]]:
        corners = [[west, geo.south], [east, geo.south], [east, geo.north], [west, geo.north]]
        return [[*corners, corners[0]]]

    if geo.west <= geo.east:
        return {"type": "Polygon", "coordinates": ring(geo.west, geo.east)}
    return {"type": "MultiPolygon", "coordinates": [ring(geo.west, 180.0), ring(-180.0, geo.east)]}


def _region_geometry(
    outlines: Sequence[Sequence[Point]], fix: Fix | LikelyResult, projection: "Projection"
) -> dict[str, Any]:
    """Return the part of some polygons on the map that lies within a fix's `geo`, in degrees.

    Both hold the target, so their common part does. It is cut in two at the date line.
    """
    import shapely

    geo = fix.geo
    assert geo
    assert fix.box
    if geo.east - geo.west >= 360:  # around a pole, it is no polygon of latitudes and longitudes
        return _geometry(geo)
    rings = [projection.outline(np.array(outline), fix.box).T for outline in outlines]
    pieces = []
    rectangle = shapely.geometry.shape(_geometry(geo))
    for side in shapely.get_parts(rectangle):
        middle = side.centroid.x
        polygons = []
        for lats, lons in rings:
            unbroken = np.unwrap(lons, period=360)
            unbroken -= 360 * np.round((unbroken.mean() - middle) / 360)
            polygons.append(shapely.make_valid(shapely.Polygon(np.column_stack([unbroken, lats]))))
        region = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
        pieces += [part for part in shapely.get_parts(region & side) if part.area > 0]
    if not pieces:
        return _geometry(geo)
    oriented = list(map(shapely.geometry.polygon.orient, pieces))
    whole = oriented[0] if len(oriented) == 1 else shapely.MultiPolygon(oriented)
    return dict(shapely.geometry.mapping(whole))
