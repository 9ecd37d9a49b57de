"""A CSV table as people save it: any usual separator, decimal commas, titles and comments."""

import csv
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from wsn_localize.errors import KeyPath, ScenarioError, ScenarioWarning, did_you_mean, show
from wsn_localize.io import csv_columns as columns
from wsn_localize.limits import MAX_COLUMNS, MAX_ROWS
from wsn_localize.values import COMMA_GROUPS, DECIMAL_COMMA, POINT_GROUPS, parse_number

_BLANKS = " "
_SEPARATORS = (",", ";", "\t", "|", _BLANKS)
_HEADER_WITHIN = 100
_MAX_LINE = 2**17
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_HEADER_WORD = re.compile("id|target|anchor", re.IGNORECASE)
_NO_VALUE = frozenset({"", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"})


class CsvTable:
    """Iterating gives one dict a row, keyed by field. `place` then names where a row stood."""

    def __init__(self, table: str, text: str, name: str) -> None:
        self._table, self._text, self._name = table, text, name
        self._lines = array("l")
        if text.count("\n") > 2 * MAX_ROWS[table] + _HEADER_WITHIN:
            raise self._error(f"has more than the limit of {MAX_ROWS[table]:,} {table}")
        self._header_line, self._separator, self._header = self._find_header()
        self._names = columns.column_names(table, self._header)
        known = columns.known_columns(table)
        self._used = [(place, name) for place, name in enumerate(self._names) if name in known]
        self._numeric = [place for place, name in self._used if name not in columns.TEXT_COLUMNS]
        self._check_header(known)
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
                        record[name] = _with_decimal_point(cell) if decimal_commas else cell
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

    def _find_header(self) -> tuple[int, str, list[str]]:
        """Of the first lines, the one that names the most known columns under some separator."""
        required, known = columns.required_columns(self._table), columns.known_columns(self._table)
        found = []
        for number, line in enumerate(islice(self._text_lines(), _HEADER_WITHIN), 1):
            if not _HEADER_WORD.search(line):
                continue
            bare = _unpadded(line.lstrip("# "))
            for separator in _SEPARATORS:
                try:
                    reader = _reader([_spaced(bare) if separator == _BLANKS else bare], separator)
                    cells: list[str] = next(reader, [])
                except csv.Error:
                    continue
                names = columns.column_names(self._table, cells[: MAX_COLUMNS + 1])
                if set(required) <= set(names):
                    score = len(set(names) & set(known)), not line.startswith("#")
                    found.append((score, number, separator, cells))
        if not found:
            first = show(self._text[:200].strip().split("\n")[0])
            raise self._error(
                f"has no header with the columns {' and '.join(required)}; it begins {first}"
                if self._text.strip()
                else "is empty; it needs at least a header"
            )
        return max(found, key=lambda entry: entry[0])[1:]

    def _check_header(self, known: list[str]) -> None:
        if len(self._header) > MAX_COLUMNS:
            raise self._error(f"has more than the limit of {MAX_COLUMNS:,} columns")
        for _, name in self._used:
            if self._names.count(name) > 1:
                raise self._error(f"has the column {name} twice; keep one", self._header_line)
        unused = [name for name in known if name not in self._names]
        unknown = [
            show(cell.strip()) + did_you_mean(name, unused)
            for cell, name in zip(self._header, self._names, strict=True)
            if name and name not in known
        ]
        if unknown:
            self._note(f"ignored the unknown column{'s'[: len(unknown) - 1]} {', '.join(unknown)}")

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """The number of each data line, and its cells: trimmed, and as many as the header has."""
        width = len(self._header)
        lines: Iterator[str] = islice(self._text_lines(), self._header_line, None)
        if self._separator == _BLANKS:
            lines = map(_spaced, lines)
        if "#" in self._text:
            lines = ("\n" if self._is_comment(line) else line for line in lines)
        reader = _reader(map(_unpadded, lines) if '" ' in self._text else lines, self._separator)
        first, title = self._used[0][0], self._header[self._used[0][0]].strip()
        line = self._header_line
        try:
            for cells in reader:
                start, line = line + 1, self._header_line + reader.line_num
                cells = list(map(str.strip, cells))
                if not any(cells):
                    continue
                if len(cells) != width or line > start:
                    cells = self._fitted(cells, start)
                if cells[first] != title or cells != [cell.strip() for cell in self._header]:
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
        if len(cells) < width and self._separator == _BLANKS:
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
        cells = next(csv.reader([text], delimiter=self._separator, skipinitialspace=True))
        if len(cells) != len(self._header) or not any(_is_number(cells[p]) for p in self._numeric):
            return True
        raise self._error(
            f"the row {show(text.strip())} could be data or a comment; put its id in quotes to "
            "keep it, or a space after the # to leave it out"
        )

    def _has_decimal_commas(self) -> bool:
        """Whether 1,234 means 1.234 here. One clear case settles it for the whole table."""
        if self._separator == "," and '"' not in self._text:
            return False
        commas = points = clear_points = False
        for _, cells in self._rows():
            for cell in (cells[place] for place in self._numeric):
                if "," in cell and not cell.startswith(("[", "(")):
                    if not COMMA_GROUPS.fullmatch(cell) and _is_number(cell):
                        return True
                    commas = True
                if "." in cell:
                    points = True
                    clear_points = clear_points or not POINT_GROUPS.fullmatch(cell)
        if self._separator == ";" and points and not clear_points and not commas:
            self._note("read numbers like 1.234 as having a decimal point, not as thousands")
        return self._separator == ";" and commas and not points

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


def _reader(lines: Iterable[str], separator: str) -> Any:
    # Strict, or a stray quote would swallow the rows after it without a word.
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _unpadded(line: str) -> str:
    return re.sub(r'" ++(?=[,;\t|\n]|$)', '"', line)


def _spaced(line: str) -> str:
    return line.replace("\t", " ").strip() + "\n"


def _is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return bool(DECIMAL_COMMA.fullmatch(cell))
    return True


def _with_decimal_point(cell: str) -> str:
    if DECIMAL_COMMA.fullmatch(cell):
        return cell.replace(",", ".")
    if POINT_GROUPS.fullmatch(cell) and "," not in cell and cell.count(".") == 1:
        raise ValueError(
            f"{show(cell)} could mean {cell} or {cell.replace('.', '')}, as other numbers here "
            "have decimal commas; use one decimal mark, and no mark for thousands"
        )
    return cell
