"""The enclosing box of one fix, as the anchors work it out among themselves."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import rcc_core
from rcc_core import Solution
from rcc_core.spatial import ConstraintTable, exact_solver
from wsn_localize.geometry import Box, LocalCoordinates
from wsn_localize.results import Snapshot, Stats, Status
from .sides import Exchange, by_owner


class Enclosure(NamedTuple):
    """How the anchors' run for one enclosing box ended.

    `box` may have infinite sides. It is None if no point fits, or if every anchor is down.
    """

    status: Status
    box: Box | None
    stats: Stats
    history: Sequence[Snapshot] = ()


def enclose(exchange: Exchange, rows: ConstraintTable) -> Enclosure:
    """Return the enclosing box that the anchors reach by exchanging bases of these constraints.

    It holds the target whenever the error bounds do, however the run ends.
    """
    options = exchange.options
    owned = by_owner(rows.constraints())
    answers = exchange.run(
        lambda anchors: [row for anchor in anchors for row in owned[anchor]], trace=options.trace
    )
    boxes = []
    for sides in answers.sides:
        # Each live anchor has a candidate for each side. Most share the very same objects.
        by_anchor = zip(*(side.candidates for side in sides), strict=True)
        distinct = {tuple(map(id, own)): own for own in by_anchor if all(own)}
        boxes += [_box(exchange, candidates) for candidates in distinct.values()]
    history = sorted(_history(exchange, answers.sides), key=lambda snapshot: snapshot.time)
    if None in boxes:  # one anchor's proof that no point fits is enough
        return Enclosure(Status.INCONSISTENT, None, answers.stats, history)
    box = smallest(boxes)
    return Enclosure(answers.stopped_early or status_of(box), box, answers.stats, history)


def smallest(boxes: Iterable[Box | None]) -> Box | None:
    """Return the box with the shortest diagonal: the best that a single anchor holds."""
    return min(filter(None, boxes), key=lambda box: box.diagonal, default=None)


def status_of(box: Box | None) -> Status:
    """Return the status of a box on which the anchors agree."""
    if box is None:
        return Status.INCONSISTENT
    return Status.OK if box.diagonal < float("inf") else Status.UNBOUNDED


def box_of(coords: LocalCoordinates, candidates: Sequence[Solution]) -> Box | None:
    """Return one anchor's box from its candidate for each side, or None if one is infeasible."""
    points = [candidate.point for candidate in candidates if candidate.point]
    return coords.box(points) if len(points) == len(candidates) else None


def _box(exchange: Exchange, candidates: Sequence[Solution]) -> Box | None:
    if exchange.options.solver != "auto":
        # A general solver is only nearly exact. The exact optimum of its basis is a sure bound.
        sides = zip(exchange.coords.problems(), candidates, strict=True)
        candidates = [exact_solver.solve(problem, each.basis) for problem, each in sides]
    return box_of(exchange.coords, candidates)


def _history(exchange: Exchange, results: list[list[rcc_core.Result]]) -> Iterator[Snapshot]:
    """Yield each change of an anchor's box, from the traces of the single sides."""
    for subnetwork, sides in zip(exchange.subnetworks, results, strict=False):
        events = [(event, side) for side, result in enumerate(sides) for event in result.trace]
        events.sort(key=lambda entry: (entry[0].node, entry[0].time, entry[1]))
        held: dict[tuple[int, int], Solution | None] = {}
        shown: dict[int, Box | None] = {}
        for (node, time), changes in groupby(events, lambda entry: (entry[0].node, entry[0].time)):
            for event, side in changes:
                held[node, side] = event.candidate
            live = list(filter(None, (held[node, side] for side in range(len(sides)))))
            box = _box(exchange, live) if len(live) == len(sides) else None
            if node not in shown or shown[node] != box:
                shown[node] = box
                yield Snapshot(time, exchange.names[subnetwork.anchors[node]], box)
