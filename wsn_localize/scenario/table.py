"""Rows kept as columns. A long log then costs no object a row, until someone asks for one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cache, cached_property
from itertools import count
from operator import attrgetter
from typing import Any, Self, TypeVar, get_args, overload

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler, TypeAdapter
from pydantic_core import core_schema

from . import instants
from .fields import form_of, quantity_of
from .records import field_names
from .values import Form, Quantity

Record = TypeVar("Record")
Column = NDArray[Any]

_CHUNK = 2_000
_WIDTHS = {Form.BOUND: (2,), Form.POSITION: (3,), Form.INSTANT: (2,)}


class Table(Sequence[Record]):
    """Checked records, stored as columns. It reads, compares and adds like a tuple of them.

    `columns` has only the fields that some row gives. A gap is None among ids and areas, and
    otherwise NaN. An error bound has shape (rows, 2), and is infinite at an open end. A position
    has shape (rows, 3). An arrival time has shape (rows, 2), as `instants.split` gives it.
    """

    def __init__(self, record: type[Record], length: int, columns: Mapping[str, Column]) -> None:
        self.record = record
        self._length = length
        self.columns = {name: column for name, column in columns.items() if _has_a_value(column)}
        self._numbered: dict[str, tuple[list[Any], NDArray[np.int64]]] = {}

    @classmethod
    def of(cls, record: type[Record], rows: Sequence[Record]) -> "Table[Record]":
        """Return checked records of the type `record` as a table."""
        if isinstance(rows, Table):
            return rows
        names = field_names(record)
        by_field = zip(names, zip(*map(attrgetter(*names), rows), strict=True), strict=False)
        columns = {n: as_column(n, own) for n, own in by_field if own.count(None) < len(own)}
        return cls(record, len(rows), columns)

    @classmethod
    def join(cls, record: type[Record], parts: Sequence["Table[Record]"]) -> "Table[Record]":
        """Return the rows of several tables, one after the other."""
        if len(parts) == 1:
            return parts[0]
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {name: np.concatenate([part.column(name) for part in parts]) for name in names}
        return cls(record, sum(map(len, parts)), columns)

    def column(self, name: str) -> Column:
        """Return a field's values, gaps included. The array must not be written to."""
        if name in self.columns:
            return self.columns[name]
        if self._length <= _CHUNK:
            return gaps_of(name, self._length)
        gap = gaps_of(name, 1)  # a long table gets one gap for all rows, which takes no memory
        return np.broadcast_to(gap, (self._length, *gap.shape[1:]))

    def has(self, name: str) -> NDArray[np.bool_]:
        """Return which rows have a field."""
        return is_present(self.columns[name]) if name in self.columns else np.zeros(len(self), bool)

    def numbered(self, name: str) -> tuple[list[Any], NDArray[np.int64]]:
        """Return a column's distinct ids as they first appear, and each row's number."""
        if name not in self._numbered:
            rows = self.column(name).tolist()
            places = dict(zip(dict.fromkeys(rows), count()))
            numbers = np.fromiter(map(places.__getitem__, rows), np.int64, len(rows))
            self._numbered[name] = list(places), numbers
        return self._numbered[name]

    def take(self, rows: NDArray[np.int64]) -> Self:
        """Return a table of some rows."""
        return type(self)(self.record, len(rows), {n: c[rows] for n, c in self.columns.items()})

    def changed(self, **columns: Column | None) -> Self:
        """Return the table with other columns, which are not checked. None takes a column out."""
        kept = {n: c for n, c in (self.columns | columns).items() if c is not None}
        return type(self)(self.record, self._length, kept)

    def dicts(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dict of the fields that it has, in the record's order."""
        names = [name for name in field_names(self.record) if name in self.columns]
        for start in range(0, self._length, _CHUNK):
            parts = [_values(name, self.columns[name][start : start + _CHUNK]) for name in names]
            for row in zip(*parts, strict=True):
                yield {n: value for n, value in zip(names, row, strict=True) if value is not None}

    @cached_property
    def _records(self) -> tuple[Record, ...]:
        record: Any = self.record
        return tuple(adapter_of(record).validate_python(self.dicts()))

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Record, ...]: ...
    def __getitem__(self, index: int | slice) -> Record | tuple[Record, ...]:
        return self._records[index]

    def __iter__(self) -> Iterator[Record]:
        return iter(self._records)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table | tuple) and self._records == tuple(other)

    def __hash__(self) -> int:
        return hash(self._records)

    def __add__(self, other: Iterable[Record]) -> tuple[Record, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[Record]) -> tuple[Record, ...]:
        return (*other, *self)

    def __mul__(self, times: int) -> tuple[Record, ...]:
        return self._records * times

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return repr(self._records)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        """To pydantic it is a tuple of records, and one that is checked already."""
        (record,) = get_args(source)
        rows = handler.generate_schema(tuple[record, ...])  # type: ignore[valid-type]
        return core_schema.no_info_wrap_validator_function(
            lambda value, check: cls.of(record, value if isinstance(value, cls) else check(value)),
            rows,
            serialization=core_schema.wrap_serializer_function_ser_schema(
                lambda value, dump: dump(tuple(value)), schema=rows
            ),
        )


