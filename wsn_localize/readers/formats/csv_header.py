"""Finding a table's header among title and comment lines, and with it the separator."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from wsn_localize.readers.tables.cells import is_number
from wsn_localize.readers.tables.column_map import (
    EACH_ANCHOR,
    ColumnMap,
    Context,
    anchor_in,
    square_map,
)
from wsn_localize.readers.tables.names import column_names, known_columns, plain_name
from wsn_localize.readers.tables.paths import EACH
from wsn_localize.scenario.limits import MAX_COLUMNS

BLANKS = " "
_SQUARE_WITHIN = 10
HEADER_WITHIN = 100
_SEPARATORS = (",", ";", "\t", "|", BLANKS)
_HEADER_WORD = re.compile("id|target|anchor", re.IGNORECASE)


class Header(NamedTuple):
    """A table's header: its line from 1, the separator, its trimmed cells, and its whole text.

    A table with no header gets empty cells, and as `line` the last one before its rows.
    """

    line: int
    separator: str
    cells: list[str]
    text: str


def find_header(context: Context, lines: Sequence[str]) -> Header | None:
    """Return the header among a table's first lines, or None if no line can be one."""
    references = [each for own in context.options.columns.values() for each in own]
    if references and all(isinstance(each, int) for each in references):
        return _by_shape(lines, max(references), context)
    if names := [each for each in references if isinstance(each, str)]:
        found = _naming([name.removesuffix(EACH) for name in names], lines)
    else:
        found = _with_ids(context.table, lines)
    if not found and context.table == "anchors":
        found = _naming(("x", "y", "lat", "lon", "latitude", "longitude"), lines)
    # Any line of words will do to tell the user which columns are lacking.
    guess = found or _by_shape(lines, 2, context)
    return guess if guess and any(guess.cells) else None


def _with_ids(table: str, lines: Sequence[str]) -> Header | None:
    """Return the first line that names more than the id columns, or else the best of the rest."""
    required = {"target", "anchor"} if table == "observations" else {"id"}
    known = set(known_columns(table))
    found: list[tuple[bool, int, Header]] = []
    for number, line in enumerate(lines, 1):
        for header in possible_headers(number, line) if _HEADER_WORD.search(line) else ():
            names = set(column_names(table, header.cells[: MAX_COLUMNS + 1]))
            if required <= names:
                sure = names & known > required and not line.startswith("#")
                found.append((sure, len(names & known), header))
        if any(sure for sure, _, _ in found):
            break
    return max(found, key=lambda entry: entry[:2])[2] if found else None


def _naming(names: Sequence[str], lines: Sequence[str]) -> Header | None:
    """Return the first of the lines that have the most of these names."""

    def count(header: Header) -> int:
        cells = header.cells[: MAX_COLUMNS + 1]
        plain = {plain_name(cell.removesuffix(EACH)) for cell in cells}
        if len(cells) < 2:
            return 0
        return sum(
            any(anchor_in(cell, name) for cell in cells)
            if EACH_ANCHOR in name
            else plain_name(name) in plain
            for name in names
        )

    numbered = enumerate(lines, 1)
    headers = (each for number, line in numbered for each in possible_headers(number, line))
    best = max(headers, key=count, default=None)
    return best if best and count(best) else None


def _by_shape(lines: Sequence[str], width: int, context: Context) -> Header | None:
    """Return the first line with `width` cells. It is a header if it has no number, and rows do."""
    rows = [(n, line) for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    for separator in ("\t", ";", "|", ",", BLANKS):  # a comma may be a decimal one
        wide = [(n, line) for n, line in rows if len(cells_of(line, separator)) >= width]
        if wide and 2 * len(wide) >= len(rows):
            number, line = wide[0]
            cells = cells_of(line, separator)
            words = {plain_name(cell) for cell in cells} & set(known_columns(context.table))
            numbers = (is_number(c) for _, row in wide[1:] for c in cells_of(row, separator))
            if not any(map(is_number, cells)) and (words or any(numbers) or len(wide) == 1):
                return Header(number, separator, cells, line)
            return Header(number - 1, separator, [""] * len(cells), "")
    return None


def possible_headers(number: int, line: str) -> Iterable[Header]:
    """Return a line as a header with each separator."""
    text = line.lstrip("# ")
    return (Header(number, mark, cells_of(text, mark), text) for mark in _SEPARATORS)


def cells_of(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line, without the empty ones at its end."""
    line = unpadded(spaced(line) if separator == BLANKS else line)
    try:
        cells = [cell.strip() for cell in next(reader([line], separator), [""])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def reader(lines: Iterable[str], separator: str) -> Any:
    """Return a strict `csv.reader`. A lax one would let a stray quote swallow the rows after it."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def unpadded(line: str) -> str:
    """Return a line without the blanks after its closing quotes, which a strict reader refuses."""
    return re.sub(r'" ++(?=[,;\t|\n]|$)', '"', line)


def spaced(line: str) -> str:
    """Return a line whose cells stand between blanks or tabs, trimmed and with blanks alone."""
    return line.replace("\t", " ").strip() + "\n"


def single_tabs(line: str) -> str:
    """Return a line with each run of tabs after a cell as one tab."""
    return re.sub(r"(?<=[^\t])\t[\t ]*", "\t", line)


def square_in(lines: Sequence[str], context: Context) -> tuple[Header, ColumnMap] | None:
    """Return the header and the map of a CSV table with these first lines, if it is square."""
    if context.table != "observations" or context.options.columns:
        return None
    usual = find_header(context, lines)
    if usual and set(column_names(context.table, usual.cells[1:])) & set(
        known_columns(context.table)
    ):
        return None
    for number, line in enumerate(lines[:_SQUARE_WITHIN], 1):
        for header in possible_headers(number, line):
            rows = [cells_of(row, header.separator) for row in lines[number:] if row[:1] != "#"]
            width = max(map(len, [header.cells, *rows[:1]]))  # the labels may come last, unnamed
            cells = header.cells + [""] * (width - len(header.cells))
            if column_map := square_map(cells, rows):
                return header._replace(cells=cells), column_map
    return None
