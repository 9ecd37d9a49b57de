"""The columns that a table may have, and the spellings of their headers."""

import re
from collections.abc import Sequence
from dataclasses import fields
from functools import cache

from wsn_localize.model.records import TABLES, Form, form_of

_AXES = ("x", "y", "z")
_DEGREES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_ALIASES = {
    "anchors": {"anchor": "id", "anchor_id": "id", **_DEGREES},
    "targets": {"target": "id", "target_id": "id", "timestamp": "time", **_DEGREES},
    "observations": {"anchor_id": "anchor", "target_id": "target", "timestamp": "time"},
}


def parts_of(field: str) -> tuple[str, ...]:
    """The columns over which a field may be spread."""
    if form_of(field) is Form.POSITION:
        return tuple(("anchor_" if field == "anchor_position" else "") + axis for axis in _AXES)
    return (f"{field}_low", f"{field}_high") if form_of(field) is Form.BOUND else ()


def field_of(column: str) -> str:
    """A field with the form and the units of a column."""
    if column.removeprefix("anchor_") in _AXES:
        return "anchor_position" if column.startswith("anchor_") else "position"
    return column.removesuffix("_low").removesuffix("_high").replace("true_position", "position")


@cache
def known_columns(table: str) -> list[str]:
    names = [field.name for field in fields(TABLES[table])]
    single = [name for name in names if form_of(name) is not Form.POSITION]
    return single + [part for name in names for part in parts_of(name)]


def plain_name(cell: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", cell).strip().strip("#\"' \t")
    return re.sub(r"[\s_-]+", "_", spaced).lower()


def column_names(table: str, header: Sequence[str]) -> list[str]:
    """Column names for the cells of a header, whatever their case, spacing or hyphens."""
    squashed = {name.replace("_", ""): name for name in known_columns(table)}
    names = [squashed.get(name.replace("_", ""), name) for name in map(plain_name, header)]
    aliases = {alias: name for alias, name in _ALIASES[table].items() if name not in names}
    return [aliases.get(name, name) for name in names]
