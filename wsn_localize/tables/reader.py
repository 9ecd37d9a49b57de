"""Reading a source of cells as a checked table."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.model.errors import (
    MAX_FAULTS,
    Fault,
    KeyPath,
    counted_noun,
    listed,
    note,
    show,
)
from wsn_localize.model.limits import MAX_ROWS
from wsn_localize.model.records import READINGS, TABLES
from wsn_localize.model.table import Table
from wsn_localize.tables.blocks import BlockReader, CellFault
from wsn_localize.tables.cell_units import ColumnUnits, unit_in_header
from wsn_localize.tables.hints import may_be_an_id, meaning_of
from wsn_localize.tables.names import (
    column_names,
    field_of,
    parts_of,
    plain_name,
)
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context, Plan
from wsn_localize.tables.repeats import note_restarted_counter, with_a_signal_a_line
from wsn_localize.tables.rows import RowPicker
from wsn_localize.tables.source import TableSource

_PLACES = {"x", "y", "z", "lat", "lon", "latitude", "longitude", "easting", "northing"}


class TableReader:
    """Reads one source as a checked table, and then names where each row of it stood.

    Args:
        table: "anchors", "observations" or "targets".
        options: the table's object, or only its path. The header must then name the target.
        optional: fields that are passed over, with a note, if their columns cannot be read.
    """

    def __init__(
        self,
        table: str,
        source: TableSource,
        options: TableOptions | str,
        optional: Collection[str] = (),
    ) -> None:
        self._table = table
        self.optional = optional
        self.source = source
        self._plain = isinstance(options, str)
        self._context = Context(
            table,
            TableOptions(path=options) if isinstance(options, str) else options,
            optional=optional,
        )
        self._rows: Table[object] | None = None
        self._faults: list[Fault] = []
        self.lines = np.zeros(0, np.int64)
        self.stamp: Callable[[Table[Any], Indices], Table[Any]] | None = None
        """Gives a table with no times the times at which its rows' lines arrived."""
        self.by_line = False
        """Whether each line is a target of its own."""
        self.has_slant_ranges = False
        """Whether a header says so."""
        self.unreadable: dict[str, str] = {}
        """The optional fields whose columns could not be read, each with the reason."""

    def read(
        self, unit: str, anchors: Collection[str], *, heard: bool, faults: list[Fault]
    ) -> Table[object]:
        """Return the table, and add to `faults` those of its cells. The source is read only once.

        `heard` means that a row with no reading still has a `max_range`.
        """
        if self._rows is None:
            self._rows = self._read(unit, anchors, heard)
            self.leave_out(self.unreadable)
        faults += self._faults
        return self._rows

    def leave_out(self, fields: Collection[str]) -> list[str]:
        """Take fields out of the table that was read, and return those that it had."""
        if self._rows is None:
            return []
        had = [field for field in self._rows.columns if field in fields]
        self._rows = self._rows.changed(**dict.fromkeys(had))
        return had

    @np.errstate(over="ignore", invalid="ignore")  # what is not finite is named as a fault
    def _read(self, unit: str, anchors: Collection[str], heard: bool) -> Table[object]:
        context = self._context._replace(unit=unit, anchors=anchors, heard=heard and self._plain)
        plan = self.source.open(context)
        if not plan.header:
            return Table(TABLES[self._table], 0, {})
        self._check(plan, context, heard)
        units = ColumnUnits({**self.source.units, **context.options.units}, unit)
        picker = RowPicker(self.source, plan, context, units)
        blocks = BlockReader(self.source, plan, context, units, self.by_line)
        parts = []
        lines = [self.lines]
        for block in self.source.blocks(blocks.places):
            table, own = blocks.read(picker.rows_of(block))
            parts.append(table)
            lines.append(own)
            if sum(map(len, parts)) > MAX_ROWS[self._table]:
                limit = f"{MAX_ROWS[self._table]:,} {self._table}"
                raise self.source.error(f"has more than the limit of {limit}")
            if len(blocks.faults) > MAX_FAULTS:
                break
        picker.finish()
        self.source.units = units.stated
        self.lines = np.concatenate(lines)
        table = blocks.with_times(Table.join(TABLES[self._table], parts), self.lines)
        if self.stamp and "time" not in plan.names and not context.options.rate:
            table = self.stamp(table, self.lines)
            table = with_a_signal_a_line(table, self.lines, fewest=1)
        elif self.source.has_stamps:
            table = with_a_signal_a_line(table, self.lines, fewest=2)
        if len(plan.places.get("target", ())) > 1 and "target" not in plan.with_line:
            note_restarted_counter(self.source.name, table, self.lines)

        in_order = sorted(blocks.faults, key=lambda fault: fault.line)
        self._faults = [Fault((), self._described(fault)) for fault in in_order]
        for field, fault in blocks.passed_over.items():
            self.unreadable[field] = self._described(fault)
        for name in plan.doubled:
            self.unreadable[field_of(name)] = f"{self.source.name} has the column {name} twice"
        self._note_unused(plan, blocks.places)
        self._note_headers(plan, units)
        if failed := blocks.sheet_errors:
            count = counted_noun(len(failed), "cell")
            line, text = min(failed)
            where = f"{show(text)} at {self.source.line_word} {line}"
            note(f"{self.source.name}: passed over {count} with a failed formula, as {where}")
        # A cell that cannot be read also leaves its row with no reading, but has its own error.
        if (skipped := blocks.skipped) and not blocks.faults:
            lost = sorted(blocks.skipped_targets.difference(table.column("target")))
            whole = f"; that is all of {listed(list(map(show, lost[:3])))}" if lost else ""
            whole += f" and {len(lost) - 3:,} more targets" if lost[3:] else ""
            what = counted_noun(skipped, "cell" if plan.wide else "row")
            note(f"{self.source.name}: skipped {what} with no reading{whole}", is_tally=True)
        return table

    def _described(self, fault: CellFault) -> str:
        return f"{self.source.place(fault.line)}, column {fault.column}: {fault.message}"

    def place(self, path: KeyPath) -> str | None:
        """Return the file, line and column for a path that starts with a row's index, or None."""
        if not path:
            return self.source.name
        if not isinstance(path[0], int):
            return None
        column = f", column {path[1]}" if path[1:] else ""
        return self.source.place(int(self.lines[path[0]])) + column

    def _check(self, plan: Plan, context: Context, heard: bool) -> None:
        names = plan.names | set(context.options.constants)
        if self._table != "observations":
            # Numbering the rows could give wrong ids, if a column has the right ones.
            others = [cell for place, cell in enumerate(plan.header) if place not in plan.used]
            has_ids = any(plan.header) and any(map(may_be_an_id, others))
            is_numbered = self._table == "anchors" and names & {"x", "lat"} and not has_ids
            lacking = [] if "id" in names or is_numbered else ["id"]
            if is_numbered and "id" not in names:
                note(f"{self.source.name}: has no id column, so its anchors are numbered from 1")
            if self._table == "anchors" and not names & {"x", "lat", "position"} and plan.unused:
                lacking.append("x and y, or lat and lon")
        else:
            self.by_line = "target" not in names and not self._plain
            placed = names & {"anchor", "anchor_x", "anchor_lat", "anchor_position"}
            lacking = ["target"] if "target" not in names and self._plain else []
            lacking += [] if placed else ["anchor"]
            if not names & {*READINGS, "max_range"} and not heard:
                lacking.append(f"a reading ({listed(['max_range', *READINGS], 'or')})")
        if context.options.rate and "time" in names:
            raise self.source.error("has a time, so it needs no rate; give only one")
        if lacking:
            hint = self.source.hint(plan, context)
            raise self.source.error(f"has no column for {listed(lacking)}{hint}")

    def _note_headers(self, plan: Plan, units: ColumnUnits) -> None:
        """Give a note for each column that is read in another unit than its header names."""
        for name, place in dict(plan.columns).items():
            header = plan.header[place]
            self.has_slant_ranges |= "slant" in header.lower()
            unit = unit_in_header(header, field_of(name)) if plain_name(header) != name else None
            if unit and name != "time" and units.scale(name, unit) != units.scale(name):
                note(
                    f"{self.source.name}: {show(header)} seems to be in {unit}, but is not read "
                    f'so; if it is, give "units": {{"{name}": "{unit}"}}'
                )

    def _note_unused(self, plan: Plan, used: Collection[int]) -> None:
        cells = [c for place, c in enumerate(plan.header) if place not in used and plain_name(c)]
        stray = [cell for cell in cells if plain_name(cell) in _PLACES]
        if self._table == "observations" and stray:
            geographic = stray[0].lower().startswith("l")
            ends = ("anchor_lat", "anchor_lon") if geographic else parts_of("anchor_position")
            note(
                f"{self.source.name}: {listed(list(map(show, stray)))} on an observation's row go "
                f"unused. If that is where the observer stood, call them "
                f'{listed(ends[: len(stray)])}, or map them in "columns"'
            )
            cells = [cell for cell in cells if cell not in stray]
            plan = replace(plan, places={**plan.places, ends[0]: ()})  # so that hints follow on
        names = column_names(self._table, cells)
        unknown = [
            show(cell) + meaning_of(cell, name, plan, self._table)
            for cell, name in zip(cells, names, strict=True)
            if name not in plan.doubled
        ]
        if unknown:
            plural = "s" if len(unknown) > 1 else ""
            note(f"{self.source.name}: ignored the unknown column{plural} {', '.join(unknown)}")
