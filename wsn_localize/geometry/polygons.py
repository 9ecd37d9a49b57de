"""Convex outer bounds, each held as its *support*: how far it reaches in some fixed directions."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, box_objectives, corners_of, lengths
from wsn_localize.geometry.coordinates import PADDING
from wsn_localize.geometry.curves import directions

_ROUNDING = 1e-14


@dataclass(frozen=True)
class TemplateDirections:
    """16 directions in the plane or 26 in space. The first are a box's: +x, -x, +y and so on."""

    directions: Array
    _cones: Indices
    _inverses: Array

    @classmethod
    @cache
    def of(cls, dimension: int) -> Self:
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
        ahead = np.maximum(self.directions, 0)
        behind = np.minimum(self.directions, 0)
        support = high @ ahead.T + low @ behind.T
        return np.asarray(support + _ROUNDING * np.abs(support))

    def through(self, points: Array) -> Array:
        """The supports that the solver's optima set, one for each direction, rounded outward."""
        reach = np.einsum("ndi,di->nd", points, self.directions)
        return np.asarray(reach + PADDING * (1 + lengths(points)))

    def corners(self, supports: Array) -> Array:
        """Points whose convex hull holds each polygon: shape (polygons, corners, coordinates).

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
        ends = supports[:, : 2 * self.directions.shape[1]]
        return -ends[:, 1::2], ends[:, ::2]
