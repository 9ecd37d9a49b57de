"""A scenario's zones as polygons in the plane of its site."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from rcc_core.spatial import Array
from wsn_localize.geometry import EARTH_RADIUS
from wsn_localize.regions.site import Site
from wsn_localize.scenario.errors import Fault, ScenarioError, listed, show
from wsn_localize.scenario.limits import MAX_ZONE_VERTICES
from wsn_localize.scenario.zones import Zone

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection

_STEP_DEGREES = 2e-4
"""Edges on the globe are followed in steps of about 20 m, over which they hardly bend."""
_FARTHEST_METRES = 5e6
_ULPS = 2.0**-48
_SLIPS = "check the unit, and that x or the longitude comes first"


class Outlines(NamedTuple):
    """Each entry of `zones` as a shapely polygon, and the most by which an edge may be off."""

    polygons: Array
    error: float


def outlines_of(zones: Sequence[Zone], projection: "Projection | None") -> Outlines:
    """Return the zones in the site's coordinates. Raises `ScenarioError` for one off the map."""
    polygons = np.array([shapely.Polygon(zone.polygon, zone.holes) for zone in zones])
    error = 0.0
    if projection:
        polygons, error = _on_the_map(zones, polygons, projection)
    return Outlines(polygons, error + _ULPS * np.abs(shapely.total_bounds(polygons)).max())


def _on_the_map(zones: Sequence[Zone], polygons: Array, projection: "Projection") -> Outlines:
    """Project polygons whose edges are straight in degrees, as those of GeoJSON are."""
    step = max(_STEP_DEGREES, shapely.length(polygons).sum() / MAX_ZONE_VERTICES)
    mapped = shapely.transform(
        shapely.segmentize(polygons, step),
        lambda degrees: projection.forward(degrees[:, 1], degrees[:, 0])[0],
    )
    reaches = np.abs(shapely.bounds(mapped)).max(axis=1) * projection.metres
    if (reaches > _FARTHEST_METRES).any():
        name = show(zones[reaches.argmax()].name)
        message = f"{name} lies {reaches.max() / 1e3:,.0f} km from the anchors; {_SLIPS}"
        raise ScenarioError([Fault(("zones",), message)])
    # A line that is straight in degrees has a curvature of at most 2.3 / (R cos(latitude)), and
    # leaves its chord by an eighth of that times the chord's square.
    steepest = min(np.abs(shapely.total_bounds(polygons)[1::2]).max(), 89.99)
    bend = EARTH_RADIUS * math.radians(step) ** 2 / math.cos(math.radians(steepest))
    return Outlines(shapely.make_valid(mapped), (bend + 1e-6) / projection.metres)


def zone_notes(site: Site) -> Iterator[str]:
    """Yield a note for zones that seem misplaced beside the anchors, and for unused heights."""
    zones = site.scenario.zones
    with_heights = [zone.name for zone in zones if (zone.bottom, zone.top) != (None, None)]
    if with_heights and site.dimension == 2:
        yield f"the bottom and top of {_some(with_heights)} go unused, as the scenario is 2-D"
    places = site.observers.positions[:, :2]
    places = np.vstack([places[site.placed], places[len(site.anchors) :]])
    if not len(places):
        return
    reaches = np.concatenate([[], *(each.reach[each.reach > 0] for each in site.sample)])
    size = max(np.hypot(*np.ptp(places, axis=0)), np.median(reaches) if len(reaches) else 0)
    polygons = outlines_of(zones, site.projection).polygons
    gaps = shapely.distance(polygons, shapely.envelope(shapely.multipoints(places)))
    spans = np.hypot(*np.diff(shapely.bounds(polygons).reshape(-1, 2, 2), axis=1)[:, 0].T)
    whole = np.hypot(*np.diff(shapely.total_bounds(polygons).reshape(2, 2), axis=0)[0])
    slips = {
        "far from every anchor": gaps > 2 * size,
        "over a hundred times as large as the anchors' field": spans > 100 * size,
        "under a hundredth as large as the anchors' field": np.full(len(zones), whole < size / 100),
    }
    for words, concerned in slips.items():
        if size and (names := [zones[place].name for place in np.flatnonzero(concerned).tolist()]):
            yield f"{_some(names)}: {words}; {_SLIPS}"
            return


def _some(names: Sequence[str]) -> str:
    shown = list(map(show, dict.fromkeys(names)))
    shown[3:] = [f"{len(shown) - 3:,} more"] if len(shown) > 3 else []
    return f"the zone{'s' if len(shown) > 1 else ''} {listed(shown)}"
