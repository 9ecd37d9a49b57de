"""What a terminal adds to the lines that a device prints: colour codes and time stamps.

minicom's *delta* stamps, as in "[0.406] text", are the seconds since the line before. Other
programs write the seconds since their start in just that form. Only the first few stamps together
show which it is, as times since the start never fall and deltas soon do.
"""

import re
from itertools import pairwise

from wsn_localize.readers.tables.options import TableOptions

_ESCAPES = re.compile(r"(?:\x1b|␛)(?:\[[0-9;?]*[A-Za-z]|\([A-Z]|\][^\x07\n]{0,200}\x07)")
_DATE = (
    r"(?:[A-Z][a-z]{2},? ){0,2}"
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[,T_ ] ?| ?\d\d? (?:[A-Z][a-z]{2} (?:\d{4} )?)?)?"
)
_CLOCK = r"\d{1,4}:\d\d:\d\d(?:[.,:]\d+(?:,\d{3})?)?"
_AFTER_THE_CLOCK = r"(?: ?(?:[AaPp][Mm]|Z|UTC|[A-Z]{2,3}T|[+-]\d\d:?\d\d)\b)*(?: 20\d\d(?=[] ]))?"
_STAMP = re.compile(
    r"\s*(?:\[\s*(?P<seconds>\d+\.\d+)(?: \d+\.\d+)?\]"
    rf'|[\[("<]?(?P<time>{_DATE}{_CLOCK}{_AFTER_THE_CLOCK}|\d{{10}}\.\d+)(?![\d.])[\])">]?)'
    r"\s*(?:->|[>,;:|-](?!\d))?\s*"
)
_ELAPSED = re.compile(r"\[(\d{1,4}) (\d\d):(\d\d):(\d\d)(\.\d{3})\]\s*")
"""Tera Term's days, hours, minutes and seconds since it began to log."""
_FRACTION = re.compile(r"(?::\d\d:\d\d|^\d+)[.,](\d+)|:\d\d:\d\d|^\d+$")
_EXACT_DIGITS = 3
"""A line takes longer than a millisecond to arrive, so a stamp that has those is never early."""
_MILLISECONDS_APART = re.compile(r"(:\d\d:\d\d)(?::(\d{3})|\.(\d{3}),(\d{3}))$")
_WHOLE_PREFIX = re.compile(r"\[?([^\[\]]*?)\]?\s?(?:->|[,;:])?\s?(?:dwm>\s?)?")
_LIKE_A_TIME = re.compile(r"\d[\d\s:./TZ+-]*|.*\d:\d.*")
_LONGEST_PREFIX = 120
_DELTA = re.compile(r"^\[(\d{1,9})\.(\d{3})\]", re.MULTILINE)
_JITTER = 20
"""In milliseconds. The deltas of a steady device differ by less."""
_RISES_OF_A_CLOCK = 6
"""Random deltas rise so many times in a row once in 5,040 logs."""
_MOST_HELD = 32


def without_colours(text: str) -> str:
    """Return a text without the escape sequences that set colours or move the cursor."""
    return _ESCAPES.sub("", text) if "\x1b" in text or "␛" in text else text


def leading_stamp(line: str) -> tuple[str | None, int]:
    """Return the time that a usual terminal has put at the start of a line, and where it ends.

    >>> leading_stamp("10:00:00:250 -> range=3"), leading_stamp("12,3,4.5")
    (('10:00:00.250', 16), (None, 0))
    """
    if elapsed := _ELAPSED.match(line):
        days, hours, minutes, seconds = map(int, elapsed.groups()[:4])
        return f"{((24 * days + hours) * 60 + minutes) * 60 + seconds}{elapsed[5]}", elapsed.end()
    if not (stamp := _STAMP.match(line, 0, _LONGEST_PREFIX)):
        return None, 0
    return stamp["seconds"] or _MILLISECONDS_APART.sub(r"\1.\2\3\4", stamp["time"]), stamp.end()


def time_in(prefix: str, options: TableOptions) -> str | None:
    """Return the time in the text that stands before a record, if there is one.

    Unlike `leading_stamp`, it also takes a prefix that is nothing but a time, however spelled.
    """
    if options.rate or not prefix:
        return None
    stamp, end = leading_stamp(prefix)
    if stamp and (end == len(prefix) or not options.time_format):
        return stamp
    whole = len(prefix) < _LONGEST_PREFIX and _WHOLE_PREFIX.fullmatch(" ".join(prefix.split()))
    return (
        whole[1] if whole and (options.time_format or _LIKE_A_TIME.fullmatch(whole[1])) else stamp
    )


def stamp_fields(stamp: str | None, options: TableOptions) -> dict[str, str]:
    """Return the fields that a terminal's stamp gives a record: its time, and a coarse one's step.

    >>> stamp_fields("10:00:07", TableOptions())
    {'time': '10:00:07', 'time_resolution': '1'}
    """
    if not stamp:
        return {}
    is_its_time = options.columns.get("time", ("time",))[-1] == "time"
    is_stated = "time_resolution" in options.columns or "time_resolution" in options.constants
    step = _resolution(stamp, options.time_format)
    if step and is_its_time and not is_stated:
        return {"time": stamp, "time_resolution": f"{step:g}"}
    return {"time": stamp}


def _resolution(stamp: str, time_format: str | None) -> float:
    """Return the seconds by which a stamp's last digit counts, or 0 if it is as good as exact."""
    if time_format and "%f" not in time_format:
        return 1.0 if re.search("%[ScX]", time_format) else 60.0
    seconds = _FRACTION.search(stamp)
    if seconds is None:
        return 60.0 if stamp.count(":") == 1 and not time_format else 0.0
    if stamp.isdigit() and (time_format or len(stamp) != len("1772877600")):
        return 1.0 if len(stamp) == len("20260307100000") else 0.0  # or else its unit is unknown
    digits = len(seconds[1] or "")
    return 10.0**-digits if digits < _EXACT_DIGITS else 0.0


class DeltaStamps:
    """Rewrites the lines of one log, so that delta stamps become the seconds since its start."""

    def __init__(self) -> None:
        self._are_deltas: bool | None = None
        self._held = ""
        self._milliseconds = 0

    def summed(self, text: str, *, last: bool) -> str:
        """Return some whole lines, after any that were held. It holds them while it cannot tell.

        >>> DeltaStamps().summed("[0.500] a\\n[0.499] b\\n", last=False)
        '[0.500000] a\\n[0.999000] b\\n'
        """
        text = self._held + text
        self._held = ""
        if self._are_deltas is None and _DELTA.search(text):
            self._are_deltas = _are_deltas(text, last=last or text.count("\n") > 10 * _MOST_HELD)
            if self._are_deltas is None:
                self._held = text
                return ""
        return _DELTA.sub(self._sum, text) if self._are_deltas else text

    def _sum(self, stamp: re.Match[str]) -> str:
        self._milliseconds += int(stamp[1] + stamp[2])
        return f"[{self._milliseconds / 1000:.6f}]"


def _are_deltas(text: str, *, last: bool) -> bool | None:
    """Return whether a log's first stamps are deltas, or None if it takes more of them to tell."""
    stamps = [int(seconds + rest) for seconds, rest in _DELTA.findall(text)[:_MOST_HELD]]
    rises = 0
    for before, after in pairwise(stamps):
        if after < before:
            return True
        rises += after > before + _JITTER
        if rises == _RISES_OF_A_CLOCK:
            return False
    if last or len(stamps) == _MOST_HELD:
        return len(stamps) > 1 and not rises
    return None
