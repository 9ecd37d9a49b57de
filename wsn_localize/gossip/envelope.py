"""What all frames of version 2 share: a mark at the start, and a seal at the end."""

import hmac
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from enum import IntEnum

from rcc_core.errors import WireError

_MARK = 0xE0


class Kind(IntEnum):
    BRIEF = 0
    REPORT = 1
    PART = 2
    """Of a report, but not its last frame."""
    POLYGON = 3
    ASKING = 4
    """A polygon from a sensor that wants to hear its neighbours'."""
    FRAGMENT = 5
    """Of a frame of version 1."""


class Envelope:
    """The seal covers `context` too, so networks that differ in it refuse each other's frames."""

    def __init__(self, context: Sequence[float], max_frame: int | None, key: bytes | None) -> None:
        self._context = struct.pack(f"<{len(context)}d", *(x + 0.0 for x in context))
        self._key = key
        self._check_size = 8 if key else 4
        self.room = (max_frame or math.inf) - 1 - self._check_size

    def wrap(self, kind: Kind, body: bytes) -> bytes:
        content = bytes([_MARK | kind]) + body
        return content + self._check_bytes(content)

    def unwrap(self, frame: bytes, *kinds: Kind) -> tuple[Kind, "Reader"]:
        content = frame[: -self._check_size]
        check = frame[-self._check_size :]
        if not content or not hmac.compare_digest(check, self._check_bytes(content)):
            raise WireError("the seal does not match")
        if content[0] ^ _MARK not in kinds or len(content) - 1 > self.room:
            raise WireError("the frame is of another kind, or too long")
        return Kind(content[0] ^ _MARK), Reader(content[1:])

    def _check_bytes(self, content: bytes) -> bytes:
        if self._key:
            return hmac.digest(self._key, self._context + content, "sha256")[: self._check_size]
        return zlib.crc32(self._context + content).to_bytes(self._check_size, "little")


class Reader:
    def __init__(self, body: bytes) -> None:
        self.rest = body

    def take(self, count: int) -> bytes:
        if count > len(self.rest):
            raise WireError("the frame is truncated")
        taken = self.rest[:count]
        self.rest = self.rest[count:]
        return taken

    def byte(self) -> int:
        return self.take(1)[0]

    def counted(self) -> bytes:
        return self.take(self.byte())

    def numbers(self, count: int, width: int) -> tuple[int, ...]:
        if not 0 < width < 64:
            raise WireError("a number has no width that is known")
        whole = int.from_bytes(self.take(-(-count * width // 8)), "little")
        half = 1 << width - 1
        return tuple((whole >> place * width) % (2 * half) - half for place in range(count))


def counted(content: bytes) -> bytes:
    return bytes([len(content)]) + content


def packed(numbers: Sequence[int]) -> tuple[int, bytes]:
    """The least width in bits that holds them all, and the numbers at that width."""
    width = 1 + max(max(number, ~number).bit_length() for number in numbers)
    whole = sum(number + (1 << width - 1) << place * width for place, number in enumerate(numbers))
    return width, whole.to_bytes(-(-len(numbers) * width // 8), "little")


def in_frames(parts: Sequence[bytes], room: float) -> Iterator[bytes]:
    """Joined in their order, as far as each frame has room."""
    body = b""
    for part in parts:
        if body and len(body) + len(part) > room:
            yield body
            body = b""
        body += part
    yield body
