"""Reading a scenario file and the tables that it names."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from rcc_core.errors import InputError
from wsn_localize.calibration.settings import with_calibration
from wsn_localize.io import first_release
from wsn_localize.io.csv_table import CsvTable
from wsn_localize.io.devices import RecordLog
from wsn_localize.io.json_text import parse_json
from wsn_localize.io.text import name_of, read_text
from wsn_localize.measurements.kinds import bound_faults, dormant_notes
from wsn_localize.model.checks import lookalike_targets
from wsn_localize.model.errors import (
    KeyPath,
    ScenarioError,
    held_notes,
    key_path,
    listed,
    note,
    raise_any,
    show,
)
from wsn_localize.model.gc_pause import gc_paused
from wsn_localize.model.records import TABLES, Anchor
from wsn_localize.model.result import Result
from wsn_localize.model.result_json import parse_result
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.sheets.options import TableOptions, table_options
from wsn_localize.model.sheets.reader import SheetReader
from wsn_localize.model.table import Table


def load(
    path: str | PathLike[str], *, encoding: str | None = None, require_bounds: bool = True
) -> Scenario:
    """Read a scenario; the path "-" is standard input. Raises `ScenarioError`.

    Args:
        encoding: the code page of files that are not Unicode; by default Windows-1252.
        require_bounds: set it to False for a scenario whose bounds `calibrate` is to fit.
    """
    return ScenarioFile(Path(path), encoding).load(require_bounds=require_bounds)


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file that any release wrote."""
    try:
        file = parse_result(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return Result(file.targets, file.origin, unit=file.unit)


class ScenarioFile:
    """`sources` are the files that have been read for it."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._encoding, self.name = path, encoding, name_of(path)
        if path.suffix.lower() in (".csv", ".tsv"):
            raise ScenarioError.at(
                self.name,
                'is a table; name it in a scenario, as in {"observations": "file.csv", ...}',
            )
        self.content = parse_json(read_text(path, encoding), self.name)
        if not isinstance(self.content, dict):
            raise ScenarioError.at(
                self.name, 'should be an object: {"anchors": ..., "observations": ...}'
            )
        self.sources = [path]
        self._notes: list[str] = []
        self._texts: dict[Path, str] = {}

    @gc_paused()
    def load(self, *, require_bounds: bool = True) -> Scenario:
        scenario = self._as_first_released(require_bounds) or self._build({}, require_bounds)
        self._texts.clear()
        for message in self._notes:
            note(message)
        if pair := lookalike_targets(scenario):
            note(
                f"{self.name}: {show(pair[0])} and {show(pair[1])} look alike, but count as two "
                "targets"
            )
        for remark in dormant_notes(scenario) if require_bounds else ():
            note(f"{self.name}: {remark}")
        return scenario

    def load_with(self, calibration: Path | None) -> Scenario:
        """With the error model of a scenario that `calibrate` wrote, if one is named."""
        if calibration is None:
            return self.load()
        fitted = ScenarioFile(calibration, self._encoding)
        fitted.content |= {
            "observations": [],
            "targets": None,
            "fix_window": None,
            "fix_interval": None,
            "radio": None,
        }
        self.sources.append(calibration)
        return with_calibration(self.load(require_bounds=False), fitted.load())

    def options(self, table: str) -> TableOptions | None:
        """Those of a table that is given as an object."""
        entry = self.content.get(table)
        try:
            return table_options(table, entry) if isinstance(entry, dict) else None
        except ScenarioError as error:
            raise ScenarioError(
                error.faults, lambda path: f"{self.name}, {key_path(path)}"
            ) from None

    def _as_first_released(self, require_bounds: bool) -> Scenario | None:
        """The scenario without the newer columns, if they would break it or change its bounds."""
        if not first_release.has_only_its_keys(self.content):
            return None
        try:
            scenario, notes = self._attempt({}, require_bounds)
            newer = Table.of(Anchor, scenario.anchors).columns.keys() & first_release.ANCHOR_BOUNDS
            if newer and "max_speed" not in scenario.targets.columns:
                with suppress(ScenarioError):
                    scenario, notes = self._attempt({"anchors": first_release.ANCHOR_BOUNDS}, True)
                    notes.append(
                        f"{self.name}: the anchors' {listed(sorted(newer))} went unused, as the "
                        'scenario is whole without. To use them, write "anchors": {"path": ...}'
                    )
        except ScenarioError as error:
            try:
                scenario, notes = self._attempt(first_release.NEWER_COLUMNS, require_bounds)
            except ScenarioError:
                return None
            notes.append(f"passed over the optional columns, because of this: {error}")
        for message in notes:
            note(message)
        return scenario

    def _attempt(
        self, ignored: Mapping[str, Collection[str]], require_bounds: bool
    ) -> tuple[Scenario, list[str]]:
        with held_notes() as notes:
            return self._build(ignored, require_bounds), notes

    def _build(self, ignored: Mapping[str, Collection[str]], require_bounds: bool) -> Scenario:
        content: dict[str, Any] = dict(self.content)
        readers = {}
        for table in TABLES:
            if isinstance(content.get(table), str | dict):
                content[table] = readers[table] = self._reader(table, ignored.get(table, ()))

        def place(inside: KeyPath) -> str:
            reader = readers.get(str(inside[0])) if inside else None
            return (
                (reader and reader.place(inside[1:]))
                or (inside and f"{self.name}, {key_path(inside)}")
                or ""
            )

        try:
            scenario = Scenario(**content)
            if require_bounds:
                raise_any(bound_faults(scenario))
        except ScenarioError as error:
            raise ScenarioError(error.faults, place) from None
        return scenario

    def _reader(self, table: str, ignored: Collection[str]) -> SheetReader:
        options = self.options(table)
        named = options.path if options else self.content[table]
        if named is None:
            raise ScenarioError.at(
                f"{self.name}, {table}", 'should be a list, a path, or an object with a "path"'
            )
        source, logged = _beside(self._path, named), bool(options and options.format != "table")
        if source not in self._texts:
            with held_notes() as notes:
                self._texts[source] = read_text(source, self._encoding, noisy=logged)
            self._notes += notes
            self.sources.append(source)
        sheet = (RecordLog if logged else CsvTable)(self._texts[source], str(source))
        return SheetReader(table, sheet, options or named, ignored)


def _beside(scenario: Path, table: str) -> Path:
    """A table's path is relative to its scenario, and may have been typed on Windows."""
    path = scenario.parent / table.strip().replace("\\", "/")
    return path.absolute() if str(path) == "-" else path
