"""Turning a block of a source's rows into a table: joined cells, units, and rows to skip."""

import re
from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from rcc_core.spatial import Indices, Mask
from wsn_localize.scenario.fields import READINGS, form_of, quantity_of
from wsn_localize.scenario.records import TABLES, field_names
from wsn_localize.scenario.table import Column, Table, is_present
from wsn_localize.scenario.times.basics import TimeSettings
from wsn_localize.scenario.times.zones import zone_named
from wsn_localize.scenario.units import DEGREES_AND_MINUTES, scaled
from wsn_localize.scenario.values import Form, Quantity, as_id
from .areas import areas_of
from .cell_units import ColumnUnits
from .cells import EMPTY, SHEET_ERROR, Complain, Numbers, check_numbers, checked, is_number
from .column_map import ColumnMap, Context
from .guards import unguarded
from .names import field_of, parts_of, plain_name
from .source import Block, TableSource, cells_at
from .time_column import TimeColumn

Cells = dict[str, Sequence[Any]]
_WHOLE_NUMBER = re.compile(r"(?:0|[1-9]\d{0,8})\.0+|\d(?:\.0+)?[Ee]\+0\d|\d\.\d[Ee]\+0[1-9]")


class CellFault(NamedTuple):
    """A cell that cannot be read."""

    line: int
    column: str
    message: str


