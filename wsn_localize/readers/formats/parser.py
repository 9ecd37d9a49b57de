"""What the parsers of logs have in common. They take a file, or a stream a few lines at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from wsn_localize.readers.tables.column_map import Context
from wsn_localize.scenario.errors import counted_noun, note
from .console import DeltaStamps, stamp_fields, without_colours

_CHUNK = 2**16


class LogRecord(NamedTuple):
    """What a device printed at one time.

    Attributes:
        line: the line on which it starts. In a stream it is that on which it ends.
        turn: its number from 0, which a `rate` turns into its time.
        name: the id of its target, if nothing else gives one.
        rows: their values are text, or lists and objects as in JSON.
    """

    line: int
    turn: int
    name: int | str
    rows: list[dict[str, Any]]


class LogParser(ABC):
    """Turns the lines of one log into records, and keeps its place from one part to the next.

    Attributes:
        lines: how many lines it has dealt with.
        turns: how many records those held. A damaged one counts too.
        damaged: how many of them it had to skip.
        columns: the names of the columns that have turned up so far, in order.
        units: the units that its format fixes, by field.
        held: the start of a record whose end has yet to come.
        is_mid_record: later lines may add rows to the last record.
        has_stamps: some record's time is a terminal's stamp.
    """

    def __init__(self, name: str, context: Context, *, streaming: bool) -> None:
        self.name = name
        self.context = context
        self.streaming = streaming
        self.lines = self.turns = self.damaged = self._first_damaged = 0
        self.columns: dict[str, None] = {}
        self.units: Mapping[str, str] = {}
        self.held = ""
        self.is_mid_record = self.has_stamps = False
        self._deltas = DeltaStamps()

    def records(self, text: str, *, last: bool = False) -> Iterator[LogRecord]:
        """Yield the records that some more whole lines complete. `last` says that none follow."""
        start = 0
        while start < len(text):
            end = text.find("\n", start + max(_CHUNK, len(self.held))) + 1 or len(text)
            lines = without_colours(text[start:end])
            lines = self._deltas.summed(lines if lines.endswith("\n") else lines + "\n", last=False)
            yield from self._parse(lines, last=False)
            start = end
        if last:
            yield from self._parse(self._deltas.summed("", last=True), last=True)

    def interrupt(self) -> None:
        """Take a line that was cut off, and forget what later lines would have continued."""
        self.lines += self.held.count("\n") + 1
        self._skip(self.lines)
        self.held = ""
        self.is_mid_record = False

    def note_skipped(self) -> None:
        """Give a note that counts the lines which were of no use, if there were any."""
        if self.damaged:
            count = counted_noun(self.damaged, "damaged line", "damaged lines, the first")
            note(f"{self.name}: skipped {count} at line {self._first_damaged}", is_tally=True)

    @abstractmethod
    def _parse(self, text: str, *, last: bool) -> Iterator[LogRecord]:
        """Yield the records of some lines, each of which ends in a line feed."""

    def _stamped(self, stamp: str | None) -> dict[str, str]:
        """Return the fields that a terminal's stamp, if there is one, gives a record."""
        self.has_stamps |= bool(stamp) and "time" not in self.context.options.columns
        return stamp_fields(stamp, self.context.options)

    def _skip(self, line: int) -> None:
        """Count a damaged record."""
        self._first_damaged = self._first_damaged or line
        self.damaged += 1
        self.turns += 1
