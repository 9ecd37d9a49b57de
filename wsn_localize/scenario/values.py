"""The kinds of value in a scenario, with the spellings that people use for them."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from enum import Enum, auto
from functools import cache
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
)

from .limits import MAX_ID_LENGTH, MAX_MAGNITUDE, MAX_OUTLIERS
from .times.basics import seconds_of
from .times.counts import spells_a_date
from .times.texts import parse_times

_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"(?P<before>[NSEW+-])?\s*{_PART}(?:[°º:_\s]+{_PART}(?:['\u2032\u2019:_\s]+{_PART})?)?"
    r"[°º'\"\u2032\u2033\u2019\u201d,_\s]*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
COMMA_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
POINT_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")


class NotANumberError(ValueError):
    """A text is no number at all, as opposed to one whose comma could mean two things."""


class Form(Enum):
    """The shape of a field's value."""

    NUMBER = auto()
    ID = auto()
    POSITION = auto()
    BOUND = auto()
    INSTANT = auto()
    """A time with more digits than a float holds."""
    AREA = auto()


class Quantity(Enum):
    """What a field measures, which says in what units a table may give it."""

    NONE = auto()
    """An id, a ratio or decibels, none of which has another unit."""
    LENGTH = auto()
    ANGLE = auto()
    LAT_OR_LON = auto()
    SPEED = auto()
    TIME = auto()
    DURATION = auto()


def parse_number(text: str) -> float:
    """Read a number with a decimal point or comma. Refuse one that could be either.

    >>> parse_number("1,5"), parse_number("1.234,5"), parse_number("1,234.5")
    (1.5, 1234.5, 1234.5)
    """
    if "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    plain = plainly_spelled(text)
    try:
        return float(plain)
    except ValueError:
        raise NotANumberError("is not a number; write digits alone, with no unit") from None


def plainly_spelled(text: str) -> str:
    """Return a number with a decimal point and no marks for thousands.

    Raises `ValueError` if its comma could be either.
    """
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if _SPACED.fullmatch(plain):
        plain = re.sub(r"[\s'\u2019]", "", plain)
    elif COMMA_GROUPS.fullmatch(plain):
        if DECIMAL_COMMA.fullmatch(plain):
            small = plain.replace(",", ".")
            large = plain.replace(",", "")
            raise ValueError(f"could mean {small} or {large}; write one of these")
        plain = plain.replace(",", "")
    elif POINT_GROUPS.fullmatch(plain) and ("," in plain or plain.count(".") > 1):
        plain = plain.replace(".", "")
    return plain.replace(",", ".").replace("_", "?")


def parse_degrees(text: str) -> float:
    """Read a latitude or a longitude: decimal, in degrees and minutes, or as GPS receivers write
    it.

    >>> parse_degrees("47°30'S"), parse_degrees("N 8 7 30"), parse_degrees("00830.0,W")
    (-47.5, 8.125, -8.5)
    """
    with suppress(ValueError):
        return parse_number(text)
    parts = _DEGREES.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if parts and not (parts["before"] and parts["after"]):
        side = (parts["before"] or parts["after"] or "").upper()
        whole, *rest = (float(x.replace(",", ".")) for x in parts.groups()[1:4] if x)
        if side and not rest and re.match(r"\d{4}", parts[2]):
            whole, *rest = divmod(whole, 100)
        if all(x < 60 for x in rest) and (whole.is_integer() or not rest):
            size = whole + sum(x / 60**place for place, x in enumerate(rest, 1))
            return -size if side in ("S", "W", "-") else size
    raise ValueError("is no latitude or longitude; write 47.39, or 47°23.4'N")


def _degrees(value: Any) -> Any:
    return parse_degrees(value) if isinstance(value, str) else _not_boolean(value)


def _time(value: Any) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, datetime):
        return seconds_of(value)
    if type(value).__name__ == "datetime64":
        value = str(value)
    return float(parse_times([value])[0]) if is_written_time(value) else _number(value)


def is_written_time(value: Any) -> bool:
    """Return whether a value is text that should be a date or a time of day, and no seconds."""
    if not isinstance(value, str):
        return False
    with suppress(ValueError):
        parse_number(value)
        return spells_a_date(value)
    return True


def _number(value: Any) -> Any:
    return parse_number(value) if isinstance(value, str) else _not_boolean(value)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number")
    return value


def as_id(name: object) -> str:
    """Return an id as it is stored: as text, trimmed, and with each accent in its composed form."""
    return unicodedata.normalize("NFC", str(name)).strip()


