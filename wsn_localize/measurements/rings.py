"""What the kinds that limit a distance have in common."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Groups, Indices, changed, lengths
from wsn_localize.geometry import Distortion, LocalCoordinates, arc_near
from .abilities import Mergeable
from .readings import ROUNDING, Geometry, Outline


class Rings(Mergeable):
    """Distances from the anchor that lie from `low` to `high`: a disc, a ring or a shell.

    A negative `high` means that no distance fits the reading.
    """

    LABEL = "range: disc or ring"
    GEOMETRY = Geometry.DISTANCE
    NESTED = True

    @staticmethod
    def between(near: Array, typical: Array, far: Array) -> dict[str, Array]:
        """Return the columns for distances from `near` to `far`, widened to cover rounding."""
        return {
            "typical": np.maximum(typical, 0),
            "low": np.maximum(near, 0) * (1 - ROUNDING),
            "high": far * (1 + ROUNDING),
        }

    @property
    def near(self) -> Array:
        """Each ring's inner radius."""
        return self.low

    @property
    def far(self) -> Array:
        """Each ring's outer radius."""
        return self.high

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield a ball for each finite outer radius, and a ball exterior for each inner one."""
        centers = coords.local(self.position)
        margin = self.margin(coords, sure=sure)
        outer = np.where(self.high >= 0, self.high / coords.unit + margin, -1.0)
        inner = self.low / coords.unit - margin
        yield ConstraintTable.balls(self.fix, self.anchor, centers, outer)[outer < np.inf]
        yield ConstraintTable.exteriors(self.fix, self.anchor, centers, inner)[inner > 0]

    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Return the distance of a target at each offset, and its gradient."""
        distances = lengths(offsets)
        return distances, offsets / (distances[:, None] + 1e-300)

    def merged(self, groups: Groups, spikes: Indices) -> Self:
        """Return one ring for each group, after each has been grown by its own drift."""
        high = np.where(self.high < 0, self.high, self.high + self.drift)
        grown = changed(self, low=self.low - self.drift, high=high, drift=np.zeros(len(self)))
        merged = Mergeable.merged(grown, groups, spikes)
        return changed(merged, low=np.maximum(merged.low, 0))

    def on_map(self, distortion: Distortion) -> Self:
        """Return the rings with their outer radii stretched. A map never shortens a length."""
        return changed(self, high=distortion.longest(self.high))

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """Yield each ring's circles, as far as they cross the view."""
        for center, *radii in zip(self.position[:, :2], self.low, self.high, strict=True):
            beyond = np.hypot(*(center - middle)) + 2 * reach
            inner, outer = (arc_near(center, min(r, beyond), middle, reach) for r in radii)
            edges = [arc for arc, r in zip((inner, outer), radii, strict=True) if 0 < r < beyond]
            closed = 0 < radii[0] < radii[1] < np.inf
            yield Outline(edges, np.vstack([outer, inner[::-1]]) if closed else None)
