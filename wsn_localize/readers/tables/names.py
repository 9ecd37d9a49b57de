"""The columns that a table may have, and the spellings of their headers."""

import re
from collections.abc import Sequence
from dataclasses import fields
from functools import cache

from wsn_localize.scenario.fields import AREA_EDGES, AREA_LENGTHS, form_of
from wsn_localize.scenario.records import TABLES
from wsn_localize.scenario.values import Form

_AXES = ("x", "y", "z")
_DEGREES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_ALIASES = {
    "anchors": {"anchor": "id", "anchor_id": "id", **_DEGREES},
    "targets": {"target": "id", "target_id": "id", "timestamp": "time", **_DEGREES},
    "observations": {"anchor_id": "anchor", "target_id": "target", "timestamp": "time"},
}


def parts_of(field: str) -> tuple[str, ...]:
    """Return the names of the columns that a position or a bound may be spread over."""
    if form_of(field) is Form.POSITION:
        return tuple(("anchor_" if field == "anchor_position" else "") + axis for axis in _AXES)
    if form_of(field) is Form.AREA:
        return (*AREA_LENGTHS, *AREA_EDGES)
    return (f"{field}_low", f"{field}_high") if form_of(field) is Form.BOUND else ()


def field_of(column: str) -> str:
    """Return the field whose form and units a column has, such as "position" for "x"."""
    if column in AREA_LENGTHS:
        return "area"
    if column.removeprefix("anchor_") in _AXES:
        return "anchor_position" if column.startswith("anchor_") else "position"
    return column.removesuffix("_low").removesuffix("_high").replace("true_position", "position")


@cache
def known_columns(table: str) -> list[str]:
    """Return the names of all columns that a table of anchors, observations or targets may have."""
    names = [field.name for field in fields(TABLES[table])]
    single = [name for name in names if form_of(name) not in (Form.POSITION, Form.AREA)]
    return single + [part for name in names for part in parts_of(name)]


def plain_name(cell: str) -> str:
    """Return a header in lower case, with underscores between its words.

    >>> plain_name("# Range Error"), plain_name("rangeError")
    ('range_error', 'range_error')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", cell).strip().strip("#\"' \t")
    return re.sub(r"[\s_-]+", "_", spaced).lower()


def column_names(table: str, header: Sequence[str]) -> list[str]:
    """Return the column name for each cell of a header, whatever its case, spacing or hyphens."""
    squashed = {name.replace("_", ""): name for name in known_columns(table)}
    names = [squashed.get(name.replace("_", ""), name) for name in map(plain_name, header)]
    aliases = {alias: name for alias, name in _ALIASES[table].items() if name not in names}
    return [aliases.get(name, name) for name in names]
