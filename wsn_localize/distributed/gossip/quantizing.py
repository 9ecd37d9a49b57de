"""Constraints as a few short whole numbers, for frames. Rounding only ever lets more points in."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from rcc_core.errors import WireError
from rcc_core.spatial import Array, ConstraintTable, lengths
from wsn_localize.geometry import LocalCoordinates
from .envelope import Reader, packed

STEPS = 2.0**15
"""The steps of the lattice in one unit of the local coordinates."""
_SHEET_STEPS = 2.0**18
_HALF_SPACE, _BALL, _EXTERIOR, _SHEET = range(4)
_WIDTHS = 64
"""The first byte of a row is its kind times this, plus the width of its numbers in bits."""
_NUDGE = 1e-3
"""A bound is raised by this share of a step before it is rounded up, to cover its own error."""


class Row(NamedTuple):
    """One constraint in steps of the lattice.

    `shape` is its normal, its centre, or a sheet's focus, axis and slope. Of two rows with the same
    `key`, the one with the lower `bound` says more.
    """

    kind: int
    owner: int
    shape: tuple[int, ...]
    bound: int

    @property
    def key(self) -> tuple[object, ...]:
        """All of the row but its bound."""
        return self[:-1]


class Lattice:
    """Rounds, encodes and decodes constraints, in local coordinates whose domain is closed.

    Rows keep their owner, in `owner_bytes`, only if outliers are allowed.
    """

    def __init__(self, coords: LocalCoordinates, max_outliers: int, owner_bytes: int = 3) -> None:
        self.coords = coords
        self.max_outliers = max_outliers
        self.dimension = coords.origin.shape[1]
        self._corner = np.maximum(-coords.lower[0], coords.upper[0])
        self._owner_bytes = owner_bytes if max_outliers else 0

    def rounded(self, table: ConstraintTable, address: int) -> list[Row]:
        """Return the constraints of the anchor at `address`, rounded outward onto the lattice."""
        owner = _short_address(address, self._owner_bytes) if self.max_outliers else 0
        rows = []
        for kind, (shapes, bounds) in enumerate(self._rounded(table)):
            whole_bounds = np.ceil(bounds + _NUDGE).tolist()
            for shape, bound in zip(shapes.tolist(), whole_bounds, strict=True):
                if max(map(abs, (*shape, bound))) < 2.0**52:  # leaving one out only widens the box
                    rows.append(Row(kind, owner, tuple(map(int, shape)), int(bound)))
        return rows

    def _rounded(self, table: ConstraintTable) -> Iterator[tuple[Array, Array]]:
        """Yield for each kind the rounded shapes, and bounds that make up for that rounding."""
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
        """Return sorted rows as a table for the solver, in the same order."""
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
        """Return a row as bytes for the body of a frame."""
        width, numbers = packed((*row.shape, row.bound))
        owner = row.owner.to_bytes(self._owner_bytes, "little")
        return bytes([row.kind * _WIDTHS + width]) + owner + numbers

    def decode(self, reader: Reader) -> Row:
        """Return the next row of a body. Raises `WireError` if it is no constraint."""
        kind, width = divmod(reader.byte(), _WIDTHS)
        owner = int.from_bytes(reader.take(self._owner_bytes), "little")
        count = 2 * self.dimension + 2 if kind == _SHEET else self.dimension + 1
        *shape, bound = reader.numbers(count, width)
        if kind == _HALF_SPACE and not any(shape):
            raise WireError("a half-space has no direction")
        if kind == _SHEET:
            *axis, slope = shape[self.dimension :]
            if not any(axis) or abs(slope) > _SHEET_STEPS:
                raise WireError("a sheet has no direction")
        return Row(kind, owner, tuple(shape), bound)


def _unit(vectors: Array) -> Array:
    return vectors / lengths(vectors)[:, None]


def _short_address(address: int, size: int) -> int:
    """Return an address in so many bytes. Two anchors that then share one only widen a box."""
    if address < 256**size:
        return address
    hashed = blake2b(address.to_bytes(8, "little"), digest_size=size).digest()
    return int.from_bytes(hashed, "little")
