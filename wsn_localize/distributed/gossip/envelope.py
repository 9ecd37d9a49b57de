"""What all frames of wire versions 2 and 3 share: a kind first, and check bytes last."""

import hmac
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import TypeVar

from rcc_core.errors import WireError

AnyKind = TypeVar("AnyKind", bound=IntEnum)

_MARK = 0xE0
_CHECKSUM_BYTES = 4
_MAC_BYTES = 8


class Kind(IntEnum):
    """What the body of a frame of version 2 holds."""

    BRIEF = 0
    """The digest of an anchor's basis."""
    REPORT = 1
    """The digest and the constraints of a basis, or the last of them."""
    PART = 2
    """Constraints of a report that is too long for one frame, except the last ones."""
    POLYGON = 3
    """Sides of a cooperating sensor's polygon."""
    ASKING = 4
    """A polygon from a sensor that wants to hear its neighbours' polygons."""
    FRAGMENT = 5
    """A fragment of a frame of wire version 1."""


class Envelope:
    """Wraps bodies in frames, and unwraps the frames that pass its check.

    Args:
        context: numbers that the check covers too, so that networks which differ in them refuse
            each other's frames.
        max_frame: the most bytes in a frame, or None for no limit.
        key: with a key, the check bytes are a message authentication code, and otherwise a CRC.
        mark: the high bits of a frame's first byte, which tell its version.

    Attributes:
        room: the most bytes in a body.
    """

    def __init__(
        self, context: Sequence[float], max_frame: int | None, key: bytes | None, mark: int = _MARK
    ) -> None:
        unsigned_zeros = [number + 0.0 for number in context]  # -0.0 + 0.0 is 0.0
        self._context = struct.pack(f"<{len(context)}d", *unsigned_zeros)
        self._key = key
        self._mark = mark
        self._check_size = _MAC_BYTES if key else _CHECKSUM_BYTES
        self.room = (max_frame or math.inf) - 1 - self._check_size

    def wrap(self, kind: int, body: bytes) -> bytes:
        """Return the frame for a body."""
        content = bytes([self._mark | kind]) + body
        return content + self._check_bytes(content)

    def unwrap(self, frame: bytes, *kinds: AnyKind) -> tuple[AnyKind, "Reader"]:
        """Return a frame's kind and a reader of its body.

        Raises `WireError` if it fails the check, is too long, or is of none of these `kinds`.
        """
        content = frame[: -self._check_size]
        check = frame[-self._check_size :]
        if not content or not hmac.compare_digest(check, self._check_bytes(content)):
            raise WireError("the check bytes do not match")
        kind = content[0] ^ self._mark
        if kind not in kinds or len(content) - 1 > self.room:
            raise WireError("the frame is of another kind, or too long")
        return next(each for each in kinds if each == kind), Reader(content[1:])

    def _check_bytes(self, content: bytes) -> bytes:
        if self._key:
            return hmac.digest(self._key, self._context + content, "sha256")[:_MAC_BYTES]
        return zlib.crc32(self._context + content).to_bytes(_CHECKSUM_BYTES, "little")


class Reader:
    """Reads a body from its start. Each method raises `WireError` if too little is left."""

    def __init__(self, body: bytes) -> None:
        self.rest = body

    def take(self, count: int) -> bytes:
        """Return the next `count` bytes."""
        if count > len(self.rest):
            raise WireError("the frame is truncated")
        taken = self.rest[:count]
        self.rest = self.rest[count:]
        return taken

    def byte(self) -> int:
        """Return the next byte as a number."""
        return self.take(1)[0]

    def counted(self) -> bytes:
        """Return the next bytes that `counted` wrote."""
        return self.take(self.byte())

    def numbers(self, count: int, width: int) -> tuple[int, ...]:
        """Return the next `count` numbers that `packed` wrote, each of `width` bits."""
        if not 0 < width < 64:
            raise WireError("a number has no width that is known")
        bits = int.from_bytes(self.take(bytes_for(count * width)), "little")
        bias = 1 << (width - 1)
        return tuple((bits >> (place * width)) % (2 * bias) - bias for place in range(count))


def bytes_for(bits: int) -> int:
    """Return how many bytes it takes to hold so many bits."""
    return (bits + 7) // 8


def counted(content: bytes) -> bytes:
    """Return up to 255 bytes with their number before them."""
    return bytes([len(content)]) + content


def packed(numbers: Sequence[int]) -> tuple[int, bytes]:
    """Return the least width in bits that holds all these signed numbers, and them at that width.

    >>> packed([1, -2])
    (2, b'\\x03')
    """
    # A negative n takes as many bits as ~n, which is -n - 1. One more bit is for the sign.
    width = 1 + max(max(number, ~number).bit_length() for number in numbers)
    bias = 1 << (width - 1)
    bits = sum((number + bias) << (place * width) for place, number in enumerate(numbers))
    return width, bits.to_bytes(bytes_for(len(numbers) * width), "little")


def in_frames(parts: Sequence[bytes], room: float) -> Iterator[bytes]:
    """Yield bodies of at most `room` bytes, which hold the parts whole and in their order."""
    body = b""
    for part in parts:
        if body and len(body) + len(part) > room:
            yield body
            body = b""
        body += part
    yield body
