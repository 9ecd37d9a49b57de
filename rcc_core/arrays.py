"""Small NumPy helpers for data that is held as columns, and the types of those columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.constraints import Array

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_SECOND_BITS = 32


def lengths(vectors: Array) -> Array:
    """Return the Euclidean length of each vector. The coordinates run along the last axis."""
    squares = vectors[..., 0] ** 2
    for axis in range(1, vectors.shape[-1]):  # quicker than a sum over so short an axis
        squares += vectors[..., axis] ** 2
    return np.asarray(np.sqrt(squares))


def expand_ranges(starts: Indices | Sequence[int], stops: Indices) -> tuple[Indices, Indices]:
    """Write out the ranges from each start up to its stop, one after the other.

    Returns two arrays of one length: the number of the range that each index belongs to, and the
    index itself.

    >>> [part.tolist() for part in expand_ranges([5, 2], np.array([7, 3]))]
    [[0, 0, 1], [5, 6, 2]]
    """
    counts = stops - starts
    range_numbers = np.repeat(np.arange(len(counts)), counts)
    shifts = np.repeat(stops - np.cumsum(counts), counts)
    return range_numbers, np.arange(len(range_numbers)) + shifts


def find_rows(column: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Find the rows of a sorted column that hold each of the `wanted` values.

    Returns two arrays of one length: the place in `wanted` that each row belongs to, and the row.

    >>> [part.tolist() for part in find_rows(np.array([3, 3, 5, 8]), np.array([8, 3]))]
    [[0, 1, 1], [3, 0, 1]]
    """
    return expand_ranges(np.searchsorted(column, wanted), np.searchsorted(column, wanted + 1))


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
        is_start = np.ones(len(keys), bool)
        is_start[1:] = keys[1:] != keys[:-1]
        starts = np.flatnonzero(is_start)
        return cls(starts, np.diff(starts, append=len(keys)), np.cumsum(is_start) - 1)

    def greatest(self, values: Array | Indices) -> Array:
        """Return the greatest value of each run. `values` has one entry a row."""
        return np.maximum.reduceat(values, self.starts)

    def ranked(self, values: Array, ranks: Indices) -> Array:
        """Return from each run the value that has `ranks[run]` smaller ones before it."""
        if not ranks.any():
            return np.minimum.reduceat(values, self.starts)
        return np.asarray(values[np.lexsort((values, self.numbers))[self.starts + ranks]])
