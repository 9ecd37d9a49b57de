"""One step of a sensor: its polygon, from its neighbours' polygons and the readings between them.

If a neighbour is somewhere in P and from a to b away, the sensor is within b of some point of P,
and at least a from some point of P. A circle around P gives a first ring, and cuts then make both
limits exact. That matters beyond tightness: exact limits only tighten as P shrinks, so the network
comes to the same polygons in whatever order its news arrives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, Outcome, lengths, spans
from wsn_localize.geometry.frames import PADDING, Frames
from wsn_localize.geometry.polygons import Fan
from wsn_localize.locating.cooperation.arcs import Arcs
from wsn_localize.locating.cutting import lowest_points

TOLERANCE = 1e-3
"""A polygon is news if a side has moved in by this share of its box's diagonal."""
_FLOOR = 1e-9


class Step(NamedTuple):
    supports: Array
    empty: Mask
    rows: ConstraintTable


@dataclass(frozen=True)
class Contractor:
    frame: Frames
    max_outliers: int

    @property
    def fan(self) -> Fan:
        return Fan.of(self.frame.origin.shape[1])

    def anywhere(self, count: int) -> Array:
        """The supports of sensors of which nothing is known."""
        return np.repeat(self.fan.of_boxes(self.frame.lower, self.frame.upper), count, axis=0)

    def step(self, own: Array, arcs: Arcs, heard: Array, *, afresh: bool = False) -> Step:
        """`arcs.node` are places in `own`, and `heard` has the supports at each arc's other end.

        The search keeps to each sensor's box so far, unless it is `afresh`.
        """
        fan, useful = self.fan, np.flatnonzero(self._is_bounded(heard))
        links = _Links(fan, arcs[useful], heard[useful], own, self.tolerance(own) / 2)
        domains = fan.box(self.anywhere(len(own)) if afresh else own)
        outcomes, points, rows = lowest_points(
            links.first_rows(), links.cuts, -fan.directions, domains, self.max_outliers
        )
        found = fan.through(points)
        supports = np.where((outcomes == Outcome.FOUND)[:, None], np.minimum(own, found), own)
        return Step(supports, outcomes == Outcome.EMPTY, rows)

    def tolerance(self, supports: Array) -> Array:
        low, high = self.fan.box(supports)
        return TOLERANCE * lengths(high - low) + _FLOOR

    def is_news(self, supports: Array, sent: Array) -> Mask:
        shrunk = (sent - supports).max(axis=1) > self.tolerance(supports)
        return np.asarray(shrunk & self._is_bounded(supports))

    def boxes(self, supports: Array) -> tuple[Array, Array]:
        """In the world's coordinates. A side that rests on the horizon is infinite."""
        size = self.frame.origin.shape[1]
        points = np.zeros((len(supports), 2 * size, size))
        for axis, ends in enumerate(np.stack(self.fan.box(supports)).transpose(2, 1, 0)):
            points[:, 2 * axis : 2 * axis + 2, axis] = ends
        return self.frame[np.zeros(len(supports), np.int64)].corners(points)

    def _is_bounded(self, supports: Array) -> Mask:
        return np.asarray(np.abs(supports).max(axis=1, initial=0) < 0.999 * self.frame.horizon[0])


