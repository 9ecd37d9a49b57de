"""The observations that a tracker keeps, as columns that grow. A row is known by its number."""

from collections.abc import Sequence

import numpy as np

from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Column, Table, gaps_of

_LEAST_ROOM = 1_024


class RowStore:
    """Holds the rows of all targets together, so that one array operation fetches any of them."""

    def __init__(self) -> None:
        self._columns: dict[str, Column] = {}
        self._count = 0
        self._room = _LEAST_ROOM

    def __len__(self) -> int:
        return self._count

    def has_room_for(self, count: int) -> bool:
        """Return whether so many more rows fit in."""
        return self._count + count <= self._room

    def add(self, rows: Table[Observation]) -> range:
        """Append some rows, for which there must be room, and return their numbers."""
        numbers = range(self._count, self._count + len(rows))
        for name, column in rows.columns.items():
            if name not in self._columns:
                self._columns[name] = gaps_of(name, self._room)
            self._columns[name][numbers.start : numbers.stop] = column
        self._count = numbers.stop
        return numbers

    def take(self, numbers: Sequence[int]) -> Table[Observation]:
        """Return some rows as a table."""
        places = np.array(numbers, np.int64)
        columns = {name: column.take(places, axis=0) for name, column in self._columns.items()}
        return Table(Observation, len(places), columns)

    def keep_only(self, numbers: Sequence[int], spare: int) -> None:
        """Number some rows anew from 0, drop the others, and make room for `spare` more."""
        kept = self.take(numbers)
        self._columns = {}
        self._count = 0
        self._room = 2 * len(kept) + max(spare, _LEAST_ROOM)
        self.add(kept)
