"""Arrival times, with all their digits. As a float, a time since 1970 is up to 119 ns off.

An exact time is a `Decimal` of seconds. A `float` is a time that may have been rounded to one.
"""

import math
import re
from decimal import Context, Decimal, InvalidOperation
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from .limits import MAX_MAGNITUDE
from .times.basics import TimeSettings
from .times.texts import parse_times
from .values import Form, Quantity, plainly_spelled

FLOAT_DIGITS = 16
"""A number that is written with more characters than this may not fit in a float."""
_DIGITS = Context(prec=28)
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d(\.\d{1,9})?E\+[1-9]\d")
_NO_TIME = "is no arrival time; write a number, or a date like 2026-03-07T10:00:00.123456789Z"


def as_written(text: str) -> Decimal | float:
    """Return a number's text as a float if a float prints just so, and otherwise exactly.

    >>> as_written("1772877600.1234605"), as_written("1772877600.123460489")
    (1772877600.1234605, Decimal('1772877600.123460489'))
    """
    number = float(text)
    return number if repr(number) == text else Decimal(text)


def instant_in(cell: str, unit: float) -> Decimal | float:
    """Return the seconds in a table's cell, whose numbers count `unit` seconds each.

    Raises `ValueError`.
    """
    if ":" in cell:
        return _of_date(cell)
    if _ROUNDED_BY_A_SPREADSHEET.fullmatch(cell):
        raise ValueError("has lost its last digits; keep the column as text in the spreadsheet")
    plain = plainly_spelled(cell)
    try:
        count = as_written(plain)
    except (ValueError, InvalidOperation):
        raise ValueError(_NO_TIME) from None
    if not math.isfinite(count):
        raise ValueError(_NO_TIME)
    seconds = _DIGITS.multiply(Decimal(str(count)), Decimal(repr(unit)))
    return _in_range(float(seconds) if isinstance(count, float) else seconds)


def split(instant: Decimal | float | None) -> tuple[float, float]:
    """Return the nearest float, and what it leaves over. That rest is NaN unless it is known."""
    if not isinstance(instant, Decimal):
        return math.nan if instant is None else instant, math.nan
    nearest = float(instant)
    return nearest, float(_DIGITS.subtract(instant, Decimal(nearest)))


def joined(nearest: float, rest: float) -> str | float | None:
    """Return what `split` took apart, as a file holds it: as text if it is exact.

    >>> joined(*split(Decimal("1772877600.123460489")))
    '1772877600.123460489'
    """
    if math.isnan(rest):
        return None if math.isnan(nearest) else nearest
    return f"{_DIGITS.add(Decimal(nearest), Decimal(rest)).normalize(_DIGITS):f}"


def _of_date(text: str) -> Decimal:
    fraction = _FRACTION.search(text)
    whole = parse_times([_FRACTION.sub("", text, count=1)], TimeSettings())[0]
    return _DIGITS.add(Decimal(round(whole)), Decimal(f"0.{fraction[1] if fraction else 0}"))


def _in_range(seconds: Decimal | float) -> Decimal | float:
    if not abs(float(seconds)) <= MAX_MAGNITUDE:
        raise ValueError(
            'is no number of seconds; a table can have "units": {"arrival_time": "ns"}'
        )
    return seconds


def _instant(value: Any) -> Decimal | float:
    if isinstance(value, str) and ":" in value:
        return _of_date(value)
    if isinstance(value, bool) or not isinstance(value, str | Decimal | Real):
        raise ValueError(_NO_TIME)
    if not isinstance(value, str | Decimal | Integral):
        return _in_range(float(value))
    try:
        return _in_range(_DIGITS.create_decimal(plainly_spelled(str(value))))
    except ArithmeticError:
        raise ValueError(_NO_TIME) from None


Instant = Annotated[
    Decimal | float,
    PlainValidator(_instant),
    PlainSerializer(lambda instant: joined(*split(instant)), when_used="json"),
    WithJsonSchema({"type": ["number", "string"]}),
    Form.INSTANT,
    Quantity.DURATION,
]
