"""A cooperating node's polygon and guess, in frames of wire version 3."""

from typing import NamedTuple, Self

import numpy as np

from rcc_core.errors import WireError
from rcc_core.spatial import Array
from wsn_localize.distributed.gossip.envelope import Envelope, bytes_for, counted, packed
from wsn_localize.distributed.gossip.quantizing import STEPS
from wsn_localize.geometry import TemplateDirections
from .frames import Kind, read_time, time_bytes

_SIDES_HEADER = 3
"""The bytes before the sides: the first side, their number, and their width in bits."""
_NUDGE = 1e-3
"""A side is moved out by this share of a step before it is rounded up, to cover its own error."""


class Polygon(NamedTuple):
    """Where a node was at some time, in local coordinates.

    Attributes:
        kind: POLYGON, ASKING, or PLACE if it holds at all times.
        supports: how far it reaches in each direction. A side that is not known is infinite.
    """

    kind: Kind
    sender: int
    ticks: int
    guess: Array
    supports: Array

    @classmethod
    def of(cls, frame: bytes, envelope: Envelope, template: TemplateDirections) -> Self:
        """Return the sides in a frame. Raises `WireError` if it is damaged or foreign."""
        kind, reader = envelope.unwrap(frame, Kind.POLYGON, Kind.ASKING, Kind.PLACE)
        sender = int.from_bytes(reader.counted(), "little")
        ticks = read_time(reader)
        guess = np.array(reader.numbers(template.directions.shape[1], reader.byte()), float)
        first, count, width = reader.take(_SIDES_HEADER)
        if first + count > len(template):
            raise WireError("the sides are not those of a polygon")
        sides = np.full(len(template), np.inf)
        sides[first : first + count] = reader.numbers(count, width)
        if reader.rest:
            raise WireError("bytes follow the sides")
        return cls(
            kind, sender, ticks, guess / STEPS, (sides + template.directions @ guess) / STEPS
        )

    def frames(self, envelope: Envelope, template: TemplateDirections) -> list[bytes]:
        """Return frames that each stand alone. The sides count from the guess, and so are short."""
        guess = np.rint(self.guess * STEPS)
        beyond = self.supports * STEPS - template.directions @ guess
        sides = [int(side) for side in np.ceil(beyond + _NUDGE)]
        guess_width, guess_bytes = packed([int(x) for x in guess])
        address = self.sender.to_bytes(bytes_for(self.sender.bit_length()), "little")
        head = counted(address) + time_bytes(self.ticks) + bytes([guess_width]) + guess_bytes

        room = envelope.room - len(head) - _SIDES_HEADER
        sides_a_frame = int(min(len(sides), 8 * room / packed(sides)[0]))
        frames = []
        for first in range(0, len(sides), sides_a_frame):
            part = sides[first : first + sides_a_frame]
            width, numbers = packed(part)
            frames.append(
                envelope.wrap(self.kind, head + bytes([first, len(part), width]) + numbers)
            )
        return frames
