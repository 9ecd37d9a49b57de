"""Writing results and scenarios, whole or not at all."""

import json
from collections.abc import Iterator
from itertools import chain
from os import PathLike
from pathlib import Path

from rcc_core.errors import InputError
from rcc_core.shell.files import whole_file
from wsn_localize.io.geojson import write_geojson
from wsn_localize.io.result_csv import write_csv
from wsn_localize.model.records import TABLES
from wsn_localize.model.table import Table
from wsn_localize.results.result import Result
from wsn_localize.scenario import VERSION, Scenario

RESULT_FORMATS = (".json", ".csv", ".geojson")


def save(content: Result | Scenario, path: str | PathLike[str]) -> None:
    """Write a result or a scenario to a file, whole or not at all.

    A result's format is that of the path's ending: .json, .csv or .geojson. A scenario is written
    as JSON, with its tables inside. Raises `InputError` if the file cannot be written.
    """
    path = Path(path)
    if isinstance(content, Result):
        check_result_format(path, geographic=content.origin is not None)
    # The mark lets Excel read ids that are not ASCII. Everyone else is better off without one.
    marked = (
        isinstance(content, Result) and path.suffix.lower() == ".csv" and not _is_ascii(content)
    )
    encoding = "utf-8-sig" if marked else "utf-8"
    with whole_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        if isinstance(content, Scenario):
            file.writelines(scenario_lines(content))
        elif path.suffix.lower() == ".csv":
            write_csv(content, file)
        elif path.suffix.lower() == ".geojson" and content.origin:
            write_geojson(content, content.origin, file)
        else:
            file.writelines(content._json_lines())


def check_format(path: Path, endings: tuple[str, ...]) -> None:
    """Raise `InputError` unless a path has one of these endings."""
    if path.suffix.lower() not in endings:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(endings)}")


def check_result_format(path: Path, *, geographic: bool) -> None:
    """Raise `InputError` unless a result can be written in the format that a path's ending
    names.
    """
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


def _is_ascii(result: Result) -> bool:
    table = result._table
    names = chain(set(table.id), *set(table.conflict), *set(table.outliers))
    return all(name.isascii() for name in names)
