"""A node's polygon as bytes, for the simulated runtimes."""

import struct
import zlib

import numpy as np

from rcc_core.spatial import Array

_HEAD = struct.Struct("<BI")
_MARK = 0xD0
_ASKING = 1


def frame_size(directions: int) -> int:
    return len(encode(0, np.zeros(directions), asking=False))


def encode(sender: int, support: Array, *, asking: bool) -> bytes:
    content = _HEAD.pack(_MARK | _ASKING * asking, sender) + support.astype("<f8").tobytes()
    return content + zlib.crc32(content).to_bytes(4, "little")


def decode(frame: bytes) -> tuple[int, Array, bool]:
    mark, sender = _HEAD.unpack_from(frame)
    return sender, np.frombuffer(frame[_HEAD.size : -4], "<f8"), bool(mark & _ASKING)
