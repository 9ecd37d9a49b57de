"""Small NumPy helpers for data that is held as columns, and the types of those columns."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from rcc_core.constraints import Array

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

Record = TypeVar("Record")

_SECOND_BITS = 32


def changed(record: Record, **others: Any) -> Record:
    """Return a copy of a frozen dataclass with other values for some fields, which are unchecked.

    It is `dataclasses.replace` in a fifth of the time, for the records that every batch passes on.
    What cached properties have stored is left behind.
    """
    values = vars(record) | others
    names = _field_names(type(record))  # type: ignore[arg-type]
    if values.keys() != names:
        values = {name: value for name, value in values.items() if name in names}
    copy = object.__new__(type(record))
    object.__setattr__(copy, "__dict__", values)
    return copy


@cache
def _field_names(record: Any) -> set[str]:
    return {field.name for field in fields(record)}


def lengths(vectors: Array) -> Array:
    """Return the Euclidean length of each vector. The coordinates run along the last axis."""
    squares = vectors * vectors
    total = squares[..., 0]
    for axis in range(1, vectors.shape[-1]):  # quicker than a sum over so short an axis
        total = total + squares[..., axis]
    return np.asarray(np.sqrt(total))


def expand_ranges(starts: Indices | Sequence[int], stops: Indices) -> tuple[Indices, Indices]:
    """Write out the ranges from each start up to its stop, one after the other.

    Returns two arrays of one length: the number of the range that each index belongs to, and the
    index itself.

    >>> [part.tolist() for part in expand_ranges([5, 2], np.array([7, 3]))]
    [[0, 0, 1], [5, 6, 2]]
    """
    counts = stops - starts
    range_numbers = np.arange(len(counts)).repeat(counts)
    shifts = (stops - counts.cumsum()).repeat(counts)
    return range_numbers, np.arange(len(range_numbers)) + shifts


def find_rows(column: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Find the rows of a sorted column that hold each of the `wanted` values.

    Returns two arrays of one length: the place in `wanted` that each row belongs to, and the row.

    >>> [part.tolist() for part in find_rows(np.array([3, 3, 5, 8]), np.array([8, 3]))]
    [[0, 1, 1], [3, 0, 1]]
    """
    return expand_ranges(column.searchsorted(wanted), column.searchsorted(wanted + 1))


def pair_keys(first: Any, second: Any) -> Indices:
    """Pack pairs of whole numbers from 0 to 2**31 into single keys, which sort as the pairs do.

    NumPy sorts and compares one column far faster than two.
    """
    keys: Indices = (first << _SECOND_BITS) | second
    return keys


def split_keys(keys: Indices) -> tuple[Indices, Indices]:
    """Return the first and the second numbers of keys that `pair_keys` made.

    >>> [part.tolist() for part in split_keys(pair_keys(np.array([7]), np.array([2])))]
    [[7], [2]]
    """
    return keys >> _SECOND_BITS, keys & ((1 << _SECOND_BITS) - 1)


class Groups(NamedTuple):
    """The runs of equal values in a column.

    Attributes:
        starts: the first row of each run.
        counts: the length of each run.
        numbers: for each row, the number of its run.
    """

    starts: Indices
    counts: Indices
    numbers: Indices

    @classmethod
    def of(cls, keys: Indices) -> Self:
        """Return the runs of a column in which equal keys stand together.

        >>> Groups.of(np.array([4, 4, 9])).counts.tolist()
        [2, 1]
        """
        is_edge = np.empty(len(keys) + 1, bool)
        is_edge[0] = is_edge[-1] = True
        is_edge[1:-1] = keys[1:] != keys[:-1]
        edges = is_edge.nonzero()[0]
        counts = edges[1:] - edges[:-1]
        return cls(edges[:-1], counts, np.arange(len(counts)).repeat(counts))

    def greatest(self, values: Array | Indices) -> Array:
        """Return the greatest value of each run. `values` has one entry a row."""
        return np.maximum.reduceat(values, self.starts)

    def ranked(self, values: Array, ranks: Indices) -> Array:
        """Return from each run the value that has `ranks[run]` smaller ones before it."""
        if not np.count_nonzero(ranks):
            return np.minimum.reduceat(values, self.starts)
        return np.asarray(values[np.lexsort((values, self.numbers))[self.starts + ranks]])
