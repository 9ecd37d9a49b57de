"""A result as GeoJSON (RFC 7946): one feature a target."""

import json
from typing import Any, TextIO

from wsn_localize.model.fix import GeoBounds, LatLon, TargetResult
from wsn_localize.model.result import Result


def write_geojson(result: Result, origin: LatLon, file: TextIO) -> None:
    from wsn_localize.geometry.projection import Projection

    projection = Projection(origin)
    file.write('{"type": "FeatureCollection", "features": [')
    for place, target in enumerate(result):
        properties = _properties(target)
        if target.estimate:
            (lat,), (lon,) = projection.inverse([target.estimate])
            properties |= {"estimate_lat": lat, "estimate_lon": lon}
        if target.robust:
            box = target.robust.box
            properties["robust_status"] = target.robust.status
            properties["robust_bbox"] = _bbox(projection.bounds(box)) if box else None
        feature: dict[str, Any] = {
            "type": "Feature",
            "id": target.id,
            "geometry": None,
            "properties": properties,
        }
        if target.geo:
            feature |= {"bbox": _bbox(target.geo), "geometry": _geometry(target.geo)}
        file.write(("," if place else "") + "\n" + json.dumps(feature, allow_nan=False))
    file.write("\n]}\n")


def _properties(target: TargetResult) -> dict[str, Any]:
    names = ("id", "status", "radius", "contains_truth", "conflict", "outliers", "warnings")
    return {name: getattr(target, name) for name in names}


def _bbox(geo: GeoBounds) -> list[float]:
    return [geo.west, geo.south, geo.east, geo.north]


def _geometry(geo: GeoBounds) -> dict[str, Any]:
    """A counter-clockwise rectangle, cut in two where it crosses the date line."""

    def ring(west: float, east: float) -> list[list[list[float]]]:
        corners = [[west, geo.south], [east, geo.south], [east, geo.north], [west, geo.north]]
        return [[*corners, corners[0]]]

    if geo.west <= geo.east:
        return {"type": "Polygon", "coordinates": ring(geo.west, geo.east)}
    return {"type": "MultiPolygon", "coordinates": [ring(geo.west, 180.0), ring(-180.0, geo.east)]}
