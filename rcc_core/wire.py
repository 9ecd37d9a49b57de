"""Reports as bytes. `docs/networks.md` has the layout; it is version 1.

A checksum guards against accidents. Nothing here authenticates a sender.
"""

import math
import struct
import zlib
from dataclasses import replace
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple, Self

from rcc_core.constraints import KINDS, Cone, Constraint, Sheet
from rcc_core.errors import WireError
from rcc_core.halting import Report, Stage
from rcc_core.problem import Problem, Solution

VERSION = 1
_MARK = 0xC0 | VERSION
_FEASIBLE, _INFEASIBLE, _BRIEF, _WITH_COST = range(4)
_HAS_FLAGS = 1 << 4
_HAS_ROLL = 1 << 5
_TOPIC_BYTES = _CHECKSUM_BYTES = 4
_DIGEST_BYTES = 8
_VARINT_BYTES = 5
_COUNTED = Cone.KIND
"""The kind on the wire of cones and sheets. The count of their floats tells them apart."""
_STAGE_SHIFT = 2
_TWO_BITS = 0b11
_OUTLIER_BIT = 0b100
_OWNER_SHIFT = 3
"""A constraint's tag has its kind in two bits, then the outlier bit, and then its owner."""


class Brief(NamedTuple):
    """A report with a digest in place of its candidate, for neighbours that hold it already."""

    sender: int
    digest: bytes
    level: int
    stage: Stage
    flags: int
    roll: int

    @classmethod
    def of(cls, report: Report, digest: bytes) -> Self:
        """Return the brief of a report whose candidate has this digest."""
        return cls(report.sender, digest, report.level, report.stage, report.flags, report.roll)

    def with_candidate(self, candidate: Solution) -> Report:
        """Return the whole report, given the candidate that the digest stands for."""
        return Report(self.sender, candidate, self.level, self.stage, self.flags, self.roll)


def topic_of(frame: bytes) -> bytes:
    """Return the bytes that say which channel a frame claims to belong to."""
    return frame[1 : 1 + _TOPIC_BYTES]


def digest(candidate: Solution) -> bytes:
    """Return 8 bytes that are equal for candidates of equal rank."""
    if candidate.point is None:
        numbers = [value for row in candidate.basis for value in row]
    else:
        numbers = [candidate.cost, *candidate.point, *candidate.outliers]
    unsigned_zeros = [value + 0.0 for value in numbers]  # -0.0 + 0.0 is 0.0
    return blake2b(_pack(unsigned_zeros), digest_size=_DIGEST_BYTES).digest()


def frame_size(report: Report, problem: Problem, *, brief: bool = False) -> int:
    """Return the length that `Channel.encode` gives a report or its brief, without encoding it."""
    size = 2 + _TOPIC_BYTES + _CHECKSUM_BYTES + sum(map(_length, _counts(report)))
    if brief:
        return size + _DIGEST_BYTES
    for row in report.candidate.basis:
        size += _tag_length(row[1]) + 8 * (len(row) - 2)
        if row.KIND >= _COUNTED:
            size += _length(len(row) - 2)
    return size + 8 * len(_head(report.candidate, problem))


