"""A result's fixes as columns. Records are made only when someone asks for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, Mask, lengths
from wsn_localize.model.table import Column
from wsn_localize.results.fix import Box, Stats, Status, TargetResult

_CHUNK = 2_000


@dataclass(kw_only=True)
class FixTable:
    """The fields of `TargetResult`, a row a fix. In the arrays of floats, NaN stands for None."""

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

    @classmethod
    def blank(cls, ids: Column, times: Array, dimension: int) -> Self:
        """Fixes that nobody has observed."""
        count = len(ids)
        return cls(
            id=ids,
            time=times,
            status=filled(count, Status.UNOBSERVED),
            low=np.full((count, dimension), np.nan),
            high=np.full((count, dimension), np.nan),
            best=np.full((count, dimension), np.nan),
            stats=filled(count, Stats()),
            **{name: filled(count, ()) for name in ("conflict", "outliers", "warnings")},
            **{name: filled(count, None) for name in ("region", "contains_truth", "geo", "robust")},
        )

    @classmethod
    def of(cls, records: Sequence[TargetResult], dimension: int) -> Self:
        times = np.array([fix.time for fix in records], float)
        table = cls.blank(filled(len(records), None), times, dimension)
        objects = [name for name, column in vars(table).items() if column.dtype == object]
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
        names = [field.name for field in fields(cls)]
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def __setitem__(self, rows: slice, part: Self) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(part, name)

    @property
    def centers(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def diagonals(self) -> Array:
        return lengths(self.high - self.low)

    def by_target(self) -> dict[str, list[int]]:
        """Each target's rows."""
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(self.id.tolist()):
            rows.setdefault(name, []).append(row)
        return rows

    def has_status(self, status: Status) -> Mask:
        return np.asarray(self.status == filled(1, status))

    def records(self) -> Iterator[TargetResult]:
        for start in range(0, len(self), _CHUNK):
            columns = {n: c[start : start + _CHUNK].tolist() for n, c in vars(self).items()}
            for row in zip(*columns.values(), strict=True):
                yield _record(**dict(zip(columns, row, strict=True)))


def filled(count: int, value: object) -> Column:
    """A column with one object in every row, be that a tuple."""
    column = np.empty(count, object)
    column.fill(value)
    return column


def objects(values: Sequence[object]) -> Column:
    return np.fromiter(values, object, len(values))


def _record(
    low: list[float], high: list[float], best: list[float], time: float, **rest: Any
) -> TargetResult:
    rest["time"] = time if time == time else None
    if low[0] != low[0]:
        return TargetResult(**rest)
    rest["best"] = tuple(best) if best[0] == best[0] else None
    box = Box(tuple(low), tuple(high))
    return TargetResult(box=box, estimate=box.center, radius=box.diagonal / 2, **rest)
