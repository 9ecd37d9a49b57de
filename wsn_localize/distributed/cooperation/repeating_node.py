"""A cooperating node of the runtime `async`: it sends its exact polygon, and repeats it."""

from typing import NamedTuple

from rcc_core.hosting import Broadcast
from rcc_core.spatial import Array
from .contraction import Contractor
from .node import CooperatingNode

_FIRST_GAP = 2
"""How many rounds after a change it first repeats its polygon."""


class Polygon(NamedTuple):
    """A node's message. With `asking`, it wants its neighbours to repeat their polygons."""

    sender: int
    support: Array
    from_anchor: bool
    asking: bool


class RepeatingNode(CooperatingNode):
    """Repeats its polygon after pauses that double, as it cannot know who has heard it.

    Args:
        pace: the time between its steps, which its pauses are counted in.
        restarted: it has lost its memory, so for a while it asks its neighbours to repeat.
    """

    LONGEST_PAUSE = 16
    RESOLUTION = 0.0

    def __init__(
        self,
        address: int,
        support: Array,
        contractor: Contractor,
        pace: float,
        *,
        is_anchor: bool,
        restarted: bool,
    ) -> None:
        super().__init__(support, contractor.anywhere(1)[0], contractor, is_anchor=is_anchor)
        self.changes = 1 if is_anchor else 0
        self._address = address
        self._pace = pace
        self._asking = restarted
        self._gap = _FIRST_GAP
        self._due = 0.0

    def hear(self, message: Polygon) -> None:
        """Take a neighbour's polygon."""
        if self.inconsistent:
            return
        if message.asking:
            self._send_soon()
        if not message.from_anchor:
            self._tighten(message.sender, message.support)
        elif not self._is_anchor and (message.support != self.heard[message.sender]).any():
            # An anchor may stand outside the area, so it replaces what was assumed of it.
            self.heard[message.sender] = message.support
            self._needs_solve = True

    def broadcasts(self, now: float) -> list[Broadcast]:
        """Do one step of work, and return the polygon if it is news or a repeat is due."""
        if self._solve():
            self._send_soon()
        has_polygon = (self.announced != self._unknown).any()
        if self.inconsistent or now < self._due or not (has_polygon or self._asking):
            return []
        message = Polygon(self._address, self.announced, self._is_anchor, self._asking)
        if self._gap == self.LONGEST_PAUSE:
            self._asking = False
        self._due = now + self._gap * self._pace
        self._gap = min(2 * self._gap, self.LONGEST_PAUSE)
        return [Broadcast(message, self._contractor.exact_message_size)]

    def _send_soon(self) -> None:
        self._gap = _FIRST_GAP
        self._due = 0.0
