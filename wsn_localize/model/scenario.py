"""The scenario: anchors, what they observed, and the settings of a run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any

from pydantic import ValidationError

from wsn_localize.model.checks import cross_faults
from wsn_localize.model.errors import MAX_FAULTS, Fault, KeyPath, did_you_mean, raise_any, show
from wsn_localize.model.keys import Keys
from wsn_localize.model.limits import MAX_OUTLIERS, MAX_ROWS
from wsn_localize.model.records import (
    Anchor,
    Area,
    Crash,
    Defaults,
    Observation,
    Outage,
    Radio,
    Target,
)
from wsn_localize.model.table import Table, adapter_of
from wsn_localize.model.values import Id

VERSION = 1
TABLES: dict[str, Any] = {"anchors": Anchor, "observations": Observation, "targets": Target}
_ROW_TYPES = TABLES | {"links": tuple[Id, Id]}
_RECORDS = TABLES | {
    "area": Area,
    "defaults": Defaults,
    "radio": Radio,
    "crashes": Crash,
    "outages": Outage,
}
_LONG = ("observations", "targets")
_CHUNK = 2_000


class Scenario(Keys):
    """Anchors, their observations of targets, and the settings of a run."""

    def __init__(self, /, **content: Any) -> None:
        """Takes the keys of a scenario file; rows may be dicts. Raises `ScenarioError`."""
        content.pop("$schema", None)
        if content.get("version") == str(VERSION):
            content["version"] = VERSION
        faults: list[Fault] = []
        for name in _ROW_TYPES:
            if content.get(name) is not None:
                content[name] = checked_rows(name, content[name], faults)
        try:
            super().__init__(**{key: value for key, value in content.items() if value is not None})
        except ValidationError as error:
            faults[:0] = explain(error)
        raise_any(faults)
        raise_any(cross_faults(self))

    def replace(self, **changes: Any) -> "Scenario":
        """A checked copy with some keys changed."""
        return Scenario(**(dict(self) | changes))


def schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    document = Scenario.model_json_schema()
    keys = document["properties"]
    keys["$schema"] = {"type": "string"}
    for name in TABLES:
        keys[name] = {"anyOf": [keys[name], {"type": "string", "description": "A CSV file."}]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **document}


def checked_rows(name: str, rows: Any, faults: list[Fault]) -> Sequence[Any]:
    """Validate a table in chunks, so that a long one full of faults is refused quickly."""
    if isinstance(rows, Table) and rows.record is _ROW_TYPES[name]:
        return rows
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        faults.append(Fault((name,), f"{show(rows)} should be a list"))
        return []
    too_many = Fault((name,), f"more than the limit of {MAX_ROWS[name]:,} {name}")
    if isinstance(rows, list | tuple) and len(rows) > MAX_ROWS[name]:
        faults.append(too_many)
        return []
    checked: list[Any] = []
    remaining, start = iter(rows), 0
    while len(faults) <= MAX_FAULTS and (chunk := list(islice(remaining, _CHUNK))):
        try:
            records = adapter_of(_ROW_TYPES[name]).validate_python(chunk)
            checked += [Table.of(TABLES[name], records)] if name in _LONG else records
        except ValidationError as error:
            faults += explain(error, name, start)
        start += len(chunk)
        if start > MAX_ROWS[name]:
            faults.append(too_many)
            break
    return Table.join(TABLES[name], checked) if name in _LONG else checked


def explain(error: ValidationError, table: str | None = None, start: int = 0) -> Iterator[Fault]:
    """Pydantic's findings in this project's words."""
    for found in error.errors(include_url=False)[: MAX_FAULTS + 1]:
        path: KeyPath = found["loc"]
        if table:
            path = (table, start + int(path[0]), *path[1:])
        kind, value = found["type"], show(found["input"])
        if kind in ("extra_forbidden", "unexpected_keyword_argument"):
            message = "unknown key" + _suggestion(path)
        elif kind == "missing" or value == "''":
            message = "is missing"
        elif kind == "value_error":
            message = f"{value} {found['ctx']['error']}"
        elif kind == "dataclass_type":
            message = f'{value} should be an object, {{"key": value, ...}}'
        elif path == ("version",):
            message = f"{value} is not a version that this release reads; it reads {VERSION}"
        elif path == ("max_outliers",) and kind == "less_than_equal":
            message = f"{value} is above the limit of {MAX_OUTLIERS}; widen the error bounds"
        else:
            reason = found["msg"].replace("valid tuple", "list").replace("Tuple", "Input")
            message = f"{value} {reason.removeprefix('Input ').removeprefix('String ')}"
        yield Fault(path, message)


def _suggestion(path: KeyPath) -> str:
    parents = [step for step in path[:-1] if isinstance(step, str)]
    record = _RECORDS[parents[-1]] if parents else None
    known = [field.name for field in fields(record)] if record else list(Scenario.model_fields)
    return did_you_mean(str(path[-1]), known) or f"; the keys here are {', '.join(known)}"
