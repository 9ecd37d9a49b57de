"""What the readings between two nodes say of one of them, wherever the other is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcc_core.spatial import (
    Array,
    ConstraintTable,
    Indices,
    Outcome,
    find_rows,
    pair_keys,
    split_keys,
)
from wsn_localize.geometry import LocalCoordinates, TemplateDirections
from wsn_localize.measurements import Readings, merge_repeats


@dataclass(frozen=True)
class Arcs:
    """Limits on the offset from a neighbour to a node, for each direction of each link.

    Arcs are sorted by node and then by neighbour. Lengths are in local units.

    Attributes:
        owner: the anchor or sensor that the neighbour is, or is a fix of.
        near: the least length of the offset.
        far: its greatest length, which is negative if no offset fits.
        faces: half-spaces that the offset meets, as bearings give them. A row's problem is the
            number of its arc.
    """

    node: Indices
    neighbour: Indices
    owner: Indices
    near: Array
    far: Array
    faces: ConstraintTable

    @classmethod
    def of(
        cls, readings: Sequence[Readings], bad_readings: float, coords: LocalCoordinates
    ) -> Self:
        """Return the arcs of readings whose `fix` and `anchor` are both nodes: one each way."""
        one_way = offset_limits(readings, bad_readings, coords)
        return cls.of_limits([one_way, one_way.reversed()])

    @classmethod
    def of_limits(cls, limits: Sequence[ConstraintTable], members: Indices | None = None) -> Self:
        """Return the arcs of some `offset_limits`. `members` may give each node an owner."""
        rows = ConstraintTable.join(limits, limits[0].dimension)
        keys, arc_numbers = np.unique(pair_keys(rows.problems, rows.owners), return_inverse=True)
        rows = rows.numbered(arc_numbers)
        half_spaces, balls, exteriors = rows.by_kind()
        near = np.zeros(len(keys))
        far = np.full(len(keys), np.inf)
        np.maximum.at(near, exteriors.problems, exteriors.bounds)
        np.minimum.at(far, balls.problems, balls.bounds)
        faces, impossible = _with_hulls(rows, half_spaces, far)
        far[impossible] = -1.0
        nodes, neighbours = split_keys(keys)
        owners = neighbours if members is None else members[neighbours]
        return cls(nodes, neighbours, owners, near, far, faces)

    def __len__(self) -> int:
        return len(self.node)

    def into(self, nodes: Indices) -> Indices:
        """Return the numbers of the arcs that limit these nodes."""
        return find_rows(self.node, nodes)[1]

    def of_nodes(self, nodes: Indices) -> Self:
        """Return the arcs that limit these nodes, with each node named by its place in `nodes`."""
        places, arcs = find_rows(self.node, nodes)
        faces = self.faces.of_problems(arcs) if len(self.faces) else self.faces
        ends = places, self.neighbour[arcs], self.owner[arcs]
        return type(self)(*ends, self.near[arcs], self.far[arcs], faces)


def offset_limits(
    readings: Sequence[Readings], bad_readings: float, coords: LocalCoordinates
) -> ConstraintTable:
    """Return constraints on the offsets from observers, as owners, to the nodes that they saw."""
    # With the observer at the origin, a reading's constraints limit the offset itself.
    at_the_origin = [
        replace(each, position=np.repeat(coords.origin, len(each), axis=0)) for each in readings
    ]
    parts: list[ConstraintTable] = []
    for merged in merge_repeats(at_the_origin, bad_readings).readings:
        parts += merged.constraints(coords.repeated(len(merged)), sure=True)
    return ConstraintTable.join(parts, coords.origin.shape[1])


def _with_hulls(
    rows: ConstraintTable, half_spaces: ConstraintTable, far: Array
) -> tuple[ConstraintTable, Indices]:
    """Return the arcs' faces, and the arcs that no offset fits.

    A range and a bearing leave a sector of a ring. Moved out by a neighbour's polygon one by one,
    its limits would say much less than they do together, so it also gets a polygon around it.
    """
    arcs = np.unique(half_spaces.problems[far[half_spaces.problems] < np.inf])
    if not len(arcs):
        return half_spaces, arcs
    dimension = half_spaces.dimension
    template = TemplateDirections.of(dimension)
    reach = np.repeat(2 * np.abs(far[arcs, None]), dimension, axis=1)
    outcomes, points = rows.of_problems(arcs).lowest_points(-template.directions, -reach, reach)
    found = outcomes == Outcome.FOUND
    hulls = template.half_spaces(points[found], arcs[found], np.zeros(found.sum(), np.int64))
    return ConstraintTable.join([half_spaces, hulls], dimension), arcs[outcomes == Outcome.EMPTY]
