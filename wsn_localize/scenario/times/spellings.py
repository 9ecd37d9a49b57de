"""One written time, taken apart into its date, its time of day and its zone.

Each pattern must match the whole text. General date parsers are not used, as they pass over the
words that they do not know, and a time of day that is dropped in silence gives a wrong box.
"""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from .basics import DAY, TimeError

UNKNOWN_SPELLING = (
    "is not a time that can be read whole; write seconds or a date like 2026-03-07 10:00:00, or "
    'give its table a "time_format", such as "%y%m%d %H%M%S"'
)

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LONGEST = 100
_FIRST_DAY = date(1970, 1, 1)
_FLAGS = re.IGNORECASE | re.ASCII

_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*(?=[.,\s])\.?,?\s*", _FLAGS)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/.,_\s]*"
_DATES = [
    re.compile(pattern + r"(?!\d)", _FLAGS)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/._\s])\s?(?P<month>\d\d?)(?P=mark)\s?(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.])\s?(?P<second>\d\d?)(?P=mark)\s?{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH_NAME}{_GAP}{_DAY}",
        rf"{_DAY}{_GAP}(?:of\s+)?{_MONTH_NAME}{_GAP}{_YEAR}",
        rf"{_MONTH_NAME}{_GAP}{_DAY}(?!\d){_GAP}{_YEAR}",
        r"(?P<year>\d{4})-?W(?P<week>\d\d)-?(?P<day>[1-7])",
    )
]
_ALL_DIGITS = re.compile(r"((?:19|20)\d{6})(\d{6})(\d{3}|\d{6})?(?!\d)", _FLAGS)
_YEAR_LAST = re.compile(r"([a-z]{3,9}\.?\s+\d\d?)\s+(\d\d?:.*)\s+(\d{4})", _FLAGS)
_NO_YEAR = re.compile(r"([a-z]{3,9}\.?\s+\d\d?|\d\d?\.?\s+[a-z]{3,9})\s+(\d\d?:\d.*)", _FLAGS)
_LEAP_YEAR = "1972"
"""A date with no year is put in this one, so that 29 February can be read."""
_AFTER_THE_DATE = re.compile(r"\.?(?:,?\s+(?:at|-)\s+|[T_,:\s-]+)", _FLAGS)

_SECONDS = r"(?P<s>\d\d?(?:[.,]\d+)?)"
_COLON_CLOCK = rf"(?P<h>\d\d?):(?P<m>\d\d?)(?::{_SECONDS})?"
_CLOCKS_AFTER_A_DATE = (
    _COLON_CLOCK,
    rf"(?P<h>\d\d?)(?P<mark>[-._])(?P<m>\d\d?)(?P=mark){_SECONDS}",
    rf"(?P<h>\d\d?)h(?P<m>\d\d?)(?:m(?:{_SECONDS}s)?)?",
    r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d+)?)?",
    r"(?P<h>\d\d?)(?=\s*[ap+z]|$)",
)
_HALF_OF_DAY = r"\s*(?:(?P<half>[ap])\.?m\b\.?)?"
# A name after an offset, as in "+0100 CET", only repeats it.
_OFFSET = (
    r"(?:Z|UTC|GMT)?\s*(?P<sign>[+-])(?P<zone_h>\d\d|\d(?!\d))(?::?(?P<zone_m>[0-5]\d))?"
    r"(?:\s+[a-z]{3,5}|\s*\([a-z ]+\)|\[[\w/+-]+\])?"
)
_ZONE = rf"\s*(?:{_OFFSET}|(?P<abbreviation>Z|UT|[a-z]{{3,5}}))?"
_CLOCK_ALONE = [re.compile(_COLON_CLOCK + _HALF_OF_DAY + _ZONE, _FLAGS)]
_CLOCK_AFTER_A_DATE = [re.compile(c + _HALF_OF_DAY + _ZONE, _FLAGS) for c in _CLOCKS_AFTER_A_DATE]


class WrittenTime(NamedTuple):
    """The parts of one written time.

    Attributes:
        midnights: the seconds from 1970 to the start of its date, read with the day first and
            with the month first. One is None if that order gives no date. Without a date, the
            whole pair is None.
        clock: the seconds after midnight.
        zone: the seconds east of UTC, an abbreviation such as "CET", or None if none is stated.
        lacks_year: it has a date with no year, which is given as one of 1972.
    """

    midnights: tuple[float | None, float | None] | None
    clock: float
    zone: float | str | None
    lacks_year: bool = False


def taken_apart(text: str) -> WrittenTime:
    """Return the parts of a date, a time of day, or both. Raises `TimeError`.

    >>> taken_apart("2 Jan 1970 1:00 PM GMT+1")
    WrittenTime(midnights=(86400.0, 86400.0), clock=46800.0, zone=3600.0, lacks_year=False)
    """
    if len(text) > _LONGEST:
        raise TimeError(UNKNOWN_SPELLING)
    text = " ".join(text.split()).replace("\N{MINUS SIGN}", "-")
    if clock := _clock_in(text, dated=False):
        return WrittenTime(None, *clock)

    weekday = None
    if named := _WEEKDAY.match(text):
        weekday = _number_of(named[0].rstrip("., "), _WEEKDAYS)
        text = text[named.end() :]
    has_no_year = lacks_year(text)
    text = _with_the_date_first(text)
    for pattern in _DATES:
        if written := pattern.match(text):
            midnights = _midnights(pattern, written[0], weekday)
            rest = text[written.end() :]
            if midnights != (None, None) and (clock := _clock_after_a_date(rest)):
                return WrittenTime(midnights, *clock, has_no_year)
    raise TimeError(UNKNOWN_SPELLING)


