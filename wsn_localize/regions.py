"""Sightings as constraints: grown for the enclosing box, sampled for the robust one."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rcc_core.constraints import Array, Ball, BallExterior, Constraint, HalfSpace, Point, Sphere
from wsn_localize.frame import Frame
from wsn_localize.sightings import Sighting
from wsn_localize.survey import Survey

_ROUNDING = 1e-12
_RAY = 1e-9
"""A wedge of fewer degrees is a ray, widened only for rounding."""


class Observer(NamedTuple):
    """An anchor with its sightings of one target. `position` and `error` are in a local frame."""

    anchor: int
    position: Point
    error: float
    sightings: list[Sighting]


def observers_of(survey: Survey, sightings: Iterable[Sighting], frame: Frame) -> list[Observer]:
    """The anchors behind `sightings`, in the order of their numbers."""
    own: dict[int, list[Sighting]] = {}
    for sighting in sightings:
        own.setdefault(sighting.anchor, []).append(sighting)
    return [
        Observer(
            anchor, frame.local(survey.positions[anchor]), survey.errors[anchor] / frame.unit, seen
        )
        for anchor, seen in sorted(own.items())
    ]


def enclosing(observer: Observer, frame: Frame) -> list[Constraint]:
    """Constraints that the target meets wherever in its error ball the anchor really stands."""
    return _constraints(observer, frame, observer.error + frame.slack, backstop=True)


def _constraints(
    observer: Observer, frame: Frame, grow: float, *, backstop: bool
) -> list[Constraint]:
    owner, position, unit = observer.anchor, observer.position, frame.unit
    rows: list[Constraint] = []
    for _, near, far, bearing, spread, depth, _ in observer.sightings:
        if far < math.inf:
            radius = far / unit + grow if far >= 0 else -1.0
            rows.append(Ball.from_row((Ball.KIND, owner, radius, *position)))
        if near / unit > grow:
            rows.append(
                BallExterior.from_row((BallExterior.KIND, owner, near / unit - grow, *position))
            )
        if bearing is None:
            continue
        faces = [(bearing + spread + 90, 0.0), (bearing - spread - 90, 0.0)]
        if depth < far:  # otherwise the disc implies the paper's third half-space
            faces.append((bearing, depth / unit))
        if backstop or spread < _RAY:  # without it the apex would run back by grow / sin(spread)
            faces.append((bearing + 180, 0.0))
        for angle, distance in faces:
            normal = direction(angle)[: len(position)]
            offset = normal[0] * position[0] + normal[1] * position[1] + distance + grow
            rows.append(HalfSpace.from_row((HalfSpace.KIND, owner, offset, *normal)))
    return rows


def direction(degrees: float) -> Point:
    """The level unit vector at an angle from +x, exact on the axes.

    >>> direction(-90)
    (0.0, -1.0, 0.0)
    """
    quarters, rest = divmod(degrees, 90)
    x, y = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    x, y = ((x, y), (-y, x), (-x, -y), (y, -x))[int(quarters) % 4]
    return x + 0.0, y + 0.0, 0.0


class UncertainPositions:
    """The paper's F(q): q holds each observer's offset, uniform in its error ball."""

    def __init__(self, observers: Sequence[Observer], frame: Frame) -> None:
        self._observers, self._frame = observers, frame
        self._errors = np.array([observer.error for observer in observers])
        self._rows = [
            (slot, row)
            for slot, observer in enumerate(observers)
            for row in _constraints(observer, frame, frame.slack, backstop=False)
        ]

    def sample(self, rng: Generator, count: int) -> Array:
        shape = (count, len(self._observers))
        offsets = uniform_in_ball(rng, shape, len(self._frame.origin))
        offsets *= self._errors[:, None]
        return offsets

    def excess(self, point: Point, samples: Array) -> Array:
        excess = np.empty((len(self._rows), len(samples)))
        for place, (slot, row) in enumerate(self._rows):
            if isinstance(row, Sphere):
                apart = samples[:, slot] - np.subtract(point, row.center)
                beyond = np.sqrt(np.einsum("ij,ij->i", apart, apart)) - row.radius
                excess[place] = beyond if isinstance(row, Ball) else -beyond
            else:
                excess[place] = row.excess(point) - samples[:, slot] @ row[3:]
        return excess.T - _ROUNDING

    def at(self, sample: Array) -> list[Constraint]:
        offsets = sample.tolist()
        return [_moved(row, offsets[slot]) for slot, row in self._rows]

    def worst_case(self, point: Point) -> list[Constraint]:
        """Each row that is at risk, shrunk by the error: that is all its worst cases at once."""
        return [_shrunk(row, self._observers[slot].error) for slot, row in self._at_risk(point)]

    def split(
        self, point: Point
    ) -> tuple["UncertainPositions | None", "UncertainPositions | None"]:
        risky = {slot for slot, _ in self._at_risk(point)}
        if not risky:
            return None, self
        if len(risky) == len(self._observers):
            return self, None
        return (
            UncertainPositions(
                [o for s, o in enumerate(self._observers) if s in risky], self._frame
            ),
            UncertainPositions(
                [o for s, o in enumerate(self._observers) if s not in risky], self._frame
            ),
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
    lengths = np.sqrt(np.einsum("...i,...i->...", points, points))
    points *= (rng.random(shape) ** (1 / dimension) / lengths)[..., None]
    return points


def _moved(row: Constraint, offset: Sequence[float]) -> Constraint:
    pairs = zip(row[3:], offset, strict=True)
    if isinstance(row, HalfSpace):
        return row.from_row((*row[:2], row.offset + math.fsum(n * q for n, q in pairs), *row[3:]))
    return row.from_row((*row[:3], *(center + q for center, q in pairs)))


def _shrunk(row: Constraint, error: float) -> Constraint:
    bound = row[2] + error if isinstance(row, BallExterior) else row[2] - error
    return row.from_row((*row[:2], bound, *row[3:]))
