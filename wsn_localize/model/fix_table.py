"""A result's fixes as columns. Records are made only when someone asks for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, Mask
from wsn_localize.model.fix import Box, Stats, Status, TargetResult
from wsn_localize.model.table import Column

_CHUNK = 2_000


@dataclass(kw_only=True)
class FixTable:
    """The fields of `TargetResult`, a row a fix. In the arrays of floats, NaN stands for None."""

    id: Column
    status: Column
    low: Array
    high: Array
    contains_truth: Column
    conflict: Column
    outliers: Column
    warnings: Column
    geo: Column
    stats: Column
    robust: Column

    @classmethod
    def blank(cls, ids: Column, dimension: int) -> Self:
        """Fixes that nobody has observed."""
        count = len(ids)
        return cls(
            id=ids,
            status=filled(count, Status.UNOBSERVED),
            low=np.full((count, dimension), np.nan),
            high=np.full((count, dimension), np.nan),
            stats=filled(count, Stats()),
            **{name: filled(count, ()) for name in ("conflict", "outliers", "warnings")},
            **{name: filled(count, None) for name in ("contains_truth", "geo", "robust")},
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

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


def _record(low: list[float], high: list[float], **rest: Any) -> TargetResult:
    if low[0] != low[0]:
        return TargetResult(**rest)
    box = Box(tuple(low), tuple(high))
    return TargetResult(box=box, estimate=box.center, radius=box.diagonal / 2, **rest)
