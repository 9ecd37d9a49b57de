"""Times with no date or no year, in a log that may run past midnight or the year's end."""

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.scenario.errors import note
from .basics import DAY, HOUR

_LONGEST_STEP_OVER_MIDNIGHT = 6 * HOUR
_LEAP_DAY = (2 * 365 + 31 + 28) * DAY
"""29 February 1972. A date with no year is read as one of that year, which has every date."""
_YEAR = 366 * DAY
_LONGEST_STEP_OVER_NEW_YEAR = 60 * DAY


def past_midnight(clocks: Array, previous: float | None, name: str) -> Array:
    """Return times of day as seconds from the log's first midnight.

    Two rows that are at most six hours apart across a midnight are taken to lie on both sides of
    it. Any other step stays within its day, and a long one backward gets a note.

    Args:
        clocks: the seconds after midnight, in the order of the rows.
        previous: in a stream, the time of the row before these, which they go on from.
        name: the table's name, for the note.

    >>> past_midnight(np.array([86399.0, 1.0, 86398.0]), None, "log").tolist()
    [86399.0, 86401.0, 86398.0]
    """
    if not len(clocks) or clocks.max() > DAY + 1:  # hours beyond 24 count on by themselves
        return clocks
    first_day, start = divmod(clocks[0] if previous is None else previous, DAY)
    steps = np.diff(clocks, prepend=start)
    crossings = np.where(np.abs(steps) >= DAY - _LONGEST_STEP_OVER_MIDNIGHT, -np.sign(steps), 0)
    days = np.cumsum(crossings)
    days += -days.min() if previous is None else first_day

    if ((steps < -HOUR) & (crossings == 0)).any():
        if np.ptp(clocks + DAY * days) > DAY and previous is None:  # the rows are in no order
            days[:] = 0
        note(
            f"{name}: the time of day steps back by more than an hour, which counts as the same "
            "day. If the log covers several days, give it dates"
        )
    return np.asarray(clocks + DAY * days)


def carried_days(local: Array) -> Array:
    """Return the seconds to add to some dates of 1972, for each to follow from the one before.

    Two rows that are at most 60 days apart across a New Year lie on both sides of it. February
    has 28 days, unless some row is on the 29th.

    >>> (carried_days(_LEAP_DAY + DAY * np.array([-1, 1, 306, -59])) / DAY).tolist()
    [0.0, -1.0, -1.0, 365.0]
    """
    steps = np.diff(local, prepend=local[0])
    is_new_year = np.abs(steps) >= _YEAR - _LONGEST_STEP_OVER_NEW_YEAR
    years = np.cumsum(-np.sign(steps) * is_new_year)
    is_leap_day = (local >= _LEAP_DAY) & (local < _LEAP_DAY + DAY)

    # Count the 29ths of February that lie before each row, though their year has none.
    passed = years + (local >= _LEAP_DAY + DAY)
    missing = passed - np.searchsorted(np.unique(years[is_leap_day]), passed)
    return np.asarray(years * _YEAR - (missing - missing[0]) * DAY + 0.0)
