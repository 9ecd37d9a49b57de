"""The paper's robust box of one target. It is no guarantee of position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcc_core.constraints import Point
from rcc_core.verification import Policy, empirical_violation
from wsn_localize.enclosing_box import status_of
from wsn_localize.exchange import Case
from wsn_localize.frame import Frame
from wsn_localize.options import Options
from wsn_localize.regions import UncertainPositions
from wsn_localize.result import Box, RobustResult, Status


def robust_result(options: Options, status: Status) -> RobustResult:
    """A result with no box yet. The worst-case policy leaves no room for a violation."""
    if options.policy is Policy.WORST_CASE:
        return RobustResult(status=status, epsilon=0.0, delta=0.0)
    return RobustResult(status=status, epsilon=options.epsilon, delta=options.delta)


def robust_box(case: Case) -> RobustResult:
    frame = case.frame
    exchange = case.exchange(lambda observers: UncertainPositions(observers, frame))
    blank = replace(robust_result(case.options, Status.EMPTY), stats=exchange.stats)
    answers = [[side.solution for side in team] for team in exchange.sides]
    if any(answer and answer.point is None for team in answers for answer in team):
        return blank
    teams = [[answer.point for answer in team if answer and answer.point] for team in answers]
    live = [points for points in teams if len(points) == 2 * len(frame.origin)]
    if not live:
        return replace(blank, status=Status.PARTITIONED)
    points = min(live, key=lambda each: frame.box(each).diagonal)
    box = unless_crossed(frame, points)
    if box is None:
        return blank
    status = exchange.cut_short or status_of(box)
    if status_of(box) is Status.UNBOUNDED:
        return replace(blank, status=status)

    rng = np.random.default_rng([*case.seed, 0, 1])
    each_anchor = [UncertainPositions([observer], frame) for observer in case.observers]
    return replace(
        blank,
        status=status,
        box=box,
        extreme_points=tuple(map(frame.world, points)),
        empirical_violation=max(empirical_violation(point, each_anchor, rng) for point in points),
    )


def unless_crossed(frame: Frame, points: Sequence[Point]) -> Box | None:
    """The box of these extreme points. Each side has its own samples, so min may exceed max."""
    box = frame.box(points)
    return box if all(low <= high for low, high in zip(box.min, box.max, strict=True)) else None
