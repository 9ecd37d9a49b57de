"""The floor plan: space cut into convex cells, each of which lies in the same zones throughout.

The zones' edges cut the plane into *faces*. The heights of the zones over a face cut it into
storeys, and a face that is not convex is cut into triangles.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from rcc_core.spatial import Array, Indices, Mask, lengths
from wsn_localize.geometry import Box
from wsn_localize.regions.site import Site
from wsn_localize.scenario.errors import Fault, ScenarioError
from wsn_localize.scenario.limits import MAX_ZONE_CONTACTS
from wsn_localize.scenario.zones import Zone
from .outlines import outlines_of

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection

_FAR = 1e30
"""This stands for infinity in a polygon."""
_MOST_SIDES = 12
_CHUNK = 100
_QUERIED_PAIRS = 5_000_000


class Sides(NamedTuple):
    """The cells' slanting sides, in the order of the cells. A cell's bounds are its other sides.

    Attributes:
        points: a point on each side.
        normals: the unit vector that points out of its cell.
    """

    cells: Indices
    points: Array
    normals: Array


class Placed(NamedTuple):
    """Boxes on the plan, from `low` to `high`. Only in 3-D on the globe do they differ there.

    A point of a box is on the plan at that point plus its box's shift, within its tolerance.
    """

    low: Array
    high: Array
    shifts: Array
    tolerances: Array


@dataclass(frozen=True)
class FloorPlan:
    """Convex cells that together cover the site's area, in or outside the zones.

    Attributes:
        names: the zones' names, in the order given.
        memberships: each set of zones that some cell lies in, as places in `names`, from the
            smallest zone up. The first is the empty set.
        membership: each cell's place in `memberships`.
        low: the lower corner of each cell's bounds, and `high` the upper one.
        margin: a cell counts as this much larger, to cover rounding, the bend of the map and the
            zones' `position_error`.
    """

    names: tuple[str, ...]
    memberships: list[tuple[int, ...]]
    membership: Indices
    low: Array
    high: Array
    sides: Sides
    margin: float
    _tree: shapely.STRtree
    _projection: "Projection | None"

    @classmethod
    def of(cls, site: Site) -> "FloorPlan":
        """Return the plan of a site with zones. Raises `ScenarioError` if it is too intricate."""
        area = site.area
        if site.projection and site.scenario.area and site.has_altitudes:
            area = site.projection.plan_area(site.scenario.area)
        return plan_of(site.scenario.zones, site.projection, area, site.dimension)

    def boxes_on_plan(self, low: Array, high: Array) -> Placed:
        """Return some of the site's boxes in the plan's coordinates. NaN corners stay so."""
        shifts = np.zeros_like(low)
        tolerances = np.zeros(len(low))
        boxed = ~np.isnan(low[:, 0])
        if self._projection and boxed.any():
            shifts[boxed], tolerances[boxed] = self._projection.onto_plan(low[boxed], high[boxed])
        room = tolerances[:, None]
        corners = np.array([low + shifts - room, high + shifts + room])
        if tolerances.any():  # a point of the shell can lie a little beyond the area's altitudes
            corners[..., 2] = corners[..., 2].clip(self.low[:, 2].min(), self.high[:, 2].max())
        return Placed(corners[0], corners[1], shifts, tolerances)

    def cells_meeting(
        self, shapes: Array, low: Array, high: Array
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield the pairs of a shape and a cell that may meet, for some of the shapes at a time.

        `shapes` are shapely's, seen from above. `low` and `high` are the corners of their bounds.
        """
        step = max(1, _QUERIED_PAIRS // len(self.low))
        for start in range(0, len(shapes), step):
            own, cells = self._tree.query(shapes[start : start + step], predicate="intersects")
            own += start
            level = (low[own, 2:] <= self.high[cells, 2:]) & (self.low[cells, 2:] <= high[own, 2:])
            yield own[level.all(axis=1)], cells[level.all(axis=1)]

    def cells_in(self, zone: int) -> Mask:
        """Return which cells lie in a zone, which is given by its place in `names`."""
        return np.array([zone in zones for zones in self.memberships])[self.membership]

    def nearest_in(self, cells: Indices, points: Array) -> Array:
        """Return for each point the nearest one of its cell, a hair's breadth within the edge."""
        shapes = self._tree.geometries[cells]
        ways = shapely.shortest_line(shapes, shapely.points(points[:, :2]))
        nearest = shapely.get_coordinates(ways)[::2]
        inward = shapely.get_coordinates(shapely.centroid(shapes)) - nearest
        heights = np.clip(points[:, 2:], self.low[cells, 2:], self.high[cells, 2:])
        return np.hstack([nearest + 1e-9 * inward, heights])

    def distances(self, boxes: Placed, cells: Indices) -> Array:
        """Return the least distance from each box to some cells; infinite if there are none."""
        shapes = shapely.box(*boxes.low[:, :2].T, *boxes.high[:, :2].T)
        heights = np.hstack([self.low[cells, 2:], self.high[cells, 2:]]).tolist()
        storeys: dict[tuple[float, ...], list[int]] = {}
        for cell, own in zip(cells.tolist(), heights, strict=True):
            storeys.setdefault(tuple(own), []).append(cell)
        least = np.full(len(shapes), np.inf)
        for storey in storeys.values():
            tree = shapely.STRtree(self._tree.geometries[storey])
            _, level = tree.query_nearest(shapes, return_distance=True, all_matches=False)
            below = self.low[storey[0], 2:] - boxes.high[:, 2:]
            above = boxes.low[:, 2:] - self.high[storey[0], 2:]
            upright = np.maximum(below, above).max(axis=1, initial=0.0)
            least = np.minimum(least, np.hypot(np.maximum(level - self.margin, 0), upright))
        return least


@lru_cache(maxsize=4)  # a stream makes a new site for each of its readings
def plan_of(
    zones: tuple[Zone, ...], projection: "Projection | None", area: Box | None, dimension: int
) -> FloorPlan:
    """Cut the plane, or space, into the convex cells of some zones."""
    polygons, error = outlines_of(zones, projection)
    _check_contacts(polygons)
    names = tuple(dict.fromkeys(zone.name for zone in zones))
    numbers = {name: number for number, name in enumerate(names)}
    sizes = np.bincount([numbers[zone.name] for zone in zones], shapely.area(polygons)).tolist()
    heights = (area.min[2], area.max[2]) if area and dimension == 3 else (-math.inf, math.inf)

    memberships: dict[tuple[int, ...], int] = {(): 0}
    shift = max(zone.position_error or 0.0 for zone in zones)
    if area and shift:  # a cell beyond the area may really reach into it
        area = Box(tuple(x - shift for x in area.min), tuple(x + shift for x in area.max))
    cells = []
    for face, covering in _faces(polygons, area, error):
        parts = _convex_parts(face)
        own = [zones[place] for place in covering]
        for bottom, top, present in _storeys(own, *heights) if dimension == 3 else [(0, 0, own)]:
            members = sorted({numbers[zone.name] for zone in present}, key=lambda n: (sizes[n], n))
            number = memberships.setdefault(tuple(members), len(memberships))
            cells += [(part, bottom, top, number) for part in parts]

    shapes, bottoms, tops, membership = map(np.array, zip(*cells, strict=True))
    margin = 4 * error + shift
    bounds = shapely.bounds(shapes)
    return FloorPlan(
        names=names,
        memberships=list(memberships),
        membership=membership,
        low=np.column_stack([bounds[:, :2] - margin, bottoms])[:, :dimension],
        high=np.column_stack([bounds[:, 2:] + margin, tops])[:, :dimension],
        sides=_sides(shapes),
        margin=margin,
        _tree=shapely.STRtree(shapes),
        _projection=projection,
    )


def _check_contacts(polygons: Array) -> None:
    """Raise `ScenarioError` if the edges cross so often that the faces would fill the memory."""
    points, rings = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(polygons)), return_index=True
    )
    edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[np.diff(rings) == 0])
    tree = shapely.STRtree(edges)
    contacts = 0
    for start in range(0, len(edges), _CHUNK):
        first, second = tree.query(edges[start : start + _CHUNK], predicate="intersects")
        contacts += int(np.count_nonzero(first + start < second))
        if contacts > MAX_ZONE_CONTACTS:
            message = (
                f"their edges meet or cross more than the limit of {MAX_ZONE_CONTACTS:,} times"
            )
            raise ScenarioError([Fault(("zones",), message)])


