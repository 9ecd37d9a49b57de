"""The enclosing box of one target: the box that is sure to contain it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import rcc_core
from rcc_core.constraints import Constraint
from rcc_core.problem import Solution
from rcc_core.result import Stats
from rcc_core.solvers.geometric import GeometricSolver, extreme_points
from wsn_localize.exchange import Case
from wsn_localize.frame import Frame
from wsn_localize.regions import Observer, enclosing
from wsn_localize.result import Box, Snapshot, Status

_ONE_NODE = Stats(nodes=1)


class Enclosure(NamedTuple):
    """`box` may have infinite sides. It is None if no point fits, or if every anchor is down."""

    status: Status
    box: Box | None
    stats: Stats
    history: Sequence[Snapshot] = ()


def enclose(case: Case, rows: Sequence[Constraint]) -> Enclosure:
    """`rows` are all the observers' grown constraints."""
    frame, options = case.frame, case.options
    if not case.teams and options.solver == "auto":
        points = extreme_points(rows, frame.lower, frame.upper, options.max_outliers)
        box = frame.box(points) if points else None
        return Enclosure(status_of(box), box, _ONE_NODE)

    def hold(observers: Sequence[Observer]) -> list[Constraint]:
        return [row for observer in observers for row in enclosing(observer, frame)]

    exchange = case.exchange(hold, trace=options.trace)
    boxes = []
    for sides in exchange.sides:
        views = zip(*(side.candidates for side in sides), strict=True)
        distinct = {tuple(map(id, view)): view for view in views if all(view)}
        boxes += [_box(case, view) for view in distinct.values()]
    history = sorted(_history(case, exchange.sides), key=lambda snapshot: snapshot.time)
    if None in boxes:  # one anchor's proof that no point fits is enough
        return Enclosure(Status.INCONSISTENT, None, exchange.stats, history)
    # Where the anchors differ, report the best box that a single one of them holds.
    box = min(filter(None, boxes), key=lambda each: each.diagonal, default=None)
    return Enclosure(exchange.cut_short or status_of(box), box, exchange.stats, history)


def status_of(box: Box | None) -> Status:
    """The status of a box on which the anchors agree."""
    if box is None:
        return Status.INCONSISTENT
    return Status.OK if box.diagonal < float("inf") else Status.UNBOUNDED


def box_of(frame: Frame, candidates: Sequence[Solution]) -> Box | None:
    """One anchor's box, from its candidate for each side. None if one of them is infeasible."""
    points = [candidate.point for candidate in candidates if candidate.point]
    return frame.box(points) if len(points) == len(candidates) else None


def _box(case: Case, candidates: Sequence[Solution]) -> Box | None:
    if case.options.solver != "auto":
        # A general solver is only nearly exact. The exact optimum of its basis is a sure bound.
        sides = zip(case.frame.problems(), candidates, strict=True)
        candidates = [GeometricSolver().solve(problem, each.basis) for problem, each in sides]
    return box_of(case.frame, candidates)


def _history(case: Case, teams: list[list[rcc_core.Result]]) -> Iterator[Snapshot]:
    for team, sides in zip(case.teams, teams, strict=False):
        events = [
            (e.node, e.time, s, e.candidate) for s, side in enumerate(sides) for e in side.trace
        ]
        events.sort(key=lambda event: event[:3])
        held: dict[tuple[int, int], Solution | None] = {}
        shown: dict[int, Box | None] = {}
        for (node, time), changes in groupby(events, key=lambda event: event[:2]):
            held.update({(node, side): candidate for _, _, side, candidate in changes})
            live = [each for side in range(len(sides)) if (each := held[node, side])]
            box = _box(case, live) if len(live) == len(sides) else None
            if node not in shown or shown[node] != box:
                shown[node] = box
                yield Snapshot(time, case.names[team.anchors[node]], box)
