"""Observations from a pipe, as they come. A line that cannot be used is counted and skipped."""

import codecs
import os
import re
from collections.abc import Iterator
from typing import Any

from wsn_localize.measurements.kinds import bound_faults
from wsn_localize.model.errors import ScenarioError, held_notes, key_path, note, raise_any
from wsn_localize.model.records import Observation
from wsn_localize.model.table import Table
from wsn_localize.scenario import Scenario
from wsn_localize.tables.csv_header import HEADER_WITHIN, Header, find_header
from wsn_localize.tables.csv_table import CsvTable
from wsn_localize.tables.devices import RecordLog
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context
from wsn_localize.tables.reader import TableReader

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
        whole_records: no later row can share a time, or a still target, with those read so far.
        rows: how many observations it has read.
        damaged: how many lines it has skipped.
    """

    def __init__(self, scenario: Scenario, options: TableOptions | None) -> None:
        self._scenario = scenario
        self._options = options
        self._logged = bool(options and options.format != "table")
        self._header: Header | None = None
        self._top: list[str] = []
        self._lines = self._records = 0
        self._last_time: float | None = None
        self._notes: set[str] = set()
        self.whole_records = bool(options and options.rate)
        self.rows = self.damaged = 0

    def read(self, lines: list[str]) -> Table[Observation]:
        """Return the observations in the next lines."""
        if not self._logged and not self._header:
            lines = self._after_header(lines)
        return Table.join(Observation, list(self._usable(lines)))

    def _after_header(self, lines: list[str]) -> list[str]:
        self._top += lines
        anchors = {anchor.id for anchor in self._scenario.anchors}
        context = Context("observations", self._options or TableOptions(), anchors=anchors)
        self._header = find_header(context, self._top[:HEADER_WITHIN])
        if not self._header:
            if len(self._top) >= HEADER_WITHIN:
                raise ScenarioError.at(_NAME, f"has no header in its first {HEADER_WITHIN} lines")
            return []
        self._lines = self._header.line
        self._table([])  # a fault here would be every line's
        return self._top[self._header.line :]

    def _usable(self, lines: list[str]) -> Iterator[Table[Observation]]:
        """Yield the tables of the lines that can be used.

        It halves them to find those that cannot.
        """
        try:
            yield self._table(lines)
        except ScenarioError as error:
            if len(lines) > 1:
                yield from self._usable(lines[: len(lines) // 2])
                yield from self._usable(lines[len(lines) // 2 :])
                return
            self._lines = self._lines + len(lines)
            self._records = self._records + len(lines)
            self.damaged += 1
            if self.damaged <= _EXPLAINED:
                note(f"skipped a line: {error}")

    def _table(self, lines: list[str]) -> Table[Observation]:
        text = "".join(line + "\n" for line in lines)
        source: Any = (
            RecordLog(text, _NAME, self._lines, streaming=True)
            if self._logged
            else CsvTable(text, _NAME, self._header, self._lines)
        )
        source.records = self._records
        source.previous_time = self._last_time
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
        self._lines = self._lines + len(lines)
        self._records = source.records
        self.damaged += len(getattr(source, "damaged", ()))
        self.rows += len(part.observations)
        for time in part.observations.column("time")[part.observations.has("time")][-1:]:
            self._last_time = float(time)
        self.whole_records |= reader.by_line
        return part.observations
