"""Constraints as a few short whole numbers. Rounding only ever lets more points in."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from rcc_core.errors import WireError
from rcc_core.spatial import Array, ConstraintTable, lengths
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.gossip.envelope import Reader, packed

STEPS = 2.0**15
"""In a frame's unit."""
_SHEET_STEPS = 2.0**18
_HALF_SPACE, _BALL, _EXTERIOR, _SHEET = range(4)
_OWNER_BYTES = 3
_NUDGE = 1e-3


class Row(NamedTuple):
    """Of two rows that differ only in `bound`, the one with the lower says more."""

    kind: int
    owner: int
    shape: tuple[int, ...]
    bound: int


class Grid:
    """For one frame with a closed domain. Owners count only where outliers are allowed."""

    def __init__(self, coords: LocalCoordinates, max_outliers: int) -> None:
        self.coords = coords
        self.max_outliers = max_outliers
        self.dimension = coords.origin.shape[1]
        self._corner = np.maximum(-coords.lower[0], coords.upper[0])
        self._owner_bytes = _OWNER_BYTES * bool(max_outliers)

    def rounded(self, table: ConstraintTable, address: int) -> list[Row]:
        """Two anchors that share a shortened address count as one, which only widens a box."""
        short = blake2b(address.to_bytes(8, "little"), digest_size=_OWNER_BYTES).digest()
        owner = address if address < 256**_OWNER_BYTES else int.from_bytes(short, "little")
        return [
            Row(kind, owner * bool(self.max_outliers), tuple(map(int, shape)), int(bound))
            for kind, (shapes, bounds) in enumerate(self._rounded(table))
            for shape, bound in zip(shapes.tolist(), np.ceil(bounds + _NUDGE).tolist(), strict=True)
            if max(map(abs, (*shape, bound))) < 2.0**52
        ]

    def _rounded(self, table: ConstraintTable) -> Iterator[tuple[Array, Array]]:
        flat, *spheres = table.by_kind()
        normals = np.rint(flat.vectors * STEPS)
        yield normals, (flat.bounds + np.abs(_unit(normals) - flat.vectors) @ self._corner) * STEPS
        for sign, own in zip((1, -1), spheres, strict=True):
            centers = np.rint(own.vectors * STEPS)
            yield centers, sign * own.bounds * STEPS + lengths(centers - own.vectors * STEPS)
        if table.has_sheets:
            foci, axes, bounds, slopes = (part * _SHEET_STEPS for part in table.sheet_parts())
            moved = np.rint(foci)
            turned = np.rint(axes)
            reach = lengths(np.abs(moved) / _SHEET_STEPS + self._corner)
            spare = 2 * lengths(moved - foci) + reach * lengths(_unit(turned) * _SHEET_STEPS - axes)
            yield np.column_stack([moved, turned, np.ceil(slopes)]), spare - bounds

    def table(self, rows: Sequence[Row]) -> ConstraintTable:
        """The rows must be sorted. They keep their places."""
        parts = []
        size = self.dimension
        for kind in sorted({row.kind for row in rows}):
            own = [row for row in rows if row.kind == kind]
            head = np.zeros(len(own), np.int64), np.array([row.owner for row in own])
            numbers = np.array([(*row.shape, row.bound) for row in own], float)
            numbers /= _SHEET_STEPS if kind == _SHEET else STEPS
            vectors = numbers[:, :size]
            bounds = numbers[:, -1]
            if kind == _SHEET:
                axes = _unit(numbers[:, size:-2])
                slopes = numbers[:, -2]
                parts.append(ConstraintTable.sheets(*head, vectors, axes, -bounds, slopes))
            elif kind == _HALF_SPACE:
                parts.append(ConstraintTable.half_spaces(*head, _unit(vectors), bounds))
            elif kind == _BALL:
                parts.append(ConstraintTable.balls(*head, vectors, bounds))
            else:
                parts.append(ConstraintTable.exteriors(*head, vectors, -bounds))
        return ConstraintTable.stacked(parts, size)

    def encode(self, row: Row) -> bytes:
        width, numbers = packed((*row.shape, row.bound))
        owner = row.owner.to_bytes(self._owner_bytes, "little")
        return bytes([row.kind << 6 | width]) + owner + numbers

    def decode(self, reader: Reader) -> Row:
        kind, width = divmod(reader.byte(), 64)
        size = self.dimension
        owner = int.from_bytes(reader.take(self._owner_bytes), "little")
        *shape, bound = reader.numbers(2 * size + 2 if kind == _SHEET else size + 1, width)
        direction = shape[size:-1] if kind == _SHEET else shape if kind == _HALF_SPACE else [1]
        if not any(direction) or (kind == _SHEET and abs(shape[-1]) > _SHEET_STEPS):
            raise WireError("a constraint has no direction")
        return Row(kind, owner, tuple(shape), bound)


def _unit(vectors: Array) -> Array:
    return vectors / lengths(vectors)[:, None]
