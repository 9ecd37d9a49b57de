"""A square table of ranges among nodes, whose rows are named like its columns."""

from collections.abc import Sequence

from wsn_localize.readers.tables.cells import EMPTY
from wsn_localize.readers.tables.column_map import ColumnMap
from wsn_localize.scenario.limits import MAX_COLUMNS


def square_map(header: Sequence[str], rows: Sequence[Sequence[str]]) -> ColumnMap | None:
    """Return the map for a header and some rows, if one column holds the names of the others."""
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
        return ColumnMap(header, places={"target": (place,)}, wide=wide, is_square=True)
    return None
