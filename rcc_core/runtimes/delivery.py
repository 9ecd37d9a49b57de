"""How the reports of one round reach their listeners."""

from collections.abc import Callable, Sequence
from heapq import nlargest, nsmallest
from typing import Any

from rcc_core.bases import SharedBases
from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.topology import Topology

SUMMARIES_FROM = 20
"""With fewer nodes, it is as quick to deliver every report as to summarize them."""
_QUESTIONS: tuple[tuple[Callable[..., list[Report]], Callable[[Report], Any]], ...] = (
    (nsmallest, lambda report: report.level),
    (nsmallest, lambda report: report.flags),
    (nsmallest, lambda report: report.candidate.rank),
    (nlargest, lambda report: report.candidate.rank),
    (nlargest, lambda report: (bool(report.stage), report.candidate.rank)),
)
"""All that a node ever asks of its neighbours' latest reports."""


class LinkDelivery:
    """Hands each report to each listener of its sender."""

    def __init__(self, nodes: Sequence[Node], topology: Topology) -> None:
        self._nodes = nodes
        self._topology = topology

    def deliver(self, reports: Sequence[Report], round_number: int) -> SharedBases | None:
        """Hand out one round's reports. Return None, as each node solves over its own inbox."""
        phases = self._topology.phases
        links = phases[(round_number - 1) % len(phases)] if phases else self._topology.listeners
        for report in reports:
            for listener in links[report.sender]:
                self._nodes[listener].receive(report)
        return None


class SummaryDelivery:
    """For a complete graph: its time grows with the number of nodes, and not with their pairs.

    A node asks only for a few extremes among its neighbours' latest reports. So it is handed just
    the reports that hold those extremes, as if each question were one of its neighbours.
    """

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self._latest: dict[int, Report] = {}
        for node in nodes:
            node.neighbourhood.senders = range(len(_QUESTIONS))

    def deliver(self, reports: Sequence[Report], round_number: int) -> SharedBases | None:
        """Hand out one round's reports, and return their bases for all nodes to solve over."""
        if not reports:
            return None
        self._latest.update((report.sender, report) for report in reports)
        for question, (extremes, key) in enumerate(_QUESTIONS):
            # A node does not hear itself, so the sender of the extreme gets the runner-up.
            extreme, runner_up = extremes(2, self._latest.values(), key=key)
            for_others = extreme._replace(sender=question)
            for_its_sender = runner_up._replace(sender=question)
            for node in self._nodes:
                node.receive(for_its_sender if node.index == extreme.sender else for_others)
        return SharedBases(reports)


def delivery_for(nodes: Sequence[Node], topology: Topology) -> LinkDelivery | SummaryDelivery:
    """Return the quicker way to deliver reports in this topology."""
    complete = topology.diameter == 1 and not topology.phases
    if complete and len(nodes) >= SUMMARIES_FROM:
        return SummaryDelivery(nodes)
    return LinkDelivery(nodes, topology)
