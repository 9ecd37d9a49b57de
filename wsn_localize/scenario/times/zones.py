"""From the time on a local clock to UTC.

A *local* time here is the seconds from 1970 that the clock would show if it were in UTC.
"""

from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from rcc_core.spatial import Array
from .basics import DAY, HOUR, TimeError

_HOURS_EAST = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0.0),
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "WAT": 1,
    "SAST": 2,
    "EAT": 3,
    "PKT": 5,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
}
"""The abbreviations with one meaning. CST, IST, BST, PST and their like each have several."""
_JITTER = 60.0
"""Rows count as being in order of time if none is more than so many seconds early."""
_EPOCH = datetime(1970, 1, 1)
_YEARS_2_TO_9998 = (-6.2e10, 2.5e11)


def zone_named(name: str) -> ZoneInfo:
    """Return the zone with an IANA name. Raises `ValueError` if there is none."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('is no time zone; write an IANA name, such as "Europe/Berlin"') from None


def offset_of(abbreviation: str, local: float, zone: ZoneInfo | None) -> float:
    """Return the seconds east of UTC that an abbreviation such as CET stands for.

    The table's `zone` decides what it means around the `local` time. Raises `TimeError` if the
    zone does not use it, and it has no single meaning.
    """
    name = abbreviation.upper()
    if zone and name in (in_use := _abbreviations(zone, local // DAY)):
        return in_use[name]
    if name in _HOURS_EAST:
        return _HOURS_EAST[name] * HOUR
    if zone:
        raise TimeError(f"ends in {abbreviation}, which the time_zone {zone.key} does not use")
    raise TimeError(
        f"ends in {abbreviation}, which does not name just one zone; give its table a "
        '"time_zone", such as "America/Chicago", or write the offset, such as -06:00'
    )


def in_utc(local: Array, zone: ZoneInfo, previous: float | None) -> Array:
    """Return the seconds from 1970 of some local times of a zone, in the order of their rows.

    When clocks go back, an hour is shown twice, and only the order of the rows tells which time
    is meant. `previous` is the time of the row before these, if there is one. Raises `TimeError`
    for a time that the clocks skip, and where the order does not settle it.
    """
    minutes, which = np.unique(local // 60, return_inverse=True)
    offsets = np.array([_offsets(zone, 60 * minute) for minute in minutes.tolist()]).reshape(-1, 2)
    first, second = local - offsets[which].T
    for row in np.flatnonzero(first > second)[:1].tolist():
        raise TimeError(f"does not exist in {zone.key}, as the clocks go forward then", row)

    seconds = first.copy()
    doubtful = first < second
    for row in np.flatnonzero(doubtful).tolist():
        before = seconds[row - 1] if row else previous
        if before is not None and first[row] < before - _JITTER:
            seconds[row] = second[row]
        # The rows must be in order, and must not leave the hour before the clock has gone back.
        out_of_order = before is not None and seconds[row] < before - _JITTER
        leaving = row + 1 < len(local) and not doubtful[row + 1]
        if leaving:
            out_of_order |= seconds[row + 1] < seconds[row] - _JITTER
        if out_of_order or (leaving and seconds[row] == first[row]):
            raise TimeError(
                f"occurs twice in {zone.key}, as the clocks go back then, and the order of the "
                "rows does not show which is meant; sort them by time, or write each one's offset",
                row,
            )
    return np.asarray(seconds)


def _moment(local: float, zone: ZoneInfo) -> datetime:
    earliest, latest = _YEARS_2_TO_9998
    return (_EPOCH + timedelta(seconds=min(max(local, earliest), latest))).replace(tzinfo=zone)


def _offsets(zone: ZoneInfo, local: float) -> list[float]:
    """Return the seconds east of UTC before and after any change of the clocks at this time."""
    return [_east(_moment(local, zone).replace(fold=fold)) for fold in (0, 1)]


@lru_cache(maxsize=1024)
def _abbreviations(zone: ZoneInfo, day: float) -> dict[str | None, float]:
    """Return the offset of each abbreviation that a zone uses within half a year of a day."""
    moments = [_moment((day + step) * DAY, zone) for step in (-180, 180, -90, 90, 1, 0)]
    return {moment.tzname(): _east(moment) for moment in moments}


def _east(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()