def _faces(
    polygons: Array, area: Box | None, error: float
) -> Iterator[tuple[shapely.Polygon, list[int]]]:
    """Yield the faces within the area, each with the places of the polygons that cover it."""
    west, south, east, north = shapely.total_bounds(polygons)
    spare = max(east - west, north - south) / 8
    xs = -_FAR, west - spare, east + spare, _FAR
    ys = -_FAR, south - spare, north + spare, _FAR
    frame = shapely.box(xs[1], ys[1], xs[2], ys[2])
    beyond = [
        shapely.box(xs[0], ys[0], xs[1], ys[3]),
        shapely.box(xs[2], ys[0], xs[3], ys[3]),
        shapely.box(xs[1], ys[0], xs[2], ys[1]),
        shapely.box(xs[1], ys[2], xs[2], ys[3]),
    ]
    edges = shapely.union_all([*shapely.get_rings(shapely.get_parts(polygons)), frame.exterior])
    faces = np.array([*shapely.get_parts(shapely.polygonize(shapely.get_parts(edges))), *beyond])
    covering: list[list[int]] = [[] for _ in faces]
    inner_points = shapely.point_on_surface(faces[: -len(beyond)])
    for place, face in shapely.STRtree(inner_points).query(polygons, "intersects").T.tolist():
        covering[face].append(place)

    # A wall that lies on the area's edge has no outside that a target could be in.
    limits = np.clip([*area.min[:2], *area.max[:2]], -_FAR, _FAR) if area else None
    within = shapely.box(*limits) if limits is not None and all(limits[:2] < limits[2:]) else None
    for face, own in zip(faces, covering, strict=True):
        for part in shapely.get_parts(face if within is None else face & within):
            # Rounding can leave a gap between two rooms. The margin of their cells covers it.
            is_gap = not own and part.area < error * part.length and part.buffer(-error).is_empty
            if part.area > 0 and not is_gap:
                yield part, sorted(own)


