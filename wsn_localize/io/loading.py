"""Reading a scenario file and the tables that it names."""

import warnings
from os import PathLike
from pathlib import Path

from rcc_core.errors import InputError
from wsn_localize.io.csv_table import CsvTable
from wsn_localize.io.json_text import parse_json
from wsn_localize.io.text import name_of, read_text
from wsn_localize.measurements.kinds import bound_faults
from wsn_localize.model.checks import lookalike_targets
from wsn_localize.model.errors import (
    KeyPath,
    ScenarioError,
    ScenarioWarning,
    key_path,
    raise_any,
    show,
)
from wsn_localize.model.gc_pause import gc_paused
from wsn_localize.model.result import Result
from wsn_localize.model.result_json import parse_result
from wsn_localize.model.scenario import TABLES, Scenario


def load(
    path: str | PathLike[str], *, encoding: str | None = None, require_bounds: bool = True
) -> Scenario:
    """Read a scenario; the path "-" is standard input. Raises `ScenarioError`.

    Args:
        encoding: the code page of files that are not Unicode; by default Windows-1252.
        require_bounds: set it to False for a scenario whose bounds `calibrate` is to fit.
    """
    return load_with_sources(Path(path), encoding, require_bounds=require_bounds)[0]


@gc_paused()
def load_with_sources(
    path: Path, encoding: str | None, *, require_bounds: bool = True
) -> tuple[Scenario, list[Path]]:
    """The scenario, and every file that it was read from."""
    name = name_of(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise ScenarioError.at(
            name, 'is a table; name it in a scenario, as in {"observations": "file.csv", ...}'
        )
    content = parse_json(read_text(path, encoding), name)
    if not isinstance(content, dict):
        raise ScenarioError.at(name, 'should be an object: {"anchors": ..., "observations": ...}')
    sources, tables = [path], {}
    for key in TABLES:
        if isinstance(content.get(key), str):
            source = _beside(path, content[key])
            content[key] = tables[key] = CsvTable(key, read_text(source, encoding), str(source))
            sources.append(source)

    def place(inside: KeyPath) -> str:
        if inside and inside[0] in tables:
            return tables[str(inside[0])].place(inside[1:])
        return f"{name}, {key_path(inside)}" if inside else ""

    try:
        scenario = Scenario(**content)
        if require_bounds:
            raise_any(bound_faults(scenario))
    except ScenarioError as error:
        raise ScenarioError(error.faults, place) from None
    if pair := lookalike_targets(scenario):
        note = f"{name}: {show(pair[0])} and {show(pair[1])} look alike, but count as two targets"
        warnings.warn(note, ScenarioWarning, stacklevel=3)
    return scenario, sources


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file that any release wrote."""
    try:
        file = parse_result(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return Result(file.targets, file.origin)


def _beside(scenario: Path, table: str) -> Path:
    """A table's path is relative to its scenario, and may have been typed on Windows."""
    path = scenario.parent / table.strip().replace("\\", "/")
    return path.absolute() if str(path) == "-" else path
