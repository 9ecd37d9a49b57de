"""One cooperating node: its own polygon, and the last ones that it has heard from neighbours."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np

from rcc_core.hosting import Broadcast
from rcc_core.spatial import Array
from .arcs import Arcs
from .contraction import Contractor

Links = Callable[[], tuple[Arcs, list[int]]]
"""Returns all of a node's arcs, with the node as number 0, and the address at each other end."""


class CooperatingNode(ABC):
    """What all cooperating nodes do alike. A subclass says what it sends, and when.

    Args:
        support: the node's first polygon.
        unknown: the supports that stand for a polygon that has not been sent or heard.
        is_anchor: the node knows its position, so its polygon never changes.

    Attributes:
        support: its polygon so far, which holds it at every moment.
        announced: its polygon when that was last news. This is what it sends.
        heard: the tightest polygon that it has heard from each neighbour, by address.
        inconsistent: whether it has found that no point fits its links.
        solves: how many local solves it has done, and `changes` how many were news.
    """

    LONGEST_PAUSE: ClassVar[int]
    """The most periods between two of its broadcasts."""
    RESOLUTION: ClassVar[float]
    """By how much a side may move out on its way to a neighbour, in local units."""

    def __init__(
        self, support: Array, unknown: Array, contractor: Contractor, *, is_anchor: bool
    ) -> None:
        self.support = support
        has_own_area = contractor.is_news(support[None], contractor.anywhere(1))[0]
        self.announced = support if is_anchor or has_own_area else unknown
        self.heard: dict[int, Array] = {}
        self.inconsistent = False
        self.solves = 0
        self.changes = 0
        self._unknown = unknown
        self._contractor = contractor
        self._is_anchor = is_anchor
        self._links: Links | None = None
        self._arcs: Arcs | None = None
        self._addresses: list[int] = []
        self._needs_solve = False

    @property
    def settled(self) -> bool:
        """Whether it has nothing left to work out or to tell."""
        return not self._needs_solve

    def link(self, addresses: Iterable[int], links: Links) -> None:
        """Take note of new readings with these neighbours. An anchor has no use for them.

        `links` is not called until the next solve, so a run of new readings costs only one call.
        """
        if not self._is_anchor:
            for address in addresses:
                self.heard.setdefault(address, self._unknown)
            self._links = links
            self._arcs = None

    @abstractmethod
    def hear(self, message: Any) -> None:
        """Take a neighbour's message. Every polygon stays true, so a late one does no harm."""

    @abstractmethod
    def broadcasts(self, now: float) -> list[Broadcast]:
        """Do one step of work, and return what to send at the time `now`, which is in periods."""

    def _tighten(self, sender: int, support: Array) -> None:
        """Keep the sides of a neighbour's polygon that are tighter than those heard so far."""
        if sender in self.heard and (support < self.heard[sender]).any():
            self.heard[sender] = np.minimum(support, self.heard[sender])
            self._needs_solve = True

    def _solve(self) -> bool:
        """Bring the polygon up to date with what was heard. Return whether that is news."""
        if self._links and self._arcs is None:
            self._arcs, self._addresses = self._links()
        needed = self._needs_solve and not self.inconsistent
        self._needs_solve = False
        if not needed or not self._arcs:
            return False
        heard = np.array([self.heard[address] for address in self._addresses])
        step = self._contractor.step(self.support[None], self._arcs, heard)
        self.support = step.supports[0]
        self.inconsistent = bool(step.empty[0])
        self.solves += 1
        is_news = self._contractor.is_news(step.supports, self.announced[None])[0]
        if self.inconsistent or not is_news:
            return False
        self.announced = self.support
        self.changes += 1
        return True
