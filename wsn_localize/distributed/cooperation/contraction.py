"""One step of a sensor: its polygon, from its neighbours' polygons and the readings between them.

If a neighbour is somewhere in P and from a to b away, the sensor is within b of some point of P,
and at least a from some point of P. The solver takes both limits exactly. That
matters beyond tightness: exact limits only tighten as P shrinks, so the network comes to the same
polygons in whatever order its news arrives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, Outcome, PolygonRanges, lengths
from wsn_localize.geometry import PADDING, LocalCoordinates, TemplateDirections
from .arcs import Arcs

TOLERANCE = 1e-3
"""A polygon is news if a side has moved in by this share of its box's diagonal."""
_FLOOR = 1e-9
"""No move of a side by less than this many local units is news."""
_FINER = 0.01
"""A range is met to within this share of its polygon's least width, so an anchor's is exact.

The diagonal would not do: a polygon can be long, and yet fix a distance to a hair's breadth.
"""
_MESSAGE_OVERHEAD = 9
"""The bytes that are counted for a message's kind, its sender's address and a checksum."""


class Step(NamedTuple):
    """Some sensors' new polygons, and which keep their old ones because no point fits."""

    supports: Array
    empty: Mask


@dataclass(frozen=True)
class Contractor:
    """Shrinks sensors' polygons, in the local coordinates that the whole network shares.

    Polygons are passed as supports, in arrays of shape (polygons, directions).
    """

    coords: LocalCoordinates
    max_outliers: int

    @property
    def template(self) -> TemplateDirections:
        """The directions that the polygons' sides face."""
        return TemplateDirections.of(self.coords.origin.shape[1])

    @property
    def exact_message_size(self) -> int:
        """The bytes that are counted for a polygon whose sides are sent as 8-byte floats."""
        return _MESSAGE_OVERHEAD + 8 * len(self.template)

    def anywhere(self, count: int) -> Array:
        """Return the polygons of `count` sensors of which nothing is known: the whole domain."""
        return np.repeat(
            self.template.of_boxes(self.coords.lower, self.coords.upper), count, axis=0
        )

    def step(self, own: Array, arcs: Arcs, heard: Array, sources: Indices | None = None) -> Step:
        """Return each sensor's polygon, shrunk by what its neighbours' polygons allow.

        Args:
            own: the sensors' polygons so far. `arcs.node` are places in it.
            heard: the polygon at the other end of each arc.
            sources: if several arcs share a row of `heard`, the row of each arc.
        """
        template = self.template
        rows, ranges = self._limits(own, arcs, heard, sources)
        outcomes, points = rows.lowest_points_with_ranges(
            ranges, -template.directions, template.box(own), self.max_outliers
        )
        found = template.through(points)
        supports = np.where((outcomes == Outcome.FOUND)[:, None], np.minimum(own, found), own)
        return Step(supports, outcomes == Outcome.EMPTY)

    def constraints(self, own: Array, arcs: Arcs, heard: Array, *, afresh: bool) -> ConstraintTable:
        """Return constraints that describe each sensor's region, for work after the run.

        They are a ring for each neighbour, and the cuts that shape the polygon. The cuts are sought
        in each sensor's box so far or, if `afresh`, in the whole domain.
        """
        template = self.template
        rows, ranges = self._limits(own, arcs, heard, None)
        domains = template.box(self.anywhere(len(own)) if afresh else own)
        centers = np.add(*template.box(ranges.supports))[ranges.polytopes] / 2
        radii = lengths(ranges.corners[ranges.polytopes] - centers[:, None]).max(axis=1)
        about = ranges.problems, ranges.owners, centers
        outer = ranges.far + radii
        inner = ranges.near - radii
        rings = (
            ConstraintTable.balls(*about, outer)[outer < np.inf],
            ConstraintTable.exteriors(*about, inner)[inner > 0],
        )
        rows = ConstraintTable.join([rows, *rings], rows.dimension)
        return rows.with_cuts(ranges, -template.directions, domains, self.max_outliers)

    def tolerance(self, supports: Array) -> Array:
        """Return for each polygon how far a side must move in to be news."""
        return TOLERANCE * self._diagonals(supports) + _FLOOR

    def is_news(self, supports: Array, sent: Array) -> Mask:
        """Return which polygons are bounded, and have shrunk enough since they were `sent`."""
        shrunk = (sent - supports).max(axis=1) > self.tolerance(supports)
        return np.asarray(shrunk & self._is_bounded(supports))

    def boxes(self, supports: Array) -> tuple[Array, Array]:
        """Return the lower and upper corners of the polygons' boxes, in the scenario's coordinates.

        A side that rests on the horizon is infinite.
        """
        size = self.coords.origin.shape[1]
        points = np.zeros((len(supports), 2 * size, size))
        for axis, ends in enumerate(np.stack(self.template.box(supports)).transpose(2, 1, 0)):
            points[:, 2 * axis : 2 * axis + 2, axis] = ends
        return self.coords.repeated(len(supports)).corners(points)

    def _is_bounded(self, supports: Array) -> Mask:
        return np.asarray(np.abs(supports).max(axis=1, initial=0) < 0.999 * self.coords.horizon[0])

    def _limits(
        self, own: Array, arcs: Arcs, heard: Array, sources: Indices | None
    ) -> tuple[ConstraintTable, PolygonRanges]:
        """Return the arcs' faces, moved out as far as the polygons reach, and their ranges."""
        sources = np.arange(len(arcs)) if sources is None else sources
        bounded = self._is_bounded(heard)
        heard = np.where(bounded[:, None], heard, 0.0)
        useful = bounded[sources]
        corners = self.template.corners(heard)
        slack = (PADDING * (1 + np.abs(heard).max(axis=1, initial=0)))[sources]
        room = np.minimum(
            self.tolerance(own)[arcs.node] / 2, _FINER * self.template.least_width(heard)[sources]
        )
        columns = arcs.node, arcs.owner, sources, arcs.near - slack, arcs.far + slack, room
        ranges = PolygonRanges._make([*(column[useful] for column in columns), corners, heard])
        if not len(arcs.faces):
            return arcs.faces, ranges

        faces = arcs.faces[useful[arcs.faces.problems]]
        arc = faces.problems
        reach = np.einsum("nci,ni->nc", corners[sources[arc]], faces.vectors).max(axis=1)
        rows = ConstraintTable.half_spaces(
            arcs.node[arc], arcs.owner[arc], faces.vectors, faces.bounds + reach + slack[arc]
        )
        return rows, ranges

    def _diagonals(self, supports: Array) -> Array:
        low, high = self.template.box(supports)
        return lengths(high - low)
