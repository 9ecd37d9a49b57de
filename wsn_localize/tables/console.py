"""What a terminal adds to the lines that a device prints: colour codes and time stamps."""

import re

from wsn_localize.tables.options import TableOptions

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
_MILLISECONDS_APART = re.compile(r"(:\d\d:\d\d)(?::(\d{3})|\.(\d{3}),(\d{3}))$")
_WHOLE_PREFIX = re.compile(r"\[?([^\[\]]*?)\]?\s?(?:->|[,;:])?\s?(?:dwm>\s?)?")
_LIKE_A_TIME = re.compile(r"\d[\d\s:./TZ+-]*|.*\d:\d.*")
_LONGEST_PREFIX = 120


def without_colours(text: str) -> str:
    """Return a text without the escape sequences that set colours or move the cursor."""
    return _ESCAPES.sub("", text) if "\x1b" in text or "␛" in text else text


def leading_stamp(line: str) -> tuple[str | None, int]:
    """Return the time that a usual terminal has put at the start of a line, and where it ends.

    >>> leading_stamp("10:00:00:250 -> range=3"), leading_stamp("12,3,4.5")
    (('10:00:00.250', 16), (None, 0))
    """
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
