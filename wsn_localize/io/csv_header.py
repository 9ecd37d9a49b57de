"""Finding a table's header among title and comment lines, and with it the separator."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from wsn_localize.io.csv_columns import column_names, known_columns, required_columns
from wsn_localize.model.limits import MAX_COLUMNS

BLANKS = " "
HEADER_WITHIN = 100
_SEPARATORS = (",", ";", "\t", "|", BLANKS)
_HEADER_WORD = re.compile("id|target|anchor", re.IGNORECASE)


class Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]


def find_header(table: str, lines: Sequence[str]) -> Header | None:
    """The first line that names more than the id columns; failing that, the best of the rest."""
    required, known = set(required_columns(table)), set(known_columns(table))
    found: list[tuple[bool, int, Header]] = []
    for number, line in enumerate(lines, 1):
        commented = line.startswith("#")
        for separator in _SEPARATORS if _HEADER_WORD.search(line) else ():
            cells = cells_of(line.lstrip("# "), separator)
            names = set(column_names(table, cells[: MAX_COLUMNS + 1]))
            if required <= names:
                sure = names & known > required and not commented
                found.append((sure, len(names & known), Header(number, separator, cells)))
        if any(sure for sure, _, _ in found):
            break
    return max(found, key=lambda entry: entry[:2])[2] if found else None


def cells_of(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line, less the empty ones at its end."""
    line = unpadded(spaced(line) if separator == BLANKS else line)
    try:
        cells = [cell.strip() for cell in next(reader([line], separator), [""])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def reader(lines: Iterable[str], separator: str) -> Any:
    # Strict, or a stray quote would swallow the rows after it without a word.
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def unpadded(line: str) -> str:
    return re.sub(r'" ++(?=[,;\t|\n]|$)', '"', line)


def spaced(line: str) -> str:
    return line.replace("\t", " ").strip() + "\n"


def single_tabs(line: str) -> str:
    """Each run of tabs after a cell as one tab."""
    return re.sub(r"(?<=[^\t])\t[\t ]*", "\t", line)
