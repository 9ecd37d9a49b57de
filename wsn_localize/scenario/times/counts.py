"""A column of times that are plain numbers, as seconds.

A unit that is too short makes readings seem closer in time than they were, and so gives wrong
boxes. A unit is therefore guessed only where it gives a date of this century.
"""

import re

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.scenario.errors import note
from wsn_localize.scenario.units import TIME_UNITS, scaled
from .basics import DAY, TimeError, TimeSettings
from .rollover import past_midnight
from .zones import in_utc

_DIGITS_OF_A_DATE = re.compile(
    r"(19[7-9]\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(([01]\d|2[0-3])[0-5]\d[0-6]\d(\d{3}|\d{6}|[.,]\d+)?)?",
    re.ASCII,
)
_TOO_LARGE_FOR_SECONDS = 1e11
"""As seconds since 1970, that is after the year 5000. As milliseconds, it is in 1973."""
_THIS_CENTURY = (0.94e9, 4.2e9)
"""In seconds from 1970."""
_SPREADSHEET_DAY_OF_1970 = 25_569
_SPREADSHEET_CENTURY = (36_526, 73_051)
_FIRST_SPREADSHEET_DATE = 10_000
"""A smaller number of days is a duration, and no date of 1927 or before."""
_TICK_ORIGINS = (62_135_596_800, 11_644_473_600)
"""The seconds to 1970 from the year 1, where .NET counts from, and from 1601, as Windows does."""
_AS_DAYS = 'give its table "units": {"time": "d"} if they are, or else "s"'


def spells_a_date(text: str) -> bool:
    """Return whether the digits of a number spell a date, such as 20260307100000 or 20260307."""
    return bool(_DIGITS_OF_A_DATE.fullmatch(text.strip()))


def seconds_from_counts(
    counts: Array, unit: str | None, settings: TimeSettings, name: str
) -> Array:
    """Return a column of numbers in seconds. Raises `TimeError` if their unit is in doubt.

    Args:
        counts: the numbers, with no gaps.
        unit: a key of TIME_UNITS, or None if the table states none.
        name: the table's name, for notes.
    """
    if unit == "d":
        return _from_days(counts, settings, name)
    if unit is None:
        unit = _likely_unit(counts, name)
    seconds = scaled(counts, TIME_UNITS[unit])
    for origin in _TICK_ORIGINS if unit == "100ns" else ():
        if _is_in(_THIS_CENTURY, np.median(seconds) - origin):
            return scaled(counts - origin * 1e7, TIME_UNITS[unit])
    return seconds


def _from_days(days: Array, settings: TimeSettings, name: str) -> Array:
    """Read a spreadsheet's days. They show the local clock, to the millisecond."""
    if days.max() < _FIRST_SPREADSHEET_DATE:
        seconds = np.round(days * DAY, 3)
        return past_midnight(seconds, settings.previous, name) if days.max() < 1 else seconds
    local = np.round((days - _SPREADSHEET_DAY_OF_1970) * DAY, 3)
    return in_utc(local, settings.zone, settings.previous) if settings.zone else local


def _likely_unit(counts: Array, name: str) -> str:
    row = int(np.abs(counts).argmax())
    if abs(counts[row]) < _TOO_LARGE_FOR_SECONDS:
        _check_for_days(counts, name)
        return "s"
    usual = np.median(counts)
    for unit in ("ms", "us", "ns"):
        if _is_in(_THIS_CENTURY, usual * TIME_UNITS[unit]):
            note(f'{name}: read the times as {unit} from 1970; "units" can say otherwise')
            return unit
    raise TimeError(
        "is too large for seconds, and the times are no ms, us or ns from 1970 either; give their "
        'table "units", such as {"time": "100ns"} or {"time": "us"}, or a "time_format"',
        row,
    )


def _check_for_days(counts: Array, name: str) -> None:
    """Refuse numbers that can hardly be seconds, but would suit a spreadsheet. Note a doubt."""
    if not (
        _is_in(_SPREADSHEET_CENTURY, counts.min()) and _is_in(_SPREADSHEET_CENTURY, counts.max())
    ):
        return
    steps = np.diff(np.unique(counts))
    if len(steps) and steps.sum() < 1 and np.median(steps) < 1e-3:
        raise TimeError(f"and the other times look like a spreadsheet's days; {_AS_DAYS}")
    whole_milliseconds = np.allclose(counts, counts.round(3), 0, 1e-9)
    if not whole_milliseconds or (len(steps) and steps.sum() < 1):
        note(f"{name}: read the times as seconds, but they may be a spreadsheet's days; {_AS_DAYS}")


def _is_in(span: tuple[float, float], value: float) -> bool:
    return bool(span[0] <= value <= span[1])
