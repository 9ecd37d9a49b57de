"""The frames of wire version 3. `docs/wire-format.md` describes them byte by byte."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple, Self

from rcc_core.errors import WireError
from wsn_localize.distributed.gossip.envelope import Envelope, Reader, counted
from wsn_localize.distributed.gossip.quantizing import Lattice, Row
from .timing import TIME_BYTES

MARK = 0xA0
OWNER_BYTES = 2
_MOST_STEP_BYTES = 7
"""A step of time between two constraints has seven bits in each byte."""


class Kind(IntEnum):
    """What the body of a frame holds."""

    REPORT = 0
    """Constraints on a target, among which is the sender's whole basis."""
    PART = 1
    """Constraints on a target that may lack some of that basis."""
    POLYGON = 2
    """Sides of a moving sensor's polygon, and its guess."""
    ASKING = 3
    """The same, from a sensor that lacks the polygon of a neighbour."""
    PLACE = 4
    """The same, from a cooperating node that stands still at a known position."""
    CLOCK = 5
    """The sender's present time, for its peers to check theirs by."""


class TimedRow(NamedTuple):
    """A constraint that a target met at a tick of the clock of the anchor that made it."""

    ticks: int
    row: Row


class Report(NamedTuple):
    """The content of a frame about a target.

    Attributes:
        is_whole: the rows include the sender's whole basis.
        rows: the newest first. There is at least one.
    """

    target: str
    is_whole: bool
    rows: list[TimedRow]

    @classmethod
    def of(cls, frame: bytes, envelope: Envelope, lattice: Lattice) -> Self:
        """Return the report in a frame. Raises `WireError` if it is damaged or foreign."""
        kind, reader = envelope.unwrap(frame, Kind.REPORT, Kind.PART)
        try:
            target = reader.counted().decode()
        except UnicodeDecodeError:
            raise WireError("the target's id is no text") from None
        rows = [TimedRow(read_time(reader), lattice.decode(reader))]
        while reader.rest:
            rows.append(TimedRow(rows[-1].ticks - _read_step(reader), lattice.decode(reader)))
        return cls(target, kind is Kind.REPORT, rows)

    def frame(self, envelope: Envelope, lattice: Lattice) -> bytes:
        """Return the report as a frame."""
        body = _body(self.target, [(ticks, lattice.encode(row)) for ticks, row in self.rows])
        return envelope.wrap(Kind.REPORT if self.is_whole else Kind.PART, body)


def as_many_as_fit(
    target: str, wanted: Iterable[TimedRow], envelope: Envelope, lattice: Lattice
) -> list[TimedRow]:
    """Return the first of some rows that fit in a frame about a target, with the newest first."""
    encoded: dict[TimedRow, bytes] = {}
    for each in wanted:
        more = encoded | {each: lattice.encode(each.row)}
        parts = [(own.ticks, more[own]) for own in sorted(more, reverse=True)]
        if len(_body(target, parts)) <= envelope.room:
            encoded = more
    return sorted(encoded, reverse=True)


def room_for_a_row(target: str, envelope: Envelope) -> float:
    """Return how many bytes a frame about a target has for its first row. It may be negative."""
    size = len(target.encode())
    return envelope.room - 1 - size - TIME_BYTES if size < 256 else -1


def time_bytes(ticks: int) -> bytes:
    """Return a time for the body of a frame."""
    return ticks.to_bytes(TIME_BYTES, "little", signed=True)


def read_time(reader: Reader) -> int:
    """Return the next time of a body, in ticks."""
    return int.from_bytes(reader.take(TIME_BYTES), "little", signed=True)


def _body(target: str, rows: list[tuple[int, bytes]]) -> bytes:
    body = counted(target.encode())
    later = None
    for ticks, encoded in rows:
        body += (time_bytes(ticks) if later is None else _step_bytes(later - ticks)) + encoded
        later = ticks
    return body


def _step_bytes(step: int) -> bytes:
    """Return a whole number as LEB128: seven bits a byte, with the top bit set if more follow."""
    return bytes([step]) if step < 128 else bytes([128 | step % 128]) + _step_bytes(step // 128)


def _read_step(reader: Reader) -> int:
    step = 0
    for place in range(_MOST_STEP_BYTES):
        follows, bits = divmod(reader.byte(), 128)
        step += bits << (7 * place)
        if not follows:
            return step
    raise WireError("a step of time is too long")
