"""Rounds in which all hear all, in time that grows with the nodes and not with their pairs.

All that a node asks of its neighbours' latest reports is a few extremes. So it is handed only the
reports that hold them, each under the number of its question, as if those were its neighbours.
"""

from collections.abc import Callable, Sequence
from heapq import nlargest, nsmallest
from typing import Any

from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.offers import SharedBases
from rcc_core.topology import Topology

FEWEST = 20
"""With fewer nodes, it is as quick to deliver every report."""
_QUESTIONS: tuple[tuple[Callable[..., list[Report]], Callable[[Report], Any]], ...] = (
    (nsmallest, lambda report: report.level),
    (nsmallest, lambda report: report.flags),
    (nsmallest, lambda report: report.candidate.rank),
    (nlargest, lambda report: report.candidate.rank),
    (nlargest, lambda report: (bool(report.stage), report.candidate.rank)),
)


def is_crowd(topology: Topology) -> bool:
    return len(topology) >= FEWEST and topology.diameter == 1 and not topology.phases


class Crowd:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self._latest: dict[int, Report] = {}
        for node in nodes:
            node.neighbourhood.senders = range(len(_QUESTIONS))

    def deliver(self, reports: Sequence[Report]) -> SharedBases | None:
        """Hand out one round's reports. Every node's step then takes the offers returned."""
        if not reports:
            return None
        self._latest.update((report.sender, report) for report in reports)
        for question, (extremes, key) in enumerate(_QUESTIONS):
            first, second = extremes(2, self._latest.values(), key=key)
            for_others, for_itself = (each._replace(sender=question) for each in (first, second))
            for node in self._nodes:
                node.receive(for_itself if node.index == first.sender else for_others)
        return SharedBases(reports)
