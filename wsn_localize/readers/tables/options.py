"""The keys of a table object, which say how a file's columns become fields."""

import math
import re
from collections.abc import Mapping
from dataclasses import field, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema
from pydantic.dataclasses import dataclass

from wsn_localize.scenario.errors import Fault, did_you_mean, raise_any
from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.fields import units_of
from wsn_localize.scenario.limits import MAX_PATTERN_LENGTH
from wsn_localize.scenario.times.zones import zone_named
from wsn_localize.scenario.values import Positive
from .names import field_of, known_columns


def _references(value: Any) -> Any:
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(p, str) or (type(p) is int and p > 0) for p in parts):
        raise ValueError("should be a header, a column number from 1, or a list of those")
    return parts


def _zone_name(name: str) -> str:
    return zone_named(name).key


def _time_format(spelling: str) -> str:
    """Refuse a format that `strptime` cannot use, or under which it would ignore a part."""
    directives = re.findall("%(.?)", spelling.replace("%%", ""))
    if not directives or not set(directives) <= set("aAbBcdfGHIjmMpSuUVwWxXyYzZ"):
        raise ValueError('is no strptime format; write one such as "%Y-%m-%d %H:%M:%S"')
    if ("I" in directives) != ("p" in directives):
        raise ValueError("has only one of %I and %p; a 12-hour clock needs both")
    return spelling


def compiled_pattern(pattern: str) -> Any:
    """Return a user's regular expression, whose searches can be given a time limit.

    Raises `ValueError` if it is none, or is too large.
    """
    import regex

    # The library writes out each counted repeat, so nested ones multiply.
    of_groups = math.prod(int(count) or 1 for count in re.findall(r"\)\{(\d{1,9})", pattern))
    greatest = max(map(int, re.findall(r"(?<!\))\{(\d{1,20})", pattern)), default=1)
    if len(pattern) > MAX_PATTERN_LENGTH or of_groups * greatest > _MOST_REPEATS:
        raise ValueError(
            f"is over the limit of {MAX_PATTERN_LENGTH:,} characters or {_MOST_REPEATS:,} repeats"
        )
    try:
        return regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError) as error:
        raise ValueError(f"is no regular expression: {error}") from None


def _pattern(pattern: str) -> str:
    if not compiled_pattern(pattern).groupindex:
        raise ValueError("has no named group; write one such as (?P<range>[0-9.]+)")
    return pattern


def _values(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or any(isinstance(each, list | tuple | Mapping) for each in values):
        raise ValueError("should be the value of the rows to keep, or a list of such values")
    return values


_MOST_REPEATS = 100_000
FORMATS = {
    "jsonl": "json_objects:JsonParser",
    "pattern": "patterns:PatternParser",
    "dwm1001": "devices:dwm1001",
    "makerfabs": "devices:makerfabs",
    "mauwb": "devices:mauwb",
    "arduino-dw1000": "devices:arduino_dw1000",
    "ublox": "devices:ublox",
}
"""Each format of a log, with its `LogParser` or its `Grammar` in `readers.formats`."""
if TYPE_CHECKING:
    _Format = str
else:
    _Format = Literal["table", *FORMATS]
_Values = Annotated[tuple[Any, ...], BeforeValidator(_values), WithJsonSchema({})]
_ONE = {"anyOf": [{"type": "string"}, {"type": "integer", "minimum": 1}]}
_References = Annotated[
    tuple[Any, ...],
    BeforeValidator(_references),
    WithJsonSchema({"anyOf": [_ONE, {"type": "array", "items": _ONE, "minItems": 1}]}),
]


@dataclass(frozen=True, kw_only=True, config=ConfigDict(extra="forbid", defer_build=True))
class TableOptions:
    """A table in a file, and how to read it."""

    path: str | None = None
    format: _Format = "table"
    pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    where: dict[str, _Values] = field(default_factory=dict)
    columns: dict[str, _References] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    missing: tuple[Any, ...] = ()
    constants: dict[str, Any] = field(default_factory=dict)
    rate: Positive | None = None
    day_first: bool | None = None
    time_format: Annotated[str, AfterValidator(_time_format)] | None = None
    time_zone: Annotated[str, AfterValidator(_zone_name)] | None = None


def table_options(table: str, content: Mapping[str, Any]) -> TableOptions:
    """Return the checked options of the object that a scenario gives for one of its tables.

    Raises `ScenarioError` for an unknown key, field or unit.
    """
    try:
        options = TableOptions(**content)
    except ValidationError as error:
        keys = [each.name for each in fields(TableOptions)]
        raise_any(explain(error, lambda _: keys, lambda path: (table, *path)))
    known = known_columns(table)
    faults = []
    wholes = [*known, *map(field_of, known)]
    for key, allowed in (("columns", known), ("constants", wholes), ("units", wholes)):
        for name in set(getattr(options, key)) - set(allowed):
            hint = did_you_mean(name, allowed) or f"; the fields are {', '.join(known)}"
            faults.append(Fault((table, key, name), f"is no field of {table}{hint}"))
    for name, unit in options.units.items():
        if name in wholes and unit not in (units := units_of(field_of(name), "m")):
            choice = (
                f"should be one of {', '.join(units)}" if units else "is for a field with no unit"
            )
            faults.append(Fault((table, "units", name), f"{unit!r} {choice}"))
    for name in options.constants.keys() & options.columns.keys():
        faults.append(Fault((table, "constants", name), "is in columns too; give only one"))
    if (options.format == "pattern") != (options.pattern is not None):
        faults.append(Fault((table, "pattern"), 'goes together with "format": "pattern"'))
    raise_any(faults)
    return options
