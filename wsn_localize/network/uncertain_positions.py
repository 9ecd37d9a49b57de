"""The paper's uncertain constraint: each anchor stands anywhere in its error ball."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rcc_core import Ball, HalfSpace
from rcc_core.spatial import Array, Constraint, Point, Sphere, lengths

_ROUNDING = 1e-12


class Observer(NamedTuple):
    """An anchor's constraints if it stands where it reports, and how far off it may be."""

    constraints: Sequence[Constraint]
    error: float


class UncertainPositions:
    """F(q), where q holds each observer's offset, uniform in its error ball."""

    def __init__(self, observers: Sequence[Observer], dimension: int) -> None:
        self._observers = observers
        self._dimension = dimension
        self._errors = np.array([observer.error for observer in observers])
        self._rows = [
            (slot, row) for slot, each in enumerate(observers) for row in each.constraints
        ]

    def sample(self, rng: Generator, count: int) -> Array:
        offsets = uniform_in_ball(rng, (count, len(self._observers)), self._dimension)
        offsets *= self._errors[:, None]
        return offsets

    def excess(self, point: Point, samples: Array) -> Array:
        excess = np.empty((len(self._rows), len(samples)))
        for place, (slot, row) in enumerate(self._rows):
            if isinstance(row, Sphere):
                beyond = lengths(samples[:, slot] - np.subtract(point, row.center)) - row.radius
                excess[place] = beyond if isinstance(row, Ball) else -beyond
            elif isinstance(row, HalfSpace):
                excess[place] = row.excess(point) - samples[:, slot] @ row.normal
        return excess.T - _ROUNDING

    def at(self, sample: Array) -> list[Constraint]:
        offsets = sample.tolist()
        return [row.moved(offsets[slot]) for slot, row in self._rows]

    def worst_case(self, point: Point) -> list[Constraint]:
        """Each row that is at risk, shrunk by the error: that is all its worst cases at once."""
        return [row.grown(-self._observers[slot].error) for slot, row in self._at_risk(point)]

    def split(
        self, point: Point
    ) -> tuple["UncertainPositions | None", "UncertainPositions | None"]:
        risky = {slot for slot, _ in self._at_risk(point)}
        if not risky:
            return None, self
        if len(risky) == len(self._observers):
            return self, None
        return self._part(risky), self._part(set(range(len(self._observers))) - risky)

    def _part(self, slots: set[int]) -> "UncertainPositions":
        return UncertainPositions(
            [self._observers[slot] for slot in sorted(slots)], self._dimension
        )

    def _at_risk(self, point: Point) -> list[tuple[int, Constraint]]:
        return [
            (slot, row)
            for slot, row in self._rows
            if row.excess(point) + self._observers[slot].error > _ROUNDING
        ]


def uniform_in_ball(rng: Generator, shape: tuple[int, ...], dimension: int) -> Array:
    """Points uniform in the unit ball, along a last axis."""
    points = rng.standard_normal((*shape, dimension))
    points *= (rng.random(shape) ** (1 / dimension) / lengths(points))[..., None]
    return points
