"""The keys of a table object, which say how a file's columns become fields."""

from collections.abc import Mapping
from dataclasses import field, fields
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, ValidationError, WithJsonSchema
from pydantic.dataclasses import dataclass

from wsn_localize.model.errors import Fault, did_you_mean, raise_any
from wsn_localize.model.explaining import explain
from wsn_localize.model.sheets.names import field_of, known_columns
from wsn_localize.model.units import units_of
from wsn_localize.model.values import Positive


def _references(value: Any) -> Any:
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(p, str) or (type(p) is int and p > 0) for p in parts):
        raise ValueError("should be a header, a column number from 1, or a list of those")
    return parts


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
    format: Literal["table", "jsonl", "dwm1001", "makerfabs", "arduino-dw1000", "ublox"] = "table"
    columns: dict[str, _References] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    missing: tuple[Any, ...] = ()
    constants: dict[str, Any] = field(default_factory=dict)
    rate: Positive | None = None
    day_first: bool | None = None


def table_options(table: str, content: Mapping[str, Any]) -> TableOptions:
    """Raises `ScenarioError`."""
    try:
        options = TableOptions(**content)
    except ValidationError as error:
        keys = [each.name for each in fields(TableOptions)]
        raise_any(explain(error, lambda _: keys, lambda path: (table, *path)))
    known, faults = known_columns(table), []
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
    raise_any(faults)
    return options
