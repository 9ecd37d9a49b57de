"""A likely region's pixels as polygons. They hold every marked pixel whole."""

from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from rcc_core.spatial import Array, Mask, Point

Ring = tuple[Point, ...]


class Shape(NamedTuple):
    """A region as the convex polygon around it, and as its pieces: each an outline and its holes.

    Outlines run counter-clockwise and holes clockwise. No ring repeats its first vertex.
    """

    hull: Ring
    pieces: tuple[tuple[Ring, ...], ...]

    @property
    def polygons(self) -> shapely.MultiPolygon:
        """The pieces as one shapely geometry."""
        return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in self.pieces])


def shape_of(pixels: Mask, low: Array, high: Array) -> Shape:
    """Return the shape of the marked pixels of a square grid over the box from `low` to `high`.

    The first index of `pixels` is x. If none is marked, as in a box of no size, all count.
    """
    pixels = pixels if pixels.any() else ~pixels
    size = len(pixels)
    # A contour just under 1 runs through the corners of marked pixels. A border closes it.
    corners = np.zeros((size + 3, size + 3))
    for x, y in ((1, 1), (1, 2), (2, 1), (2, 2)):
        corners[y : y + size, x : x + size][pixels.T] = 1
    contours = contourpy.contour_generator(z=corners, fill_type="OuterOffset").filled(0.99, 2)
    pieces = [
        [_turning_points(ring.round() - 1) for ring in np.split(points, starts[1:-1])]
        for points, starts in zip(*contours, strict=True)
    ]
    outlines = shapely.linestrings(np.vstack([piece[0] for piece in pieces]))
    hull = shapely.get_coordinates(shapely.convex_hull(outlines))[:0:-1]

    def placed(ring: Array) -> Ring:
        points = np.where(ring < size, low[:2] + ring / size * (high - low)[:2], high[:2])
        return tuple(map(tuple, points.tolist()))

    return Shape(placed(hull), tuple(tuple(map(placed, piece)) for piece in pieces))


def _turning_points(ring: Array) -> Array:
    """Return the vertices at which a closed ring of unit steps changes its direction."""
    steps = ring[1:] - ring[:-1]
    moves = steps.any(axis=1)
    starts = ring[:-1][moves]
    steps = steps[moves]
    return np.asarray(starts[(steps != steps[np.arange(len(steps)) - 1]).any(axis=1)])