class _Links:
    """The arcs of a step, with the neighbours' polygons."""

    def __init__(self, fan: Fan, arcs: Arcs, heard: Array, own: Array, tolerances: Array) -> None:
        self._fan, self._arcs, self._heard, self._tolerances = fan, arcs, heard, tolerances
        self._corners = fan.corners(heard)
        self._centers = np.add(*fan.box(heard)) / 2
        self._slack = PADDING * (1 + np.abs(heard).max(axis=1, initial=0))
        self._radii = (
            lengths(self._corners - self._centers[:, None]).max(axis=1, initial=0) + self._slack
        )
        apart = lengths(self._corners - np.add(*fan.box(own))[arcs.node, None] / 2)
        rows = np.arange(len(arcs))
        self._likely = (
            self._corners[rows, apart.argmin(axis=1)],
            self._corners[rows, apart.argmax(axis=1)],
        )

    def first_rows(self) -> ConstraintTable:
        arcs, faces = self._arcs, self._arcs.faces
        about = arcs.node, arcs.neighbour, self._centers
        outer, inner = np.where(arcs.far < 0, -1.0, arcs.far + self._radii), arcs.near - self._radii
        parts = [
            ConstraintTable.balls(*about, outer)[outer < np.inf],
            ConstraintTable.exteriors(*about, inner)[inner > 0],
            self._faces(faces.problems, faces.vectors, faces.bounds),
        ]
        return ConstraintTable.join(parts, self._centers.shape[1])

    def cuts(self, nodes: Indices, points: Array) -> ConstraintTable:
        """For each candidate, against each neighbour that it is too far from or too near to."""
        arcs = self._arcs
        places, own = spans(*(np.searchsorted(arcs.node, nodes + step) for step in (0, 1)))
        room, spots = self._tolerances[arcs.node[own]], points.take(places, axis=0)
        # The corners that were nearest and farthest from the sensor's box settle most pairs.
        hither, yon = (lengths(spots - each.take(own, axis=0)) for each in self._likely)
        wide = self._radii[own] > room / 2
        beyond = np.flatnonzero((hither > arcs.far[own] + room) & wide)
        within = np.flatnonzero((yon < arcs.near[own] - room) & wide)
        parts = (
            self._too_far(own[beyond], points[places[beyond]], room[beyond]),
            self._too_near(own[within], points[places[within]], room[within]),
        )
        return ConstraintTable.join(parts, points.shape[1])

    def _too_far(self, own: Indices, points: Array, room: Array) -> ConstraintTable:
        """The polygon's nearest point is on a side, or is its nearest corner."""
        rows, offsets = np.arange(len(own)), points[:, None] - self._corners[own]
        distances = lengths(offsets)
        nearest = distances.argmin(axis=1)
        open_ = np.flatnonzero(distances[rows, nearest] > np.maximum(self._arcs.far[own], 0) + room)
        own, points, offsets, room = own[open_], points[open_], offsets[open_], room[open_]
        rows, nearest = np.arange(len(own)), nearest[open_]
        outward = offsets[rows, nearest] / distances[open_, nearest][:, None]
        gaps = np.einsum("nci,ni->nc", offsets, outward).min(axis=1, initial=np.inf)
        beside = points @ self._fan.directions.T - self._heard[own]
        by_side = beside.max(axis=1) > gaps
        outward[by_side] = self._fan.directions[beside[by_side].argmax(axis=1)]
        cut = np.maximum(beside.max(axis=1), gaps) > self._arcs.far[own] + room
        return self._faces(own[cut], outward[cut], self._arcs.far[own[cut]])

    def _too_near(self, own: Indices, points: Array, room: Array) -> ConstraintTable:
        """The cut is the largest ball that is too near and touches that set's edge by the point.

        It is about the centre of the least circle around the polygon that has the farthest corner
        straight behind it.
        """
        corners = self._corners[own]
        distances = lengths(points[:, None] - corners)
        cut = distances.max(axis=1) < self._arcs.near[own] - room
        own, points, corners, distances = own[cut], points[cut], corners[cut], distances[cut]
        farthest, reach = (
            corners[np.arange(len(own)), distances.argmax(axis=1)],
            distances.max(axis=1),
        )
        toward, chords = (
            (points - farthest) / (reach[:, None] + 1e-300),
            corners - farthest[:, None],
        )
        along = 2 * np.einsum("nci,ni->nc", chords, toward)
        steps = lengths(chords) ** 2 / np.maximum(along, self._slack[own, None])
        centers = farthest + np.minimum(steps.max(axis=1), reach)[:, None] * toward
        radii = (
            self._arcs.near[own]
            - lengths(corners - centers[:, None]).max(axis=1)
            - self._slack[own]
        )
        return ConstraintTable.exteriors(
            self._arcs.node[own], self._arcs.neighbour[own], centers, radii
        )

    def _faces(self, own: Indices, normals: Array, offsets: Array) -> ConstraintTable:
        """Half-spaces about the neighbours, moved out as far as their polygons reach."""
        reach = np.einsum("nci,ni->nc", self._corners[own], normals).max(axis=1) + self._slack[own]
        arcs = self._arcs
        return ConstraintTable.half_spaces(
            arcs.node[own], arcs.neighbour[own], normals, offsets + reach
        )
