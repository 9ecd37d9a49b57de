"""Frames of wire version 1 in checked fragments, for a radio with a limit on frames or a key."""

from hashlib import blake2b

from rcc_core.errors import WireError
from wsn_localize.distributed.gossip.envelope import Envelope, Kind

_LABEL_BYTES = 4
_MOST_OPEN = 1024


class Fragmenter:
    """Cuts frames into fragments, and joins the fragments that arrive.

    A repeat of a frame has the same label, so it fills the gaps that loss has left.
    """

    def __init__(self, envelope: Envelope) -> None:
        self._envelope = envelope
        self._open: dict[tuple[bytes, int], dict[int, bytes]] = {}

    def cut(self, frame: bytes) -> list[bytes]:
        """Return the fragments of a frame, each a frame of wire version 2."""
        label = blake2b(frame, digest_size=_LABEL_BYTES).digest()
        size = int(min(len(frame), self._envelope.room - _LABEL_BYTES - 2))
        parts = [frame[start : start + size] for start in range(0, len(frame), size)]
        return [
            self._envelope.wrap(Kind.FRAGMENT, label + bytes([place, len(parts)]) + part)
            for place, part in enumerate(parts)
        ]

    def join(self, fragment: bytes) -> bytes | None:
        """Take a fragment, and return its frame if that is now whole. Raises `WireError`."""
        _, reader = self._envelope.unwrap(fragment, Kind.FRAGMENT)
        label = reader.take(_LABEL_BYTES)
        place = reader.byte()
        count = reader.byte()
        if place >= count:
            raise WireError("the fragment lies beyond its frame")
        parts = self._open.pop((label, count), {}) | {place: reader.rest}
        if len(parts) == count:
            return b"".join(parts[place] for place in range(count))
        self._open[label, count] = parts
        if len(self._open) > _MOST_OPEN:
            del self._open[next(iter(self._open))]
        return None
