"""A result's fixes as columns. Records are made only when someone asks for them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, Mask, lengths
from wsn_localize.geometry import Box
from wsn_localize.scenario.table import Column
from .fix import Fix, Status

_CHUNK = 2_000


@dataclass(kw_only=True)
class FixTable:
    """The fields of `Fix` as columns, with one row a fix.

    `low`, `high` and `best` have shape (fixes, dimension). In them and in `time`, NaN stands for
    None. The other columns hold Python objects, which many rows may share. `likely_pixels` is
    only for drawing: where kept, the pixels of the likely box that its region may touch, as bits.
    """

    id: Column
    time: Array
    status: Column
    low: Array
    high: Array
    best: Array
    region: Column
    contains_truth: Column
    conflict: Column
    outliers: Column
    warnings: Column
    geo: Column
    stats: Column
    robust: Column
    likely: Column
    zones: Column
    inside_for: Column
    velocity: Column
    events: Column
    likely_pixels: Column

    @classmethod
    def blank(cls, ids: Column, times: Array, dimension: int) -> Self:
        """Return rows with these ids and times, no box, and the status `unobserved`."""
        count = len(ids)
        columns = {name: np.empty(count, object) for name in _OBJECT_COLUMNS}
        for name in ("status", "conflict", "outliers", "warnings", "stats"):
            columns[name].fill(getattr(_NOTHING, name))
        low, high, best = (np.full((count, dimension), np.nan) for _ in range(3))
        return cls(id=ids, time=times, low=low, high=high, best=best, **columns)

    @classmethod
    def of(cls, records: Sequence[Fix], dimension: int | None) -> Self:
        """Return records as a table. By default, the first box shows the dimension."""
        answers = (each for fix in records for each in (fix, fix.robust, fix.likely))
        dimension = dimension or next(
            (len(each.box.min) for each in answers if each and each.box), 2
        )
        times = np.array([fix.time for fix in records], float)
        table = cls.blank(filled(len(records), None), times, dimension)
        objects = [n for n, c in vars(table).items() if c.dtype == object and n != "likely_pixels"]
        for row, fix in enumerate(records):
            for name in objects:
                getattr(table, name)[row] = getattr(fix, name)
            if fix.box:
                table.low[row] = fix.box.min
                table.high[row] = fix.box.max
                table.best[row] = fix.best or np.nan
        return table

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of several tables, one after the other."""
        names = [field.name for field in fields(cls)]
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def __setitem__(self, rows: Any, part: Self) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(part, name)

    @property
    def centers(self) -> Array:
        """The centre of each box."""
        return (self.low + self.high) / 2

    @property
    def diagonals(self) -> Array:
        """The length of each box's diagonal."""
        return lengths(self.high - self.low)

    @property
    def likely_corners(self) -> tuple[Array, Array]:
        """The lower and the upper corner of each likely box, or NaN where a fix has none."""
        low, high = np.full((2, *self.low.shape), np.nan)
        if len(rows := np.flatnonzero(self.likely)):
            low[rows] = [each.box.min for each in self.likely[rows]]
            high[rows] = [each.box.max for each in self.likely[rows]]
        return low, high

    @property
    def likely_diagonals(self) -> Array:
        """The length of each likely box's diagonal, or NaN."""
        low, high = self.likely_corners
        return lengths(high - low)

    @property
    def usual_diagonals(self) -> Array:
        """How unsure each best guess is: the diagonal of its likely box, or else its sure one."""
        likely = self.likely_diagonals
        return np.where(np.isnan(likely), self.diagonals, likely)

    @property
    def likely_contains_truth(self) -> Column:
        """Whether each likely box holds the truth, or None if either is missing."""
        return objects([each and each.contains_truth for each in self.likely])

    def by_target(self) -> dict[str, list[int]]:
        """Return the rows of each target, by its id."""
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(self.id.tolist()):
            rows.setdefault(name, []).append(row)
        return rows

    def has_status(self, status: Status) -> Mask:
        """Return which rows have a status."""
        return np.asarray(self.status == filled(1, status))

    def set_status(self, rows: Any, status: Status) -> None:
        """Give a status to the rows that a mask or some indices pick."""
        self.status[rows] = filled(1, status)

    def records(self) -> Iterator[Fix]:
        """Yield each row as a record."""
        for start in range(0, len(self), _CHUNK):
            columns = {n: c[start : start + _CHUNK].tolist() for n, c in vars(self).items()}
            del columns["likely_pixels"]
            for row in zip(*columns.values(), strict=True):
                yield _record(**dict(zip(columns, row, strict=True)))


_NOTHING = Fix(id="", status=Status.UNOBSERVED)
_OBJECT_COLUMNS = {each.name for each in fields(FixTable)} - {"id", "time", "low", "high", "best"}


def filled(count: int, value: object) -> Column:
    """Return a column with the same object in every row.

    NumPy would otherwise unpack a tuple, and turn a `Status` into plain text.
    """
    column = np.empty(count, object)
    column.fill(value)
    return column


def objects(values: Sequence[object]) -> Column:
    """Return Python objects as a column, even if they are tuples."""
    return np.fromiter(values, object, len(values))


def _record(
    low: list[float], high: list[float], best: list[float], time: float, **rest: Any
) -> Fix:
    rest["time"] = None if math.isnan(time) else time
    if math.isnan(low[0]):
        return Fix(**rest)
    rest["best"] = None if math.isnan(best[0]) else tuple(best)
    box = Box(tuple(low), tuple(high))
    return Fix(box=box, estimate=box.center, radius=box.diagonal / 2, **rest)
