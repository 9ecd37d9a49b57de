"""A CSV table as people save it: any usual separator, decimal commas, titles and comments.

A *plain* file is split, which is several times as fast as parsing it and gives the same cells.
Every row of it has as many cells as the header, and there are no quotes, comments, blank rows,
padded cells or repeated headers. Programs write such files, and only those grow long.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.readers.tables.cells import SHEET_ERROR, Mark, decimal_mark, is_number
from wsn_localize.readers.tables.column_map import ColumnMap, Context
from wsn_localize.readers.tables.names import field_of
from wsn_localize.readers.tables.source import Block, TableSource
from wsn_localize.scenario.errors import ScenarioError, note, show
from wsn_localize.scenario.limits import MAX_COLUMNS, MAX_ROWS
from .csv_header import (
    BLANKS,
    HEADER_WITHIN,
    Header,
    cells_of,
    find_header,
    reader,
    single_tabs,
    spaced,
    square_in,
    unpadded,
)
from .json_hints import hint_for_text

_MAX_LINE = 2**17
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_BLOCK = 20_000

Row = tuple[int, list[str]]
_CHUNK = 2**16


class CsvTable(TableSource):
    """The text of a CSV file as a source of cells.

    For a part of a stream, `header` is the one that was found earlier, and `before` is the number
    of lines before this part.
    """

    is_sheet = True

    def __init__(self, text: str, name: str, header: Header | None = None, before: int = 0) -> None:
        self._text = text
        self.name = name
        self._stream_header = header
        self._before = before
        self.has_guards = "'" in text

    def open(self, context: Context) -> ColumnMap:
        """Find the header, the separator and the decimal mark, and return which column is which."""
        try:
            return self._open(context)
        except ScenarioError:
            if hint := hint_for_text(self._text, context):
                raise self.error(f"is no CSV table{hint}") from None
            raise

    def hint(self, column_map: ColumnMap, context: Context) -> str:
        """Return the end of a message about a missing column: what may mend it, or ""."""
        return hint_for_text(self._text, context) or super().hint(column_map, context)

    def _open(self, context: Context) -> ColumnMap:
        table = context.table
        lines = self._text.count("\n")
        too_long = self.error(f"has more than the limit of {MAX_ROWS[table]:,} {table}")
        if lines > 2 * MAX_ROWS[table] + HEADER_WITHIN:
            raise too_long
        top = list(islice(self._text_lines(), HEADER_WITHIN))
        square = None
        if self._stream_header:
            header = self._stream_header._replace(line=0)
        else:
            square = square_in(top, context)
            header = square[0] if square else self._find_header(context, top)
        self._start, self._separator, self._header, text = header
        if len(self._header) > MAX_COLUMNS:
            raise self.error(f"has more than the limit of {MAX_COLUMNS:,} columns")
        self._aligned = self._is_aligned_with_tabs(text)
        if self._aligned:
            self._header = cells_of(single_tabs(text), "\t")
        column_map = (
            square[1] if square else self.map_header(self._header, context, self._start or None)
        )
        self._used = column_map.used
        self._numeric = column_map.numeric
        optional = [
            ps for name, ps in column_map.places.items() if field_of(name) in context.optional
        ]
        self._required = sorted(set(column_map.numeric).difference(*optional))
        self._check_titles(top[: max(0, self._start - 1)])
        if lines > MAX_ROWS[table] and sum(1 for _ in self._rows()) > MAX_ROWS[table]:
            raise too_long
        self.decimal_commas = self._has_decimal_commas()
        return column_map

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        """Yield the rows a block at a time, with the cells of the columns at these places."""
        start = sum(map(len, islice(self._text_lines(), self._start)))
        splittable = self._separator != BLANKS and not self._aligned
        plain = splittable and is_plain(self._text, start, self._separator, self._header)
        for lines, columns in self._split_blocks(start) if plain else self._parsed_blocks():
            records = self.records + np.arange(len(lines))
            self.records += len(lines)
            yield Block(lines, records, {place: columns[place] for place in places})

    def _split_blocks(self, start: int) -> Iterator[tuple[Indices, Sequence[Sequence[str]]]]:
        """Yield the lines and the columns of a plain file, whose rows begin at `start`."""
        line = self._before + self._start + 1
        for columns in plain_columns(self._text, start, self._separator, len(self._header)):
            count = len(columns[0])
            yield line + np.arange(count), columns
            line += count

    def _parsed_blocks(self) -> Iterator[tuple[Indices, Sequence[Sequence[str]]]]:
        """Yield the lines and the columns of any file."""
        rows = self._rows()
        while some := list(islice(rows, _BLOCK)):
            lines, cells = zip(*some, strict=True)
            yield np.array(lines), list(zip(*cells, strict=True))

    def _find_header(self, context: Context, top: list[str]) -> Header:
        if header := find_header(context, top):
            return header
        if not self._text.strip():
            raise self.error("is empty; it needs at least a header")
        required = "target and anchor" if context.table == "observations" else "id"
        first = show(self._text[:200].strip().split("\n")[0])
        raise self.error(
            f"has no header with the columns {required}; it begins {first}. If it has none, give "
            f'their numbers, as in {{"path": ..., "columns": {{"{required.split()[0]}": 1, ...}}}}'
        )

    def _is_aligned_with_tabs(self, header: str) -> bool:
        """Return whether runs of tabs only pad the cells, rather than stand for empty ones."""
        if self._separator != "\t" or not header or not ("\t\t" in self._text or "\t\t" in header):
            return False
        lines = chain([header], islice(self._text_lines(), self._start, None))
        rows = (line for line in lines if line.strip() and not line.lstrip().startswith("#"))
        widths = (len(cells_of(single_tabs(row), "\t")) for row in rows)
        first = next(widths)
        return all(width == first for width in widths)

    def _check_titles(self, titles: list[str]) -> None:
        """Refuse a data row above the header, as sorting a file by hand can leave one."""
        for line, title in enumerate(titles, 1):
            cells = cells_of(title, self._separator)
            if not title.startswith("#") and self._numeric and self._reads_like_a_row(cells, all):
                raise self.error("reads like a row, but stands above the header; move it", line)

    def _rows(self) -> Iterator[Row]:
        """Yield each data row's line and its cells: trimmed, and as many as the header has."""
        header = self._header
        width = len(self._header)
        lines: Iterator[str] = islice(self._text_lines(), self._start, None)
        if self._separator == BLANKS:
            lines = map(spaced, lines)
        if self._aligned:
            lines = map(single_tabs, lines)
        line = first = self._before + self._start
        if "#" in self._text:
            # Only where a row starts: inside a quoted cell, # is text.
            lines = (
                "\n" if number == line and self._is_comment(text) else text
                for number, text in enumerate(lines, line)
            )
        parsed = reader(map(unpadded, lines) if '" ' in self._text else lines, self._separator)
        try:
            for cells in parsed:
                start = line + 1
                line = first + parsed.line_num
                cells = list(map(str.strip, cells))
                if not any(cells):
                    continue
                if len(cells) != width or line > start:
                    cells = self._fitted(cells, start)
                if cells != header:
                    yield start, cells
        except csv.Error as error:
            raise self.error(f"is not valid CSV ({error}); check its quotes", line + 1) from None

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self._header)
        if any("\n" in cells[place] for place in self._used if place < len(cells)):
            raise self.error("has a quote that is not closed on this line", line)
        first = "header" if any(self._header) else "first row"
        count = f"has {len(cells)} cells, but the {first} has {width}"
        if any(cells[width:]):
            if self._separator == ",":
                count += "; put decimal commas in quotes, or use semicolons"
            raise self.error(count, line)
        if len(cells) < width and (self._separator == BLANKS or self._stream_header):
            raise self.error(count + "; write NA in a gap", line)
        return (cells + [""] * width)[:width]

    def _is_comment(self, line: str) -> bool:
        """Return whether a line is a comment. Raises if it could be a row with an id such as #7."""
        text = line.lstrip(" ")
        first_cell = text.partition(self._separator)[0]
        is_failed_formula = not text.startswith("##") and SHEET_ERROR.fullmatch(first_cell)
        if not text.startswith("#") or (is_failed_formula and 0 in self._numeric):
            return False
        if text[1:2].isspace() or 0 in self._numeric or 0 not in self._used:
            return True
        if not self._reads_like_a_row(cells_of(text, self._separator), any):
            return True
        raise self.error(
            f"the row {show(text.strip())} could be data or a comment; put its id in quotes to "
            "keep it, or a space after the # to leave it out"
        )

    def _reads_like_a_row(
        self, cells: list[str], how_many: Callable[[Iterable[bool]], bool]
    ) -> bool:
        """Return whether all, or any, of the filled cells under numeric columns are numbers."""
        if not self._numeric:
            return len(cells) == len(self._header)
        filled = [cells[place] for place in self._numeric if place < len(cells) and cells[place]]
        may_be_a_row = len(filled) > 0 and len(cells) <= len(self._header)
        return may_be_a_row and how_many(map(is_number, filled))

    def _has_decimal_commas(self) -> bool:
        if self._separator == "," and '"' not in self._text:
            return False
        if self._separator != ";" and "," not in self._text:
            return False
        numbers = (cells[place] for _, cells in self._rows() for place in self._numeric)
        mark = decimal_mark(numbers, self._separator)
        if mark is Mark.COMMA and self._required != self._numeric:
            # An optional column must not make the points in the others unreadable.
            required = [cells[place] for _, cells in self._rows() for place in self._required]
            if any("." in cell for cell in required):
                mark = decimal_mark(required, self._separator)
        if mark is Mark.LIKELY_POINT:
            note(
                f"{self.name}: read numbers like 1.234 as having a decimal point, not as thousands"
            )
        return mark is Mark.COMMA

    def _text_lines(self) -> Iterator[str]:
        """Yield the lines, split a block at a time so that a long file is not held twice."""
        text = self._text
        start = 0
        count = self._before
        while start < len(text):
            end = text.find("\n", start + _MAX_LINE) + 1 or len(text)
            lines = _LINE.findall(text, start, end)
            count += len(lines)
            if len(lines[-1]) > _MAX_LINE:
                raise self.error(f"is longer than the limit of {_MAX_LINE:,} characters", count)
            yield from lines
            start = end


def is_plain(text: str, start: int, separator: str, header: Sequence[str]) -> bool:
    """Return whether the rows from the character `start` on are plain.

    >>> is_plain("a,1\\nb,2\\n", 0, ",", ["id", "x"]), is_plain("a, 1\\n", 0, ",", ["id", "x"])
    (True, False)
    """
    mark = re.escape(separator)
    word = rf'[^\s"#{mark}]{{1,200}}+'
    cell = rf"(?:{word}(?: {word}){{0,9}}+)?+"
    row = rf"(?:{cell}{mark}){{{len(header) - 1}}}{cell}"
    skipped = "|".join(re.escape(separator.join(cells)) for cells in (header, [""] * len(header)))
    rows = re.compile(rf"(?:(?!(?:{skipped})(?:\n|\Z)){row}(?:\n|\Z))*+\n*+")
    return rows.fullmatch(text, start) is not None


def plain_columns(text: str, start: int, separator: str, width: int) -> Iterator[list[list[str]]]:
    """Yield the `width` columns of the plain rows from `start` on, a block of rows at a time."""
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        if rows := text[start:end].rstrip("\n"):
            cells = rows.replace("\n", separator).split(separator)
            yield [cells[place::width] for place in range(width)]
        start = end
