"""What the columns of a CSV table mean: header names, and cells to a record's fields."""

import re
from dataclasses import fields
from typing import Any

from wsn_localize.model.scenario import TABLES

AXES = ("x", "y", "z")
TEXT_COLUMNS = frozenset({"id", "target", "anchor"})
_POSITION = {"anchors": "position", "targets": "true_position"}
_PAIRS = {name: (f"{name}_low", f"{name}_high") for name in ("range_error", "rssi_error_db")}
_DEGREES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_ALIASES = {
    "anchors": {"anchor": "id", "anchor_id": "id", **_DEGREES},
    "targets": {"target": "id", "target_id": "id", **_DEGREES},
    "observations": {"anchor_id": "anchor", "target_id": "target"},
}


def known_columns(table: str) -> list[str]:
    names = [field.name for field in fields(TABLES[table])]
    if table in _POSITION:
        return [*(name for name in names if name != _POSITION[table]), *AXES]
    return [*names, *(end for ends in _PAIRS.values() for end in ends)]


def required_columns(table: str) -> list[str]:
    return ["id"] if table in _POSITION else ["target", "anchor"]


def column_names(table: str, header: list[str]) -> list[str]:
    """Field names for the cells of a header, whatever their case, spacing or hyphens."""
    plain = [
        re.sub(
            r"[\s_-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", cell).strip().strip("#\"' \t")
        ).lower()
        for cell in header
    ]
    squashed = {name.replace("_", ""): name for name in known_columns(table)}
    names = [squashed.get(name.replace("_", ""), name) for name in plain]
    aliases = {alias: name for alias, name in _ALIASES[table].items() if name not in names}
    return [aliases.get(name, name) for name in names]


def gathered_columns(table: str, names: list[str]) -> dict[str, tuple[str, ...]]:
    """The fields that this table spreads over several columns."""
    if table in _POSITION:
        return {_POSITION[table]: AXES if "z" in names else AXES[:2]} if {*AXES} & {*names} else {}
    return {field: ends for field, ends in _PAIRS.items() if {*ends} & {*names}}


def gather(record: dict[str, Any], field: str, columns: tuple[str, ...]) -> None:
    """Replace the cells of `columns` by one field. A gap stays, for validation to name."""
    parts = [record.pop(column, "") for column in columns]
    if len(parts) == 3 and parts[2] == "":
        parts.pop()
    if any(part != "" for part in parts):
        if field in record:
            raise ValueError(f"has both {field} and {columns[0]}; give only one")
        record[field] = parts


def column_of(path: tuple[str | int, ...]) -> str:
    """The column behind a path inside a record."""
    if path[0] in _POSITION.values():
        return AXES[int(path[1])] if len(path) > 1 else "x, y"
    return str(path[0])
