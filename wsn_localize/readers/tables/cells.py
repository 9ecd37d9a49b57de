"""One column of cells to the values of a field.

The rules are those of the field's own type. A column of plain numbers meets them if its least and
its greatest do, so only other columns are checked cell by cell.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from types import GenericAlias
from typing import Annotated, Any, get_type_hints

import numpy as np
from numpy.typing import DTypeLike
from pydantic import FailFast, TypeAdapter, ValidationError

from wsn_localize.scenario.errors import MAX_FAULTS, show
from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.instants import instant_in, split
from wsn_localize.scenario.table import Column, as_column
from wsn_localize.scenario.values import (
    COMMA_GROUPS,
    DECIMAL_COMMA,
    POINT_GROUPS,
    Form,
    NotANumberError,
    parse_degrees,
    parse_number,
)

EMPTY = frozenset({"", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"})
SHEET_ERROR = re.compile(r"#{3,}|#[^\s\d][^\s,;]{1,15}[!?]|#(?:NV|N/[ADB])|Err:\d{3}")
"""What a spreadsheet shows where a formula fails, such as #DIV/0!, in any language."""
TOTAL = re.compile(r"(?:(?:grand |sub)?totals?|sum|summe|gesamt):?", re.IGNORECASE)
"""What a row of totals is labelled with."""
_NO_READING = frozenset({"nan", "-nan", "unknown", "nat", "<na>"})

_LIST = 'is a list; for a row for each item, put [] after its name in "columns"'
_NO_NUMBER = (
    "is not a number, alone or with a unit that suits the column; if it stands for no value, list "
    'it in "missing"'
)

Complain = Callable[[int, str], None]
"""Takes the place of a cell, and what is wrong with it."""


def _type(record: type, field: str) -> Any:
    return get_type_hints(record, include_extras=True)[field]


@cache
def _adapter(record: type, field: str) -> TypeAdapter[Any]:
    return TypeAdapter(_type(record, field))


@cache
def _list_adapter(record: type, field: str) -> TypeAdapter[Any]:
    values: Any = Annotated[GenericAlias(list, _type(record, field)), FailFast()]
    return TypeAdapter(values)


def checked(record: type, field: str, values: Sequence[Any], complain: Complain) -> Column:
    """Return values of a record's field as its column, and `complain` of those that are wrong.

    None is a gap. Each distinct value is checked only once.
    """
    found: dict[Any, Any] = dict.fromkeys(values)
    with suppress(ValidationError):  # all at once, unless some fault has to be named
        good = _list_adapter(record, field).validate_python(list(found))
        found = dict(zip(found, good, strict=True))
        return as_column(field, list(map(found.__getitem__, values)))
    faults = 0
    for value in found:
        try:
            found[value] = None if value is None else _adapter(record, field).validate_python(value)
        except ValidationError as error:
            complain(values.index(value), next(explain(error)).message)
            faults += 1
            if faults > MAX_FAULTS:
                break
    return as_column(field, list(map(found.__getitem__, values)))


def check_numbers(record: type, field: str, numbers: Column, complain: Complain) -> Column:
    """Return numbers as a field's column, and `complain` if their extremes are out of range.

    `numbers` has one entry a row, or for a bound or a position one row of entries.
    """
    rows = numbers.reshape(len(numbers), -1)
    present = np.flatnonzero(~np.isnan(rows[:, 0]))
    measures = [*rows[present].T, rows[present, -1] - rows[present, 0]] if len(present) else []
    for place in sorted(
        {int(present[pick(m)]) for m in measures for pick in (np.argmin, np.argmax)}
    ):
        value = numbers[place].tolist()
        if form_of(field) is Form.POSITION:
            value = value[:2] if math.isnan(value[2]) else value
        checked(record, field, [tuple(value) if numbers.ndim > 1 else value], _at(place, complain))
    if form_of(field) is Form.BOUND and numbers.ndim == 1:
        return np.column_stack([-numbers, numbers])
    return numbers


def _at(place: int, complain: Complain) -> Complain:
    return lambda _, message: complain(place, message)


def _cause(text: str, error: ValueError) -> str:
    """Return why a cell could not be read as a number, with advice that suits a table."""
    if text.startswith(("[", "(")) and "," in text:
        return _LIST
    return _NO_NUMBER if isinstance(error, NotANumberError) else str(error)


