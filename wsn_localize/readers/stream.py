"""Observations from a pipe, as they come. A line that cannot be used is counted and skipped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.measurements import bound_faults
from wsn_localize.scenario.errors import (
    ScenarioError,
    counted_noun,
    held_notes,
    key_path,
    note,
    raise_any,
    show,
)
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from .formats.csv_header import HEADER_WITHIN, Header, find_header
from .formats.csv_table import CsvTable
from .formats.json_hints import hint_for_text
from .formats.log_source import LogSource, parser_for
from .lines import Line
from .scenario import Scenario
from .tables.column_map import ColumnMap, Context
from .tables.options import TableOptions
from .tables.reader import TableReader
from .tables.source import TableSource

_NAME = "standard input"
_EXPLAINED = 3
"""So many skipped lines get a note with their cause. The rest are only counted."""
_MAX_NOTES = 20
EARLIEST_DATE = 1e8
"""Fewer seconds are no date since 1970, as that would be before 1974."""
_NOT_FOR_ROWS = ("zones", "within_zones", "background", "error_model", "links", "radio")


class Stream:
    """Reads observations a few lines at a time, for a scenario that has everything else.

    Args:
        observer: the anchor of all rows, if they have no column for it.

    Attributes:
        rows: how many observations it has read.
        has_stamped: whether it has given some of them the time of their arrival.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: TableOptions | None,
        name: str = _NAME,
        *,
        require_bounds: bool = True,
        observer: str | None = None,
    ) -> None:
        # Each part is checked as a scenario, so all that has no bearing on a row is left out.
        self._scenario = scenario.replace(**dict.fromkeys(_NOT_FOR_ROWS))
        self._require_bounds = require_bounds
        self._observer = observer
        names, speeds, _ = scenario.numbered_targets()
        self._all_move = scenario.defaults.max_speed is not None
        self._moving = {name for name, speed in zip(names, speeds, strict=True) if speed >= 0}
        self._stamps: dict[int, float] = {}
        self._last_stamp = math.inf
        self._lines_given = 0
        self.has_stamped = False
        self._options = options
        self._name = name
        anchors = {anchor.id for anchor in scenario.anchors}
        self._context = Context("observations", options or TableOptions(), anchors=anchors)
        is_log = self._context.options.format != "table"
        self._parser = parser_for(name, self._context, streaming=True) if is_log else None
        self._header: Header | None = None
        self._top: list[str] = []
        self._lines = self._records = self._unusable = 0
        self._last_time: float | None = None
        self._last_text: str | None = None
        self._units: Mapping[str, str] = {}
        self._notes: set[str] = set()
        self._one_record_a_fix = bool(options and options.rate)
        self._has_shown_paths = False
        self.rows = 0

    @property
    def whole_records(self) -> bool:
        """Whether no later row can share a time, or a still target, with those read so far."""
        if self.has_stamped:
            return True
        return self._one_record_a_fix and not (self._parser and self._parser.is_mid_record)

    @property
    def counts_from_the_start(self) -> bool:
        """Whether the times begin anew with each run, as do a `rate`'s and a terminal's seconds."""
        is_elapsed = self._last_text is None and (self._last_time or 0) < EARLIEST_DATE
        has_stamps = bool(self._parser and self._parser.has_stamps)
        return bool(self._context.options.rate) or (has_stamps and is_elapsed)

    @property
    def damaged(self) -> int:
        """How many lines it has skipped."""
        return self._unusable + (self._parser.damaged if self._parser else 0)

    def read(
        self, lines: Sequence[Line], stamps: Sequence[float] = (), *, last: bool = False
    ) -> Table[Observation]:
        """Return the observations in the next lines. `last` says that no more will come.

        `stamps` has the time at which each line arrived, for tracks whose readings have none.
        """
        first = self._lines_given + 1
        self._lines_given += len(lines)
        self._stamps = {first - 1: self._last_stamp} | dict(enumerate(stamps, first))
        self._last_stamp = stamps[-1] if stamps else self._last_stamp
        parts = []
        for is_lost, run in groupby(enumerate(lines, first), lambda line: line[1] is None):
            if is_lost:
                for number, _ in run:
                    self._interrupt(number)
            else:
                parts += self._tables([text or "" for _, text in run], last=False)
        if last:
            parts += self._tables([], last=True)
        return Table.join(Observation, parts)

    def note_damage(self) -> None:
        """Give a note that counts the lines which were skipped, if there were any."""
        if self.damaged:
            note(f"skipped {counted_noun(self.damaged, 'damaged line')} in all")

    def _interrupt(self, line: int) -> None:
        """Take a line that stands for lost ones. A `rate` must count the records that they held."""
        gap = self._stamps.get(line, 0) - self._stamps.get(line - 1, math.inf)
        lost = math.ceil(max(gap, 0) * (self._context.options.rate or 0))
        if self._parser:
            self._parser.interrupt()
            self._parser.turns += lost
            return
        self._top += [] if self._header else [""]
        self._lines += 1
        self._records += 1 + lost if self._header else 0
        self._unusable += 1

    def _stamped(self, rows: Table[Observation], lines: Indices) -> Table[Observation]:
        """Return rows in which those of tracks have the time at which their line arrived."""
        times = np.array([self._stamps.get(line, self._last_stamp) for line in lines.tolist()])
        if not self._all_move:
            times[[name not in self._moving for name in rows.column("target")]] = np.nan
        self.has_stamped |= bool(np.isfinite(times).any())
        return rows.changed(time=times)

    def _tables(self, lines: list[str], *, last: bool) -> list[Table[Observation]]:
        pieces: Sequence[Any] = lines
        if self._parser:
            pieces = list(self._parser.records(_text_of(lines), last=last))
        elif not self._header:
            pieces = self._after_header(lines)
        return list(self._usable(pieces)) if pieces else []

    def _after_header(self, lines: list[str]) -> list[str]:
        self._top += lines
        self._header = find_header(self._context, self._top[:HEADER_WITHIN])
        if not self._header:
            if len(self._top) >= HEADER_WITHIN:
                hint = hint_for_text(_text_of(self._top), self._context)
                message = f"has no header in its first {HEADER_WITHIN} lines{hint}"
                raise ScenarioError.at(self._name, message)
            return []
        self._lines = self._header.line
        try:
            self._table([])  # a fault here would be every line's
        except ScenarioError:
            if hint := hint_for_text(_text_of(self._top), self._context):
                raise ScenarioError.at(self._name, f"is no CSV table{hint}") from None
            raise
        return self._top[self._header.line :]

    def _usable(self, pieces: Sequence[Any]) -> Iterator[Table[Observation]]:
        """Yield the tables of the lines of CSV, or of the records of a log, that can be used.

        It halves them to find those that cannot.
        """
        try:
            yield self._table(pieces)
        except ScenarioError as error:
            if len(pieces) > 1:
                yield from self._usable(pieces[: len(pieces) // 2])
                yield from self._usable(pieces[len(pieces) // 2 :])
                return
            self._lines += 1
            self._records += 1
            self._unusable += 1
            if self._unusable <= _EXPLAINED:
                note(f"skipped a line: {error}")

    def _table(self, pieces: Sequence[Any]) -> Table[Observation]:
        source: TableSource
        if self._parser:
            source = LogSource(self._name, (self._parser, pieces))
        else:
            source = CsvTable(_text_of(pieces), self._name, self._header, self._lines)
        source.is_part = True
        source.records = self._records
        source.previous_time = self._last_time
        source.previous_text = self._last_text
        source.units = self._units
        reader = TableReader("observations", source, self._options or "-")
        reader.observer = self._observer
        if (self._all_move or self._moving) and self._last_stamp < math.inf:
            reader.stamp = self._stamped
        with held_notes() as notes:
            try:
                part = self._scenario.replace(observations=reader)
                raise_any(bound_faults(part) if self._require_bounds else ())
            except ScenarioError as error:
                place = reader.place
                raise ScenarioError(
                    error.faults, lambda path: (path and (place(path[1:]) or key_path(path))) or ""
                ) from None
        for message, is_tally in notes:
            if not is_tally and message not in self._notes and len(self._notes) < _MAX_NOTES:
                self._notes.add(message)
                note(message)
        self._lines += len(pieces)
        self._records = source.records
        self._units = source.units
        self._last_text = source.previous_text
        self.rows += len(part.observations)
        for time in part.observations.column("time")[part.observations.has("time")][-1:]:
            self._last_time = float(time)
        self._one_record_a_fix |= reader.by_line
        if isinstance(source, LogSource):
            self._note_absent(source)
        return part.observations

    def _note_absent(self, log: LogSource) -> None:
        """Say once that the first records lack a column, in case its name is wrong."""
        if log.absent and not self.rows and not self._has_shown_paths:
            self._has_shown_paths = True
            hint = log.hint(ColumnMap(()), self._context)
            note(f"{self._name}: has no column {show(log.absent[0])} so far{hint}")


def _text_of(lines: Sequence[str]) -> str:
    return "".join(line + "\n" for line in lines)
