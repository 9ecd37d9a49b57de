"""What a source of a table's cells must offer, and the source for cells that are in memory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.scenario.errors import ScenarioError
from wsn_localize.scenario.table import Column
from .column_map import ColumnMap, Context, DoubledColumnError, MissingColumnError, square_map
from .hints import suggested_entry


class Block(NamedTuple):
    """Some rows of a source.

    Attributes:
        lines: the line that each row is on, for messages.
        records: the number of each row's record from 0, which a `rate` turns into its time.
        cells: the cells of each wanted column, by the column's place.
        names: each row's target if no column gives one, or None if that is its line.
    """

    lines: Indices
    records: Indices
    cells: Mapping[int, Sequence[Any]]
    names: Column | None = None

    @property
    def line_names(self) -> list[Any]:
        """For each row, what tells its record from all others: as a rule, its line."""
        return list((self.lines if self.names is None else self.names).tolist())

    def take(self, rows: Indices) -> "Block":
        """Return some of the rows."""
        cells = {place: cells_at(own, rows) for place, own in self.cells.items()}
        names = None if self.names is None else self.names[rows]
        return Block(self.lines[rows], self.records[rows], cells, names)


def cells_at(cells: Sequence[Any], rows: Indices) -> Sequence[Any]:
    """Return the cells of some rows. An array stays one."""
    if isinstance(cells, np.ndarray):
        return cells[rows]
    return list(map(cells.__getitem__, rows.tolist()))


class TableSource(ABC):
    """A file or a DataFrame that holds one table.

    It is opened only once the rest of the scenario is known, as that says which columns matter.
    """

    name: str
    line_word = "line"
    decimal_commas = False
    is_sheet = False
    """Whether it may have a row of units, and rows of totals."""
    has_guards = False
    """Whether some of its ids may have an apostrophe that guards them in a spreadsheet."""
    is_part = False
    """Whether it is only a part of a stream."""
    records = 0
    """How many records it has given so far, those with no row included."""
    units: Mapping[str, str] = {}
    """The units that its format fixes, or that a row of units has stated, by field."""
    durations: Collection[int] = ()
    """The places of columns that held timedeltas, and now hold their seconds."""
    previous_time: float | None = None
    """In a stream, the time of the last row before this part."""
    previous_text: str | None = None
    """How that time was written, if as a date. Reading the part moves it on."""
    has_stamps = False
    """Whether its times are those at which a terminal got its lines."""

    @abstractmethod
    def open(self, context: Context) -> ColumnMap:
        """Find the header, and return which column is which field. Raises `ScenarioError`."""

    @abstractmethod
    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        """Yield the rows a block at a time, with the cells of the columns at these places."""

    def error(self, message: str, line: int | None = None) -> ScenarioError:
        """Return an error that names this source and, if given, a line of it."""
        return ScenarioError.at(self.place(line), message)

    def place(self, line: int | None) -> str:
        """Return the source's name and, if given, a line of it, for a message."""
        return self.name if line is None else f"{self.name}, {self.line_word} {line}"

    def hint(self, column_map: ColumnMap, context: Context) -> str:
        """Return the end of a message about a missing column: what may mend it, or ""."""
        return suggested_entry(column_map, context)

    def map_header(
        self, header: Sequence[str], context: Context, line: int | None = None
    ) -> ColumnMap:
        """Return the column map for a header on some line. Raises `ScenarioError`, with a hint."""
        try:
            return ColumnMap.of(header, context)
        except DoubledColumnError as error:
            raise self.error(str(error), line) from None
        except MissingColumnError as error:
            unmapped = context._replace(options=replace(context.options, columns={}, where={}))
            raise self.error(f"{error}{self.hint(ColumnMap(header), unmapped)}", line) from None


class InMemorySource(TableSource):
    """A header and one block of cells."""

    is_sheet = True
    square: ColumnMap | None = None
    """Its column map, if it is a square table of ranges."""

    def __init__(self, name: str, header: Sequence[str], block: Block) -> None:
        self.name = name
        self._header = header
        self._block = block

    @classmethod
    def of_dataframe(cls, name: str, dataframe: Any) -> Self:
        """Return the source for a pandas DataFrame. An index with a name counts as a column."""
        square = None
        if name == "observations" and len(dataframe) == dataframe.shape[1]:
            header = ["", *map(str, dataframe.columns)]
            square = square_map(header, [[str(label)] for label in dataframe.index])
        if square or any(dataframe.index.names):
            dataframe = dataframe.reset_index(allow_duplicates=True)
        numbers = np.arange(len(dataframe))
        cells = {}
        durations = set()
        for place in range(dataframe.shape[1]):
            series = dataframe.iloc[:, place]
            if _holds_timedeltas(series):
                durations.add(place)
                # `total_seconds` would round to microseconds.
                nanoseconds = series.astype("timedelta64[ns]").to_numpy()
                cells[place] = nanoseconds / np.timedelta64(1, "s")
            elif series.dtype.kind == "f":  # in its own precision, even if it can hold NA
                cells[place] = series.to_numpy(f"f{series.dtype.itemsize}", na_value=np.nan)
            elif isinstance(series.dtype, np.dtype) and series.dtype.kind in "iu":
                cells[place] = series.to_numpy()
            else:
                cells[place] = series.astype(object).where(series.notna(), "").tolist()
        source = cls(name, list(map(str, dataframe.columns)), Block(numbers, numbers, cells))
        source.line_word = "row"
        source.durations = durations
        source.square = square
        return source

    def open(self, context: Context) -> ColumnMap:
        """Return which column is which field."""
        if self.square and not context.options.columns:
            return self.square
        return self.map_header(self._header, context)

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        """Yield the one block, unless it is empty."""
        if len(self._block.lines):
            yield self._block


def _holds_timedeltas(series: Any) -> bool:
    if series.dtype != object:
        return bool(series.dtype.kind == "m")
    present = series.dropna()
    return len(present) > 0 and all(
        isinstance(cell, timedelta | np.timedelta64) for cell in present
    )


def is_dataframe(rows: object) -> bool:
    """Return whether something is a pandas DataFrame, without importing pandas."""
    return hasattr(rows, "iloc") and hasattr(rows, "columns")
