"""Reading a scenario file and the tables that it names."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from rcc_core.spatial import gc_paused
from wsn_localize.measurements import bound_faults, dormant_notes
from wsn_localize.scenario.checks import lookalike_targets
from wsn_localize.scenario.errors import (
    Fault,
    KeyPath,
    ScenarioError,
    key_path,
    listed,
    note,
    raise_any,
    show,
)
from wsn_localize.scenario.heights import how_to_add_heights
from wsn_localize.scenario.limits import MAX_ROWS
from wsn_localize.scenario.records import TABLES, Observation
from wsn_localize.scenario.table import Table
from . import old_scenarios
from .formats.csv_table import CsvTable
from .formats.json_hints import hint_for_text
from .formats.log_source import LogSource
from .json_text import parse_json
from .record import is_record, recorded_lines
from .scenario import Scenario
from .stream import Stream
from .tables.column_map import Context
from .tables.options import TableOptions, table_options
from .tables.reader import TableReader
from .text import name_of, read_text

_SCENARIO_KEY = re.compile(r'"(?:anchors|observations?|defaults|targets)"', re.IGNORECASE)


def load(
    path: str | PathLike[str], *, encoding: str | None = None, require_bounds: bool = True
) -> Scenario:
    """Read a scenario file, and the tables that it names.

    Whatever had to be guessed or passed over gives a `ScenarioWarning`.

    Args:
        path: a JSON file, or "-" for standard input.
        encoding: the code page of files that are not Unicode; by default Windows-1252.
        require_bounds: set it to False for a scenario whose bounds `calibrate` is to fit.

    Raises:
        ScenarioError: with up to ten faults, each with its file, line and column.
    """
    return ScenarioFile(Path(path), encoding).load(require_bounds=require_bounds)


class ScenarioFile:
    """A scenario file whose JSON has been parsed, but whose tables have not been read.

    Attributes:
        content: its keys, which a caller may change before `load`.
        sources: the files that have been read for it.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path = path
        self.encoding = encoding
        self.name = name_of(path)
        if path.suffix.lower() in (".csv", ".tsv"):
            raise ScenarioError.at(
                self.name,
                'is a table; name it in a scenario, as in {"observations": "file.csv", ...}',
            )
        self.content = _scenario_in(read_text(path, encoding), self.name)
        if not isinstance(self.content, dict):
            raise ScenarioError.at(
                self.name, 'should be an object: {"anchors": ..., "observations": ...}'
            )
        self.sources = [path]
        self._zones_file: Path | None = None

    @gc_paused()
    def load(self, *, require_bounds: bool = True) -> Scenario:
        """Read the tables, and return the checked scenario. Raises `ScenarioError`."""
        self._read_plan()
        if record := self._record():
            return self._load_record(record, require_bounds)
        readers = {
            table: self._reader(table, old_scenarios.optional_fields(self.content, table))
            for table in TABLES
            if isinstance(self.content.get(table), str | dict)
        }
        try:
            scenario = self._build(readers, require_bounds)
        except ScenarioError as error:
            scenario = self._without_newer_columns(readers, require_bounds, error)
        for reader in readers.values():
            for field, reason in reader.unreadable.items():
                _note_passed_over([field], reason)
        if scenario.dimension == 2 and any(each.has_slant_ranges for each in readers.values()):
            note(
                f"{self.name}: has slant ranges, but is solved flat; {how_to_add_heights(scenario)}"
            )
        if pair := lookalike_targets(scenario):
            first, second = map(show, pair)
            note(f"{self.name}: {first} and {second} look alike, but count as two targets")
        if require_bounds:
            for remark in dormant_notes(scenario):
                note(f"{self.name}: {remark}")
        return scenario

    def options(self, table: str) -> TableOptions | None:
        """Return the options of a table that is given as an object, or else None."""
        entry = self.content.get(table)
        try:
            return table_options(table, entry) if isinstance(entry, dict) else None
        except ScenarioError as error:
            raise ScenarioError(
                error.faults, lambda path: f"{self.name}, {key_path(path)}"
            ) from None

    def _record(self) -> Path | None:
        """Return the path of the observations if they are the record of a live run."""
        entry = self.content.get("observations")
        named = entry.get("path") if isinstance(entry, dict) else entry
        path = _beside(self._path, named) if isinstance(named, str) else None
        return path if path and is_record(path) else None

    def _load_record(self, path: Path, require_bounds: bool) -> Scenario:
        """Return the scenario with the observations of a record, read just as the live run did."""
        options = self.options("observations")
        self.content["observations"] = []
        scenario = self.load(require_bounds=require_bounds)
        self.sources.append(path)
        stream = Stream(scenario, options, str(path), require_bounds=require_bounds)
        parts = []
        for lines, stamps in recorded_lines(path):
            parts.append(stream.read(lines, stamps))
            if stream.rows > MAX_ROWS["observations"]:
                limit = f"{MAX_ROWS['observations']:,} observations"
                raise ScenarioError.at(str(path), f"has more than the limit of {limit}")
        rows = Table.join(Observation, [*parts, stream.read([], last=True)])
        stream.note_damage()
        if not rows:
            raise ScenarioError.at(str(path), "has no reading that could be used")
        is_stamped = stream.has_stamped or scenario.stamped_on_arrival
        return scenario.replace(observations=rows, stamped_on_arrival=is_stamped, recorded=True)

    def _read_plan(self) -> None:
        """Read the zones if they are in a file, and find the background picture."""
        if isinstance(named := self.content.get("zones"), str):
            self._zones_file = path = _beside(self._path, named)
            self.content["zones"] = parse_json(read_text(path, self.encoding), str(path))
            self.sources.append(path)
        picture = self.content.get("background")
        if isinstance(picture, dict) and isinstance(picture.get("path"), str):
            path = _beside(self._path, picture["path"]).absolute()
            self.content["background"] = picture | {"path": str(path)}
            if os.path.isfile(path):  # noqa: PTH113 (pathlib raises for a name that is too long)
                self.sources.append(path)
            else:
                note(f"{self.name}, background: there is no file {show(picture['path'])}")

    def _build(self, readers: Mapping[str, TableReader], require_bounds: bool) -> Scenario:
        def place(inside: KeyPath) -> str:
            if not inside:
                return ""
            if inside[0] == "zones" and self._zones_file:
                return f"{self._zones_file}, {key_path(inside[1:])}".removesuffix(", ")
            reader = readers.get(str(inside[0]))
            in_a_table = reader.place(inside[1:]) if reader else None
            return in_a_table or f"{self.name}, {key_path(inside)}"

        try:
            scenario = Scenario(**(self.content | dict(readers)))
            if require_bounds:
                raise_any(bound_faults(scenario))
        except ScenarioError as error:
            raise ScenarioError(error.faults, place) from None
        return scenario

    def _without_newer_columns(
        self, readers: Mapping[str, TableReader], require_bounds: bool, error: ScenarioError
    ) -> Scenario:
        """Return the scenario as an earlier version read it. Raises `error` if that is no help."""
        left_out = []
        for reader in readers.values():
            left_out += reader.leave_out(old_scenarios.clashing(reader.optional))
        unreadable = [
            Fault((), why) for each in readers.values() for why in each.unreadable.values()
        ]
        cause = ScenarioError([*unreadable, Fault((), str(error))]) if unreadable else error
        if not left_out:
            raise cause from None
        for reader in readers.values():
            if "max_speed" in left_out and "time" in reader.unreadable:  # a track must not stop
                raise ScenarioError([Fault((), reader.unreadable["time"])]) from None
        try:
            scenario = self._build(readers, require_bounds)
        except ScenarioError:
            raise cause from None
        _note_passed_over(left_out, str(error))
        return scenario

    def _reader(self, table: str, optional: Collection[str]) -> TableReader:
        options = self.options(table)
        named = options.path if options else self.content[table]
        if named is None:
            raise ScenarioError.at(
                f"{self.name}, {table}", 'should be a list, a path, or an object with a "path"'
            )
        path = _beside(self._path, named)
        logged = bool(options and options.format != "table")
        text = read_text(path, self.encoding, noisy=logged)
        self.sources.append(path)
        source = LogSource(str(path), text) if logged else CsvTable(text, str(path))
        return TableReader(table, source, options or named, optional)


def _scenario_in(text: str, name: str) -> Any:
    """Return a scenario file's document. Raises `ScenarioError`, with a hint if it is a log."""
    if not _SCENARIO_KEY.search(text):
        hint = hint_for_text(text, Context("observations", TableOptions(path=name)))
        if hint:
            raise ScenarioError.at(name, f"is no scenario; if it is a log, name it in one{hint}")
    return parse_json(text, name)


def _note_passed_over(fields: Sequence[str], reason: str) -> None:
    note(f"passed over the optional columns of {listed(fields)}, because of this: {reason}")


def _beside(scenario: Path, table: str) -> Path:
    """Return a file's path. It is relative to its scenario, and may have been typed on Windows."""
    path = scenario.parent / table.strip().replace("\\", "/")
    return path.absolute() if str(path) == "-" else path
