"""Zones that are drawn in another coordinate reference system, carried over to WGS 84.

The same latitude and longitude can mean places that lie hundreds of metres apart in two datums.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import note, show
from .units import METRES
from .zones import Ring, Zone

_WGS_84 = "OGC:CRS84"
_UNKNOWN_SHIFT = 1000.0
"""In metres. The datums that are in use on the mainland lie within about so much of WGS 84."""
_LONGEST_EDGE = 50.0
"""In metres. So short an edge is straight both on a map and in degrees, to within 1 mm."""


def stated_system(given: Any) -> str | None:
    """Return the name of the system that GeoJSON or a GeoDataFrame states, or None."""
    crs = given.get("crs") if isinstance(given, Mapping) else getattr(given, "crs", None)
    properties = crs.get("properties") if isinstance(crs, Mapping) else None
    if isinstance(properties, Mapping):
        crs = properties.get("name") or f"EPSG:{properties.get('code')}"
    return str(crs) if crs else None


def in_wgs_84(zones: tuple[Zone, ...], system: str, unit: str) -> tuple[Zone, ...]:
    """Return zones in longitude and latitude, with a `position_error` for what that costs."""
    import pyproj
    import shapely

    try:
        crs = pyproj.CRS.from_user_input(system).to_2d()
        if crs.equals(_WGS_84, ignore_axis_order=True):
            return zones
        transformer = pyproj.Transformer.from_crs(crs, _WGS_84, always_xy=True)
    except pyproj.exceptions.ProjError:
        note(f"zones: the crs {show(system)} is unknown, so {_doubt(_UNKNOWN_SHIFT)}")
        return tuple(replace(zone, position_error=_UNKNOWN_SHIFT / METRES[unit]) for zone in zones)

    def carried(ring: Ring) -> Ring:
        outline = shapely.LinearRing(ring)
        if crs.is_projected:
            step = _LONGEST_EDGE / crs.axis_info[0].unit_conversion_factor
            outline = outline.segmentize(max(step, outline.length / 1_000))
        lons, lats = transformer.transform(*np.transpose(outline.coords))
        # A vertex with no place on the globe is then refused, as its latitude is too large.
        return tuple(map(tuple, np.nan_to_num([lons, lats], posinf=999).T.tolist()))

    moved = []
    worst = 0.0
    for zone in zones:
        rings = [carried(ring) for ring in (zone.polygon, *zone.holes)]
        worst = max(worst, _accuracy(transformer))
        moved.append(replace(zone, polygon=rings[0], holes=tuple(rings[1:])))
    if not worst:
        return tuple(moved)
    note(f"zones: carried over from {crs.name} to WGS 84, so {_doubt(worst)}")
    return tuple(replace(zone, position_error=worst / METRES[unit]) for zone in moved)


def _accuracy(transformer: Any) -> float:
    """Return the metres by which the last points may be off, as the EPSG registry states it."""
    import pyproj

    try:
        accuracy = transformer.get_last_used_operation().accuracy
    except pyproj.exceptions.ProjError:  # it has only one operation
        accuracy = transformer.accuracy
    return float(accuracy) if accuracy >= 0 else _UNKNOWN_SHIFT


def _doubt(metres: float) -> str:
    cure = "for exact ones, save the plan in WGS 84 (EPSG:4326)"
    return f"verdicts allow for their edges to be {metres:,g} m off; {cure}"
