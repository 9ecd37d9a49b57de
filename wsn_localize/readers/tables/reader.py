"""Reading a table of anchors, observations or targets, from any source of cells.

The source reads its header, and says which column gives which field. Its rows then come in blocks:
`RowPicker` keeps the wanted ones, and `BlockReader` turns their cells into values. Times are read
last, as one cell can show how all the others are meant.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.scenario.errors import (
    MAX_FAULTS,
    Fault,
    KeyPath,
    counted_noun,
    listed,
    note,
    show,
)
from wsn_localize.scenario.limits import MAX_ROWS
from wsn_localize.scenario.records import TABLES
from wsn_localize.scenario.table import Table
from . import header_checks
from .blocks import BlockReader, CellFault
from .cell_units import ColumnUnits
from .column_map import ColumnMap, Context
from .names import field_of
from .options import TableOptions
from .repeats import note_restarted_counter, with_a_signal_a_line
from .rows import RowPicker
from .source import TableSource


class TableReader:
    """Reads one source as a checked table, and can then say where each row of it stood.

    Args:
        table: "anchors", "observations" or "targets".
        options: the scenario's object for the table, or only its path.
        optional: fields that are passed over, with a note, if their columns cannot be read.

    Attributes:
        stamp: a stream sets this, to give rows with no time that at which their lines arrived.
        observer: a node sets this to its own id, for rows with no column for their anchor.
        lines: after reading, the line that each row came from.
        by_line: no column names the target, so each line is a target of its own.
        has_slant_ranges: a header says that its ranges are slant ones.
        unreadable: the optional fields that were passed over, each with the reason.
    """

    def __init__(
        self,
        table: str,
        source: TableSource,
        options: TableOptions | str,
        optional: Collection[str] = (),
    ) -> None:
        self.source = source
        self.optional = optional
        self.stamp: Callable[[Table[Any], Indices], Table[Any]] | None = None
        self.observer: str | None = None
        self.lines = np.zeros(0, np.int64)
        self.by_line = self.has_slant_ranges = False
        self.unreadable: dict[str, str] = {}
        self._table = table
        self._is_bare_path = isinstance(options, str)
        self._options = TableOptions(path=options) if isinstance(options, str) else options
        self._rows: Table[object] | None = None
        self._faults: list[Fault] = []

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

    def place(self, path: KeyPath) -> str | None:
        """Return the file, line and column for a path that starts with a row's index, or None."""
        if not path:
            return self.source.name
        if not isinstance(path[0], int):
            return None
        column = f", column {path[1]}" if path[1:] else ""
        return self.source.place(int(self.lines[path[0]])) + column

    @np.errstate(over="ignore", invalid="ignore")  # what is not finite is named as a fault
    def _read(self, unit: str, anchors: Collection[str], heard: bool) -> Table[object]:
        source = self.source
        keeps_empty_rows = heard and self._is_bare_path
        context = Context(
            self._table, self._options, unit, anchors, keeps_empty_rows, self.optional
        )
        column_map = source.open(context)
        if not column_map.header:
            return Table(TABLES[self._table], 0, {})
        if self.observer and "anchor" not in {*column_map.names, *self._options.constants}:
            constants = self._options.constants | {"anchor": self.observer}
            self._options = replace(self._options, constants=constants)
            context = context._replace(options=self._options)
        self._check_header(column_map, context, heard)

        units = ColumnUnits({**source.units, **self._options.units}, unit)
        blocks = BlockReader(source, column_map, context, units, self.by_line)
        table = self._all_rows(RowPicker(source, column_map, context, units), blocks)
        source.units = units.stated
        table = self._with_stamps(blocks.with_times(table, self.lines), column_map)
        has_joined_ids = len(column_map.places.get("target", ())) > 1
        if has_joined_ids and "target" not in column_map.with_line:
            note_restarted_counter(source.name, table, self.lines)

        self._keep_faults(blocks, column_map)
        headers = [column_map.header[place] for _, place in column_map.columns]
        self.has_slant_ranges = any("slant" in header.lower() for header in headers)
        header_checks.note_unused(source.name, self._table, column_map, blocks.places)
        header_checks.note_other_units(source.name, column_map, units)
        self._note_skipped(blocks, table, "cell" if column_map.wide else "row")
        return table

    def _check_header(self, column_map: ColumnMap, context: Context, heard: bool) -> None:
        names = column_map.names | set(self._options.constants)
        if self._table == "observations":
            self.by_line = "target" not in names and not self._is_bare_path
            lacking = header_checks.lacking_for_observations(
                names, needs_target=self._is_bare_path, needs_reading=not heard
            )
        else:
            file = self.source.name
            lacking = header_checks.lacking_for_nodes(file, self._table, names, column_map)
        if self._options.rate and "time" in names:
            raise self.source.error("has a time, so it needs no rate; give only one")
        if lacking:
            hint = self.source.hint(column_map, context)
            raise self.source.error(f"has no column for {listed(lacking)}{hint}")

    def _all_rows(self, picker: RowPicker, blocks: BlockReader) -> Table[object]:
        """Read every block, or stop once there are more faults than would be shown."""
        parts = []
        lines = [self.lines]
        for block in self.source.blocks(blocks.places):
            part, own_lines = blocks.read(picker.rows_of(block))
            parts.append(part)
            lines.append(own_lines)
            if sum(map(len, parts)) > (limit := MAX_ROWS[self._table]):
                raise self.source.error(f"has more than the limit of {limit:,} {self._table}")
            if len(blocks.faults) > MAX_FAULTS:
                break
        picker.finish()
        self.lines = np.concatenate(lines)
        return Table.join(TABLES[self._table], parts)

    def _with_stamps(self, table: Table[Any], column_map: ColumnMap) -> Table[Any]:
        """Return rows with their stamps. Lines that share one are still separate signals."""
        if self.stamp and "time" not in column_map.names and not self._options.rate:
            return with_a_signal_a_line(self.stamp(table, self.lines), self.lines, fewest=1)
        if self.source.has_stamps:
            return with_a_signal_a_line(table, self.lines, fewest=2)
        return table

    def _keep_faults(self, blocks: BlockReader, column_map: ColumnMap) -> None:
        def described(fault: CellFault) -> str:
            return f"{self.source.place(fault.line)}, column {fault.column}: {fault.message}"

        in_order = sorted(blocks.faults, key=lambda fault: fault.line)
        self._faults = [Fault((), described(fault)) for fault in in_order]
        self.unreadable = {field: described(fault) for field, fault in blocks.passed_over.items()}
        for name in column_map.doubled:
            self.unreadable[field_of(name)] = f"{self.source.name} has the column {name} twice"

    def _note_skipped(self, blocks: BlockReader, table: Table[Any], noun: str) -> None:
        """Count the failed formulas, and the rows or cells (`noun`) that have no reading."""
        file = self.source.name
        if blocks.sheet_errors:
            count = counted_noun(len(blocks.sheet_errors), "cell")
            line, text = min(blocks.sheet_errors)
            where = f"{show(text)} at {self.source.line_word} {line}"
            note(f"{file}: passed over {count} with a failed formula, as {where}")
        # A cell that cannot be read also leaves its row with no reading, but has its own error.
        if blocks.skipped and not blocks.faults:
            message = f"{file}: skipped {counted_noun(blocks.skipped, noun)} with no reading"
            if lost := sorted(blocks.skipped_targets.difference(table.column("target"))):
                message += f"; that is all of {listed(list(map(show, lost[:3])))}"
                message += f" and {len(lost) - 3:,} more targets" if lost[3:] else ""
            note(message, is_tally=True)