@cache
def adapter_of(row_type: Any) -> TypeAdapter[list[Any]]:
    """Return pydantic's validator for a list of rows of one type."""
    return TypeAdapter(list[row_type])


def gaps_of(name: str, count: int) -> Column:
    """Return a field's column with so many rows, all of them gaps."""
    form = form_of(name)
    if form is Form.ID or form is Form.AREA:
        return np.empty(count, object)
    column = np.empty((count, *_WIDTHS.get(form, ())))
    column.fill(math.nan)
    return column


def _has_a_value(column: Column) -> bool:
    """Return whether some row of a column is no gap. As a rule the first one tells."""
    first = column.item(0) if len(column) else None
    return (first is not None and first == first) or bool(is_present(column).any())


def is_present(column: Column) -> NDArray[np.bool_]:
    """Return which rows of a column are no gap."""
    if column.dtype == object:
        return np.asarray(np.not_equal(column, np.array(None)), bool)
    return np.asarray(~np.isnan(column if column.ndim == 1 else column[:, 0]))


def as_column(name: str, values: Sequence[Any]) -> Column:
    """Return a field's checked values, among which None is a gap, as a column of a `Table`."""
    form = form_of(name)
    if form in (Form.ID, Form.AREA):
        return np.array(values, object)
    if form is Form.NUMBER:
        return np.array(values, float)
    if form is Form.INSTANT:
        return np.array(list(map(instants.split, values)), float)
    if form is Form.POSITION:
        return np.array([(*(value or ()), None, None, None)[:3] for value in values], float)
    return np.array([_ends(value) for value in values], float)


def _ends(bound: float | tuple[float | None, float | None] | None) -> tuple[float, float]:
    if bound is None:
        return math.nan, math.nan
    low, high = bound if isinstance(bound, tuple) else (-bound, bound)
    return -math.inf if low is None else low, math.inf if high is None else high


def _values(name: str, column: Column) -> list[Any]:
    form = form_of(name)
    if form is Form.ID:
        return list(column)
    if form is Form.AREA:
        return [
            area and {k: x for k, x in asdict(area).items() if x is not None} for area in column
        ]
    if form is Form.INSTANT:
        return [instants.joined(*parts) for parts in column.tolist()]
    cells = np.where(np.isfinite(column), column, np.array(None)).tolist()
    if form is Form.NUMBER:
        return list(cells)
    if quantity_of(name) is Quantity.ANGLE:  # an even bound on an angle is one number
        cells = [high if low is not None and low == -high else [low, high] for low, high in cells]
    if form is Form.POSITION:
        cells = [[x for x in cell if x is not None] for cell in cells]
    return [
        cell if present else None for cell, present in zip(cells, is_present(column), strict=True)
    ]
