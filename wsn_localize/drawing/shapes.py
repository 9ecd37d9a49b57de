"""The feasible region as something to draw: exact for lines and circles, or else a grid."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import shapely
from matplotlib.path import Path

from rcc_core import Ball, HalfSpace
from rcc_core.spatial import Array, Constraint, ConstraintTable, Point, Sphere
from wsn_localize.geometry import Box, arc_near

_GRID = {2: 500, 3: 64}


def square_around(points: Array, margin: float) -> Box:
    """Return a view with equal sides around the points that are not NaN, with a share to spare."""
    cloud = points[~np.isnan(points[:, 0])]
    cloud = cloud if len(cloud) else np.zeros((1, points.shape[1]))
    low, high = cloud.min(axis=0), cloud.max(axis=0)
    half = max((high - low).max() * (0.5 + margin), 1e-12 * np.abs(cloud).max()) or 1.0
    middle = (low + high) / 2
    return Box(tuple((middle - half).tolist()), tuple((middle + half).tolist()))


def region(
    rows: Sequence[Constraint], low: Point, high: Point, max_outliers: int
) -> shapely.Geometry:
    """Return the points from `low` to `high` that fit the rows of all but `max_outliers` owners."""
    view = shapely.box(*low, *high)
    # fitting[j] is the part that fails at most j of the owners so far.
    fitting = [view] * (max_outliers + 1)
    for _, own in groupby(rows, key=lambda row: row.owner):
        part = shapely.intersection_all([_clipped(row, view) for row in own])
        spared = [shapely.Polygon(), *fitting]
        fitting = [(kept & part) | fewer for kept, fewer in zip(fitting, spared, strict=False)]
    return fitting[-1]


def outline(shape: shapely.Geometry, origin: Point, unit: float) -> Path:
    """Return a shape in local coordinates as a path in the scenario's, holes included."""
    polygons = [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon)]
    oriented = [shapely.geometry.polygon.orient(part) for part in polygons if not part.is_empty]
    rings = [ring for polygon in oriented for ring in (polygon.exterior, *polygon.interiors)]
    paths = [Path(np.array(ring.coords) * unit + origin, closed=True) for ring in rings]
    return Path.make_compound_path(*paths)


def cells(rows: ConstraintTable, low: Point, high: Point, max_outliers: int) -> Array:
    """Return a grid from `low` to `high` with 1 in each cell that the region may touch.

    Even a thin shell shows in it.
    """
    shape = (_GRID[len(low)],) * len(low)
    steps = np.subtract(high, low) / shape
    centers = low + steps * (np.indices(shape).reshape(len(low), -1).T + 0.5)
    alive = np.arange(len(centers))
    failures = np.zeros(len(centers))
    for owner in np.unique(rows.owners):
        failed = np.zeros(len(alive), bool)
        points = centers[alive]
        for row in np.flatnonzero(rows.owners == owner):
            copies = rows[np.full(len(alive), row)].numbered(np.arange(len(alive)))
            failed |= copies.excess(points) > steps.mean() / 2
        failures[alive] += failed
        alive = alive[failures[alive] <= max_outliers]
    return (failures <= max_outliers).reshape(shape).astype(float)


def _clipped(row: Constraint, view: shapely.Polygon) -> shapely.Geometry:
    """Return a constraint's part of the view. Arcs are drawn only there, so they stay smooth."""
    middle = np.array(view.centroid.coords[0])
    reach = shapely.minimum_bounding_radius(view)
    excess = row.excess(middle.tolist())
    if abs(excess) > reach:
        return view if excess < 0 else shapely.Polygon()
    if isinstance(row, HalfSpace):
        normal = np.array(row.normal)
        foot = middle - excess * normal
        side = 2 * reach * np.array([-normal[1], normal[0]])
        back = 3 * reach * normal
        return view & shapely.Polygon(
            [foot + side, foot - side, foot - side - back, foot + side - back]
        )
    assert isinstance(row, Sphere)
    arc = arc_near(np.array(row.center), max(row.radius, 0), middle, reach)
    closed = np.hypot(*(arc[0] - arc[-1])) < np.hypot(*(arc[0] - arc[1]))
    disc = shapely.Polygon(arc[:-1] if closed else [*arc, row.center]).buffer(0)
    return view & disc if isinstance(row, Ball) else view - disc
