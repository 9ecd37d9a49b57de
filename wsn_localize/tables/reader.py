"""Reading a source of cells as a checked table."""

from collections.abc import Collection

import numpy as np

from wsn_localize.model.errors import (
    MAX_FAULTS,
    Fault,
    KeyPath,
    counted_noun,
    did_you_mean,
    listed,
    note,
    show,
)
from wsn_localize.model.limits import MAX_ROWS
from wsn_localize.model.records import READINGS, TABLES
from wsn_localize.model.table import Table
from wsn_localize.tables.blocks import BlockReader, CellFault
from wsn_localize.tables.hints import suggested_entry
from wsn_localize.tables.names import (
    column_names,
    field_of,
    known_columns,
    parts_of,
    plain_name,
)
from wsn_localize.tables.options import TableOptions
from wsn_localize.tables.plan import Context, Plan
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
        self.by_line = False
        """Whether each line is a target of its own."""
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
        blocks = BlockReader(self.source, plan, context, self.by_line)
        parts = []
        lines = [self.lines]
        for block in self.source.blocks(blocks.places):
            table, own = blocks.read(block)
            parts.append(table)
            lines.append(own)
            if sum(map(len, parts)) > MAX_ROWS[self._table]:
                limit = f"{MAX_ROWS[self._table]:,} {self._table}"
                raise self.source.error(f"has more than the limit of {limit}")
            if len(blocks.faults) > MAX_FAULTS:
                break
        self.lines = np.concatenate(lines)
        table = blocks.with_times(Table.join(TABLES[self._table], parts), self.lines)

        in_order = sorted(blocks.faults, key=lambda fault: fault.line)
        self._faults = [Fault((), self._described(fault)) for fault in in_order]
        for field, fault in blocks.passed_over.items():
            self.unreadable[field] = self._described(fault)
        for name in plan.doubled:
            self.unreadable[field_of(name)] = f"{self.source.name} has the column {name} twice"
        self._note_unused(plan, blocks.places)
        if skipped := blocks.skipped:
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
            lacking = [] if "id" in names else ["id"]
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
            hint = suggested_entry(plan, context)
            raise self.source.error(f"has no column for {listed(lacking)}{hint}")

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
        names = column_names(self._table, cells)
        spare = [name for name in known_columns(self._table) if name not in plan.names]
        unknown = [
            show(cell) + did_you_mean(name, spare)
            for cell, name in zip(cells, names, strict=True)
            if name not in plan.doubled
        ]
        if unknown:
            plural = "s" if len(unknown) > 1 else ""
            note(f"{self.source.name}: ignored the unknown column{plural} {', '.join(unknown)}")
