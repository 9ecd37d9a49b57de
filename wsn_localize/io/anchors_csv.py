"""Anchors as a table that a scenario can name."""

import csv
from collections.abc import Sequence
from typing import Any, TextIO

from wsn_localize.model.records import Anchor
from wsn_localize.model.table import Table
from wsn_localize.tables.guards import id_cell
from wsn_localize.tables.names import parts_of


def write_anchors_csv(anchors: Sequence[Anchor], file: TextIO) -> None:
    """Write a header and a row for each anchor, with the fields that some of them have."""
    rows = []
    for fields in Table.of(Anchor, anchors).dicts():
        row: dict[str, Any] = {}
        for name, value in fields.items():
            if name == "position":
                row |= zip(parts_of(name), value, strict=False)
            else:
                row[name] = str(value).replace("None", "null") if isinstance(value, list) else value
        rows.append(row | {"id": id_cell(row["id"])})
    header = list(dict.fromkeys(name for row in rows for name in row))
    is_like_a_comment = any(row["id"].startswith("#") for row in rows)
    quoting: Any = csv.QUOTE_NONNUMERIC if is_like_a_comment else csv.QUOTE_MINIMAL
    writer = csv.DictWriter(file, header, lineterminator="\n", quoting=quoting)
    writer.writeheader()
    writer.writerows(rows)
