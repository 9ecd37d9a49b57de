"""Observations from a pipe, as they come. A line that cannot be used is counted and skipped."""

import codecs
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wsn_localize.measurements.kinds import bound_faults
from wsn_localize.model.errors import ScenarioError, held_notes, key_path, note, raise_any, show
from wsn_localize.model.records import Observation
from wsn_localize.model.table import Table
from wsn_localize.scenario import Scenario
from wsn_localize.tables.csv_header import HEADER_WITHIN, Header, find_header
from wsn_localize.tables.csv_table import CsvTable
from wsn_localize.tables.json_hints import hint_for_text
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context, Plan
from wsn_localize.tables.reader import TableReader
from wsn_localize.tables.record_log import RecordLog, parser_for
from wsn_localize.tables.source import TableSource

_NAME = "standard input"
_BLOCK = 2**16
_EXPLAINED = 3
"""So many skipped lines get a note with their cause. The rest are only counted."""
_MAX_NOTES = 20


def lines_of(descriptor: int, encoding: str | None) -> Iterator[list[str]]:
    """Yield the whole lines that have arrived on a file descriptor, each time that there are
    some.
    """
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8-sig")(errors="replace")
    except LookupError:
        raise ScenarioError.at(_NAME, f"there is no encoding {encoding!r}") from None
    rest = ""
    after_return = False
    while block := os.read(descriptor, _BLOCK):
        text = decoder.decode(block)
        ends_in_return = text.endswith("\r")
        if after_return:  # the two characters of one line end came in separate blocks
            text = text.removeprefix("\n")
        after_return = ends_in_return
        *lines, rest = re.split(r"\r*\n|\r", rest + text)
        if len(rest) > _BLOCK:  # noise with no line end must not fill the memory
            rest = "\ufffd"
        if lines:
            yield lines
    if rest:
        yield [rest]


class Stream:
    """Reads observations a few lines at a time, for a scenario that has everything else.

    Attributes:
        rows: how many observations it has read.
    """

    def __init__(self, scenario: Scenario, options: TableOptions | None, name: str = _NAME) -> None:
        self._scenario = scenario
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
        self._units: Mapping[str, str] = {}
        self._notes: set[str] = set()
        self._one_record_a_fix = bool(options and options.rate)
        self._has_shown_paths = False
        self.rows = 0

    @property
    def whole_records(self) -> bool:
        """Whether no later row can share a time, or a still target, with those read so far."""
        return self._one_record_a_fix and not (self._parser and self._parser.is_mid_record)

    @property
    def damaged(self) -> int:
        """How many lines it has skipped."""
        return self._unusable + (self._parser.damaged if self._parser else 0)

    def read(self, lines: list[str], *, last: bool = False) -> Table[Observation]:
        """Return the observations in the next lines. `last` says that no more will come."""
        pieces: Sequence[Any] = lines
        if self._parser:
            pieces = list(self._parser.records(_text_of(lines), last=last))
        elif not self._header:
            pieces = self._after_header(lines)
        return Table.join(Observation, list(self._usable(pieces)) if pieces else [])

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
            source = RecordLog(self._name, (self._parser, pieces))
        else:
            source = CsvTable(_text_of(pieces), self._name, self._header, self._lines)
        source.is_part = True
        source.records = self._records
        source.previous_time = self._last_time
        source.units = self._units
        reader = TableReader("observations", source, self._options or "-")
        with held_notes() as notes:
            try:
                part = self._scenario.replace(observations=reader)
                raise_any(bound_faults(part))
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
        self.rows += len(part.observations)
        for time in part.observations.column("time")[part.observations.has("time")][-1:]:
            self._last_time = float(time)
        self._one_record_a_fix |= reader.by_line
        if isinstance(source, RecordLog):
            self._note_absent(source)
        return part.observations

    def _note_absent(self, log: RecordLog) -> None:
        """Say once that the first records lack a column, in case its name is wrong."""
        if log.absent and not self.rows and not self._has_shown_paths:
            self._has_shown_paths = True
            hint = log.hint(Plan(()), self._context)
            note(f"{self._name}: has no column {show(log.absent[0])} so far{hint}")


def _text_of(lines: Sequence[str]) -> str:
    return "".join(line + "\n" for line in lines)
