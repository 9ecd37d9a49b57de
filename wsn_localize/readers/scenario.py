"""The scenario: anchors, what they observed, and the settings of a run."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import partial
from itertools import islice
from typing import Any

from pydantic import TypeAdapter, ValidationError

from wsn_localize.scenario.checks import cross_faults
from wsn_localize.scenario.datums import in_wgs_84, stated_system
from wsn_localize.scenario.error_model import ErrorDensity, ErrorModel, MemoryLimits, ScoreLimits
from wsn_localize.scenario.errors import MAX_FAULTS, Fault, KeyPath, raise_any, show
from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_ROWS
from wsn_localize.scenario.records import (
    TABLES,
    Area,
    CalibrationTerms,
    Crash,
    Defaults,
    Observation,
    Outage,
    Radio,
    SurveyedFixes,
    field_names,
)
from wsn_localize.scenario.table import Table, adapter_of
from wsn_localize.scenario.times.rollover import carried_days, past_midnight
from wsn_localize.scenario.times.spellings import is_time_of_day, lacks_year
from wsn_localize.scenario.units import METRES
from wsn_localize.scenario.values import Id
from wsn_localize.scenario.zone_input import read_zones
from wsn_localize.scenario.zones import Background
from .tables.options import TableOptions, table_options
from .tables.reader import TableReader
from .tables.source import InMemorySource, is_dataframe

VERSION = 1
_ROW_TYPES = TABLES | {"links": tuple[Id, Id]}
_RECORDS = TABLES | {
    "area": Area,
    "background": Background,
    "calibration": CalibrationTerms,
    "fixes": SurveyedFixes,
    "live_fixes": SurveyedFixes,
    "error_model": ErrorModel,
    "densities": ErrorDensity,
    "limits": ScoreLimits,
    "live_limits": ScoreLimits,
    "memory": MemoryLimits,
    "defaults": Defaults,
    "radio": Radio,
    "crashes": Crash,
    "outages": Outage,
}
_LONG = ("observations", "targets")
_CHUNK = 2_000


class Scenario(ScenarioKeys):
    """Anchors, their observations of targets, and the settings of a run. It is frozen and checked.

    It takes the keys of a scenario file as keyword arguments, and has them as attributes. Rows may
    be dicts or records, and a whole table may be a pandas DataFrame.

    Examples:
        >>> scenario = Scenario(
        ...     anchors=[{"id": "A", "position": [0, 0]}],
        ...     observations=[{"target": "T", "anchor": "A", "max_range": 5}],
        ... )
        >>> scenario.observations[0].max_range
        5.0

    Raises:
        ScenarioError: with up to ten faults, each with its place.
    """

    def __init__(self, /, **content: Any) -> None:
        content.pop("$schema", None)
        if content.get("version") == str(VERSION):
            content["version"] = VERSION
        is_a_site = content.get("area") or content.get("zones") or _has_rows(content.get("anchors"))
        if content.get("observations") is None and is_a_site:
            content["observations"] = ()  # it is being planned, or a tracker will be fed them
        faults: list[Fault] = []
        for name in _ROW_TYPES:
            if content.get(name) is not None:
                content[name] = _checked(name, content, faults)
        system = stated_system(content.get("zones"))
        if content.get("zones") is not None:
            content["zones"] = read_zones(content["zones"], faults)
        try:
            super().__init__(**{key: value for key, value in content.items() if value is not None})
        except ValidationError as error:
            faults[:0] = explain(error, _keys_beside)
        raise_any(faults)
        if system and self.geographic:
            vars(self)["zones"] = in_wgs_84(self.zones, system, self.unit)
        raise_any(cross_faults(self))

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with some keys changed, which is checked again."""
        stated = {key: value for key, value in self if key in self.model_fields_set}
        return Scenario(**(stated | changes))

    def checked_rows(self, rows: Any) -> Table[Observation]:
        """Return observations, in any form that a scenario takes, with each row checked by itself.

        Raises `ScenarioError`. Whether they suit this scenario is for `log_faults` to say.
        """
        faults: list[Fault] = []
        content = {"unit": self.unit, "anchors": self.anchors, "defaults": self.defaults}
        checked = _checked("observations", content | {"observations": rows}, faults)
        raise_any(faults)
        return Table.of(Observation, checked)


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario file."""
    document = Scenario.model_json_schema()
    keys = document["properties"]
    keys["$schema"] = {"type": "string"}
    options = TypeAdapter(TableOptions).json_schema()
    for name in TABLES:
        path = {"type": "string", "description": "A CSV file."}
        keys[name] = {"anyOf": [keys[name], path, {"$ref": "#/$defs/TableOptions"}]}
    features = {"type": ["object", "string"], "description": "GeoJSON, or a file that holds it."}
    keys["zones"] = {"anyOf": [keys["zones"], features]}
    document["$defs"]["TableOptions"] = options
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **document}


def _has_rows(table: Any) -> bool:
    return table is not None and (not isinstance(table, Sized) or len(table) > 0)


def _checked(name: str, content: dict[str, Any], faults: list[Fault]) -> Sequence[Any]:
    """Return the rows under one key of a scenario, and add their faults to `faults`."""
    rows = content[name]
    if name in TABLES and is_dataframe(rows):
        rows = TableReader(name, InMemorySource.of_dataframe(name, rows), "...")
    elif name in TABLES and isinstance(rows, Mapping) and is_dataframe(rows.get("data")):
        options = table_options(name, {key: rows[key] for key in rows if key != "data"})
        rows = TableReader(name, InMemorySource.of_dataframe(name, rows["data"]), options)
    if not isinstance(rows, TableReader):
        return _checked_rows(name, rows, faults)

    # The other keys are not checked yet, except the anchors, which come first.
    unit = content.get("unit")
    if not isinstance(unit, str) or unit not in METRES:
        unit = "m"
    anchors = () if name == "anchors" else content.get("anchors") or ()
    defaults = content.get("defaults")
    max_ranges = [anchor.max_range for anchor in anchors]
    if isinstance(defaults, Mapping):
        max_ranges.append(defaults.get("max_range"))
    else:
        max_ranges.append(getattr(defaults, "max_range", None))
    heard = any(max_range is not None for max_range in max_ranges)
    table = rows.read(unit, {anchor.id for anchor in anchors}, heard=heard, faults=faults)
    if name in _LONG:
        return table
    return () if faults else tuple(table)


def _checked_rows(name: str, rows: Any, faults: list[Fault]) -> Sequence[Any]:
    """Validate a table in chunks, so that a long one full of faults is refused quickly."""
    if isinstance(rows, Table) and rows.record is _ROW_TYPES[name]:
        return rows
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        hint = "; `load` reads files" if name in TABLES and isinstance(rows, str | Mapping) else ""
        faults.append(Fault((name,), f"{show(rows)} should be a list{hint}"))
        return []
    too_many = Fault((name,), f"more than the limit of {MAX_ROWS[name]:,} {name}")
    if isinstance(rows, list | tuple) and len(rows) > MAX_ROWS[name]:
        faults.append(too_many)
        return []
    checked: list[Any] = []
    clock_rows: list[int] = []
    yearless_rows: list[int] = []
    remaining = iter(rows)
    start = 0
    while len(faults) <= MAX_FAULTS and (chunk := list(islice(remaining, _CHUNK))):
        for row, text in _written_times(chunk):
            clock_rows += [start + row] if is_time_of_day(text) else []
            yearless_rows += [start + row] if lacks_year(text) else []
        try:
            records = adapter_of(_ROW_TYPES[name]).validate_python(chunk)
            checked += [Table.of(TABLES[name], records)] if name in _LONG else records
        except ValidationError as error:
            faults += explain(error, _keys_beside, partial(_row_path, name, start))
        start += len(chunk)
        if start > MAX_ROWS[name]:
            faults.append(too_many)
            break
    if name not in _LONG:
        return checked
    table = Table.join(TABLES[name], checked)
    if (clock_rows or yearless_rows) and not faults:
        times = table.column("time").copy()
        times[clock_rows] = past_midnight(times[clock_rows], None, name)
        if yearless_rows:
            times[yearless_rows] += carried_days(times[yearless_rows])
        table = table.changed(time=times)
    return table


def _written_times(rows: Sequence[Any]) -> list[tuple[int, str]]:
    """Return the place and the time of each row whose time is text."""
    times = (row.get("time") if isinstance(row, dict) else None for row in rows)
    return [(place, time) for place, time in enumerate(times) if isinstance(time, str)]


def _row_path(table: str, start: int, path: KeyPath) -> KeyPath:
    return table, start + int(path[0]), *path[1:]


def _keys_beside(path: KeyPath) -> list[str]:
    parents = [step for step in path[:-1] if isinstance(step, str)]
    return list(field_names(_RECORDS[parents[-1]]) if parents else Scenario.model_fields)
