"""A square table of ranges among nodes, whose rows are named like its columns."""

from collections.abc import Sequence

from wsn_localize.model.limits import MAX_COLUMNS
from wsn_localize.tables.cells import EMPTY
from wsn_localize.tables.csv_header import Header, cells_of, find_header, possible_headers
from wsn_localize.tables.names import column_names, known_columns
from wsn_localize.tables.plan import Context, Plan

_HEADER_WITHIN = 10


def square_in(lines: Sequence[str], context: Context) -> tuple[Header, Plan] | None:
    """Return the header and the plan of a CSV table with these first lines, if it is square."""
    if context.table != "observations" or context.options.columns:
        return None
    usual = find_header(context, lines)
    if usual and set(column_names(context.table, usual.cells[1:])) & set(
        known_columns(context.table)
    ):
        return None
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        for header in possible_headers(number, line):
            rows = [cells_of(row, header.separator) for row in lines[number:] if row[:1] != "#"]
            width = max(map(len, [header.cells, *rows[:1]]))  # the labels may come last, unnamed
            cells = header.cells + [""] * (width - len(header.cells))
            if plan := square_plan(cells, rows):
                return header._replace(cells=cells), plan
    return None


def square_plan(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Plan | None:
    """Return the plan for a header and some rows, if one column holds the names of the others."""
    padded = [[*row, *[""] * len(header)][: len(header)] for row in rows if any(row)]
    columns = list(zip(*padded, strict=True))
    names = {name.casefold() for name in header}
    for place, cells in enumerate(columns if len(header) <= MAX_COLUMNS else ()):
        labels = {cell.casefold(): cell for cell in cells if cell not in EMPTY}
        if len(names & labels.keys()) < 2:
            continue
        others = {p: name.casefold() for p, name in enumerate(header) if p != place and name}
        named = [name for name in others.values() if name in labels]
        if len(set(others.values())) < max(3, len(others)) or len(named) < max(2, len(labels) - 1):
            continue
        # The last node of a triangle needs no row. A column of words is no node.
        wide = {
            labels.get(name, header[p]): {"range": p}
            for p, name in others.items()
            if name in labels or any(cell[:1].isdigit() for cell in columns[p])
        }
        return Plan(header, places={"target": (place,)}, wide=wide, is_square=True)
    return None
