"""The frame that three nodes fix, and how a layout is carried from one such frame to another.

Polygons only shrink outward from nodes that measure each other. So if the user's three do not, or
lie close together, the nodes are also located in the frames of some better triangles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, lengths
from .network import Layout

_TRIED_LINKS = 400


class CoordinateFrame(NamedTuple):
    """The numbers of three nodes: at the origin, on the positive x axis, and with a positive y."""

    origin: int
    x_axis: int
    left: int

    def imposed_on(self, limits: Array) -> Array:
        """Return the nodes' limits, with those in x and y that fix the frame."""
        own = np.tile([[-np.inf], [np.inf]], (len(limits), 1, limits.shape[2]))
        own[self.origin, :, :2] = 0
        own[self.x_axis, 0, 0] = 0
        own[self.x_axis, :, 1] = 0
        own[self.left, 0, 1] = 0
        return overlap(limits, own)

    def seen_in(self, other: Layout) -> Layout:
        """Return a layout of another frame, moved and turned so that its points fit this one.

        Its errors are still those of the other frame. The two must have the same vertical.
        """
        offsets = other.points[:, :2] - other.points[self.origin, :2]
        turn = np.arctan2(*offsets[self.x_axis, ::-1])
        points = other.points.copy()
        points[:, :2] = offsets @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
        points[:, 1] *= np.copysign(1, points[self.left, 1])
        limits = other.limits.copy()
        limits[:, :, :2] = points[:, None, :2] + other.errors[:, None, None] * [[-1], [1]]
        return other._replace(points=points, limits=limits)

    def limits_from(self, seen: Layout) -> Array | None:
        """Return limits that are sure in this frame, from a layout that `seen_in` has turned.

        Returns None if that layout does not show which way this frame faces.
        """
        points = seen.points[:, :2]
        errors = seen.errors + seen.errors[self.origin]
        baseline = points[self.x_axis, 0]
        if errors[self.x_axis] >= baseline:
            return None
        turn = np.arcsin(errors[self.x_axis] / baseline)
        # A small turn moves each point in x by its y, and in y by its x.
        swings = np.sin(turn) * np.abs(points[:, ::-1]) + (1 - np.cos(turn)) * np.abs(points)
        reaches = (errors[:, None] + swings) * (1 + 1e-9) + 1e-12 * np.abs(points).max()
        if points[self.left, 1] <= reaches[self.left, 1]:
            return None
        limits = seen.limits.copy()
        limits[:, :, :2] = np.stack([points - reaches, points + reaches], axis=1)
        return limits


def good_frames(layout: Layout, count: int) -> Iterator[CoordinateFrame]:
    """Yield some frames whose nodes all measure each other, and span a large central triangle."""
    points = layout.points[:, :2]
    neighbours = list(map(set, layout.mesh.links))
    arcs = layout.mesh.arcs
    spans = lengths(points[arcs.node] - points[arcs.neighbour])
    from_middle = lengths(points - points.mean(axis=0))
    scored = []
    for arc in np.argsort(-spans, kind="stable")[:_TRIED_LINKS].tolist():
        first = int(arcs.node[arc])
        second = int(arcs.neighbour[arc])
        if from_middle[first] <= from_middle[second] and (
            thirds := sorted(neighbours[first] & neighbours[second])
        ):
            x, y = points[second] - points[first]
            areas = np.abs((points[thirds] - points[first]) @ [-y, x])
            third = thirds[areas.argmax()]
            off_center = lengths(points[[first, second, third]].mean(axis=0) - points.mean(axis=0))
            merit = areas.max() / (off_center + from_middle.max())
            scored.append((-merit, CoordinateFrame(first, second, third)))
    yield from (frame for _, frame in sorted(scored)[:count])


def overlap(first: Array, second: Array) -> Array:
    """Return the common part of two boxes for each node, each given by its two corners."""
    low = np.maximum(first[:, 0], second[:, 0])
    high = np.minimum(first[:, 1], second[:, 1])
    return np.stack([low, high], axis=1)