def is_time_of_day(text: str) -> bool:
    """Return whether a text is a time of day with no date, such as "10:00:05"."""
    return len(text) <= _LONGEST and _clock_in(" ".join(text.split()), dated=False) is not None


def lacks_year(text: str) -> bool:
    """Return whether a text is a date with no year, such as "Mar 7 10:00:05"."""
    if len(text) > _LONGEST or not _NO_YEAR.fullmatch(text.strip()):
        return False
    return not _YEAR_LAST.fullmatch(text.strip())


def by_format(text: str, time_format: str) -> WrittenTime:
    """Return the parts of a time that is spelled in a `strptime` format. Raises `TimeError`."""
    directives = set(re.findall("%(.)", time_format))
    dated = not directives.isdisjoint("djuwcx")
    year = f"{_LEAP_YEAR} " if dated and directives.isdisjoint("YyGcx") else ""
    # For %Z, strptime knows only a few names and ignores what they mean. So each word is tried.
    words = re.findall("[A-Za-z]+", text) if "Z" in directives else [None]
    for word in words:
        spelling = ("%Y " if year else "") + time_format.replace("%Z", word or "")
        with suppress(ValueError, re.error):
            moment = datetime.strptime(year + text, spelling)
            midnight = _midnight(moment.date())
            clock = 3600 * moment.hour + 60 * moment.minute + moment.second
            offset = moment.utcoffset()
            return WrittenTime(
                (midnight, midnight) if dated else None,
                clock + moment.microsecond / 1e6,
                word if offset is None else offset.total_seconds(),
                lacks_year=bool(year),
            )
    raise TimeError(f"does not match the time_format {time_format!r}")


def _with_the_date_first(text: str) -> str:
    """Rewrite "20260307100000", "Mar 7 10:00 2026" and "Mar 7 10:00" as a date and a clock."""
    if digits := _ALL_DIGITS.match(text):
        day, clock, fraction = digits.groups()
        return f"{day} {clock}{'.' + fraction if fraction else ''}{text[digits.end() :]}"
    if parts := _YEAR_LAST.fullmatch(text):
        month_and_day, clock, year = parts.groups()
        return f"{month_and_day} {year} {clock}"
    if parts := _NO_YEAR.fullmatch(text):
        return f"{parts[1]} {_LEAP_YEAR} {parts[2]}"
    return text


def _clock_after_a_date(rest: str) -> tuple[float, float | str | None] | None:
    if rest in ("", "."):
        return 0.0, None
    gap = _AFTER_THE_DATE.match(rest)
    # In "2026-03-07-05:00", the end could as well be a zone.
    if gap is None or re.fullmatch(r"-\d\d(:?\d\d)?", rest):
        return None
    return _clock_in(rest[gap.end() :], dated=True)


def _clock_in(text: str, *, dated: bool) -> tuple[float, float | str | None] | None:
    """Return the seconds after midnight and the zone, or None if `text` is no time of day."""
    patterns = _CLOCK_AFTER_A_DATE if dated else _CLOCK_ALONE
    match = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
    if match is None:
        return None
    parts = match.groupdict()
    hours = int(parts["h"])
    minutes = int(parts.get("m") or 0)
    seconds = float((parts.get("s") or "0").replace(",", "."))
    if minutes > 59 or seconds >= 61 or (parts["half"] and hours > 12):
        return None
    if parts["half"]:
        hours = hours % 12 + (12 if parts["half"].lower() == "p" else 0)
    clock = 3600 * hours + 60 * minutes + seconds
    if dated and hours > 23 and clock > DAY:  # with no date it may count hours from any start
        return None
    if not parts["sign"]:
        return clock, parts["abbreviation"]
    east = 3600.0 * int(parts["zone_h"]) + 60 * int(parts["zone_m"] or 0)
    return (clock, east if parts["sign"] == "+" else -east) if east < DAY else None


@lru_cache(maxsize=1024)
def _midnights(
    pattern: re.Pattern[str], text: str, weekday: int | None
) -> tuple[float | None, float | None]:
    """Return the start of a date with the day first and with the month first, or None for each."""
    match = pattern.fullmatch(text)
    assert match
    parts = match.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 70 else 2000

    if "week" in parts:
        with suppress(ValueError):
            day = date.fromisocalendar(year, int(parts["week"]), int(parts["day"]))
            return _midnight(day), _midnight(day)
        return None, None
    if "first" not in parts:
        name = parts["month"]
        month = int(name) if name.isdigit() else _number_of(name, _MONTHS)
        midnight = _checked_midnight(year, month, int(parts["day"]), weekday)
        return midnight, midnight
    if parts["mark"] == "-" and len(parts["year"]) == 2:  # the year could be first, too
        return None, None
    first = int(parts["first"])
    second = int(parts["second"])
    day_first = _checked_midnight(year, second, first, weekday)
    if parts["mark"] == ".":  # with points, the day is always first
        return day_first, day_first
    return day_first, _checked_midnight(year, first, second, weekday)


def _number_of(word: str, names: str) -> int:
    """Return the number, from 1, of the name that starts with `word`, or 0 if none does."""
    starting = (n for n, name in enumerate(names.split(), 1) if name.startswith(word.lower()))
    return next(starting, 0)


def _checked_midnight(year: int, month: int, day: int, weekday: int | None) -> float | None:
    try:
        found = date(year, month, day)
    except ValueError:
        return None
    return _midnight(found) if weekday in (None, found.isoweekday()) else None


def _midnight(day: date) -> float:
    return (day - _FIRST_DAY).days * DAY
