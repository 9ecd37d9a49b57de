"""The paper's robust box of one target. It is no guarantee of position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcc_core import empirical_violation
from rcc_core.hosting import Policy
from rcc_core.spatial import Array, Constraint, Point
from wsn_localize.geometry.frames import Frames
from wsn_localize.locating.enclosing_box import status_of
from wsn_localize.locating.exchange import Exchange, by_owner
from wsn_localize.locating.options import Options
from wsn_localize.locating.uncertain_positions import Observer, UncertainPositions
from wsn_localize.model.fix import Box, RobustResult, Status


def robust_result(options: Options, status: Status) -> RobustResult:
    """A result with no box yet. The worst-case policy leaves no room for a violation."""
    if options.policy is Policy.WORST_CASE:
        return RobustResult(status=status, epsilon=0.0, delta=0.0)
    return RobustResult(status=status, epsilon=options.epsilon, delta=options.delta)


def robust_box(exchange: Exchange, nominal: Sequence[Constraint], errors: Array) -> RobustResult:
    """`errors` has the position error of every anchor of the site."""
    frame, own = exchange.frame, by_owner(nominal)
    dimension, unit = frame.origin.shape[1], float(frame.unit[0])

    def hold(anchors: Sequence[int]) -> UncertainPositions:
        observers = [Observer(own[anchor], float(errors[anchor]) / unit) for anchor in anchors]
        return UncertainPositions(observers, dimension)

    run = exchange.run(hold)
    blank = replace(robust_result(exchange.options, Status.EMPTY), stats=run.stats)
    answers = [[side.solution for side in team] for team in run.sides]
    if any(answer and answer.point is None for team in answers for answer in team):
        return blank
    teams = [[answer.point for answer in team if answer and answer.point] for team in answers]
    live = [points for points in teams if len(points) == 2 * dimension]
    if not live:
        return replace(blank, status=Status.PARTITIONED)
    points = min(live, key=lambda each: frame.box(each).diagonal)
    box = unless_crossed(frame, points)
    if box is None:
        return blank
    status = run.cut_short or status_of(box)
    if status_of(box) is Status.UNBOUNDED:
        return replace(blank, status=status)

    rng = np.random.default_rng([*exchange.seed, 0, 1])
    each_anchor = [hold([anchor]) for anchor in exchange.observers]
    return replace(
        blank,
        status=status,
        box=box,
        extreme_points=tuple(map(tuple, frame.world(np.array(points)).tolist())),
        empirical_violation=max(empirical_violation(point, each_anchor, rng) for point in points),
    )


def unless_crossed(frame: Frames, points: Sequence[Point]) -> Box | None:
    """The box of these extreme points. Each side has its own samples, so min may exceed max."""
    box = frame.box(points)
    return box if all(low <= high for low, high in zip(box.min, box.max, strict=True)) else None
