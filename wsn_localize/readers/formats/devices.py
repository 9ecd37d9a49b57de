"""What ranging devices print, with a record on each line.

Each grammar gives a line's rows, None for a line that is no record, and raises `ValueError` for a
damaged one. A time that a terminal has put before the record is kept.
"""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from wsn_localize.readers.tables.column_map import Context
from .console import time_in
from .parser import LogParser, LogRecord

Rows = list[dict[str, Any]]
Grammar = Callable[[str], tuple[str, Rows] | None]
"""Splits a line into the text before its record, and the record's rows. Lengths are in metres."""

_NUMBER = r"-?\d+(?:\.\d+)?"
_HEX = r"[0-9A-Fa-f]+"
_PLACE = ("anchor_x", "anchor_y", "anchor_z")
_DWM_FIELDS = ("anchor", *_PLACE, "range")
# The last range has two decimals, or something follows it; otherwise the line was cut short.
_LEC = rf",AN\d+,({_HEX}),({_NUMBER}),({_NUMBER}),({_NUMBER}),({_NUMBER}(?=,)|-?\d+\.\d\d+)"
_LES = rf"([0-9A-Fa-f]{{4}})\[({_NUMBER}),({_NUMBER}),({_NUMBER})\]=(-?\d+\.\d\d+)\s*"
_UUDF = (
    rf"((?:(?!UUDF).)*)\+UUDF:({_HEX}),-?\d+,({_NUMBER}),({_NUMBER}),-?\d+,\d+,"
    r'"([^"]+)","[^"]*",\d+(?:,[^+]*)?'
)
_AT_RANGE = (
    r"(.*?)AT\+RANGE=tid:(\d+),mask:\w+,seq:(\d+),range:\(([^()]*)\)"
    r"(?=,)(?:,rssi:\([^()]*\))?(?:,ancid:\(([^()]*)\))?"
)
_UUDF_FIELDS = ("target", "azimuth_deg", "elevation_deg", "anchor")


def dwm1001(line: str) -> tuple[str, Rows] | None:
    """Parse a line of the shell's `lec` or `les`. The module's own estimate is left out."""
    if lec := re.fullmatch(rf"(.*?)DIST,(\d+)((?:{_LEC})*)(?:,POS.*)?", line):
        before = lec[1]
        found = re.findall(_LEC, lec[3] + ",")
        if len(found) != int(lec[2]):
            raise ValueError
    elif les := re.fullmatch(rf"([^\[\]]*?|\[[^,]*\]\s*)((?:{_LES})+)(?:le_us.*)?", line):
        before = les[1]
        found = re.findall(_LES, les[2])
    elif re.search(r"DIST|AN\d,|\]=", line):
        raise ValueError
    else:
        return None
    return before, [dict(zip(_DWM_FIELDS, row, strict=True)) for row in found]


def makerfabs(line: str) -> tuple[str, Rows] | None:
    """Parse a line of the ESP32 UWB tag example, which prints 0.0 for a range it lacks."""
    before, brace, rest = line.partition("{")
    if not re.search(r'links|"[AR]"', line):
        return None
    links = json.loads(brace + rest)["links"]
    return before, [
        {"anchor": link["A"], "range": str(float(link["R"]) or "nan")} for link in links
    ]


def mauwb(line: str) -> tuple[str, Rows] | None:
    """Parse an `AT+RANGE` report. Older firmware lists no ids, and has anchor n in slot n."""
    if not (found := re.fullmatch(_AT_RANGE, line)):
        if re.search(r"RANGE=|range:\(|ancid:", line):
            raise ValueError
        return None
    before, tag, count, ranges, ids = found.groups()
    centimetres = list(map(int, ranges.split(",")))
    anchors = map(int, ids.split(",")) if ids else range(len(centimetres))
    return before, [
        {"target": tag, "seq": count, "anchor": str(anchor), "range": str(length / 100)}
        for anchor, length in zip(anchors, centimetres, strict=True)
        if length
    ]


def arduino_dw1000(line: str) -> tuple[str, Rows] | None:
    """Parse a line of the examples of the DW1000Ranging library. The received power is left out."""
    pattern = rf"(.*?)from:\s*({_HEX})[\s,]+Range:\s*({_NUMBER}|nan|inf|ovf)\s*m(?!.*from:).*"
    if found := re.fullmatch(pattern, line, re.IGNORECASE):
        distance = found[3] if found[3][-1].isdigit() else "nan"
        return found[1], [{"anchor": found[2], "range": distance}]
    if re.search("from:|Range:|RX power", line):
        raise ValueError
    return None


def ublox(line: str) -> tuple[str, Rows] | None:
    """Parse a `+UUDF` event. Its milliseconds count from each anchor's start, so are no `time`."""
    if found := re.fullmatch(_UUDF, line):
        return found[1], [dict(zip(_UUDF_FIELDS, found.groups()[1:], strict=True))]
    if re.search(r'UUDF:|,"[0-9A-F]{12}"', line):
        raise ValueError
    return None


class DeviceParser(LogParser):
    """Reads each line by the grammar of the table's format."""

    def __init__(self, grammar: Grammar, name: str, context: Context, *, streaming: bool) -> None:
        super().__init__(name, context, streaming=streaming)
        self._grammar = grammar
        self.units = {"range": "m", "anchor_position": "m"}

    def _parse(self, text: str, *, last: bool) -> Iterator[LogRecord]:
        options = self.context.options
        # The scenario's positions win over a device's.
        left_out = _PLACE if self.context.anchors else ()
        for line in map(str.strip, text.split("\n")[:-1]):
            self.lines += 1
            try:
                parsed = self._grammar(line) if line else None
            except (ValueError, LookupError, TypeError, RecursionError):
                self._skip(self.lines)
                continue
            if parsed:
                stamp = time_in(parsed[0], options)
                rows = [{k: x for k, x in row.items() if k not in left_out} for row in parsed[1]]
                rows = [row | self._stamped(stamp) for row in rows] if stamp else rows
                self.turns += 1
                yield LogRecord(self.lines, self.turns - 1, self.lines, rows)
