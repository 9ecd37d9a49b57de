"""What the readers of times share: their error, their settings, and seconds as text."""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

HOUR = 3600.0
DAY = 24 * HOUR


class TimeError(ValueError):
    """A time that cannot be read. `row` is its place in the column, counted from 0."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True, kw_only=True)
class TimeSettings:
    """What a table says about its times.

    Attributes:
        day_first: whether 01/02/2026 is in February. None leaves it to the dates to show.
        time_format: a `strptime` format, which then is the only spelling.
        zone: the zone of times that state none. None means UTC.
        previous: in a stream, the last time before these, in seconds.
        previous_text: how that time was written, if as a date.
    """

    day_first: bool | None = None
    time_format: str | None = None
    zone: ZoneInfo | None = None
    previous: float | None = None
    previous_text: str | None = None


def seconds_of(moment: datetime) -> float:
    """Return the seconds from 1970 of a moment. One with no zone is in UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def time_text(seconds: float | None) -> str:
    """Return a time as people read it, or "" for None and NaN. One since 1973 is shown as a date.

    >>> time_text(12.5), time_text(1772877600.25)
    ('12.5 s', '2026-03-07 10:00:00.250Z')
    """
    if seconds is None or seconds != seconds:
        return ""
    if not 1e8 < seconds < 1e11:
        return f"{seconds:.10g} s"
    moment = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
    return moment.isoformat(" ", "milliseconds").removesuffix(".000") + "Z"
