"""A CSV table as people save it: any usual separator, decimal commas, titles and comments."""

import csv
import re
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from wsn_localize.io import csv_columns as columns
from wsn_localize.io.csv_decimals import Mark, decimal_mark, is_number, with_decimal_point
from wsn_localize.io.csv_header import (
    BLANKS,
    HEADER_WITHIN,
    Header,
    cells_of,
    find_header,
    reader,
    single_tabs,
    spaced,
    unpadded,
)
from wsn_localize.model.errors import KeyPath, ScenarioError, ScenarioWarning, did_you_mean, show
from wsn_localize.model.limits import MAX_COLUMNS, MAX_ROWS

_MAX_LINE = 2**17
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_NO_VALUE = frozenset({"", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"})


class CsvTable:
    """Iterating gives one dict a row, keyed by field. `place` then names where a row stood."""

    def __init__(self, table: str, text: str, name: str) -> None:
        self._table, self._text, self._name = table, text, name
        self._lines = array("l")
        if text.count("\n") > 2 * MAX_ROWS[table] + HEADER_WITHIN:
            raise self._error(f"has more than the limit of {MAX_ROWS[table]:,} {table}")
        top = list(islice(self._text_lines(), HEADER_WITHIN))
        self._header_line, self._separator, self._header = self._find_header(top)
        self._aligned = self._is_aligned_with_tabs(top[self._header_line - 1])
        if self._aligned:
            self._header = cells_of(single_tabs(top[self._header_line - 1].lstrip("# ")), "\t")
        self._names = columns.column_names(table, self._header)
        known = columns.known_columns(table)
        self._used = [(place, name) for place, name in enumerate(self._names) if name in known]
        self._numeric = [place for place, name in self._used if name not in columns.TEXT_COLUMNS]
        self._check_header(known)
        self._check_titles(top[: self._header_line - 1])
        if text.count("\n") > MAX_ROWS[table] and sum(1 for _ in self._rows()) > MAX_ROWS[table]:
            raise self._error(f"has more than the limit of {MAX_ROWS[table]:,} {table}")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        decimal_commas = self._has_decimal_commas()
        gathered = columns.gathered_columns(self._table, self._names).items()
        used = [(place, name, name in columns.TEXT_COLUMNS) for place, name in self._used]
        for line, cells in self._rows():
            try:
                record = {}
                for place, name, is_text in used:
                    cell = cells[place]
                    if is_text:
                        record[name] = cell
                    elif cell not in _NO_VALUE:
                        record[name] = with_decimal_point(cell) if decimal_commas else cell
                for field, parts in gathered:
                    columns.gather(record, field, parts)
            except ValueError as error:
                raise self._error(str(error), line) from None
            self._lines.append(line)
            yield record

    def place(self, path: KeyPath) -> str:
        """The file, line and column for a path that starts with a row's index."""
        if not path:
            return self._name
        column = f", column {columns.column_of(path[1:])}" if path[1:] else ""
        return f"{self._name}, line {self._lines[int(path[0])]}{column}"

    def _find_header(self, top: list[str]) -> Header:
        if header := find_header(self._table, top):
            return header
        if not self._text.strip():
            raise self._error("is empty; it needs at least a header")
        required = " and ".join(columns.required_columns(self._table))
        first = show(self._text[:200].strip().split("\n")[0])
        raise self._error(f"has no header with the columns {required}; it begins {first}")

    def _is_aligned_with_tabs(self, header: str) -> bool:
        """Whether runs of tabs only pad the cells. If they were gaps, some row would be short."""
        if self._separator != "\t" or "\t\t" not in self._text:
            return False
        lines = chain([header.lstrip("# ")], islice(self._text_lines(), self._header_line, None))
        rows = (line for line in lines if line.strip() and not line.lstrip().startswith("#"))
        widths = (len(cells_of(single_tabs(row), "\t")) for row in rows)
        first = next(widths)
        return all(width == first for width in widths)

    def _check_titles(self, titles: list[str]) -> None:
        """Sorting a file by hand can leave rows above its header."""
        for line, title in enumerate(titles, 1):
            cells = cells_of(title, self._separator)
            if not title.startswith("#") and self._numeric and self._reads_like_a_row(cells, all):
                raise self._error("reads like a row, but stands above the header; move it", line)

    def _check_header(self, known: list[str]) -> None:
        if len(self._header) > MAX_COLUMNS:
            raise self._error(f"has more than the limit of {MAX_COLUMNS:,} columns")
        for _, name in self._used:
            if self._names.count(name) > 1:
                raise self._error(f"has the column {name} twice; keep one", self._header_line)
        unused = [name for name in known if name not in self._names]
        unknown = [
            show(cell) + did_you_mean(name, unused)
            for cell, name in zip(self._header, self._names, strict=True)
            if name and name not in known
        ]
        if unknown:
            plural = "s" if len(unknown) > 1 else ""
            self._note(f"ignored the unknown column{plural} {', '.join(unknown)}")

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """The number of each data line, and its cells: trimmed, and as many as the header has."""
        width = len(self._header)
        lines: Iterator[str] = islice(self._text_lines(), self._header_line, None)
        if self._separator == BLANKS:
            lines = map(spaced, lines)
        if self._aligned:
            lines = map(single_tabs, lines)
        line = self._header_line
        if "#" in self._text:
            # Only where a row starts: inside a quoted cell, # is text.
            lines = (
                "\n" if number == line and self._is_comment(text) else text
                for number, text in enumerate(lines, line)
            )
        parsed = reader(map(unpadded, lines) if '" ' in self._text else lines, self._separator)
        first, title = self._used[0][0], self._header[self._used[0][0]]
        try:
            for cells in parsed:
                start, line = line + 1, self._header_line + parsed.line_num
                cells = list(map(str.strip, cells))
                if not any(cells):
                    continue
                if len(cells) != width or line > start:
                    cells = self._fitted(cells, start)
                if cells[first] != title or cells != self._header:
                    yield start, cells
        except csv.Error as error:
            raise self._error(f"is not valid CSV ({error}); check its quotes", line + 1) from None

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self._header)
        if any("\n" in cells[place] for place, _ in self._used if place < len(cells)):
            raise self._error("has a quote that is not closed on this line", line)
        if any(cells[width:]):
            hint = "; put decimal commas in quotes, or use semicolons" * (self._separator == ",")
            raise self._error(f"has {len(cells)} cells, but the header has {width}{hint}", line)
        if len(cells) < width and self._separator == BLANKS:
            message = f"has {len(cells)} cells, but the header has {width}; write NA in a gap"
            raise self._error(message, line)
        return (cells + [""] * width)[:width]

    def _is_comment(self, line: str) -> bool:
        """A line that starts with # is one, unless it reads like a row with an id such as #7."""
        text = line.lstrip(" ")
        if not text.startswith("#"):
            return False
        if text[1:2].isspace() or self._names[0] not in columns.TEXT_COLUMNS:
            return True
        if not self._reads_like_a_row(cells_of(text, self._separator), any):
            return True
        raise self._error(
            f"the row {show(text.strip())} could be data or a comment; put its id in quotes to "
            "keep it, or a space after the # to leave it out"
        )

    def _reads_like_a_row(
        self, cells: list[str], how_many: Callable[[Iterable[bool]], bool]
    ) -> bool:
        """Whether all, or any, of the filled cells under numeric columns are numbers."""
        if not self._numeric:
            return len(cells) == len(self._header)
        filled = [cells[place] for place in self._numeric if place < len(cells) and cells[place]]
        return (
            len(filled) > 0 and len(cells) <= len(self._header) and how_many(map(is_number, filled))
        )

    def _has_decimal_commas(self) -> bool:
        if self._separator == "," and '"' not in self._text:
            return False
        numbers = (cells[place] for _, cells in self._rows() for place in self._numeric)
        mark = decimal_mark(numbers, self._separator)
        if mark is Mark.LIKELY_POINT:
            self._note("read numbers like 1.234 as having a decimal point, not as thousands")
        return mark is Mark.COMMA

    def _text_lines(self) -> Iterator[str]:
        """The lines, split a block at a time so that a long file is not held twice."""
        text, start, count = self._text, 0, 0
        while start < len(text):
            end = text.find("\n", start + _MAX_LINE) + 1 or len(text)
            lines = _LINE.findall(text, start, end)
            count += len(lines)
            if len(lines[-1]) > _MAX_LINE:
                raise self._error(f"is longer than the limit of {_MAX_LINE:,} characters", count)
            yield from lines
            start = end

    def _note(self, message: str) -> None:
        warnings.warn(f"{self._name}: {message}", ScenarioWarning, stacklevel=2)

    def _error(self, message: str, line: int | None = None) -> ScenarioError:
        return ScenarioError.at(f"{self._name}, line {line}" if line else self._name, message)
