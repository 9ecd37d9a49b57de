"""The CSV files that we write: a result's fixes, its visits, and a table of anchors."""

import csv
import math
from collections.abc import Sequence
from itertools import islice
from typing import Any, TextIO

import numpy as np

from rcc_core.shell.terminal import printable
from wsn_localize.readers.tables.guards import guarded, id_cell
from wsn_localize.readers.tables.names import parts_of
from wsn_localize.scenario.fields import PLACE_FIELDS
from wsn_localize.scenario.records import Anchor
from wsn_localize.scenario.table import Column, Table
from .geojson import degrees_of
from .result import Result
from .visits import Visit

_WORDS = {True: "true", False: "false", None: None}
_CHUNK = 20_000


def write_csv(result: Result, file: TextIO) -> None:
    """Write a result's columns with a header.

    On a map, points also get a latitude, a longitude and, in 3-D, an altitude.
    """
    columns = result.columns()
    table = result.table
    on_the_map = {"estimate": table.centers, "best": table.best} if result.origin else {}
    for name, points in on_the_map.items():
        places = np.array(list(islice(degrees_of(result, points), len(table))), float)
        for field, column in zip(PLACE_FIELDS, places.reshape(points.shape).T, strict=False):
            columns[f"{name}_{field}"] = column
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    for start in range(0, len(table), _CHUNK):
        cells = (_cells(column[start : start + _CHUNK]) for column in columns.values())
        writer.writerows(zip(*cells, strict=True))


def write_visits_csv(result: Result, file: TextIO) -> None:
    """Write a result's visits with a header."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(Visit._fields)
    for visit in result.visits():
        writer.writerow(visit._replace(id=text_cell(visit.id), zone=text_cell(visit.zone)))


def _cells(column: Column) -> list[Any]:
    if column.dtype != object:
        return [None if math.isnan(value) else value for value in column.tolist()]
    return [text_cell(value) if isinstance(value, str) else _WORDS[value] for value in column]


def text_cell(text: str) -> str:
    """Return text for a cell that neither a terminal nor a spreadsheet will act on."""
    return guarded(printable(text))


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
