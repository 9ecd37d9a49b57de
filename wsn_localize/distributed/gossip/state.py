"""The gossip protocol of one anchor for one target: what it sends, and when.

While its neighbours' digests match its own, it sends only that digest, ever more rarely. A digest
that differs makes it send its whole basis soon.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

from numpy.random import Generator

from rcc_core.errors import WireError
from .envelope import Envelope, Kind, counted, in_frames
from .knowledge import DIGEST_BYTES, KnownConstraints
from .quantizing import Lattice, Row
from .trickle import LONGEST, Trickle

_SHORTEST = 8
"""The shortest interval of the Trickle timer, in rounds."""
_ENOUGH = 2
"""An anchor skips its turn if so many neighbours have just said the same."""
_PATIENCE = 12
"""After so many turns with a mismatch and no change, an anchor tells more, and slows down."""
_RETRIES = 4
"""A mismatch that has outlasted the longest interval gets so many turns in which more is told."""
_MAX_DIGESTS_KEPT = 64


class Message(NamedTuple):
    """The content of one gossip frame.

    Attributes:
        age: how old the target is, in 255ths of its lifetime.
        digest: the hash of the sender's whole basis.
        rows: the constraints in this frame.
    """

    kind: Kind
    target: str
    age: int
    digest: bytes
    rows: list[Row]

    @classmethod
    def of(cls, frame: bytes, envelope: Envelope, lattice: Lattice) -> Self:
        """Return the message in a frame. Raises `WireError` if it is damaged or foreign."""
        kind, reader = envelope.unwrap(frame, Kind.BRIEF, Kind.REPORT, Kind.PART)
        name = reader.counted()
        age = reader.byte()
        digest = reader.take(DIGEST_BYTES)
        rows = []
        while reader.rest:
            rows.append(lattice.decode(reader))
        try:
            return cls(kind, name.decode(), age, digest, rows)
        except UnicodeDecodeError:
            raise WireError("the target's id is no text") from None


def room_for_rows(target: str, envelope: Envelope) -> float:
    """Return how many bytes a frame about a target has for constraints. It may be negative."""
    size = len(target.encode())
    return envelope.room - size - 2 - DIGEST_BYTES if size < 256 else -1


class GossipState:
    """One anchor's side of the gossip about one target.

    Attributes:
        known: the constraints that it knows, with their box.
        changes: how often its basis has changed.
    """

    def __init__(self, target: str, lattice: Lattice, envelope: Envelope, rng: Generator) -> None:
        self.known = KnownConstraints(lattice)
        self.changes = 0
        self._name = counted(target.encode())
        self._lattice = lattice
        self._envelope = envelope
        self._room = room_for_rows(target, envelope)
        self._timer = Trickle(_SHORTEST, rng)
        self._rng = rng
        self._digest = self.known.digest
        self._heard_since_step: set[bytes] = set()
        self._heard_since_turn: list[tuple[bytes, Kind]] = []
        self._reply_pending = False
        self._mismatched_turns = 0
        self._retries_left = 0

    @property
    def settled(self) -> bool:
        """Whether it has long heard nothing new, and has answered every digest that differed."""
        self.known.refresh()
        answered = not (self._reply_pending or self._retries_left)
        return self._timer.settled and answered and self.known.digest == self._digest

    def hear(self, message: Message) -> None:
        """Take a neighbour's message about this target."""
        self.known.add(message.rows)
        if len(self._heard_since_step) < _MAX_DIGESTS_KEPT:
            self._heard_since_step.add(message.digest)
        if message.kind is not Kind.PART:
            del self._heard_since_turn[:-_MAX_DIGESTS_KEPT]
            self._heard_since_turn.append((message.digest, message.kind))

    def frames(self, now: float, age: int = 0) -> list[bytes]:
        """Do one step, and return the frames to send at the time `now`, which is in periods."""
        self._look_for_news()
        if not self._timer.is_turn(now):
            return []

        retrying = self._retries_left > 0
        replying = self._reply_pending or retrying
        heard = self._heard_since_turn
        self._retries_left = max(0, self._retries_left - 1)
        self._reply_pending = False
        self._heard_since_turn = []
        if replying:
            self._mismatched_turns += 1
        elif self._timer.interval >= LONGEST:
            self._mismatched_turns = 0

        said_the_same = heard.count((self._digest, Kind.REPORT))
        if not replying:  # a digest alone is no reply to a neighbour that differs
            said_the_same += heard.count((self._digest, Kind.BRIEF))
        if said_the_same >= _ENOUGH:
            return []
        head = self._name + bytes([age]) + self._digest
        if not replying:
            return [self._envelope.wrap(Kind.BRIEF, head)]
        return self._report(head, tell_more=retrying or self._mismatched_turns > _PATIENCE)

    def _look_for_news(self) -> None:
        """Plan a report if the own basis has changed, or if a neighbour's differs."""
        self.known.refresh()
        changed = self.known.digest != self._digest
        if changed:
            self._digest = self.known.digest
            self._mismatched_turns = 0
            self.changes += 1
        mismatch = bool(self._heard_since_step - {self._digest})
        self._heard_since_step.clear()
        if mismatch and not changed:
            if not self._reply_pending:  # what was said earlier did not reach whoever differs
                self._heard_since_turn.clear()
            if self._timer.interval == LONGEST and self._mismatched_turns <= _PATIENCE:
                self._retries_left = _RETRIES
        if mismatch or changed:
            self._reply_pending = True
            self._timer.reset(self._mismatched_turns // _PATIENCE)

    def _report(self, head: bytes, *, tell_more: bool) -> list[bytes]:
        """Return the frames of the basis and, with `tell_more`, one of other known constraints."""
        *parts, last = self._bodies(self.known.basis)
        if tell_more and (others := self.known.beyond_basis):
            # Rounding can set two bases apart. It cannot once both anchors know the same.
            bodies = self._bodies(others)
            parts.append(bodies[self._rng.integers(len(bodies))])
        frames = [self._envelope.wrap(Kind.PART, head + part) for part in parts]
        return [*frames, self._envelope.wrap(Kind.REPORT, head + last)]

    def _bodies(self, rows: Sequence[Row]) -> list[bytes]:
        return list(in_frames(list(map(self._lattice.encode, rows)), self._room))