class BlockReader:
    """Turns each block of one source into a table, and collects the `faults` of their cells."""

    def __init__(
        self,
        source: TableSource,
        column_map: ColumnMap,
        context: Context,
        units: ColumnUnits,
        by_line: bool,
    ) -> None:
        self._source = source
        self._column_map = column_map
        self._context = context
        self._by_line = by_line
        self._record = TABLES[context.table]
        self._options = context.options
        self._numbers = Numbers(self._options.missing, decimal_commas=source.decimal_commas)
        self._units = units
        self._has_places = bool(column_map.names & {"anchor_x", "anchor_lat", "anchor_position"})
        self._places = _with_date_apart(column_map, source)
        spread = [
            (name, (place,)) for own in column_map.wide.values() for name, place in own.items()
        ]
        for name, places in (*self._places.items(), *spread):
            if places[-1] in source.durations:  # a timedelta knows its own unit
                units.stated.pop(name, None)
        self._times = self._time_column()
        self.places = sorted({*column_map.used, *self._places.get("date", ())})
        self.faults: list[CellFault] = []
        self.passed_over: dict[str, CellFault] = {}
        """The optional fields that cannot be read, each with its first fault."""
        self.skipped = self._rows_read = 0
        self.skipped_targets = set[str]()
        self.sheet_errors: list[tuple[int, str]] = []
        """The line and the text of each cell in which a spreadsheet's formula had failed."""

    def read(self, block: Block) -> tuple[Table[Any], Indices]:
        """Return the block as a table with no `time` yet, and the line of each of its rows."""
        cells, lines = self._named(block)
        numbers = {}
        if readings := [name for name in READINGS if name in cells]:
            numbers = {name: self._read(name, cells[name], lines) for name in readings}
            readable = {name: own for name, own in numbers.items() if name not in self.passed_over}
            if readable and not (kept := self._with_a_reading(cells, readable)).all():
                self.skipped += int((~kept).sum())
                if not self._by_line:
                    targets = cells_at(cells["target"], np.flatnonzero(~kept))
                    self.skipped_targets |= {str(name).strip() for name in targets} - {""}
                cells = {name: cells_at(own, np.flatnonzero(kept)) for name, own in cells.items()}
                numbers = {name: own[kept] for name, own in numbers.items()}
                lines = lines[kept]
        columns = {}
        for field in field_names(self._record) if len(lines) else ():
            if field in numbers:
                columns[field] = self._checked(field, numbers[field], lines)
            elif field == "time" and field in cells:
                self._add_times(cells, lines)
            elif field in cells:
                columns[field] = self._whole(field, cells[field], lines)
            if cells.keys().isdisjoint(parts_of(field)):
                continue
            if form_of(field) is Form.AREA:
                parts = {n: self._read(n, cells[n], lines) for n in parts_of(field) if n in cells}
                columns[field] = areas_of(parts, self._complain(field, lines))
            else:
                columns[field] = self._gathered(field, cells, columns.get(field), lines)
        return Table(self._record, len(lines), columns), lines

    def with_times(self, table: Table[Any], lines: Indices) -> Table[Any]:
        """Return the joined table of all blocks with its `time` column, if it has one."""
        complain = self._complain("time", lines)
        seconds = self._times.seconds(complain)
        self._source.previous_text = self._times.last_text
        if not len(seconds):
            return table
        return table.changed(time=check_numbers(self._record, "time", seconds, complain))

    def _add_times(self, cells: Cells, lines: Indices) -> None:
        complain = self._complain("time", lines)
        times = cells["time"]
        if isinstance(times[0], str) and times[0][-1:].isalpha():
            times, units = ColumnUnits({}, "m").split_off("time", times, lambda *_: None)
            for unit in filter(None, dict.fromkeys(units)):
                if fault := self._units.adopt("time", unit):
                    complain(units.index(unit), fault)
        if not self._options.rate:
            self._times.count_in(self._units.stated.get("time"))
        self._times.add(times, cells.get("date"), complain)

    def _time_column(self) -> TimeColumn:
        options = self._options
        source = self._source
        if options.rate:
            no_gaps = Numbers((), decimal_commas=False)
            return TimeColumn(source.name, TimeSettings(), no_gaps, "s", durations=False)
        settings = TimeSettings(
            day_first=options.day_first,
            time_format=options.time_format,
            zone=zone_named(options.time_zone) if options.time_zone else None,
            previous=source.previous_time,
            previous_text=source.previous_text,
        )
        durations = any(place in source.durations for place in self._places.get("time", ()))
        unit = self._units.stated.get("time")
        return TimeColumn(source.name, settings, self._numbers, unit, durations=durations)

    def _named(self, block: Block) -> tuple[Cells, Indices]:
        """Return a block's cells by name, and each row's line. A wide row becomes one an anchor."""
        count = len(block.lines)
        column_map = self._column_map
        cells = {name: _joined([block.cells[p] for p in ps]) for name, ps in self._places.items()}
        for name, value in self._options.constants.items():
            cells[name] = [tuple(value) if isinstance(value, list) else value] * count
        if self._options.rate:
            cells["time"] = block.records / self._options.rate  # type: ignore[assignment]
        if self._by_line:
            cells["target"] = block.line_names
        for name in column_map.with_line:
            cells[name] = _joined([cells[name], block.line_names])
        if self._context.table == "anchors" and "id" not in cells:
            cells["id"] = list(range(self._rows_read + 1, self._rows_read + count + 1))
        self._rows_read += count
        if not column_map.wide:
            return cells, block.lines
        rows = np.repeat(np.arange(count), len(column_map.wide))
        cells = {name: cells_at(own, rows) for name, own in cells.items()}
        cells["anchor"] = list(column_map.wide) * count
        for name in {name for own in column_map.wide.values() for name in own}:
            parts = [
                block.cells[own[name]] if name in own else [""] * count
                for own in column_map.wide.values()
            ]
            cells[name] = _interleaved(parts)
        if not column_map.is_square or self._by_line:
            return cells, block.lines[rows]

        # Among nodes that measure each other, the table is square, and its diagonal says nothing.
        ends = zip(cells["target"], cells["anchor"], strict=True)
        apart = np.flatnonzero([as_id(target) != as_id(anchor) for target, anchor in ends])
        return {name: cells_at(own, apart) for name, own in cells.items()}, block.lines[rows[apart]]

    def _with_a_reading(self, cells: Cells, numbers: dict[str, Column]) -> Mask:
        """Return which rows say something: by a reading or, if empty, by a max_range."""
        kept = np.any(list(map(is_present, numbers.values())), axis=0)
        for row in np.flatnonzero(~kept).tolist():
            texts = {str(cells[name][row]).strip() for name in numbers}
            reach = "max_range" in cells and not self._numbers.is_gap(cells["max_range"][row])
            kept[row] = texts <= EMPTY and (reach or self._context.heard)
        return np.asarray(kept)

    def _whole(self, field: str, cells: Sequence[Any], lines: Indices) -> Column:
        """Return the column of a field that stands in one cell a row."""
        complain = self._complain(field, lines)
        form = form_of(field)
        if form is Form.ID:
            names = cells.tolist() if isinstance(cells, np.ndarray) else cells
            # Whether a row can do without its anchor is checked later.
            if field not in ("id", "target") and any(map(_is_blank, set(names))):
                names = [None if _is_blank(name) else name for name in names]
            if self._source.has_guards:
                names = _unguarded(names)
            if field in ("anchor", "reference") and not self._has_places:
                names = _as_listed(names, self._context.anchors)
            return checked(self._record, field, names, complain)
        if form is not Form.NUMBER and any(map(_is_pair, cells)):
            hashable = (tuple(c) if isinstance(c, list | np.ndarray) else c for c in cells)
            values = [None if self._numbers.is_gap(cell) else cell for cell in hashable]
            return checked(self._record, field, values, complain) * self._units.scale(field)
        return self._checked(field, self._read(field, cells, lines), lines)

    def _gathered(self, field: str, cells: Cells, whole: Column | None, lines: Indices) -> Column:
        """Return the column of a field that is spread over several, as x, y and z are."""
        names = parts_of(field)
        gaps = np.full(len(lines), np.nan)
        known = len(self.faults)
        parts = np.column_stack(
            [self._read(n, cells[n], lines) if n in cells else gaps for n in names]
        )
        present = ~np.isnan(parts).all(axis=1)
        if len(self.faults) == known:
            for row, part in np.argwhere(np.isnan(parts[:, :2]) & present[:, None])[:1].tolist():
                self._complain(names[part], lines)(row, "is missing")
        if len(self.faults) == known:
            self._checked(field, parts, lines)
        if whole is None:
            return parts
        for row in np.flatnonzero(present & ~np.isnan(whole[:, 0]))[:1].tolist():
            self._complain(names[0], lines)(row, f"stands beside {field}; give only one")
        return np.where(present[:, None], parts, whole)

    def _read(self, name: str, cells: Sequence[Any], lines: Indices) -> Column:
        """Return cells as numbers in the scenario's units."""
        complain = self._complain(name, lines)
        units: list[str | None] = []
        if (numbers := self._numbers.plain(cells)) is None:
            cells = self._without_sheet_errors(name, cells, lines)
            cells, units = self._units.split_off(name, cells, complain)
        elif len(cells):
            self._units.note_bare_numbers(name, complain)
        scales = {unit: self._units.scale(name, unit) for unit in {None, *units}}
        if form_of(name) is Form.INSTANT:
            own_scales = np.array([scales[unit] for unit in units or [None] * len(cells)])
            return self._numbers.instants(cells, own_scales, complain)
        if numbers is None:
            degrees = quantity_of(name) is Quantity.LAT_OR_LON
            numbers = self._numbers.read(cells, complain, degrees=degrees)
        if self._units.stated.get(name) == DEGREES_AND_MINUTES:
            bare = np.array([is_number(str(cell)) for cell in cells])  # the others are read already
            whole = np.trunc(numbers / 100)
            return np.where(bare, whole + (numbers - 100 * whole) / 60, numbers)
        if len(scales) == 1:
            return scaled(numbers, scales[None])
        for unit, scale in scales.items():
            own = np.array(units, object) == unit
            numbers[own] = scaled(numbers[own], scale)
        return numbers

    def _without_sheet_errors(
        self, name: str, cells: Sequence[Any], lines: Indices
    ) -> Sequence[Any]:
        """Return a reading's or a truth's cells, with no value where a formula has failed.

        In any other column a gap would bring in a default, so there it stays a fault.
        """
        is_truth = self._context.table == "targets" and name != "max_speed"
        texts = {cell for cell in cells if isinstance(cell, str)} - EMPTY
        errors = set(filter(SHEET_ERROR.fullmatch, texts))
        if not errors or not (name in READINGS or is_truth):
            return cells
        failed = [str(cell) in errors for cell in cells]
        self.sheet_errors += zip(lines[failed].tolist(), compress(cells, failed), strict=True)
        return ["nan" if own else cell for cell, own in zip(cells, failed, strict=True)]

    def _checked(self, field: str, numbers: Column, lines: Indices) -> Column:
        if form_of(field) is Form.INSTANT:  # each was checked as it was read
            return numbers
        column = ", ".join(parts_of(field)[:2]) if numbers.ndim > 1 else field
        return check_numbers(self._record, field, numbers, self._complain(column, lines))

    def _complain(self, column: str, lines: Indices) -> Complain:
        field = field_of(column.partition(",")[0])

        def complain(row: int, message: str) -> None:
            fault = CellFault(int(lines[row]), column, message)
            if field in self._context.optional:
                self.passed_over.setdefault(field, fault)
            else:
                self.faults.append(fault)

        return complain


