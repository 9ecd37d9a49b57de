"""Each region as a convex polygon with the box's promise. In space it is the footprint."""

import numpy as np

from rcc_core.spatial import Array, Outcome, Point, lengths
from wsn_localize.geometry import PADDING, directions
from .regions import FixConstraints

_SIDES = 32
"""With so many sides, a polygon around a disk is half a percent wider than it."""
_SHORT = 1e-6
"""A side that is shorter than this share of the box's diagonal is left out."""


def outlines(regions: FixConstraints, low: Array, high: Array) -> list[tuple[Point, ...] | None]:
    """Return for each fix the vertices of a convex polygon around its region, counter-clockwise.

    The polygon lies within the fix's box from `low` to `high`, but for rounding. A fix whose
    corners are NaN gets None.
    """
    fixes = np.flatnonzero(~np.isnan(low[:, 0]))
    boxed = regions.of_fixes(fixes).within(low[fixes], high[fixes])
    coords = boxed.coords
    normals = directions(np.linspace(0, 360, _SIDES, endpoint=False), low.shape[1])
    outcomes, points = boxed.lowest_points(-normals)
    unsolved = outcomes != Outcome.FOUND
    points[unsolved] = np.where(normals > 0, coords.upper[:, None], coords.lower[:, None])[unsolved]
    # The slack covers the rounding of a vertex in the world's coordinates.
    margins = PADDING * (1 + lengths(points)) + 8 * coords.slack[:, None]
    reaches = (points * normals).sum(axis=2) + margins

    # A side of no length is left out, which only widens the polygon. The box's own sides stay.
    previous = np.tile(np.arange(_SIDES) - 1, (len(fixes), 1))
    corners = _crossings(normals, reaches, previous)
    sizes = lengths(coords.upper - coords.lower)[:, None]
    kept = lengths(np.roll(corners, -1, axis=1) - corners) > _SHORT * sizes
    kept[:, :: _SIDES // 4] = True
    last_kept = np.maximum.accumulate(np.where(kept, np.arange(_SIDES), 0), axis=1)
    corners = _crossings(normals, reaches, np.roll(last_kept, 1, axis=1))
    vertices = coords.origin[:, None, :2] + coords.unit[:, None, None] * corners
    found: list[tuple[Point, ...] | None] = [None] * len(low)
    for fix, own, wanted in zip(fixes.tolist(), vertices, kept, strict=True):
        found[fix] = tuple(map(tuple, own[wanted].tolist()))
    return found


def _crossings(normals: Array, reaches: Array, others: np.ndarray) -> Array:
    """Return where the line of each side meets that of the side which `others` names for it."""
    x, y = normals[:, :2].T
    other_x, other_y = (normals[others, axis] for axis in (0, 1))
    other = np.take_along_axis(reaches, others, axis=1)
    crossed = np.stack([reaches * other_y - other * y, other * x - reaches * other_x], axis=2)
    return np.asarray(crossed / (x * other_y - y * other_x)[..., None])
