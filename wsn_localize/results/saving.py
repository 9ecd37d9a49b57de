"""Writing results and scenarios, whole or not at all."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Protocol

from rcc_core.errors import InputError
from rcc_core.shell.files import whole_file
from wsn_localize.readers.scenario import VERSION, Scenario
from wsn_localize.scenario.records import TABLES, Anchor
from wsn_localize.scenario.table import Table
from .csv_files import write_anchors_csv, write_csv, write_visits_csv
from .geojson import write_geojson
from .json_lines import json_lines
from .result import Result

RESULT_FORMATS = (".json", ".csv", ".geojson")
VISIT_FORMATS = (".csv", ".json")


class SetUp(Protocol):
    """A self-survey or a plan."""

    @property
    def anchors(self) -> Sequence[Anchor]:
        """The anchors that it has found or placed."""


def save(content: Result | Scenario | SetUp, path: str | PathLike[str]) -> None:
    """Write a result, a scenario, a self-survey or a plan to a file, whole or not at all.

    A result's format is that of the path's ending: .json, .csv or .geojson. A scenario is written
    as JSON, with its tables inside. A self-survey is written as .csv, the anchors' table. A plan is
    written as .json, or its new anchors as .csv. Raises `InputError` if the file cannot be written.
    """
    path = Path(path)
    if not isinstance(content, Result | Scenario):
        _save_set_up(content, path)
        return
    if isinstance(content, Result):
        check_result_format(path, geographic=content.origin is not None)
    encoding = _encoding(content, path) if isinstance(content, Result) else "utf-8"
    with whole_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        if isinstance(content, Scenario):
            file.writelines(scenario_lines(_seen_from(path, content)))
        elif path.suffix.lower() == ".csv":
            write_csv(content, file)
        elif path.suffix.lower() == ".geojson" and content.origin:
            write_geojson(content, content.origin, file)
        else:
            file.writelines(json_lines(content.table, content.origin, content.unit))


def _save_set_up(content: SetUp, path: Path) -> None:
    to_json = getattr(content, "to_json", None)
    check_format(path, (".csv", ".json") if to_json else (".csv",))
    if to_json and path.suffix.lower() == ".json":
        with whole_file(path) as draft:
            draft.write_text(to_json(), encoding="utf-8", newline="")
        return
    if not content.anchors:
        raise InputError(f"cannot write {path}: the plan has added no anchor")
    encoding = "utf-8" if all(anchor.id.isascii() for anchor in content.anchors) else "utf-8-sig"
    with whole_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        write_anchors_csv(content.anchors, file)


def save_visits(result: Result, path: Path) -> None:
    """Write a result's visits as CSV or, if the path ends in .json, as a list of objects."""
    encoding = _encoding(result, path)
    with whole_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        if path.suffix.lower() == ".csv":
            write_visits_csv(result, file)
        else:
            rows = ",\n".join(json.dumps(visit._asdict()) for visit in result.visits())
            file.write(f"[\n{rows}\n]\n")


def check_format(path: Path, endings: tuple[str, ...]) -> None:
    """Raise `InputError` unless a path has one of these endings."""
    if path.suffix.lower() not in endings:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(endings)}")


def check_result_format(path: Path, *, geographic: bool) -> None:
    """Raise `InputError` unless a result can be written in the format of a path's ending."""
    check_format(path, RESULT_FORMATS)
    if path.suffix.lower() == ".geojson" and not geographic:
        raise InputError(f"cannot write {path}: GeoJSON needs anchors with lat and lon")


def scenario_lines(scenario: Scenario) -> Iterator[str]:
    """Yield the text of a scenario file that is easy to edit: one setting or one row a line."""
    content = scenario.model_dump(mode="json", exclude_defaults=True, exclude=set(TABLES))
    yield f'{{\n  "version": {VERSION}'
    for key, value in content.items():
        yield f',\n  "{key}": {json.dumps(value)}'
    for key, record in TABLES.items():
        if table := Table.of(record, getattr(scenario, key)):
            for place, row in enumerate(table.dicts()):
                yield (",\n    " if place else f',\n  "{key}": [\n    ') + json.dumps(row)
            yield "\n  ]"
        elif key != "targets":
            yield f',\n  "{key}": []'
    yield "\n}\n"


def _seen_from(path: Path, scenario: Scenario) -> Scenario:
    """Return a scenario whose background's path is relative to the file that will hold it."""
    if not (picture := scenario.background):
        return scenario
    whole = Path(picture.path).resolve()
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        whole = Path(os.path.relpath(whole, path.parent.resolve()))
    return scenario.model_copy(update={"background": replace(picture, path=whole.as_posix())})


def _is_ascii(result: Result) -> bool:
    table = result.table
    zones = (each.possible for each in set(table.zones) if each)
    likely = (each.zones.possible for each in table.likely if each and each.zones)
    names = chain(set(table.id), *set(table.conflict), *set(table.outliers), *zones, *likely)
    return all(name.isascii() for name in names)


def _encoding(result: Result, path: Path) -> str:
    """Return UTF-8, with the mark that lets Excel read names which are not ASCII if it needs it."""
    return "utf-8-sig" if path.suffix.lower() == ".csv" and not _is_ascii(result) else "utf-8"
