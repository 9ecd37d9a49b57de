"""A log as a source of cells: what a device printed, JSON objects, or the matches of a pattern."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice
from pkgutil import resolve_name
from typing import Any

import numpy as np

from wsn_localize.readers.tables.column_map import EACH_ANCHOR, LINE, ColumnMap, Context, anchor_in
from wsn_localize.readers.tables.names import column_names, known_columns, plain_name
from wsn_localize.readers.tables.options import FORMATS
from wsn_localize.readers.tables.paths import TOPIC, cell_of, finder, is_path, leaves
from wsn_localize.readers.tables.source import Block, TableSource
from wsn_localize.scenario.limits import MAX_COLUMNS, MAX_ROWS
from .devices import DeviceParser
from .json_hints import hint_for_objects, hint_for_text
from .parser import LogParser, LogRecord
from .patterns import mismatch

_BLOCK = 5_000
_SAMPLE = 200


def parser_for(name: str, context: Context, *, streaming: bool) -> LogParser:
    """Return a parser for the format of a table's options."""
    reader = resolve_name(f"{__package__}.{FORMATS[context.options.format]}")
    make = reader if isinstance(reader, type) else partial(DeviceParser, reader)
    parser: LogParser = make(name, context, streaming=streaming)
    return parser


class LogSource(TableSource):
    """The text of a whole log or, for a part of a stream, some records with their parser.

    Only the cells of the columns that may be needed are kept, so a long log fits in memory.

    Attributes:
        absent: the columns that the options name, but no record has.
    """

    def __init__(self, name: str, content: str | tuple[LogParser, Sequence[LogRecord]]) -> None:
        self.name = name
        self._content = content
        self._blocks: list[tuple[Block, dict[str, list[Any]]]] = []
        self._sample: list[dict[str, Any]] = []
        self.absent: list[str] = []

    def open(self, context: Context) -> ColumnMap:
        """Parse the log, and return which column is which field."""
        if isinstance(self._content, str):
            parser = parser_for(self.name, context, streaming=False)
            records: Iterable[LogRecord] = parser.records(self._content, last=True)
        else:
            parser, records = self._content
        self.units = {**parser.units, **self.units}
        columns = _Columns(context, parser)
        self._take(iter(records), columns, context.table)
        if not parser.streaming:
            parser.note_skipped()
        if not self._blocks and isinstance(self._content, str):
            form = context.options.format
            what = "that its pattern matches" if form == "pattern" else f"in the format {form}"
            hint = hint_for_text(self._content, context)
            hint = hint or mismatch(context.options.pattern or "", self._content)
            raise self.error(f"has no reading {what}{hint}")
        self._content = ""
        self.has_stamps = parser.has_stamps
        self.absent = [name for name in columns.named if name not in parser.columns]
        self._header = columns.header(self.absent if parser.streaming else [])
        return self.map_header(self._header, context) if self._blocks else ColumnMap(())

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        """Yield the rows a block at a time, with the cells of the columns at these places."""
        while self._blocks:
            block, cells = self._blocks.pop(0)
            gaps = [""] * len(block.lines)
            yield block._replace(cells={p: cells.get(self._header[p], gaps) for p in places})

    def hint(self, column_map: ColumnMap, context: Context) -> str:
        """Return the end of a message about a missing column. For JSON it lists the paths."""
        if context.options.format == "jsonl":
            return hint_for_objects(self._sample, context)
        return super().hint(column_map, context)

    def _take(self, records: Iterator[LogRecord], columns: "_Columns", table: str) -> None:
        count = 0
        while some := list(islice(records, _BLOCK)):
            lines, turns, names, own_rows = zip(*some, strict=True)
            rows = list(chain.from_iterable(own_rows))
            count += len(rows)
            if count > 2 * MAX_ROWS[table]:
                raise self.error(f"has more than the limit of {MAX_ROWS[table]:,} {table}")
            if rows:
                self._sample += rows[: _SAMPLE - len(self._sample)]
                repeats = list(map(len, own_rows))
                labels = np.repeat(np.array(names, object), repeats)
                block = Block(np.repeat(lines, repeats), np.repeat(turns, repeats), {}, labels)
                self._blocks.append((block, columns.cells(rows)))


class _Columns:
    """Picks the cells that a table's options may ask for out of a log's rows."""

    def __init__(self, context: Context, parser: LogParser) -> None:
        options = context.options
        references = [*chain.from_iterable(options.columns.values()), *options.where]
        texts = [each for each in references if isinstance(each, str)]
        self._parser = parser
        self._table = context.table
        self._by_number = len(texts) < len(references)
        self._wide = [text for text in texts if EACH_ANCHOR in text]
        self.named = [text for text in texts if EACH_ANCHOR not in text and text != LINE]
        self._finders = {text: finder(text) for text in self.named if is_path(text)}
        self._is_wanted = cache(self._may_be_needed)

    def cells(self, rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
        """Return the cells of some rows by column, and add those columns to the parser's."""
        if any(map(is_path, self._wide)):
            rows = [row | dict(filter(self._is_wide, leaves(row, numbered=True))) for row in rows]
        seen = self._parser.columns
        cells = {}
        for key in dict.fromkeys(chain.from_iterable(rows)):
            if self._is_wanted(key) and (key in seen or len(seen) < 2 * MAX_COLUMNS):
                values = (row.get(key, "") for row in rows)
                cells[key] = [x if isinstance(x, str) else cell_of(x) for x in values]
            if key in cells or len(seen) < MAX_COLUMNS:
                seen[key] = None
        for path, find in self._finders.items():
            if path not in cells and _has_a_value(column := list(map(find, rows))):
                cells[path] = column
                seen[path] = None
        return cells

    def header(self, expected: list[str]) -> list[str]:
        """Return the columns so far and the `expected` ones, but no key that only leads to some."""
        paths = [*self._finders, *self._wide]
        seen = self._parser.columns
        spelled = set(map(plain_name, seen))

        def only_leads_on(key: str) -> bool:
            leads = key == TOPIC or any(path.startswith((f"{key}.", f"{key}[")) for path in paths)
            return leads and key not in self.named

        keys = [key for key in seen if self._by_number or not only_leads_on(key)]
        return keys + [name for name in dict.fromkeys(expected) if plain_name(name) not in spelled]

    def _is_wide(self, leaf: tuple[str, str]) -> bool:
        return any(anchor_in(leaf[0], pattern) for pattern in self._wide)

    def _may_be_needed(self, key: str) -> bool:
        name = plain_name(key)
        return (
            self._by_number
            or column_names(self._table, [key])[0] in ("date", *known_columns(self._table))
            or name in map(plain_name, self.named)
            or self._is_wide((key, ""))
        )


def _has_a_value(cells: list[Any]) -> bool:
    return any(cell if isinstance(cell, str) else _has_a_value(cell) for cell in cells)
