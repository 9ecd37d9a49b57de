"""The rows that a block of a source stands for: one for each item of a list, if it is wanted."""

import re
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from wsn_localize.scenario.errors import counted_noun, listed, note, show
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.values import Form
from .cell_units import ColumnUnits, unit_named
from .cells import EMPTY, TOTAL
from .column_map import ColumnMap, Context
from .names import field_of
from .paths import items_of
from .source import Block, TableSource

_STATISTIC = (
    rf"{TOTAL.pattern}|average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|std? ?dev|std|sd"
)
_SUMS_UP = re.compile(rf"(?:.* )?(?:{_STATISTIC})\.?:?", re.IGNORECASE)
_TIME_SPELLING = re.compile(r"[\[(]?(?:[ymdhs]+[-:/. ]){2}[-:/. ymdhsf]+[\])]?|UTC", re.IGNORECASE)
_LAST_ROWS = 10


class RowPicker:
    """Turns each block of one source into the rows that hold data, and says what it left out."""

    def __init__(
        self, source: TableSource, column_map: ColumnMap, context: Context, units: ColumnUnits
    ) -> None:
        self._source = source
        self._column_map = column_map
        self._context = context
        self._units = units
        self._ids = column_map.places_of(("id", "target", "anchor", "time"))
        self._wanted = {place: set(map(_key, values)) for place, values in column_map.where.items()}
        self._unwanted: dict[str, None] = {}
        self._units_row: dict[int, Any] | None = None
        self._is_first = True
        self._kept = 0
        self._uneven: list[int] = []
        self._totals: list[int] = []

    def rows_of(self, block: Block) -> Block:
        """Return the rows of a block that hold data."""
        if self._source.is_sheet:
            block = self._without_totals(self._without_units(block))
        for depth in range(max(self._column_map.lists.values(), default=0)):
            block = self._spread(
                block, [p for p, own in self._column_map.lists.items() if own > depth]
            )
        for place, wanted in self._wanted.items():
            cells = block.cells[place]
            keeps = {cell: _key(cell) in wanted for cell in dict.fromkeys(map(str, cells))}
            if len(self._unwanted) < 5:
                self._unwanted |= dict.fromkeys(cell for cell in keeps if not keeps[cell])
            block = block.take(np.flatnonzero([keeps[str(cell)] for cell in cells]))
        self._kept += len(block.lines)
        return block

    def finish(self) -> None:
        """Give notes on the rows left out. Raises `ScenarioError` if `where` kept none."""
        source = self._source
        if self._unwanted and not self._kept and not source.is_part:
            values = listed(list(map(show, list(self._unwanted)[:5])))
            raise source.error(f'"where" keeps none of its rows, which have {values}')
        reasons = (self._uneven, "whose lists differ in length"), (self._totals, "of totals")
        for lines, what in reasons:
            if lines:
                count = (
                    f"{counted_noun(len(lines), 'row')} {what}{', the first' * (len(lines) > 1)}"
                )
                note(f"{source.name}: skipped {count} at {source.line_word} {lines[0]}")

    def _spread(self, block: Block, places: list[int]) -> Block:
        """Return a row for each item of the lists at some places. An empty list stands for gaps."""
        lists = {place: list(map(items_of, block.cells[place])) for place in places}
        lengths = np.array([list(map(len, own)) for own in lists.values()], np.int64)
        counts = lengths.max(axis=0)
        uneven = ((lengths != counts) & (lengths > 0)).any(axis=0)
        self._uneven += block.lines[uneven].tolist()
        counts[uneven] = 0
        cells = {}
        for (place, own), own_lengths in zip(lists.items(), lengths, strict=True):
            for row in np.flatnonzero(own_lengths != counts).tolist():
                own[row] = [""] * counts[row]
            cells[place] = list(chain.from_iterable(own))
        rest = block._replace(cells={p: own for p, own in block.cells.items() if p not in lists})
        rest = rest.take(np.repeat(np.arange(len(counts)), counts))
        return rest._replace(cells={**rest.cells, **cells})

    def _without_units(self, block: Block) -> Block:
        """Adopt a row of units under the header, and leave out that row wherever it stands."""
        if self._is_first and len(block.lines):
            self._is_first = False
            first = {place: cells[0] for place, cells in block.cells.items()}
            if self._adopts(first, int(block.lines[0])):
                self._units_row = first
        if not self._units_row:
            return block
        rows = zip(*(block.cells[place] for place in self._units_row), strict=True)
        units_row = tuple(map(str, self._units_row.values()))
        return block.take(np.flatnonzero([tuple(map(str, row)) != units_row for row in rows]))

    def _adopts(self, row: dict[int, Any], line: int) -> bool:
        """Return whether a row has only units or dashes, and take the units as its columns'."""
        units = []
        for name, place in self._column_map.columns:
            text = str(row[place]).strip()
            if form_of(name) is Form.ID or _is_blank(text) or _TIME_SPELLING.fullmatch(text):
                continue
            if not (unit := unit_named(text, field_of(name))):
                return False
            units.append((name, unit, text))
        for name, unit, text in units:
            if fault := self._units.adopt(name, unit):
                raise self._source.error(f"the row of units has {show(text)}, which {fault}", line)
        if units:
            said = listed([f"{name} in {unit}" for name, unit in {u[:2]: 0 for u in units}])
            note(f"{self._source.place(line)}: read as a row of units, with {said}")
        return bool(units) or all(_is_blank(str(cell).strip()) for cell in row.values())

    def _without_totals(self, block: Block) -> Block:
        count = len(block.lines)
        suspects = set(range(max(count - _LAST_ROWS, 0), count))
        for cells in (block.cells[place] for place in self._ids):
            if not isinstance(cells, np.ndarray) and "" in cells:
                suspects.update(row for row, cell in enumerate(cells) if cell == "")
        totals = [row for row in sorted(suspects) if self._sums_up(block, row)]
        self._totals += block.lines[totals].tolist()
        return block.take(np.delete(np.arange(count), totals)) if totals else block

    def _sums_up(self, block: Block, row: int) -> bool:
        """Return whether a row holds totals or averages. A target may well be called Max."""
        texts = {place: str(cells[row]).strip() for place, cells in block.cells.items()}
        labels = {place for place, text in texts.items() if _SUMS_UP.fullmatch(text)}
        blanks = [place for place in self._ids if _is_blank(texts[place])]
        named = self._column_map.places_of(("id", "target"))
        if not labels:
            is_last = row == len(block.lines) - 1 and row > 0
            return is_last and bool(named) and blanks == self._ids
        anchor_places = self._column_map.places_of(["anchor"])
        if any(texts[place] in self._context.anchors for place in anchor_places):
            return False
        is_total = any(TOTAL.fullmatch(texts[place]) for place in labels)
        is_misplaced = not labels.isdisjoint(
            {*self._ids, *self._column_map.numeric}.difference(named)
        )
        return bool(blanks) or is_misplaced or (is_total and not labels.isdisjoint(named))


def _is_blank(text: str) -> bool:
    return text in EMPTY or text == "nan"


def _key(value: Any) -> Decimal | str:
    """Return what `where` compares: 1 and "1.0" are the same, and so are true and "True"."""
    text = "" if value is None else str(value).strip()
    with suppress(ArithmeticError):
        if (number := Decimal(text)).is_finite():
            return number
    return text.lower() if text.lower() in ("true", "false") else text
