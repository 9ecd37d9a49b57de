"""Each region as a convex polygon with the box's promise. In space it is the footprint."""

import numpy as np

from rcc_core.spatial import Array, Outcome, Point, lengths
from wsn_localize.geometry.curves import directions
from wsn_localize.geometry.frames import PADDING
from wsn_localize.locating.regions import Constrained

_SIDES = 32
_SHORT = 1e-6


def outlines(
    shapes: Constrained, low: Array, high: Array, allowed: int
) -> list[tuple[Point, ...] | None]:
    """Counter-clockwise, for the fixes that have a box from `low` to `high`."""
    fixes = np.flatnonzero(~np.isnan(low[:, 0]))
    frames = shapes.frames[fixes].within(low[fixes], high[fixes])
    normals = directions(np.linspace(0, 360, _SIDES, endpoint=False), low.shape[1])
    rows = shapes.constraints.of_problems(fixes)
    outcomes, points = rows.lowest_points(-normals, frames.lower, frames.upper, allowed)
    unsolved = outcomes != Outcome.FOUND
    points[unsolved] = np.where(normals > 0, frames.upper[:, None], frames.lower[:, None])[unsolved]
    # The slack covers the rounding of a vertex in the world's coordinates.
    margins = PADDING * (1 + lengths(points)) + 8 * frames.slack[:, None]
    reaches = (points * normals).sum(axis=2) + margins

    # A side of no length is left out, which only widens the polygon. The box's own sides stay.
    previous = np.tile(np.arange(_SIDES) - 1, (len(fixes), 1))
    corners = _crossings(normals, reaches, previous)
    sizes = lengths(frames.upper - frames.lower)[:, None]
    kept = lengths(np.roll(corners, -1, axis=1) - corners) > _SHORT * sizes
    kept[:, :: _SIDES // 4] = True
    previous = np.roll(np.maximum.accumulate(kept * np.arange(_SIDES), axis=1), 1, axis=1)
    vertices = frames.origin[:, None, :2] + frames.unit[:, None, None] * _crossings(
        normals, reaches, previous
    )
    found: list[tuple[Point, ...] | None] = [None] * len(low)
    for fix, own, wanted in zip(fixes.tolist(), vertices, kept, strict=True):
        found[fix] = tuple(map(tuple, own[wanted].tolist()))
    return found


def _crossings(normals: Array, reaches: Array, others: np.ndarray) -> Array:
    """Where each side's line meets that of another."""
    (x, y), (other_x, other_y) = normals[:, :2].T, (normals[others, axis] for axis in (0, 1))
    other = np.take_along_axis(reaches, others, axis=1)
    crossed = np.stack([reaches * other_y - other * y, other * x - reaches * other_x], axis=2)
    return np.asarray(crossed / (x * other_y - y * other_x)[..., None])
