"""What a source of cells must offer, and the one for cells that are in memory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.model.errors import ScenarioError
from wsn_localize.tables.hints import suggested_entry
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context, Plan


class Block(NamedTuple):
    """Some rows: the line and the record that each is from, and their cells by place."""

    lines: Indices
    records: Indices
    cells: Mapping[int, Sequence[Any]]


class TableSource(ABC):
    """Opened once the rest of the scenario is known, as that says which columns matter."""

    name: str
    line_word = "line"
    decimal_commas = False
    records = 0
    """How many it has given so far, those with no row included."""
    units: Mapping[str, str] = {}
    """Those that the format fixes."""
    durations: Collection[int] = ()
    """The places of columns that held timedeltas, and now hold their seconds."""
    previous_time: float | None = None
    """In a stream, the time of the last row before this part."""

    @abstractmethod
    def open(self, context: Context) -> Plan: ...

    @abstractmethod
    def blocks(self, places: Sequence[int]) -> Iterator[Block]: ...

    def error(self, message: str, line: int | None = None) -> ScenarioError:
        return ScenarioError.at(self.place(line), message)

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, {self.line_word} {line}"

    def plan(self, header: Sequence[str], context: Context, line: int | None = None) -> Plan:
        try:
            return Plan.of(header, context)
        except ValueError as error:
            afresh = context._replace(options=TableOptions(path=context.options.path))
            hint = "" if "twice" in str(error) else suggested_entry(Plan(header), afresh)
            raise self.error(f"{error}{hint}", line) from None


class InMemorySource(TableSource):
    def __init__(self, name: str, header: Sequence[str], block: Block) -> None:
        self.name = name
        self._header = header
        self._block = block

    @classmethod
    def of_dataframe(cls, name: str, dataframe: Any) -> Self:
        """From a pandas DataFrame. An index with a name counts as a column."""
        if any(dataframe.index.names):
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
        return source

    def open(self, context: Context) -> Plan:
        return self.plan(self._header, context)

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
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
    return hasattr(rows, "iloc") and hasattr(rows, "columns")
