"""Times of day with no date, in a log that may run past midnight."""

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.scenario.errors import note
from wsn_localize.scenario.times.basics import DAY, HOUR

_LONGEST_STEP_OVER_MIDNIGHT = 6 * HOUR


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
