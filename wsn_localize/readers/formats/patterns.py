"""The format `pattern`: the named groups of a regular expression are the columns."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from wsn_localize.readers.tables.column_map import (
    ColumnMap,
    Context,
    DoubledColumnError,
    MissingColumnError,
)
from wsn_localize.readers.tables.options import compiled_pattern
from wsn_localize.scenario.errors import ScenarioError, clip
from wsn_localize.scenario.fields import READINGS
from .console import leading_stamp, time_in
from .parser import LogParser, LogRecord

_SECONDS_A_LINE = 1.0
_SECONDS_A_CHARACTER = 2e-5
"""A usual pattern takes a five-hundredth of this."""
_TOO_SLOW = (
    "the pattern takes too long here, as it backtracks; avoid a repeat within a repeat, such as "
    "(a+)+, and several .* in a row"
)
_LINES_TRIED = 20
_LONGEST_TRIED = 1_000
_NOISE = "\ufffd"


class PatternParser(LogParser):
    """Each match that captures a reading is a row. Its other groups keep their last values.

    A record is a line with a reading. But a match with no reading starts a *block*, which is one
    record until the next such match, or until one of its rows comes again. A block may be empty, as
    when a round has failed, and a `rate` counts it all the same.
    """

    def __init__(self, name: str, context: Context, *, streaming: bool) -> None:
        super().__init__(name, context, streaming=streaming)
        self._pattern = compiled_pattern(context.options.pattern or "")
        groups = sorted(self._pattern.groupindex, key=self._pattern.groupindex.__getitem__)
        self.columns = dict.fromkeys(groups)
        try:
            column_map = ColumnMap.of(
                [*groups, "time"] if "time" not in groups else groups, context
            )
        except (MissingColumnError, DoubledColumnError) as error:
            raise ScenarioError.at(name, f"its pattern {error}") from None

        def groups_for(*names: str) -> list[str]:
            return [groups[place] for place in column_map.places_of(names) if place < len(groups)]

        if context.table == "observations":
            self._readings = groups_for(*READINGS) or groups_for("max_range")
        else:
            self._readings = groups_for("x", "y", "z", "lat", "lon")
        numbers = self._pattern.groupindex
        self._groups = [(name, numbers[name] - 1, name in self._readings) for name in groups]
        self._naming = groups_for("id", "target", "anchor", "time")
        self._awaited = self._naming
        self._takes_stamps = not (groups_for("time") or "time" in groups or context.options.rate)
        self._kept: dict[str, str] = {}
        self._block: set[tuple[str, ...]] | None = None
        self._headers: set[str] = set()
        """The groups that have been captured since the last reading."""
        self._record_line = 0
        self._spare_seconds = _SECONDS_A_LINE

    def interrupt(self) -> None:
        """Take a line that was cut off. The lines that were lost may have begun another block."""
        super().interrupt()
        self._kept = {}
        self._awaited = self._naming
        self._block = None
        self.turns += bool(self._headers)
        self._headers = set()

    def _parse(self, text: str, *, last: bool) -> Iterator[LogRecord]:
        records = []
        started = time.thread_time()
        allowed = self._spare_seconds + _SECONDS_A_CHARACTER * len(text)
        for line in text.split("\n")[:-1]:
            self.lines += 1
            try:
                matches = list(
                    self._pattern.finditer(line, concurrent=False, timeout=_SECONDS_A_LINE)
                )
            except (TimeoutError, MemoryError):
                allowed = 0
            if not allowed or (self.lines % 8 == 0 and time.thread_time() - started > allowed):
                raise ScenarioError.at(f"{self.name}, line {self.lines}", _TOO_SLOW)
            prefix = line[: matches[0].start()] if matches else line
            if self._takes_stamps and prefix and not prefix.isspace():
                self._take_stamp(prefix)
            if matches and _NOISE in line and _has_noise_in_a_number(line):
                self._skip(self.lines)
            elif matches:
                records += self._records_of(matches)
        self._spare_seconds = min(allowed - (time.thread_time() - started), _SECONDS_A_LINE)
        return iter(records)

    def _take_stamp(self, prefix: str) -> None:
        options = self.context.options
        stamp = leading_stamp(prefix)[0]
        if options.time_format and not stamp:
            stamp = time_in(prefix, options)
        if stamp:
            self._kept.pop("time_resolution", None)
            self._kept |= self._stamped(stamp)

    def _records_of(self, matches: list[Any]) -> list[LogRecord]:
        """Return the records of one line's matches."""
        records: list[LogRecord] = []
        for match in matches:
            texts = match.groups()  # `groupdict` is slower
            captured = {}
            readings = {}
            for name, place, is_reading in self._groups:
                if texts[place] is not None and is_reading:
                    readings[name] = texts[place]
                elif texts[place] is not None:
                    captured[name] = texts[place]
            self._kept |= captured
            if self._readings and not readings:
                self._start_block(set(captured))
                continue
            self._headers = set()
            if self._awaited:
                self._awaited = [name for name in self._awaited if name not in self._kept]
            if self._awaited:  # the log begins within a block
                self._skip(self.lines)
                break
            if self._starts_a_record(tuple(captured.values()), is_first=not records):
                self.turns += 1
            if not records or records[-1].turn < self.turns - 1:
                records.append(LogRecord(self.lines, self.turns - 1, self._record_line, []))
            records[-1].rows.append(self._kept | readings)
        return records

    def _start_block(self, headers: set[str]) -> None:
        """Take a match with no reading. If its groups come again, the last block was empty."""
        if not headers.isdisjoint(self._headers):
            self.turns += 1
            self._headers = set()
        self._headers |= headers
        self._block = set()
        self._record_line = self.lines
        self.is_mid_record = True

    def _starts_a_record(self, identity: tuple[str, ...], *, is_first: bool) -> bool:
        """Return whether a row, which `is_first` on its line or not, belongs to a new record."""
        if self._block is not None and not (is_first and identity in self._block):
            self._block.add(identity)
            return len(self._block) == 1 and (is_first or bool(identity))
        self._block = None
        self.is_mid_record = False
        if is_first:
            self._record_line = self.lines
        return is_first


def _has_noise_in_a_number(line: str) -> bool:
    """Return whether a stray byte splits a number, of which a pattern would take only a part."""
    parts = [part for part in line.split(_NOISE) if part]
    in_a_number = "0123456789."
    return any(a[-1] in in_a_number and b[0] in in_a_number for a, b in pairwise(parts))


def mismatch(pattern: str, text: str) -> str:
    """Return the end of a message: the part of a pattern that a log's first lines do not have."""
    import regex

    lines = [line[:_LONGEST_TRIED] for line in text[:100_000].split("\n")[:_LINES_TRIED]]
    ends = [group.end() for group in regex.finditer(r"\\?\)+", pattern)]
    for end in reversed(ends[:-1]):
        with suppress(regex.error, TimeoutError):
            start = regex.compile(pattern[:end])
            for number, line in enumerate(lines, 1):
                if (match := start.search(line, timeout=_SECONDS_A_LINE / 10)) and match.lastgroup:
                    return f"; line {number} fits its start, but has no {clip(pattern[end:])}"
    return ""
