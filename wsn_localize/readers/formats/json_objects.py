"""The format `jsonl`: a series of JSON objects, each perhaps after a time and an MQTT topic."""

import json
import re
from collections.abc import Iterator
from typing import Any

from wsn_localize.readers.tables.column_map import Context
from wsn_localize.readers.tables.paths import TOPIC
from wsn_localize.scenario.errors import ScenarioError, counted_noun, note
from wsn_localize.scenario.instants import FLOAT_DIGITS
from wsn_localize.scenario.limits import MAX_LOG_NESTING
from .console import leading_stamp, time_in
from .parser import LogParser, LogRecord

_BETWEEN = " \t,[]"
"""What may stand between objects, so that a list of them is read too."""
_MESSAGE = re.compile(r'[^"{}]*\S/\S')
_LONGEST_HELD = 2**20
"""In a stream, an object that has not ended after so many characters is damaged."""


def _number_text(number: str) -> str:
    """Return a number as a float prints, so that 1.50 and 1.5 are one id. A long one is kept."""
    return number if len(number) > FLOAT_DIGITS else repr(float(number))


_decode = json.JSONDecoder(parse_float=_number_text, parse_int=str, parse_constant=str).raw_decode


class JsonParser(LogParser):
    """Each object is a record. After a damaged one, it goes on at the next outside it."""

    def __init__(self, name: str, context: Context, *, streaming: bool) -> None:
        super().__init__(name, context, streaming=streaming)
        self._from_prefix: dict[str, str] = {}
        self._objects_on_line = 0
        self._damaged_indent: int | None = None
        self._other_messages = 0

    def note_skipped(self) -> None:
        """Give notes that count the damaged lines, and the messages that held no object."""
        super().note_skipped()
        if self._other_messages:
            count = counted_noun(self._other_messages, "message")
            note(f"{self.name}: passed over {count} with no JSON object", is_tally=True)

    def _parse(self, text: str, *, last: bool) -> Iterator[LogRecord]:
        text = self.held + text
        self.held = ""
        place = 0
        line_end = -1
        while place < len(text):
            if line_end < place:
                line_end = text.index("\n", place)
            brace = text.find("{", place, line_end)
            before = text[place : line_end if brace < 0 else brace]
            if (before and not self._takes(before, opens=brace >= 0)) or brace < 0:
                place = self._next_line(line_end)
                continue
            try:
                fields, end = _decode(text, brace)
            except json.JSONDecodeError as error:
                has_room = not self.streaming or len(text) - place < _LONGEST_HELD
                if error.pos >= len(text) and has_room and not last:
                    self.held = text[place:]
                    return
                self._skip_object(len(before) - len(before.lstrip()))
                place = self._next_line(line_end)
                continue
            except RecursionError:
                self._refuse_nesting()
                place = self._next_line(line_end)
                continue

            brackets = text.count("{", brace, end) + text.count("[", brace, end)
            if brackets > MAX_LOG_NESTING and _is_too_deep(fields):
                self._refuse_nesting()
            else:
                record = self._record(fields)
                more_lines = text.count("\n", brace, end) if self.streaming else 0
                yield record._replace(line=record.line + more_lines) if more_lines else record
            if end > line_end:
                self.lines += text.count("\n", line_end, end)
                self._objects_on_line = 0
            place = end

    def _record(self, fields: dict[str, Any]) -> LogRecord:
        line = self.lines + 1
        self._damaged_indent = None
        self._objects_on_line += 1
        self.turns += 1
        name = line if self._objects_on_line == 1 else f"{line}_{self._objects_on_line}"
        if self._from_prefix:
            stamp = None if "time" in fields else self._from_prefix.get("time")
            fields = self._from_prefix | fields | self._stamped(stamp)
            if TOPIC in self._from_prefix:
                fields[TOPIC] = self._from_prefix[TOPIC]
        return LogRecord(line, self.turns - 1, name, [fields])

    def _takes(self, before: str, *, opens: bool) -> bool:
        """Deal with the text before an object if one `opens`, or else before the line's end.

        Returns whether that object is a record.
        """
        indent = len(before) - len(before.lstrip())
        words = before.strip(_BETWEEN)
        if self._damaged_indent is not None:
            if indent > self._damaged_indent:
                return False
            if words == "}":
                return True
        if not words:
            return True
        if opens and ('"' not in words or leading_stamp(before)[0]):
            self._from_prefix = self._stamp_and_topic(before.rstrip("[ \t").lstrip())
        elif not opens and _MESSAGE.match(words):
            self._other_messages += 1
        else:
            self._skip_object(0)
            return opens and words.endswith("}")
        return opens

    def _stamp_and_topic(self, prefix: str) -> dict[str, str]:
        options = self.context.options
        stamp, end = leading_stamp(prefix)
        topic = prefix[end:]
        if options.time_format or not stamp:
            before, _, last_word = prefix.rpartition(" ")
            if found := time_in(f"{before} ", options) if "/" in last_word else None:
                stamp = found
                topic = last_word
            elif "/" not in prefix and (found := time_in(prefix, options)):
                stamp = found
                topic = ""
        fields = {"time": None if options.rate else stamp, TOPIC: topic}
        return {name: text for name, text in fields.items() if text}

    def _next_line(self, line_end: int) -> int:
        self.lines += 1
        self._objects_on_line = 0
        self._from_prefix = {}
        return line_end + 1

    def _skip_object(self, indent: int) -> None:
        self._skip(self.lines + 1)
        self._damaged_indent = indent

    def _refuse_nesting(self) -> None:
        """Raise `ScenarioError`. In a stream, where one message must not end the run, skip it."""
        message = f"is nested deeper than the limit of {MAX_LOG_NESTING} levels"
        if not self.streaming:
            raise ScenarioError.at(f"{self.name}, line {self.lines + 1}", message)
        if not self.damaged:
            note(f"skipped a line: {self.name}, line {self.lines + 1}: {message}")
        self._skip_object(0)


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(MAX_LOG_NESTING):
        inner = (x for each in level for x in (each.values() if isinstance(each, dict) else each))
        if not (level := [each for each in inner if isinstance(each, dict | list)]):
            return False
    return True
