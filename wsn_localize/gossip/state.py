"""One anchor's talk about one target."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from numpy.random import Generator

from rcc_core.errors import WireError
from wsn_localize.gossip.envelope import Envelope, Kind, counted, in_frames
from wsn_localize.gossip.grid import Grid, Row
from wsn_localize.gossip.knowledge import DIGEST_BYTES, KnownConstraints
from wsn_localize.gossip.trickle import LONGEST, Trickle

_SHORTEST = 8
_ENOUGH = 2
"""An anchor skips its turn if so many neighbours have just said the same."""
_PATIENCE = 12
"""After so many turns of an unchanged quarrel, an anchor tells more, and slows down."""
_INSISTENCE = 4
"""A quarrel that has outlasted the longest interval gets so many turns in which more is told."""
_MOST_VOICES = 64


class Message(NamedTuple):
    kind: Kind
    target: str
    age: int
    digest: bytes
    rows: list[Row]

    @classmethod
    def of(cls, frame: bytes, envelope: Envelope, grid: Grid) -> Self:
        kind, reader = envelope.unwrap(frame, Kind.BRIEF, Kind.REPORT, Kind.PART)
        name = reader.counted()
        age = reader.byte()
        digest = reader.take(DIGEST_BYTES)
        rows = []
        while reader.rest:
            rows.append(grid.decode(reader))
        try:
            return cls(kind, name.decode(), age, digest, rows)
        except UnicodeDecodeError:
            raise WireError("the target's id is no text") from None


def room_for_rows(target: str, envelope: Envelope) -> float:
    size = len(target.encode())
    return envelope.room - size - 2 - DIGEST_BYTES if size < 256 else -1


class GossipState:
    def __init__(self, target: str, grid: Grid, envelope: Envelope, rng: Generator) -> None:
        self._name = counted(target.encode())
        self._grid = grid
        self._envelope = envelope
        self._room = room_for_rows(target, envelope)
        self.known = KnownConstraints(grid)
        self.changes = 0
        self._timer = Trickle(_SHORTEST, rng)
        self._rng = rng
        self._digest = self.known.digest
        self._fresh: set[bytes] = set()
        self._voices: list[tuple[bytes, Kind]] = []
        self._owing = False
        self._quarrels = self._insisting = 0

    @property
    def settled(self) -> bool:
        self.known.refresh()
        answered = not (self._owing or self._insisting)
        return self._timer.settled and answered and self.known.digest == self._digest

    def hear(self, message: Message) -> None:
        self.known.add(message.rows)
        if len(self._fresh) < _MOST_VOICES:
            self._fresh.add(message.digest)
        if message.kind is not Kind.PART:
            self._voices = [*self._voices[-_MOST_VOICES:], (message.digest, message.kind)]

    def frames(self, now: float, age: int = 0) -> list[bytes]:
        """Those to send now, which is in periods."""
        self.known.refresh()
        if changed := self.known.digest != self._digest:
            self._digest = self.known.digest
            self._quarrels = 0
            self.changes = self.changes + 1
        if changed or self._fresh - {self._digest}:
            if not changed and not self._owing:  # earlier voices did not reach whoever differs
                self._voices.clear()
            if not changed and self._timer.interval == LONGEST and self._quarrels <= _PATIENCE:
                self._insisting = _INSISTENCE
            self._owing = True
            self._timer.reset(self._quarrels // _PATIENCE)
        self._fresh.clear()
        if not self._timer.is_turn(now):
            return []

        insisting = self._insisting > 0
        self._insisting = max(0, self._insisting - 1)
        owing = self._owing or insisting
        voices = self._voices
        self._owing = False
        self._voices = []
        self._quarrels = self._quarrels + owing if owing or self._timer.interval < LONGEST else 0
        alike = voices.count((self._digest, Kind.REPORT))
        if alike + (not owing) * voices.count((self._digest, Kind.BRIEF)) >= _ENOUGH:
            return []
        head = self._name + bytes([age]) + self._digest
        if not owing:
            return [self._envelope.wrap(Kind.BRIEF, head)]
        *parts, last = self._bodies(self.known.basis)
        if (insisting or self._quarrels > _PATIENCE) and (rest := self.known.rest):
            # Rounding can set two witnesses apart. It cannot once both anchors know the same.
            extra = self._bodies(rest)
            parts.append(extra[self._rng.integers(len(extra))])
        frames = [self._envelope.wrap(Kind.PART, head + part) for part in parts]
        return [*frames, self._envelope.wrap(Kind.REPORT, head + last)]

    def _bodies(self, rows: Sequence[Row]) -> list[bytes]:
        return list(in_frames(list(map(self._grid.encode, rows)), self._room))
