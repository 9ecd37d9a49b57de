"""The paper's robust box, for anchors anywhere in their error balls. It is no sure position."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rcc_core import Ball, HalfSpace, empirical_violation
from rcc_core.hosting import Policy
from rcc_core.spatial import Array, Constraint, Point, Sphere, lengths
from wsn_localize.distributed.options import Options
from wsn_localize.geometry import Box, LocalCoordinates
from wsn_localize.results import RobustResult, Status
from .enclosing_box import status_of
from .sides import Exchange, by_owner

_ROUNDING = 1e-12


def robust_result(options: Options, status: Status) -> RobustResult:
    """Return a robust result that has no box yet, with the levels that the run can promise.

    Under the worst-case policy no violation is possible, so both levels are 0.
    """
    if options.policy is Policy.WORST_CASE:
        return RobustResult(status=status, epsilon=0.0, delta=0.0)
    return RobustResult(status=status, epsilon=options.epsilon, delta=options.delta)


def robust_box(exchange: Exchange, nominal: Sequence[Constraint], errors: Array) -> RobustResult:
    """Return the robust box that the anchors reach by the paper's algorithm.

    Args:
        nominal: the fix's constraints if each anchor stands just where it reports.
        errors: the position error of every anchor of the site, in the scenario's unit.
    """
    coords = exchange.coords
    own = by_owner(nominal)
    dimension = coords.origin.shape[1]
    unit = float(coords.unit[0])

    def uncertain_constraint(anchors: Sequence[int]) -> UncertainPositions:
        uncertain = [
            UncertainAnchor(own[anchor], float(errors[anchor]) / unit) for anchor in anchors
        ]
        return UncertainPositions(uncertain, dimension)

    run = exchange.run(uncertain_constraint)
    blank = replace(robust_result(exchange.options, Status.EMPTY), stats=run.stats)
    answers = [[side.solution for side in subnetwork] for subnetwork in run.sides]
    if any(answer and answer.point is None for subnetwork in answers for answer in subnetwork):
        return blank
    subnetworks = [
        [answer.point for answer in subnetwork if answer and answer.point] for subnetwork in answers
    ]
    live = [points for points in subnetworks if len(points) == 2 * dimension]
    if not live:
        return replace(blank, status=Status.PARTITIONED)
    points = min(live, key=lambda each: coords.box(each).diagonal)
    box = unless_crossed(coords, points)
    if box is None:
        return blank
    status = run.stopped_early or status_of(box)
    if status_of(box) is Status.UNBOUNDED:
        return replace(blank, status=status)

    rng = np.random.default_rng([*exchange.seed, 0, 1])
    each_anchor = [uncertain_constraint([anchor]) for anchor in exchange.observers]
    return replace(
        blank,
        status=status,
        box=box,
        extreme_points=tuple(map(tuple, coords.world(np.array(points)).tolist())),
        empirical_violation=max(empirical_violation(point, each_anchor, rng) for point in points),
    )


def unless_crossed(coords: LocalCoordinates, points: Sequence[Point]) -> Box | None:
    """Return the box of some extreme points, or None if a minimum exceeds its maximum.

    That can happen because each side has its own samples.
    """
    box = coords.box(points)
    return box if all(low <= high for low, high in zip(box.min, box.max, strict=True)) else None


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
        """Return each row that `point` can violate, shrunk by the error to its worst case."""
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
        errors = [anchor.error for anchor in self._anchors]
        return [(i, row) for i, row in self._rows if row.excess(point) + errors[i] > _ROUNDING]


def uniform_in_ball(rng: Generator, shape: tuple[int, ...], dimension: int) -> Array:
    """Draw points that are uniform in the unit ball, in shape (*shape, dimension)."""
    points = rng.standard_normal((*shape, dimension))
    points *= (rng.random(shape) ** (1 / dimension) / lengths(points))[..., None]
    return points