class Numbers:
    """Reads cells as numbers, with NaN where they say that there is none."""

    def __init__(self, missing: Collection[Any], *, decimal_commas: bool) -> None:
        self._words = EMPTY | {str(marker).strip() for marker in missing}
        self._commas = decimal_commas
        self._markers = []
        for marker in missing:
            with suppress(ValueError, TypeError):
                self._markers.append(float(marker))

    def is_gap(self, cell: Any) -> bool:
        """Return whether a cell says that there is no value."""
        text = str(cell).strip()
        return text in self._words or text.lower() in _NO_READING

    def plain(self, cells: Sequence[Any]) -> Column | None:
        """Return all cells as numbers at once, or None unless they are all plainly written."""
        if isinstance(cells, np.ndarray):
            if cells.dtype.kind not in "fiu":
                return None
            return self._unmarked(cells.astype(float), cells.dtype)
        with suppress(ValueError, TypeError):
            if not self._commas and "_" not in "".join(cells):
                return self._unmarked(np.fromiter(map(float, cells), float, len(cells)))
        return None

    def read(self, cells: Sequence[Any], complain: Complain, *, degrees: bool = False) -> Column:
        """Return cells as numbers, and `complain` of those that are none.

        With `degrees`, they may be latitudes or longitudes in degrees and minutes.
        """
        if (numbers := self.plain(cells)) is not None:
            return numbers
        texts = list(map(str, cells))
        found = dict.fromkeys(texts, math.nan)
        faults = 0
        for text in found:
            try:
                if not self.is_gap(text):
                    spelled = with_decimal_point(text.strip()) if self._commas else text
                    found[text] = parse_degrees(spelled) if degrees else parse_number(spelled)
            except ValueError as error:
                complain(texts.index(text), f"{show(text.strip())} {_cause(text, error)}")
                faults += 1
                if faults > MAX_FAULTS:
                    break
        return self._unmarked(np.fromiter(map(found.__getitem__, texts), float, len(texts)))

    def instants(self, cells: Sequence[Any], scales: Column, complain: Complain) -> Column:
        """Return cells as a column of arrival times. `scales` has each one's unit in seconds."""
        column = np.full((len(cells), 2), math.nan)
        faults = 0
        for row, (cell, scale) in enumerate(zip(cells, scales.tolist(), strict=True)):
            text = str(cell).strip()
            try:
                if not self.is_gap(text) and not self._is_marker(text):
                    spelled = with_decimal_point(text) if self._commas else text
                    column[row] = split(instant_in(spelled, scale))
            except ValueError as error:
                complain(row, f"{show(text)} {error}")
                faults += 1
                if faults > MAX_FAULTS:
                    break
        return column

    def _is_marker(self, text: str) -> bool:
        with suppress(ValueError):
            return bool(self._markers) and float(text) in self._markers
        return False

    def _unmarked(self, numbers: Column, stored_as: DTypeLike = float) -> Column:
        """Replace the markers of `missing` by NaN. A float32 column holds them rounded."""
        if self._markers:
            precision = stored_as if np.dtype(stored_as).kind == "f" else float
            numbers[np.isin(numbers, np.array(self._markers, precision))] = math.nan
        return numbers


class Mark(Enum):
    """The decimal mark of a table."""

    POINT = auto()
    COMMA = auto()
    LIKELY_POINT = auto()
    """Semicolons suggest decimal commas, and every point could be a mark for thousands."""


def decimal_mark(cells: Iterable[str], separator: str) -> Mark:
    """Return the decimal mark of a table's numbers. One clear decimal comma settles it for all."""
    commas = points = clear_points = False
    for cell in cells:
        if "," in cell and not cell.startswith(("[", "(")):
            if not COMMA_GROUPS.fullmatch(cell) and is_number(cell):
                return Mark.COMMA
            commas = True
        if "." in cell:
            points = True
            clear_points = clear_points or not POINT_GROUPS.fullmatch(cell)
    if separator != ";" or clear_points or commas == points:
        return Mark.POINT
    return Mark.COMMA if commas else Mark.LIKELY_POINT


def is_number(cell: str) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    try:
        parse_number(cell)
    except ValueError:
        return bool(DECIMAL_COMMA.fullmatch(cell))
    return True


def with_decimal_point(cell: str) -> str:
    """Return a cell of a table with decimal commas, written with a point.

    Raises `ValueError` for one like 1.234, which could have either mark.
    """
    if DECIMAL_COMMA.fullmatch(cell):
        return cell.replace(",", ".")
    if POINT_GROUPS.fullmatch(cell) and "," not in cell and cell.count(".") == 1:
        raise ValueError(
            f"could mean {cell} or {cell.replace('.', '')}, as other numbers here "
            "have decimal commas; use one decimal mark, and no mark for thousands"
        )
    return cell
