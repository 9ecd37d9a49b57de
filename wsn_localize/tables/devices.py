"""Logs with a record on each line: JSON lines, and what ranging devices print.

Each grammar gives a line's rows, None for a line that is no record, and raises `ValueError` for a
damaged one. A time that a terminal has put before the record is kept.
"""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from wsn_localize.model.errors import counted_noun, note
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context, Plan
from wsn_localize.tables.source import Block, InMemorySource

Rows = list[dict[str, Any]]

_NUMBER = r"-?\d+(?:\.\d+)?"
_HEX = r"[0-9A-Fa-f]+"
_PLACE = ("anchor_x", "anchor_y", "anchor_z")
_DWM_FIELDS = ("anchor", *_PLACE, "range")
# The last range has two decimals, or something follows it; otherwise the line was cut short.
_LEC = rf",AN\d+,({_HEX}),({_NUMBER}),({_NUMBER}),({_NUMBER}),({_NUMBER}(?=,)|-?\d+\.\d\d+)"
_LES = rf"([0-9A-Fa-f]{{4}})\[({_NUMBER}),({_NUMBER}),({_NUMBER})\]=(-?\d+\.\d\d+)\s*"
_UUDF = (
    rf"([^U]*)\+UUDF:({_HEX}),-?\d+,({_NUMBER}),({_NUMBER}),-?\d+,\d+,"
    r'"([^"]+)","[^"]*",\d+(?:,\d+)?'
)
_UUDF_FIELDS = ("target", "azimuth_deg", "elevation_deg", "anchor")
_STAMP = re.compile(r"\[?([^\[\]]*?)\]?\s?(?:->|[,;:])?\s?(?:dwm>\s?)?")
_LIKE_A_TIME = re.compile(r"\d[\d\s:./TZ+-]*|.*\d:\d.*")
_LONGEST_STAMP = 120


def _jsonl(line: str) -> tuple[str, Rows] | None:
    record = json.loads(line)
    if not isinstance(record, dict):
        raise ValueError
    return "", [
        {
            k: "" if v is None else v if isinstance(v, str) else json.dumps(v)
            for k, v in record.items()
        }
    ]


def _dwm1001(line: str) -> tuple[str, Rows] | None:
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


def _makerfabs(line: str) -> tuple[str, Rows] | None:
    """Parse a line of the ESP32 UWB tag example, which prints 0.0 for a range it lacks."""
    before, brace, rest = line.partition("{")
    if not re.search(r'links|"[AR]"', line):
        return None
    links = json.loads(brace + rest)["links"]
    return before, [
        {"anchor": link["A"], "range": str(float(link["R"]) or "nan")} for link in links
    ]


def _arduino_dw1000(line: str) -> tuple[str, Rows] | None:
    """Parse a line of the examples of the DW1000Ranging library. The received power is left out."""
    pattern = rf"(.*?)from:\s*({_HEX})[\s,]+Range:\s*({_NUMBER}|nan|inf|ovf)\s*m(?!.*from:).*"
    if found := re.fullmatch(pattern, line, re.IGNORECASE):
        distance = found[3] if found[3][-1].isdigit() else "nan"
        return found[1], [{"anchor": found[2], "range": distance}]
    if re.search("from:|Range:|RX power", line):
        raise ValueError
    return None


def _ublox(line: str) -> tuple[str, Rows] | None:
    """Parse a `+UUDF` event. Its milliseconds count from each anchor's start, so are no `time`."""
    if found := re.fullmatch(_UUDF, line):
        return found[1], [dict(zip(_UUDF_FIELDS, found.groups()[1:], strict=True))]
    if re.search(r'UUDF:|,"[0-9A-F]{12}"', line):
        raise ValueError
    return None


_GRAMMARS: dict[str, Callable[[str], tuple[str, Rows] | None]] = {
    "jsonl": _jsonl,
    "dwm1001": _dwm1001,
    "makerfabs": _makerfabs,
    "arduino-dw1000": _arduino_dw1000,
    "ublox": _ublox,
}


def _time_stamp(before: str, options: TableOptions) -> str | None:
    """Return the time in the text that stands before a record, if there is one."""
    stamp = _STAMP.fullmatch(" ".join(before.split())) if len(before) < _LONGEST_STAMP else None
    if options.rate or not stamp:
        return None
    return stamp[1] if options.time_format or _LIKE_A_TIME.fullmatch(stamp[1]) else None


class RecordLog(InMemorySource):
    """A log with one record a line as a source of cells. `damaged` lists the lines that it skips.

    A part of a stream has a number of lines `before` it, and with `streaming` it may hold no
    record.
    """

    def __init__(self, text: str, name: str, before: int = 0, *, streaming: bool = False) -> None:
        self._text = text
        self.name = name
        self._before = before
        self._streaming = streaming
        self.damaged: list[int] = []

    def open(self, context: Context) -> Plan:
        """Parse every line in the table's format, and return which column is which field."""
        form = context.options.format
        self.units = {} if form == "jsonl" else {"range": "m", "anchor_position": "m"}
        rows: Rows = []
        lines = []
        records = []
        for number, line in enumerate(self._text.split("\n"), self._before + 1):
            try:
                record = _GRAMMARS[form](line.strip()) if line.strip() else None
            except (ValueError, LookupError, TypeError, RecursionError):
                self.damaged.append(number)
                record = "", []  # it still took its turn, which `rate` must count
            if record:
                stamp = _time_stamp(record[0], context.options)
                rows += [row | {"time": stamp} for row in record[1]] if stamp else record[1]
                lines += [number] * len(record[1])
                records += [self.records] * len(record[1])
                self.records += 1
        if self.damaged:
            count = counted_noun(len(self.damaged), "damaged line", "damaged lines, the first")
            note(f"{self.name}: skipped {count} at line {self.damaged[0]}", is_tally=True)
        if not rows and not self._streaming:
            raise self.error(f"has no reading in the format {form}")
        header = list(dict.fromkeys(name for row in rows for name in row))
        if context.anchors and form != "jsonl":  # the scenario's positions win over a device's
            header = [name for name in header if name not in _PLACE]
        cells = {place: [row.get(name, "") for row in rows] for place, name in enumerate(header)}
        self._header = header
        self._block = Block(np.array(lines), np.array(records), cells)
        return super().open(context) if rows else Plan(())
