"""Dates and times as people write them, to seconds from 1970 in UTC."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

_CLOCK = re.compile(
    r"(?P<date>.*?)[T_\s,]*(?<![\d:])(?P<h>\d{1,2}):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?\s*(?P<zone>[+-]\d\d(?::?\d\d)?)?"
    r"(?P<year>\s+\d{4})?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)\.?")
_NOT_A_TIME = "is not a time; write seconds, or a date like 2026-03-07 10:00:00"


class TimeError(ValueError):
    """`place` says which of the texts is at fault."""

    def __init__(self, message: str, place: int) -> None:
        super().__init__(message)
        self.place = place


def seconds_of(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def parse_times(texts: Sequence[str], day_first: bool | None = None) -> list[float]:
    """Texts from one column. A time with no date counts from midnight; one with no zone is UTC.

    One date that shows the order of day and month settles it for all.

    >>> parse_times(["01/02/1970 00:00:05", "13/01/1970 1:00 PM"])
    [2678405.0, 1083600.0]
    """
    with suppress(ValueError):
        return [seconds_of(datetime.fromisoformat(text)) for text in texts]
    both = []
    for place, text in enumerate(texts):
        both.append(_both_ways(text.strip()))
        if both[-1] == (None, None):
            raise TimeError(_NOT_A_TIME, place)
    orders = [list(order) for order in zip(*both, strict=True)]
    if day_first is not None:
        orders = [orders[not day_first]]
    whole = [[t for t in order if t is not None] for order in orders if None not in order]
    if not whole:
        place = max(order.index(None) for order in orders)
        raise TimeError("has day and month in another order than the rest", place)
    if whole[0] != whole[-1]:
        raise TimeError(
            'could have the day or the month first; give the table "day_first": true or false, '
            "or write the year first",
            next(place for place, (a, b) in enumerate(both) if a != b),
        )
    return whole[0]


def time_text(seconds: float | None) -> str:
    """For people. A time since 1973 is taken for a date."""
    if seconds is None or seconds != seconds:
        return ""
    if not 1e8 < seconds < 1e11:
        return f"{seconds:.10g} s"
    moment = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
    return moment.isoformat(" ", "milliseconds").removesuffix(".000") + "Z"


def is_time_of_day(text: str) -> bool:
    clock = _CLOCK.fullmatch(text.strip())
    return bool(clock and not clock["date"])


def _both_ways(text: str) -> tuple[float | None, ...]:
    """With the day first, and with the month first."""
    clock = _CLOCK.fullmatch(text) if len(text) < 80 else None
    if clock is None:
        return _midnights(text[:80])
    hours = int(clock["h"])
    if hours > (12 if clock["half"] else 24) and (clock["date"] or clock["half"]):
        return None, None
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    minutes = 60 * hours + int(clock["m"])
    if zone := (clock["zone"] or "").replace(":", ""):
        minutes -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    seconds = 60 * minutes + float((clock["s"] or "0").replace(",", "."))
    date = clock["date"] + (clock["year"] or "")
    return tuple(
        None if day is None else day + seconds for day in (_midnights(date) if date else (0.0, 0.0))
    )


@lru_cache(maxsize=1024)
def _midnights(date: str) -> tuple[float | None, ...]:
    if parts := _NUMERIC.fullmatch(date):
        first, mark, second, year = parts.groups()
        full = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
        if mark == "-" and len(year) == 2:  # the year could be first, too
            return None, None
        days = _midnight(full, int(second), int(first)), _midnight(full, int(first), int(second))
        return (days[0], days[0]) if mark == "." else days  # with points, the day is first
    from dateutil.parser import parse

    with suppress(ValueError, OverflowError):
        # If the defaults show through, a part of the date is missing.
        found = {
            parse(date, default=datetime(2000 + n, n, n), ignoretz=True).date() for n in (1, 2)
        }
        if len(found) == 1 and re.search(r"^\d{4}|[a-z]{3}", date, re.IGNORECASE):
            day = found.pop()
            return (_midnight(day.year, day.month, day.day),) * 2
    return None, None


def _midnight(year: int, month: int, day: int) -> float | None:
    with suppress(ValueError):
        return seconds_of(datetime(year, month, day))
    return None
