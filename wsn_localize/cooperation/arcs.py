"""What the readings between two nodes say of one of them, wherever the other is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Outcome, expand_ranges
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.geometry.polygons import TemplateDirections
from wsn_localize.measurements.merging import merge_repeats
from wsn_localize.measurements.readings import Readings


@dataclass(frozen=True)
class Arcs:
    """For each node and neighbour, in that order, limits on the offset from neighbour to node.

    Its length is from `near` to `far`, and it meets the `faces` whose problem is the arc's number.
    All are in the units of the network's frame.
    """

    node: Indices
    neighbour: Indices
    near: Array
    far: Array
    faces: ConstraintTable

    @classmethod
    def of(cls, readings: Sequence[Readings], share: float, coords: LocalCoordinates) -> Self:
        """Each reading's `fix` and `anchor` are nodes, and it gives an arc each way."""
        dimension = coords.origin.shape[1]
        parts = list[ConstraintTable]()
        at_the_origin = [
            replace(each, position=np.repeat(coords.origin, len(each), axis=0)) for each in readings
        ]
        for merged in merge_repeats(at_the_origin, share).readings:
            parts += merged.constraints(coords[np.zeros(len(merged), np.int64)], sure=True)
        there = ConstraintTable.join(parts, dimension)
        rows = ConstraintTable.join([there, there.reversed()], dimension)
        pairs, numbers = np.unique(rows.problems << 32 | rows.owners, return_inverse=True)
        rows = rows.numbered(numbers)
        flat, balls, exteriors = rows.by_kind()
        near, far = np.zeros(len(pairs)), np.full(len(pairs), np.inf)
        np.maximum.at(near, exteriors.problems, exteriors.bounds)
        np.minimum.at(far, balls.problems, balls.bounds)
        return cls(pairs >> 32, pairs % (1 << 32), near, far, _with_hulls(rows, flat, far))

    def __len__(self) -> int:
        return len(self.node)

    def into(self, nodes: Indices) -> Indices:
        """The numbers of some nodes' arcs."""
        return self._spans(nodes)[1]

    def of_nodes(self, nodes: Indices) -> Self:
        """The arcs of some nodes, each of which is now named by its place in `nodes`."""
        places, arcs = self._spans(nodes)
        faces = self.faces.of_problems(arcs) if len(self.faces) else self.faces
        return type(self)(places, self.neighbour[arcs], self.near[arcs], self.far[arcs], faces)

    def _spans(self, nodes: Indices) -> tuple[Indices, Indices]:
        return expand_ranges(self.node.searchsorted(nodes), self.node.searchsorted(nodes + 1))


def _with_hulls(rows: ConstraintTable, flat: ConstraintTable, far: Array) -> ConstraintTable:
    """Add faces around each piece of a ring: moved one by one, its limits would say much less."""
    arcs = np.unique(flat.problems[far[flat.problems] < np.inf])
    dimension = flat.vectors.shape[1]
    if not len(arcs):
        return flat
    template = TemplateDirections.of(dimension)
    reach = np.repeat(2 * np.abs(far[arcs, None]), dimension, axis=1)
    outcomes, points = rows.of_problems(arcs).lowest_points(-template.directions, -reach, reach)
    far[arcs[outcomes == Outcome.EMPTY]] = -1.0
    found = outcomes == Outcome.FOUND
    own = np.repeat(arcs[found], len(template))
    normals = np.tile(template.directions, (found.sum(), 1))
    hulls = ConstraintTable.half_spaces(
        own, 0 * own, normals, template.through(points[found]).ravel()
    )
    return ConstraintTable.join([flat, hulls], dimension)
