"""A cooperating node in an open network: it tells its own polygon, and hears its neighbours'."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.random import Generator

from rcc_core.errors import WireError
from rcc_core.spatial import Array
from wsn_localize.cooperation.arcs import Arcs
from wsn_localize.cooperation.contraction import Contractor
from wsn_localize.gossip.envelope import Envelope, Kind, counted, packed
from wsn_localize.gossip.grid import STEPS
from wsn_localize.gossip.trickle import Trickle

_SHORTEST = 4
_ASKS = 4

Links = Callable[[], tuple[Arcs, list[int]]]
"""Gives all of a node's arcs, with the node as number 0, and the address at each other end."""


class GossipingNode:
    """`support` is its polygon so far. That of an anchor, which is `fixed`, never changes."""

    def __init__(
        self,
        address: int,
        support: Array,
        contractor: Contractor,
        envelope: Envelope,
        rng: Generator,
        *,
        fixed: bool,
    ) -> None:
        self.support = support
        self.inconsistent = False
        self.told = support if fixed else np.full_like(support, np.inf)
        self.heard: dict[int, Array] = {}
        self.solves = self.changes = 0
        self._name = counted(address.to_bytes(-(-address.bit_length() // 8), "little"))
        self._contractor = contractor
        self._envelope = envelope
        self._fixed = fixed
        self._timer = Trickle(_SHORTEST, rng)
        self._links: Links | None = None
        self._arcs: Arcs | None = None
        self._addresses: list[int] = []
        self._asks = 0
        self._stale = False

    @property
    def settled(self) -> bool:
        return self._timer.settled and not self._stale

    def link(self, addresses: Iterable[int], links: Links) -> None:
        """Take note of new readings with these neighbours.

        `links` is not called until the next solve, so a run of new readings costs only one call.
        """
        if not self._fixed:
            for address in addresses:
                self.heard.setdefault(address, np.full_like(self.support, np.inf))
            self._links = links
            self._arcs = None
            self._asks = _ASKS
            self._stale = True
            self._timer.reset()

    def hear(self, frame: bytes) -> None:
        """Raises `WireError`. A side that was once told stays true, so a late one is no harm."""
        kind, reader = self._envelope.unwrap(frame, Kind.POLYGON, Kind.ASKING)
        sender = int.from_bytes(reader.counted(), "little")
        sides = np.zeros(0)
        if reader.rest:
            first, count, width = reader.take(3)
            if reader.rest and first + count <= len(self.support):
                sides = np.full_like(self.support, np.inf)
                sides[first : first + count] = np.divide(reader.numbers(count, width), STEPS)
            if reader.rest or not len(sides):
                raise WireError("the sides are not those of a polygon")
        if kind is Kind.ASKING:
            self._timer.reset()
        if len(sides) and sender in self.heard and (sides < self.heard[sender]).any():
            self.heard[sender] = np.minimum(sides, self.heard[sender])
            self._stale = True

    def frames(self, now: float) -> list[bytes]:
        """Those to send now, which is in periods."""
        if self.inconsistent or not self._timer.is_turn(now):
            if self._timer.interval > _SHORTEST:  # otherwise its turn is near, and more may come
                self.refresh()
            return []
        self.refresh()
        lacking = any(np.isinf(sides).any() for sides in self.heard.values())
        kind = Kind.ASKING if lacking and self._asks > 0 else Kind.POLYGON
        self._asks -= 1
        if self.inconsistent or np.isinf(self.told).any():
            return [self._envelope.wrap(kind, self._name)] * (kind is Kind.ASKING)
        numbers = [int(each) for each in np.ceil(self.told * STEPS)]
        room = self._envelope.room - len(self._name) - 3
        run = int(min(len(numbers), 8 * room / packed(numbers)[0]))
        frames = []
        for first in range(0, len(numbers), run):
            width, sides = packed(part := numbers[first : first + run])
            head = self._name + bytes([first, len(part), width])
            frames.append(self._envelope.wrap(kind, head + sides))
        return frames

    def refresh(self) -> None:
        if self._links and self._arcs is None:
            self._arcs, self._addresses = self._links()
        if not self._stale or not self._arcs or self.inconsistent:
            self._stale = False
            return
        heard = np.array([self.heard[each] for each in self._addresses])
        own = self.support[None]
        step = self._contractor.step(own, self._arcs, heard)
        self.support = step.supports[0]
        self.inconsistent = bool(step.empty[0])
        self.solves = self.solves + 1
        self._stale = False
        if self._contractor.is_news(step.supports, self.told[None])[0]:
            self.told = self.support
            self.changes = self.changes + 1
            self._timer.reset()
