"""Reading zones from a list or from GeoJSON, with faults that name the feature."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from .errors import MAX_FAULTS, Fault, KeyPath, key_path, note, show
from .explaining import explain
from .limits import MAX_ZONE_POLYGONS, MAX_ZONE_VERTICES
from .records import field_names
from .zones import Ring, Zone

_Entry = tuple[KeyPath, Any]
"""Where a polygon stands in the input, and its fields."""


def read_zones(given: Any, faults: list[Fault]) -> tuple[Zone, ...]:
    """Return the checked zones of a scenario's key `zones`, and add their faults to `faults`."""
    if isinstance(given, tuple) and not given:  # a scenario that has none is being copied
        return ()
    given = getattr(given, "__geo_interface__", given)
    if isinstance(given, Mapping) and given.get("type") == "Feature":
        entries = list(_polygons_of(("zones",), given, faults))
    elif isinstance(given, Mapping) and isinstance(given.get("features"), list | tuple):
        entries = []
        for place, feature in enumerate(given["features"]):
            entries += _polygons_of(("zones", "features", place), feature, faults)
    elif isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        entries = [(("zones", place), zone) for place, zone in enumerate(given)]
    else:
        hint = "; `load` reads files" if isinstance(given, str) else ""
        faults.append(Fault(("zones",), f"should be a list or a GeoJSON FeatureCollection{hint}"))
        return ()
    if len(entries) > MAX_ZONE_POLYGONS:
        faults.append(Fault(("zones",), f"more than the limit of {MAX_ZONE_POLYGONS:,} polygons"))
        return ()
    if isinstance(given, Mapping) and not entries and not faults:
        note("zones has no polygon, so it goes unused")
    if isinstance(given, Mapping):
        return _without_extents(tuple(_checked(entries, faults)))
    return tuple(_checked(entries, faults))


def _without_extents(zones: tuple[Zone, ...]) -> tuple[Zone, ...]:
    """Return zones without their heights, if those are only their least and their greatest y."""

    def has_its_extent(zone: Zone) -> bool:
        ys = [y for _, y in zone.polygon]
        if zone.bottom is None or zone.top is None:
            return False
        off = abs(zone.bottom - min(ys)) + abs(zone.top - max(ys))
        return off < 1e-3 * (max(ys) - min(ys))

    # One room can be as high as it is deep by chance, but then it starts at a y of 0.
    if all(map(has_its_extent, zones)) and any(zone.bottom for zone in zones):
        note("the bottom and top of the zones are their extents on the map, so they are no heights")
        return tuple(replace(zone, bottom=None, top=None) for zone in zones)
    return zones


def _polygons_of(path: KeyPath, feature: Any, faults: list[Fault]) -> Iterator[_Entry]:
    """Yield the polygons of one GeoJSON feature. One that has none gets a note."""
    if not isinstance(feature, Mapping) or not isinstance(feature.get("properties") or {}, Mapping):
        faults.append(Fault(path, f"{show(feature)} should be a GeoJSON feature"))
        return
    # Shapefiles and KML spell their fields with capitals.
    properties = {
        str(key).lower(): x
        for key, x in (feature.get("properties") or {}).items()
        if x not in (None, "")
    }
    # QGIS gives each cell of a grid its extent on the map, as left, top, right and bottom.
    keys = ("name",) if {"left", "right"} <= properties.keys() else ("name", "bottom", "top")
    fields = {key: properties[key] for key in keys if key in properties}
    geometry = feature.get("geometry")
    parts = geometry.get("geometries") if isinstance(geometry, Mapping) else None
    for part in parts if isinstance(parts, list | tuple) else [geometry]:
        part = part if isinstance(part, Mapping) else {}
        kind = part.get("type")
        if kind not in ("Polygon", "MultiPolygon"):
            name = f" ({show(fields['name'])})" if "name" in fields else ""
            what = f"it is a {show(kind)}" if kind else "it has no geometry"
            note(f"{key_path(path)}{name} is passed over: {what}, and a zone needs a polygon")
            continue
        if "name" not in fields:
            faults.append(Fault(path, 'has no name; give it the property "name"'))
            return
        polygons = [part.get("coordinates")] if kind == "Polygon" else part.get("coordinates")
        for rings in polygons if polygons and isinstance(polygons, list | tuple) else [None]:
            if rings and isinstance(rings, list | tuple):
                yield path, {**fields, "polygon": rings[0], "holes": rings[1:]}
            else:
                faults.append(Fault(path, f"{show(fields['name'])} has no list of coordinates"))


def _checked(entries: Sequence[_Entry], faults: list[Fault]) -> Iterator[Zone]:
    adapter = TypeAdapter(Zone)
    vertices = 0
    with_heights = []
    for path, fields in entries:
        if len(faults) > MAX_FAULTS:
            return
        try:
            zone = adapter.validate_python(fields)
        except ValidationError as error:
            found = explain(error, lambda _: field_names(Zone))
            faults += [Fault((*path, *fault.path), fault.message) for fault in found]
            continue
        rings = zone.polygon, *zone.holes
        vertices += sum(map(len, rings))
        if vertices > MAX_ZONE_VERTICES:
            faults.append(
                Fault(("zones",), f"more than the limit of {MAX_ZONE_VERTICES:,} vertices")
            )
            return
        if any(any(vertex[2:]) for ring in rings for vertex in ring):
            with_heights.append(zone.name)
        if flaw := _flaw(zone):
            faults.append(Fault(path, f"{show(zone.name)} {flaw}"))
        else:
            yield replace(zone, polygon=_flat(zone.polygon), holes=tuple(map(_flat, zone.holes)))
    if with_heights:
        note(
            f"the heights of the vertices of {show(with_heights[0])} and any other zone go "
            "unused; a zone's heights are its bottom and top"
        )


def _flat(ring: Ring) -> Ring:
    return tuple(vertex[:2] for vertex in ring)


def _flaw(zone: Zone) -> str | None:
    """Return what keeps a zone from being a polygon, or None."""
    import shapely

    rings = zone.polygon, *zone.holes
    if any(len(vertex) not in (2, 3) for ring in rings for vertex in ring):
        return "has a vertex that is not [x, y]"
    if any(len(set(_flat(ring))) < 3 for ring in rings):
        return "has a ring with fewer than three vertices"
    if zone.bottom is not None and zone.top is not None and zone.bottom >= zone.top:
        return "has a bottom that is not below its top"
    reason = shapely.is_valid_reason(
        shapely.Polygon(_flat(zone.polygon), list(map(_flat, zone.holes)))
    )
    if reason == "Valid Geometry":
        return None
    what, _, place = reason.rstrip("]").partition("[")
    what = (
        "crosses or touches itself" if "intersection" in what else f"is no polygon: {what.lower()}"
    )
    return f"{what} at ({place.replace(' ', ', ')})"
