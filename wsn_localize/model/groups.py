"""Runs of equal keys in a sorted column, for working on each run without a Python loop."""

from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices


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
