"""The enclosing box of one fix, as the anchors work it out among themselves."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import rcc_core
from rcc_core import Solution
from rcc_core.spatial import ConstraintTable, exact_solver
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.network.exchange import Exchange, by_owner
from wsn_localize.results.fix import Box, Stats, Status
from wsn_localize.results.result import Snapshot


class Enclosure(NamedTuple):
    """`box` may have infinite sides. It is None if no point fits, or if every anchor is down."""

    status: Status
    box: Box | None
    stats: Stats
    history: Sequence[Snapshot] = ()


def enclose(exchange: Exchange, rows: ConstraintTable) -> Enclosure:
    coords = exchange.coords
    options = exchange.options
    if not exchange.subnetworks and options.solver == "auto":
        problems = coords.problems(options.max_outliers)
        box = box_of(coords, [exact_solver.solve(side, rows.constraints()) for side in problems])
        return Enclosure(status_of(box), box, Stats(nodes=len(exchange.observers)))
    own = by_owner(rows.constraints())
    answers = exchange.run(lambda some: [r for a in some for r in own[a]], trace=options.trace)
    boxes = []
    for sides in answers.sides:
        views = zip(*(side.candidates for side in sides), strict=True)
        distinct = {tuple(map(id, view)): view for view in views if all(view)}
        boxes += [_box(exchange, view) for view in distinct.values()]
    history = sorted(_history(exchange, answers.sides), key=lambda snapshot: snapshot.time)
    if None in boxes:  # one anchor's proof that no point fits is enough
        return Enclosure(Status.INCONSISTENT, None, answers.stats, history)
    # Where the anchors differ, report the best box that a single one of them holds.
    box = min(filter(None, boxes), key=lambda each: each.diagonal, default=None)
    return Enclosure(answers.stopped_early or status_of(box), box, answers.stats, history)


def status_of(box: Box | None) -> Status:
    """The status of a box on which the anchors agree."""
    if box is None:
        return Status.INCONSISTENT
    return Status.OK if box.diagonal < float("inf") else Status.UNBOUNDED


def box_of(coords: LocalCoordinates, candidates: Sequence[Solution]) -> Box | None:
    """One anchor's box, from its candidate for each side. None if one of them is infeasible."""
    points = [candidate.point for candidate in candidates if candidate.point]
    return coords.box(points) if len(points) == len(candidates) else None


def _box(exchange: Exchange, candidates: Sequence[Solution]) -> Box | None:
    if exchange.options.solver != "auto":
        # A general solver is only nearly exact. The exact optimum of its basis is a sure bound.
        sides = zip(exchange.coords.problems(), candidates, strict=True)
        candidates = [exact_solver.solve(problem, each.basis) for problem, each in sides]
    return box_of(exchange.coords, candidates)


def _history(exchange: Exchange, subnetworks: list[list[rcc_core.Result]]) -> Iterator[Snapshot]:
    for subnetwork, sides in zip(exchange.subnetworks, subnetworks, strict=False):
        events = [
            (e.node, e.time, s, e.candidate) for s, side in enumerate(sides) for e in side.trace
        ]
        events.sort(key=lambda event: event[:3])
        held: dict[tuple[int, int], Solution | None] = {}
        shown: dict[int, Box | None] = {}
        for (node, time), changes in groupby(events, key=lambda event: event[:2]):
            held.update({(node, side): candidate for _, _, side, candidate in changes})
            live = [each for side in range(len(sides)) if (each := held[node, side])]
            box = _box(exchange, live) if len(live) == len(sides) else None
            if node not in shown or shown[node] != box:
                shown[node] = box
                yield Snapshot(time, exchange.names[subnetwork.anchors[node]], box)
