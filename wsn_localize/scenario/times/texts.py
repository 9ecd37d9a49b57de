"""A column of dates and times of day, as seconds."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from rcc_core.spatial import Array
from .basics import TimeError, TimeSettings, seconds_of
from .rollover import carried_days, past_midnight
from .spellings import WrittenTime, by_format, taken_apart
from .zones import in_utc, offset_of

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:[0-5]\d)?", re.ASCII)
"""What `datetime.fromisoformat` may be given. It misreads looser forms, such as "10-15"."""
_DATE_AT_MIDNIGHT = re.compile(r"(.+?)[T ]0?0:00(?::00(?:\.0+)?)?(Z|[+-]\d\d:?\d\d)?_(.+)")
_NO_SETTINGS = TimeSettings()


def parse_times(
    texts: Sequence[str], settings: TimeSettings = _NO_SETTINGS, name: str = "time"
) -> Array:
    """Return the seconds from 1970 of the texts of one column. Raises `TimeError`.

    Times with no date count from the first midnight. One date that shows the order of day and
    month settles it for all. Notes begin with `name`.

    >>> parse_times(["01/02/1970 00:00:05", "13/01/1970 1:00 PM"]).tolist()
    [2678405.0, 1083600.0]
    """
    if not (settings.zone or settings.time_format) and all(map(_PLAIN_ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.array([seconds_of(datetime.fromisoformat(text)) for text in texts])

    written = list(_taken_apart(texts, settings.time_format))
    dated = [each.midnights is not None for each in written]
    if any(dated) and not all(dated):
        raise TimeError("has no date, though other times here do", dated.index(False))
    has_no_year = bool(written) and all(each.lacks_year for each in written)
    if has_no_year and settings.previous_text and settings.previous is not None:
        return _going_on(texts, settings.previous_text, settings.previous, settings)
    local = np.array([each.clock for each in written])
    if any(dated):
        local += _midnights(written, settings.day_first)
    carried = carried_days(local) if has_no_year else 0.0

    seconds = local - np.array(list(_offsets(written, local, settings)))
    if not any(dated):
        return past_midnight(seconds, settings.previous, name)
    if settings.zone:
        rows = np.flatnonzero([each.zone is None for each in written])
        try:
            seconds[rows] = in_utc(local[rows], settings.zone, settings.previous)
        except TimeError as error:
            raise TimeError(str(error), int(rows[error.row])) from None
    return np.asarray(seconds + carried)


def _going_on(texts: Sequence[str], text: str, time: float, settings: TimeSettings) -> Array:
    """Return dates with no year as they follow from an earlier `text`, which was read as `time`."""
    try:
        seconds = parse_times([text, *texts], replace(settings, previous=None))
    except TimeError as error:
        raise TimeError(str(error), max(error.row - 1, 0)) from None
    return np.asarray(seconds[1:] + round(time - seconds[0]))


def _taken_apart(texts: Sequence[str], time_format: str | None) -> Iterator[WrittenTime]:
    last_text = None
    last = None
    for row, text in enumerate(texts):
        if last is None or text != last_text:
            try:
                last_text = text
                last = _parts_of(text.strip(), time_format)
            except TimeError as error:
                raise TimeError(str(error), row) from None
        yield last


def _parts_of(text: str, time_format: str | None) -> WrittenTime:
    """Take one cell apart. It may be a date cell and a time cell, joined by an underscore."""
    if joined := _DATE_AT_MIDNIGHT.fullmatch(text[:200]):  # as spreadsheets write a date alone
        day, zone, clock = joined.groups()
        text = f"{day}_{clock}{zone or ''}"
    if time_format is None:
        return taken_apart(text)
    day, joint, clock = text.partition("_")
    if joint:
        with suppress(TimeError):
            return by_format(f"{day} {clock}", time_format)
        with suppress(TimeError):  # the format may be that of the time cell alone
            time_of_day = by_format(clock, time_format)
            if time_of_day.midnights is None:
                return time_of_day._replace(midnights=taken_apart(day).midnights)
    return by_format(text, time_format)


def _midnights(written: Sequence[WrittenTime], day_first: bool | None) -> Array:
    """Return the start of each date, in the one order of day and month that suits them all."""
    orders = np.array([each.midnights for each in written], float).T
    if day_first is not None:
        orders = orders[:1] if day_first else orders[1:]
    impossible = np.isnan(orders)
    possible = orders[~impossible.any(axis=1)]
    if not len(possible):
        row = int(impossible.argmax(axis=1).max())
        raise TimeError("has day and month in another order than the rest", row)
    for row in np.flatnonzero(possible[0] != possible[-1])[:1].tolist():
        raise TimeError(
            'could have the day or the month first; give the table "day_first": true or false, '
            "or write the year first",
            row,
        )
    return np.asarray(possible[0])


def _offsets(
    written: Sequence[WrittenTime], local: Array, settings: TimeSettings
) -> Iterator[float]:
    """Yield the seconds east of UTC that each time states, or 0."""
    for row, each in enumerate(written):
        if not isinstance(each.zone, str):
            yield each.zone or 0.0
            continue
        try:
            yield offset_of(each.zone, local[row], settings.zone)
        except TimeError as error:
            raise TimeError(str(error), row) from None
