"""What nodes tell each other, and how a node learns from it that it may halt.

`docs/networks.md` gives the argument for why the level rule is safe on any link.
"""

from collections.abc import Collection, Iterable
from enum import IntEnum
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from rcc_core.problem import Solution

UNVERIFIED = -1
"""The level of a candidate that its own node has not verified yet."""


class Stage(IntEnum):
    """How near a node is to halting."""

    OPEN = 0
    """The candidate may still change."""
    FINAL = 1
    """Every node has verified the candidate."""
    HALTED = 2
    """A neighbour holds the final candidate too, so it outlives a restart of this node."""


class Report(NamedTuple):
    """The one kind of message between nodes. It stays true, so it may come late, twice or never.

    Attributes:
        level: at level n, every node within n hops upstream has verified `candidate`.
        flags: in the finite-time variant, every node fewer than this many hops upstream has reached
            its scenario bound. Where the number of nodes is not known there are no flags, and this
            field carries `Roll.named`.
        roll: the nodes with addresses below this have all verified `candidate`.
    """

    sender: int
    candidate: Solution
    level: int = UNVERIFIED
    stage: Stage = Stage.OPEN
    flags: int = 0
    roll: int = 0


class Roll(NamedTuple):
    """The state of a roll call, in which the nodes confirm a candidate in the order of addresses.

    Attributes:
        called: the nodes below this address have verified the candidate.
        named: those nodes hear no node from this address up, or 0 if that is not known. Once
            `called` reaches it, no other node is upstream of them.
    """

    called: int = 0
    named: int = 0


class Neighbourhood:
    """What a node knows of the network, and the latest report of each node that it hears.

    Args:
        senders: the nodes that it hears.
        hops: at least the diameter D of the graph.
        size: the number of nodes or, if not `counted`, at least that.
        steady_steps: if given, the paper's rule replaces the level rule, and a node halts when its
            candidate has stood for this many steps.
        finite_time: whether the nodes spread the flags of the finite-time variant.
    """

    def __init__(
        self,
        senders: Collection[int],
        hops: int,
        size: int,
        steady_steps: int | None = None,
        *,
        finite_time: bool = False,
        counted: bool = True,
    ):
        self.senders = senders
        self.hops = hops
        self.size = size
        self.finite_time = finite_time
        self._counted = counted
        self.steady_steps = steady_steps
        self._latest: dict[int, Report] = {}
        self._laggard: list[int] = []

    def note(self, reports: dict[int, Report]) -> None:
        """Keep new reports, which are given by sender."""
        self._latest.update(reports)

    def level(self, candidate: Solution, reached: int) -> int:
        """Return the level of a candidate that this node has verified, and that had level
        `reached`.

        It is one more than the least level among the neighbours, once all have reported this
        candidate.
        """
        latest = self._latest
        rank = candidate.rank
        least = self.hops
        if len(latest) < len(self.senders):
            return reached
        # Whoever held the level back last time most likely still does, so ask there first.
        for report in chain([latest[sender] for sender in self._laggard], latest.values()):
            if report.level < reached or report.candidate.rank != rank:
                self._laggard = [report.sender]
                return reached
            if report.level < least:
                least = report.level
        return least + 1

    def roll(self, candidate: Solution, reached: Roll, index: int) -> Roll:
        """Return a candidate's roll call, as far as the neighbours and node `index` take it."""
        called, named = reached
        for report in [each for each in self._latest.values() if each.roll]:
            heard = report.roll, 0 if self._counted else report.flags
            if heard > (called, named) and report.candidate.rank == candidate.rank:
                called, named = heard
        if called != index:
            return Roll(called, named)
        if not self._counted and (named or not called):
            named = max(named, 1 + max([index, *self.senders]))
        return Roll(called + 1, named)

    def flags(self) -> int:
        """Return the `Report.flags` of this node, once its own flag is set."""
        if len(self._latest) < len(self.senders):
            return 1
        return 1 + min([self.hops, *(report.flags for report in self._latest.values())])


def final_candidate(reports: Iterable[Report]) -> Solution | None:
    """Return the candidate that a report declares final, or None. Of several, the highest wins."""
    finals = [report.candidate for report in filter(attrgetter("stage"), reports)]
    return max(finals, key=attrgetter("rank"), default=None)
