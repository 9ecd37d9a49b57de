"""Convex outer bounds whose sides face fixed directions. In space they are polytopes.

Such a polygon is held as its *supports*: how far it reaches in each direction. Arrays of them have
shape (polygons, directions).
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product
from typing import Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, box_objectives, corners_of, lengths
from .coordinates import PADDING
from .curves import directions

_ROUNDING = 1e-14


@dataclass(frozen=True)
class TemplateDirections:
    """The directions that a polygon's sides face: 16 in the plane, or 26 in space.

    `directions` has unit vectors as rows. The first are those of a box: +x, -x, +y and so on.
    """

    directions: Array
    _cones: Indices
    _inverses: Array

    @classmethod
    @cache
    def of(cls, dimension: int) -> Self:
        """Return the template for 2 or 3 dimensions."""
        if dimension == 2:
            around = directions(np.linspace(0, 337.5, 16))
            cones = [[around[k - 1], around[k]] for k in range(16)]
        else:  # from each face of a cube to an edge of it, and on to a corner
            paths = product(permutations(np.eye(3)), product([1, -1], repeat=3))
            steps = [
                np.cumsum(np.multiply(axes, np.c_[list(signs)]), axis=0) for axes, signs in paths
            ]
            cones = [list(each / lengths(each)[:, None] + 0.0) for each in steps]
        known = list(
            dict.fromkeys(map(tuple, [*box_objectives(dimension), *np.concatenate(cones)]))
        )
        places = np.array([[known.index(tuple(edge)) for edge in cone] for cone in cones])
        return cls(np.array(known), places, np.linalg.inv(cones))

    def __len__(self) -> int:
        return len(self.directions)

    def of_boxes(self, low: Array, high: Array) -> Array:
        """Return the supports of boxes from `low` to `high`, rounded outward."""
        ahead = np.maximum(self.directions, 0)
        behind = np.minimum(self.directions, 0)
        support = high @ ahead.T + low @ behind.T
        return np.asarray(support + _ROUNDING * np.abs(support))

    def through(self, points: Array) -> Array:
        """Return the supports of polygons whose sides pass through the solver's optima.

        `points` has shape (polygons, directions, dimension). The supports are rounded outward.
        """
        reach = np.einsum("ndi,di->nd", points, self.directions)
        return np.asarray(reach + PADDING * (1 + lengths(points)))

    def half_spaces(self, points: Array, problems: Indices, owners: Indices) -> ConstraintTable:
        """Return the sides of the polygons of `through`, each with a problem and an owner."""
        return ConstraintTable.half_spaces(
            problems.repeat(len(self)),
            owners.repeat(len(self)),
            np.tile(self.directions, (len(points), 1)),
            self.through(points).ravel(),
        )

    def corners(self, supports: Array) -> Array:
        """Return points whose convex hull holds each polygon, in shape (polygons, corners,
        dimension).

        In the plane they are its vertices, counter-clockwise.
        """
        if self.directions.shape[1] == 3:
            return corners_of(np.ascontiguousarray(supports), self.directions, self._cones)
        return np.asarray(np.einsum("cij,ncj->nci", self._inverses, supports[:, self._cones]))

    def least_width(self, supports: Array) -> Array:
        """Return each polygon's width in the direction in which it is thinnest."""
        opposite = (self.directions @ self.directions.T).argmin(axis=1)
        return np.asarray(np.maximum(supports + supports[:, opposite], 0).min(axis=1))

    def box(self, supports: Array) -> tuple[Array, Array]:
        """Return the lower and the upper corners of the polygons' bounding boxes."""
        ends = supports[:, : 2 * self.directions.shape[1]]
        return -ends[:, 1::2], ends[:, ::2]
