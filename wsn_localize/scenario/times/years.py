"""Dates with no year, as `ts` and syslog write them, in a log that may pass a year's end."""

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.scenario.times.basics import DAY

_LEAP_DAY = (2 * 365 + 31 + 28) * DAY
"""29 February 1972. A date with no year is read as one of that year, which has every date."""
_YEAR = 366 * DAY
_LONGEST_STEP_OVER_NEW_YEAR = 60 * DAY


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