def _identifier(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip() if value.isascii() else as_id(value)
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        return str(int(value))
    raise ValueError("is not an id; write text in quotes, or a whole number")


def _sequence(value: Any) -> Any:
    is_a_list = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    if not is_a_list or len(value) not in (2, 3):
        raise ValueError("is not a position; write [x, y] or [x, y, z]")
    return value


def _error_bound(value: Any) -> Any:
    """Turn e into [-e, e], and the text of a CSV cell into its pair."""
    if isinstance(value, str) and value.strip().startswith(("[", "(")):
        ends = re.split(r";" if ";" in value else r",\s+|\s+|,", value.strip("[]() "))
        value = [None if end.strip() == "null" else end for end in ends]
    if hasattr(value, "__len__") and not isinstance(value, str):
        if len(value) != 2 or isinstance(value, Mapping):
            raise ValueError("is not an error bound; write e for ±e, or [low, high]")
        return value
    error = _number(value)
    if error < 0:
        raise ValueError("is negative; write e for ±e, or [low, high]")
    return -error, error


def _rising(pair: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = pair
    if low is not None and high is not None and low > high:
        raise ValueError("is in the wrong order; put the lower number first")
    return pair


def _angle_bound(value: Any, check: Callable[[Any], Any]) -> Any:
    """Check a bound on an angle. A number stays one, and a pair with like ends becomes one."""
    pair = str(value).lstrip().startswith(("[", "(")) or not isinstance(value, str | Real | None)
    if not pair:
        return _half_angle().validate_python(value)
    low, high = check(value)
    if low is None or high is None or high - low >= 180 or max(-low, high) > 180:
        raise ValueError("should span less than 180 degrees")
    return high if low == -high else (low, high)


@cache
def _half_angle() -> TypeAdapter[float]:
    return TypeAdapter(HalfAngle)


def _within(low: float, high: float, *, open_low: bool = False, open_high: bool = False) -> Any:
    ends = {"gt" if open_low else "ge": low, "lt" if open_high else "le": high}
    return Field(allow_inf_nan=False, **ends)  # type: ignore[call-overload]


def _or_text(low: float, high: float) -> WithJsonSchema:
    return WithJsonSchema({"type": ["number", "string"], "minimum": low, "maximum": high})


_NUMBER = BeforeValidator(_number)
_LIMITS = {"minimum": -MAX_MAGNITUDE, "maximum": MAX_MAGNITUDE}
_PAIR = {
    "type": "array",
    "items": {"type": ["number", "null"], **_LIMITS},
    "minItems": 2,
    "maxItems": 2,
}
_POSITION = {"type": "array", "items": {"type": "number", **_LIMITS}, "minItems": 2, "maxItems": 3}
_ID = {
    "anyOf": [
        {"type": "string", "pattern": r"\S", "maxLength": MAX_ID_LENGTH},
        {
            "type": "integer",
            "minimum": -(10.0 ** (MAX_ID_LENGTH - 2)),
            "maximum": 10.0 ** (MAX_ID_LENGTH - 1),
        },
    ]
}

Number = Annotated[float, _within(-MAX_MAGNITUDE, MAX_MAGNITUDE), _NUMBER]
Length = Annotated[float, _within(0, MAX_MAGNITUDE), _NUMBER]
Positive = Annotated[float, _within(0, MAX_MAGNITUDE, open_low=True), _NUMBER]
Chance = Annotated[float, _within(0, 1), _NUMBER]
Level = Annotated[float, _within(0, 1, open_low=True, open_high=True), _NUMBER]
HalfAngle = Annotated[float, _within(0, 90, open_high=True), _NUMBER]
Latitude = Annotated[float, _within(-90, 90), BeforeValidator(_degrees), _or_text(-90, 90)]
Longitude = Annotated[float, _within(-180, 360), BeforeValidator(_degrees), _or_text(-180, 360)]
Natural = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
OutlierCount = Annotated[int, Field(ge=0, le=MAX_OUTLIERS), BeforeValidator(_not_boolean)]
Id = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_LENGTH),
    BeforeValidator(_identifier),
    WithJsonSchema(_ID),
    Form.ID,
]
Position = Annotated[
    tuple[Number, ...],
    BeforeValidator(_sequence),
    WithJsonSchema(_POSITION),
    Form.POSITION,
    Quantity.LENGTH,
]
ErrorBound = Annotated[
    tuple[Number | None, Number | None],
    BeforeValidator(_error_bound),
    AfterValidator(_rising),
    WithJsonSchema({"anyOf": [{"type": "number", **_LIMITS, "minimum": 0}, _PAIR]}),
    Form.BOUND,
]
AngleBound = Annotated[
    float | tuple[float, float],
    GetPydanticSchema(lambda _, schema_of: schema_of(ErrorBound)),
    WrapValidator(_angle_bound),
    PlainSerializer(lambda bound: bound),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0, "exclusiveMaximum": 90}, _PAIR]}),
    Form.BOUND,
    Quantity.ANGLE,
]
Corner = Annotated[
    tuple[Number | None, ...],
    BeforeValidator(_sequence),
    WithJsonSchema({**_PAIR, "maxItems": 3}),
]
Time = Annotated[
    float,
    _within(-MAX_MAGNITUDE, MAX_MAGNITUDE),
    BeforeValidator(_time),
    WithJsonSchema({"type": ["number", "string"], **_LIMITS}),
]
Minority = Annotated[float, _within(0, 0.5, open_high=True), _NUMBER]
Span = Annotated[tuple[Length, Length], AfterValidator(_rising)]
Step = Annotated[float, _within(0.01, 100), _NUMBER]
Period = Annotated[float, _within(0.01, MAX_MAGNITUDE), _NUMBER]
StepSpan = Annotated[tuple[Step, Step], AfterValidator(_rising)]
