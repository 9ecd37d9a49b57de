"""A cooperating node of an open network: it sends short frames of wire version 2 on a timer."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from rcc_core.errors import WireError
from rcc_core.hosting import Broadcast
from rcc_core.spatial import Array
from wsn_localize.distributed.gossip.envelope import Envelope, Kind, bytes_for, counted, packed
from wsn_localize.distributed.gossip.quantizing import STEPS
from wsn_localize.distributed.gossip.trickle import LONGEST, Trickle
from .contraction import Contractor
from .node import CooperatingNode, Links

_SHORTEST = 4
"""The shortest interval of its Trickle timer, in rounds."""
_ASKS = 4
"""For so many turns after a new reading, it asks for the polygons that it has not heard."""
_SIDES_HEADER = 3
"""The bytes before the sides: the first side, their number, and their width in bits."""


class GossipingNode(CooperatingNode):
    """Sends its polygon, rounded outward onto a lattice, at each turn of a Trickle timer."""

    LONGEST_PAUSE = LONGEST
    RESOLUTION = 1 / STEPS

    def __init__(
        self,
        address: int,
        support: Array,
        contractor: Contractor,
        envelope: Envelope,
        rng: Generator,
        *,
        is_anchor: bool,
    ) -> None:
        super().__init__(support, np.full_like(support, np.inf), contractor, is_anchor=is_anchor)
        self._name = counted(address.to_bytes(bytes_for(address.bit_length()), "little"))
        self._envelope = envelope
        self._timer = Trickle(_SHORTEST, rng)
        self._asks_left = 0

    @property
    def settled(self) -> bool:
        """Whether it has long had no news, and has nothing left to work out."""
        return self._timer.settled and super().settled

    def link(self, addresses: Iterable[int], links: Links) -> None:
        """Take note of new readings with these neighbours, and plan to ask for their polygons."""
        super().link(addresses, links)
        if not self._is_anchor:
            self._asks_left = _ASKS
            self._needs_solve = True
            self._timer.reset()

    def hear(self, message: bytes) -> None:
        """Take a frame with sides of a neighbour's polygon. Raises `WireError` for any other."""
        kind, reader = self._envelope.unwrap(message, Kind.POLYGON, Kind.ASKING)
        sender = int.from_bytes(reader.counted(), "little")
        support = self._unknown.copy()
        if reader.rest:
            first, count, width = reader.take(_SIDES_HEADER)
            if not reader.rest or first + count > len(support):
                raise WireError("the sides are not those of a polygon")
            support[first : first + count] = np.divide(reader.numbers(count, width), STEPS)
            if reader.rest:
                raise WireError("bytes follow the sides")
        if kind is Kind.ASKING:
            self._timer.reset()
        self._tighten(sender, support)

    def broadcasts(self, now: float) -> list[Broadcast]:
        """Do one step of work, and return the frames to send at the time `now`, in periods."""
        is_turn = not self.inconsistent and self._timer.is_turn(now)
        # In the shortest interval its turn is near, and more news may come before that.
        if (is_turn or self._timer.interval > _SHORTEST) and self._solve():
            self._timer.reset()
        return [Broadcast(frame, len(frame)) for frame in self._frames()] if is_turn else []

    def _frames(self) -> list[bytes]:
        lacking = any(np.isinf(support).any() for support in self.heard.values())
        asking = lacking and self._asks_left > 0
        kind = Kind.ASKING if asking else Kind.POLYGON
        self._asks_left -= 1
        if self.inconsistent or np.isinf(self.announced).any():  # it has no polygon to send
            return [self._envelope.wrap(kind, self._name)] if asking else []

        sides = [int(side) for side in np.ceil(self.announced * STEPS)]
        room = self._envelope.room - len(self._name) - _SIDES_HEADER
        widest, _ = packed(sides)
        sides_a_frame = int(min(len(sides), 8 * room / widest))
        frames = []
        for first in range(0, len(sides), sides_a_frame):
            part = sides[first : first + sides_a_frame]
            width, numbers = packed(part)
            body = self._name + bytes([first, len(part), width]) + numbers
            frames.append(self._envelope.wrap(kind, body))
        return frames
