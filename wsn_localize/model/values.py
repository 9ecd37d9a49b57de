"""The kinds of value in a scenario, with the spellings that people use for them."""

import re
import unicodedata
from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from wsn_localize.model.limits import MAX_ID_LENGTH, MAX_MAGNITUDE, MAX_OUTLIERS

_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?")
COMMA_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
POINT_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")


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
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if _SPACED.fullmatch(plain):
        plain = re.sub(r"[\s'\u2019]", "", plain)
    elif COMMA_GROUPS.fullmatch(plain):
        if DECIMAL_COMMA.fullmatch(plain):
            small, large = plain.replace(",", "."), plain.replace(",", "")
            raise ValueError(f"could mean {small} or {large}; write one of these")
        plain = plain.replace(",", "")
    elif POINT_GROUPS.fullmatch(plain) and ("," in plain or plain.count(".") > 1):
        plain = plain.replace(".", "")
    try:
        return float(plain.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number; write digits alone, with no unit") from None


def _number(value: Any) -> Any:
    return parse_number(value) if isinstance(value, str) else _not_boolean(value)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number")
    return value


def as_id(name: object) -> str:
    """An id as it is stored. An accent may be typed as one character or two; both are the same."""
    return unicodedata.normalize("NFC", str(name)).strip()


def _identifier(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip() if value.isascii() else as_id(value)
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        return str(int(value))
    raise ValueError("is not an id; write text in quotes, or a whole number")


def _sequence(value: Any) -> Any:
    if (
        isinstance(value, str | Mapping)
        or not hasattr(value, "__len__")
        or len(value) not in (2, 3)
    ):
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


def _within(low: float, high: float, *, open_low: bool = False, open_high: bool = False) -> Any:
    ends = {"gt" if open_low else "ge": low, "lt" if open_high else "le": high}
    return Field(allow_inf_nan=False, **ends)  # type: ignore[call-overload]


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
Latitude = Annotated[float, _within(-90, 90), _NUMBER]
Longitude = Annotated[float, _within(-180, 360), _NUMBER]
Natural = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
OutlierCount = Annotated[int, Field(ge=0, le=MAX_OUTLIERS), BeforeValidator(_not_boolean)]
Id = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_LENGTH),
    BeforeValidator(_identifier),
    WithJsonSchema(_ID),
]
Position = Annotated[
    tuple[Number, ...],
    BeforeValidator(_sequence),
    WithJsonSchema(_POSITION),
]
ErrorBound = Annotated[
    tuple[Number | None, Number | None],
    BeforeValidator(_error_bound),
    AfterValidator(_rising),
    WithJsonSchema({"anyOf": [{"type": "number", **_LIMITS, "minimum": 0}, _PAIR]}),
]
Span = Annotated[tuple[Length, Length], AfterValidator(_rising)]
Step = Annotated[float, _within(0.01, 100), _NUMBER]
Period = Annotated[float, _within(0.01, MAX_MAGNITUDE), _NUMBER]
StepSpan = Annotated[tuple[Step, Step], AfterValidator(_rising)]
