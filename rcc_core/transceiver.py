"""A node on a radio that loses frames: what to send, when to repeat it, and when to keep quiet."""

import math

from rcc_core.errors import WireError
from rcc_core.halting import Report, Stage
from rcc_core.node import Node
from rcc_core.wire import Brief, Channel, digest

FIRST_GAP = 2
OPEN_GAP = 8
"""The longest pause, in periods, between the repeats of a node that has not halted."""
HALTED_GAP = 64
"""The same for a halted node that cannot hear who still waits for it."""


class Transceiver:
    """Drives one node from a host's clock and radio.

    Args:
        period: the unit of the pauses between repeats, in the host's time.
        two_way: whoever hears this node is also heard by it. Then a candidate is sent in full
            only to neighbours that lack it, and a halted node speaks only when asked.
    """

    def __init__(self, node: Node, channel: Channel, period: float, *, two_way: bool) -> None:
        self.node = node
        self.channel = channel
        self.new_reports = 0
        """How many different reports it has sent."""
        self.roll_calls = 0
        """How often it has advanced a roll call."""
        self._period = period
        self._two_way = two_way
        self._due = -math.inf
        self._gap = FIRST_GAP
        self._send_in_full = True
        self._sent_in_full = node.candidate
        self._digest = digest(node.candidate)

    def decoded(self, frame: bytes) -> Report | Brief | None:
        """Return the message in a frame, or None if it is damaged, foreign or from a stranger."""
        try:
            message = self.channel.decode(frame)
        except WireError:
            return None
        return message if message.sender in self.node.neighbourhood.senders else None

    def hear(self, message: Report | Brief) -> None:
        """Take a decoded frame from an in-neighbour."""
        node = self.node
        if node.stage is Stage.HALTED and message.stage is not Stage.HALTED:
            self._due = -math.inf
        if isinstance(message, Report):
            self._send_in_full |= message.candidate.rank != node.candidate.rank
            node.receive(message)
        elif message.digest == self._digest:
            node.receive(message.with_candidate(self._sent_in_full))
        else:
            self._send_in_full = True

    def poll(self, now: float) -> bytes | None:
        """Step the node, and return the frame to broadcast now, if there is one."""
        node = self.node
        if not node.idle:
            node.step()
        if now >= self._due and self._gap == OPEN_GAP and not node.neighbourhood.steady_steps:
            self.roll_calls += node.call_roll()  # the levels have stalled
        report = node.transmit()
        if report:
            self.new_reports += 1
            self._gap = FIRST_GAP
        elif now >= self._due or node.neighbourhood.steady_steps:
            report = node.report()
        else:
            return None

        silent = node.halted and self._two_way
        self._due = math.inf if silent else now + self._gap * self._period
        self._gap = min(2 * self._gap, HALTED_GAP if node.halted else OPEN_GAP)
        if report.candidate is not self._sent_in_full:
            self._sent_in_full = report.candidate
            self._digest = digest(report.candidate)
        elif self._two_way and not self._send_in_full:
            return self.channel.encode(Brief.of(report, self._digest))
        self._send_in_full = False
        return self.channel.encode(report)