def _with_date_apart(column_map: ColumnMap, source: TableSource) -> dict[str, tuple[int, ...]]:
    """Return the places of each column, and under "date" that of the dates beside the times."""
    places = dict(column_map.places)
    time = column_map.places.get("time", ())
    if len(time) == 2 and time[1] in source.durations:
        places["date"] = time[:1]
        places["time"] = time[1:]
    elif len(time) == 1:
        named = [
            place for place, cell in enumerate(column_map.header) if plain_name(cell) == "date"
        ]
        if named and named[0] != time[0]:
            places["date"] = (named[0],)
    return places


def _joined(parts: list[Sequence[Any]]) -> Sequence[Any]:
    if len(parts) == 1:
        return parts[0]
    return ["_".join(str(cell).strip() for cell in row) for row in zip(*parts, strict=True)]


def _interleaved(columns: list[Sequence[Any]]) -> Sequence[Any]:
    """Return the cells of some columns row by row. Arrays of one type stay an array of it."""
    types = {column.dtype if isinstance(column, np.ndarray) else None for column in columns}
    if len(types) == 1 and isinstance(columns[0], np.ndarray):
        return np.column_stack(columns).ravel()
    return [cell for row in zip(*columns, strict=True) for cell in row]


def _as_listed(names: Sequence[Any], anchors: Collection[str]) -> Sequence[Any]:
    """Return ids with "4" in place of "4.0", as pandas writes it, where only "4" is an anchor."""
    listed = {}
    for name in set(names):
        if isinstance(name, str) and name not in anchors and _WHOLE_NUMBER.fullmatch(name):
            listed[name] = f"{float(name):.0f}"
    listed = {name: whole for name, whole in listed.items() if whole in anchors}
    return [listed.get(name, name) for name in names] if listed else names


def _unguarded(names: Sequence[Any]) -> Sequence[Any]:
    """Return ids without the apostrophes that guard them in a spreadsheet."""
    texts = {name: unguarded(name) for name in set(names) if str(name).startswith("'")}
    return [texts.get(name, name) for name in names] if texts else names


def _is_pair(cell: Any) -> bool:
    return cell.lstrip().startswith(("[", "(")) if isinstance(cell, str) else np.ndim(cell) > 0


def _is_blank(cell: Any) -> bool:
    return bool(cell == "" or cell != cell)  # only NaN differs from itself