def _convex_parts(face: shapely.Polygon) -> list[shapely.Polygon]:
    hull = face.convex_hull
    if len(hull.exterior.coords) <= _MOST_SIDES + 1 and hull.equals(face):
        return [hull]
    return list(shapely.get_parts(shapely.constrained_delaunay_triangles(face)))


def _storeys(
    zones: Sequence[Zone], lowest: float, highest: float
) -> Iterator[tuple[float, float, list[Zone]]]:
    """Yield the spans of height from `lowest` to `highest`, each with the zones that fill it."""
    bottoms = [-math.inf if zone.bottom is None else zone.bottom for zone in zones]
    tops = [math.inf if zone.top is None else zone.top for zone in zones]
    spans = list(zip(bottoms, tops, strict=True))
    cuts = sorted({height for span in spans for height in span if lowest < height < highest})
    for bottom, top in pairwise([lowest, *cuts, highest]):
        filling = [span[0] <= bottom and top <= span[1] for span in spans]
        yield bottom, top, list(compress(zones, filling))


def _sides(shapes: Array) -> Sides:
    points, cells = shapely.get_coordinates(shapely.orient_polygons(shapes), return_index=True)
    steps = np.diff(points, axis=0)
    slanting = (np.diff(cells) == 0) & steps.all(axis=1)
    outward = steps[slanting, ::-1] * [1, -1]
    return Sides(cells[:-1][slanting], points[:-1][slanting], outward / lengths(outward)[:, None])