class Channel:
    """Encodes and decodes the messages of one problem under one name, and refuses all others."""

    def __init__(self, name: str, problem: Problem) -> None:
        self._problem = problem
        numbers = [*problem.objective, *problem.lower, *problem.upper, problem.max_outliers]
        identity = _pack([*numbers, *problem.integers]) + name.encode()
        fingerprint = blake2b(identity, digest_size=8).digest()
        self.topic = fingerprint[:_TOPIC_BYTES]
        # The other half seeds the checksum, so channels whose topics collide still stay apart.
        self._seed = int.from_bytes(fingerprint[_TOPIC_BYTES:], "little")

    def encode(self, message: Report | Brief) -> bytes:
        """Return a message as one frame, checksum included."""
        if isinstance(message, Brief):
            form = _BRIEF
            body = message.digest
        else:
            candidate = message.candidate
            head = _head(candidate, self._problem)
            form = {0: _INFEASIBLE, self._problem.dimension: _FEASIBLE}.get(len(head), _WITH_COST)
            rows = [_encode_row(row, row.owner in candidate.outliers) for row in candidate.basis]
            body = _pack(head) + b"".join(rows)
        control = form | (message.stage << _STAGE_SHIFT)
        if message.flags:
            control |= _HAS_FLAGS
        if message.roll:
            control |= _HAS_ROLL
        counts = b"".join(map(_varint, _counts(message)))
        frame = bytes([_MARK, *self.topic, control]) + counts + body
        return frame + self.checksum(frame)

    def decode(self, frame: bytes) -> Report | Brief:
        """Return a frame's message. Raises `WireError` if it is cut, corrupt or foreign."""
        content = frame[:-_CHECKSUM_BYTES]
        checksum = frame[-_CHECKSUM_BYTES:]
        reader = _Reader(content)
        if reader.take(1 + _TOPIC_BYTES) != bytes([_MARK, *self.topic]):
            raise WireError("the frame belongs to another channel, version or protocol")
        if checksum != self.checksum(content):
            raise WireError("the checksum does not match")
        control = reader.take(1)[0]
        form = control & _TWO_BITS
        stage = (control >> _STAGE_SHIFT) & _TWO_BITS
        if stage > Stage.HALTED or control >= 2 * _HAS_ROLL:
            raise WireError("the control byte is unknown")
        sender = reader.varint()
        level = reader.varint() - 1
        flags = reader.varint() if control & _HAS_FLAGS else 0
        roll = reader.varint() if control & _HAS_ROLL else 0
        if form != _BRIEF:
            candidate = self._decode_candidate(reader, form)
            return Report(sender, candidate, level, Stage(stage), flags, roll)
        brief = Brief(sender, reader.take(_DIGEST_BYTES), level, Stage(stage), flags, roll)
        if reader.remaining:
            raise WireError("bytes follow the digest")
        return brief

    def checksum(self, content: bytes) -> bytes:
        """Return the 4 bytes that follow `content` in a frame of this channel."""
        return zlib.crc32(content, self._seed).to_bytes(_CHECKSUM_BYTES, "little")

    def _decode_candidate(self, reader: "_Reader", form: int) -> Solution:
        dimension = self._problem.dimension
        point = None if form == _INFEASIBLE else reader.floats(dimension)
        costs = reader.floats(1 if form == _WITH_COST else 0)
        basis = []
        outliers = set()
        while reader.remaining:
            tag = reader.varint()
            kind = KINDS[tag & _TWO_BITS]
            owner = tag >> _OWNER_SHIFT
            numbers = reader.floats(reader.varint() if kind is Cone else dimension + 1)
            if kind is Cone and len(numbers) == 2 * dimension + 2:
                kind = Sheet
                _check_sheet(numbers, dimension)
            elif kind is Cone and (
                numbers[1:2] != (dimension,) or (len(numbers) - 1) % (dimension + 1)
            ):
                raise WireError("a cone has the wrong shape")
            basis.append(kind.from_row((kind.KIND, owner, *numbers)))
            if tag & _OUTLIER_BIT:
                outliers.add(owner)
        try:
            solution = self._problem.solution(point, basis, outliers)
        except (OverflowError, ValueError):
            raise WireError("the point's cost is not a number") from None
        return replace(solution, cost=costs[0]) if costs else solution


class _Reader:
    """Reads a frame from its start. It never takes more than the frame holds."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.remaining = len(content)

    def take(self, count: int) -> bytes:
        if count > self.remaining:
            raise WireError("the frame is truncated")
        start = len(self._content) - self.remaining
        self.remaining -= count
        return self._content[start : start + count]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 7 * _VARINT_BYTES, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise WireError("a count is too long")

    def floats(self, count: int) -> tuple[float, ...]:
        values = struct.unpack(f"<{count}d", self.take(8 * count))
        if not all(map(math.isfinite, values)):
            raise WireError("a number is not finite")
        return values


def _check_sheet(numbers: tuple[float, ...], dimension: int) -> None:
    axis = numbers[1 + dimension : -1]
    slope = numbers[-1]
    if dimension not in (2, 3) or abs(math.hypot(*axis) - 1) > 1e-9 or abs(slope) > 1:
        raise WireError("a sheet has the wrong shape")


def _counts(message: Report | Brief) -> tuple[int, ...]:
    return message.sender, message.level + 1, *filter(None, (message.flags, message.roll))


def _head(candidate: Solution, problem: Problem) -> tuple[float, ...]:
    """Return the floats before a basis: the point, and the cost if it is not the point's own."""
    point = candidate.point or ()
    return point if not point or candidate.cost == problem.cost(point) else (*point, candidate.cost)


def _encode_row(row: Constraint, outlier: bool) -> bytes:
    tag = (row.owner << _OWNER_SHIFT) | min(row.KIND, _COUNTED)
    if outlier:
        tag |= _OUTLIER_BIT
    count = _varint(len(row) - 2) if row.KIND >= _COUNTED else b""
    return _varint(tag) + count + _pack(row[2:])


def _pack(numbers: list[float] | tuple[float, ...]) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def _varint(value: int) -> bytes:
    """Return a whole number in LEB128: seven bits a byte, with the top bit set if more follow."""
    groups = [value >> shift & 0x7F | 0x80 for shift in range(0, 7 * _length(value), 7)]
    groups[-1] &= 0x7F
    return bytes(groups)


def _length(value: int) -> int:
    """Return the number of bytes in a varint."""
    return (value.bit_length() + 6) // 7 or 1


@lru_cache(maxsize=4096)
def _tag_length(owner: float) -> int:
    return _length(int(owner) << _OWNER_SHIFT)
