"""The paper's robust box of one target. It is no guarantee of position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcc_core import empirical_violation
from rcc_core.hosting import Policy
from rcc_core.spatial import Array, Constraint, Point
from wsn_localize.distributed.exchange.enclosing_box import status_of
from wsn_localize.distributed.exchange.sides import Exchange, by_owner
from wsn_localize.distributed.exchange.uncertain_positions import (
    UncertainAnchor,
    UncertainPositions,
)
from wsn_localize.distributed.options import Options
from wsn_localize.geometry.boxes import Box
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.results.fix import RobustResult, Status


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
