"""The paper's uncertain constraint: each anchor stands anywhere in its error ball."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rcc_core import Ball, HalfSpace
from rcc_core.spatial import Array, Constraint, Point, Sphere, lengths

_ROUNDING = 1e-12


class UncertainAnchor(NamedTuple):
    """An anchor's constraints if it stands where it reports, and how far off it may be."""

    constraints: Sequence[Constraint]
    error: float


class UncertainPositions:
    """The constraints of some anchors, as an uncertain constraint F(q) of the engine.

    q holds each anchor's offset from its reported position, which is uniform in its error ball.
    """

    def __init__(self, anchors: Sequence[UncertainAnchor], dimension: int) -> None:
        self._anchors = anchors
        self._dimension = dimension
        self._errors = np.array([anchor.error for anchor in anchors])
        self._rows = [(slot, row) for slot, each in enumerate(anchors) for row in each.constraints]

    def sample(self, rng: Generator, count: int) -> Array:
        """Draw the anchors' offsets, in shape (count, anchors, dimension)."""
        offsets = uniform_in_ball(rng, (count, len(self._anchors)), self._dimension)
        offsets *= self._errors[:, None]
        return offsets

    def excess(self, point: Point, samples: Array) -> Array:
        """Return by how much `point` violates each row at each sample, in shape (count, rows)."""
        excess = np.empty((len(self._rows), len(samples)))
        for place, (slot, row) in enumerate(self._rows):
            if isinstance(row, Sphere):
                beyond = lengths(samples[:, slot] - np.subtract(point, row.center)) - row.radius
                excess[place] = beyond if isinstance(row, Ball) else -beyond
            elif isinstance(row, HalfSpace):
                excess[place] = row.excess(point) - samples[:, slot] @ row.normal
        return excess.T - _ROUNDING

    def at(self, sample: Array) -> list[Constraint]:
        """Return the rows with each anchor moved by its offset in one sample."""
        offsets = sample.tolist()
        return [row.moved(offsets[slot]) for slot, row in self._rows]

    def worst_case(self, point: Point) -> list[Constraint]:
        """Return each row that `point` can violate, shrunk by the error: all worst cases at
        once.
        """
        return [row.grown(-self._anchors[slot].error) for slot, row in self._at_risk(point)]

    def split(
        self, point: Point
    ) -> tuple["UncertainPositions | None", "UncertainPositions | None"]:
        """Return the anchors that can reject `point` and the rest, with None for an empty part."""
        risky = {slot for slot, _ in self._at_risk(point)}
        if not risky:
            return None, self
        if len(risky) == len(self._anchors):
            return self, None
        return self._part(risky), self._part(set(range(len(self._anchors))) - risky)

    def _part(self, slots: set[int]) -> "UncertainPositions":
        return UncertainPositions([self._anchors[slot] for slot in sorted(slots)], self._dimension)

    def _at_risk(self, point: Point) -> list[tuple[int, Constraint]]:
        return [
            (slot, row)
            for slot, row in self._rows
            if row.excess(point) + self._anchors[slot].error > _ROUNDING
        ]


def uniform_in_ball(rng: Generator, shape: tuple[int, ...], dimension: int) -> Array:
    """Draw points that are uniform in the unit ball, in shape (*shape, dimension)."""
    points = rng.standard_normal((*shape, dimension))
    points *= (rng.random(shape) ** (1 / dimension) / lengths(points))[..., None]
    return points
