"""Which columns of a source give which fields."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple, Self

from wsn_localize.scenario.errors import did_you_mean, show
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.limits import MAX_COLUMNS
from wsn_localize.scenario.values import Form, as_id
from .cells import EMPTY
from .guards import unguarded
from .names import column_names, field_of, known_columns, plain_name
from .options import TableOptions
from .paths import EACH

EACH_ANCHOR = "{anchor}"
LINE = "{line}"
"""Stands, last among the columns of an id, for the number of the record's line."""


class MissingColumnError(ValueError):
    """The table's `columns` name one that the header lacks."""


class DoubledColumnError(ValueError):
    """The header has a column twice."""


class Context(NamedTuple):
    """What the rest of the scenario means for one of its tables."""

    table: str
    options: TableOptions
    unit: str = "m"
    anchors: Collection[str] = ()
    heard: bool = False
    """Whether an empty row still says something: that the target is within a default max_range."""
    optional: Collection[str] = ()
    """Fields that are passed over, with a note, if their columns cannot be read."""


@dataclass
class ColumnMap:
    """The places in a header, counted from 0, of the columns that are read.

    Attributes:
        places: for each name, the place of its column, or of several whose cells are joined.
        wide: in a table with a column for each anchor, the places of each anchor's columns.
        with_line: the names whose joined cells end in the number of their record's line.
        doubled: the optional columns that the header has twice.
        lists: for each place whose cells are lists, how deeply those are nested.
        where: for some places, the values of the rows to keep.
        is_square: the rows and the columns are the same nodes, which measure each other.
    """

    header: Sequence[str]
    places: dict[str, tuple[int, ...]] = field(default_factory=dict)
    wide: dict[str, dict[str, int]] = field(default_factory=dict)
    with_line: set[str] = field(default_factory=set)
    doubled: list[str] = field(default_factory=list)
    lists: dict[int, int] = field(default_factory=dict)
    where: dict[int, tuple[Any, ...]] = field(default_factory=dict)
    is_square: bool = False

    @classmethod
    def of(cls, header: Sequence[str], context: Context) -> Self:
        """Return a header's map. Raises `MissingColumnError` or `DoubledColumnError`."""
        column_map = cls(header)
        options = context.options
        patterns = {
            n: refs[0] for n, refs in options.columns.items() if EACH_ANCHOR in str(refs[0])
        }
        for name, references in options.columns.items():
            if references[1:] and references[-1] == LINE and form_of(name) is Form.ID:
                column_map.with_line.add(name)
                references = references[:-1]
            if name not in patterns:
                column_map.places[name] = tuple(map(column_map._find, references))
        taken = {*options.columns, *options.constants}
        free = set(range(len(header))) - set(column_map.used)
        for place, name in enumerate(column_names(context.table, header)):
            if place in free and name in known_columns(context.table) and name not in taken:
                if name in column_map.places and field_of(name) in context.optional:
                    column_map.doubled.append(name)
                elif name in column_map.places:
                    raise DoubledColumnError(f"has the column {name} twice; keep one")
                column_map.places[name] = (place,)
        for name, pattern in patterns.items():
            column_map._spread(name, pattern, context.anchors)
        column_map.where = {
            column_map._find(column): values for column, values in options.where.items()
        }
        return column_map

    @property
    def names(self) -> set[str]:
        """The names that the table has a column for."""
        spread = {name for own in self.wide.values() for name in own}
        return {*self.places, *spread, *(["anchor"] if self.wide else [])}

    @property
    def columns(self) -> list[tuple[str, int]]:
        """Each pair of a name and the place of a column that gives it."""
        spread = [pair for own in self.wide.values() for pair in own.items()]
        return [(name, place) for name, own in self.places.items() for place in own] + spread

    def places_of(self, names: Collection[str]) -> list[int]:
        """Return the places of the columns that give some names, in order."""
        return sorted({place for name, place in self.columns if name in names})

    @property
    def used(self) -> list[int]:
        """The places of all columns that are read, in order."""
        return sorted({*self.where, *(place for _, place in self.columns)})

    @property
    def numeric(self) -> list[int]:
        """The places of the columns that hold numbers: those of all fields but ids and times."""
        words = [ps for n, ps in self.places.items() if form_of(n) is Form.ID or n == "time"]
        return sorted({place for _, place in self.columns}.difference(self.lists, *words))

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that are not read."""
        used = set(self.used)
        return [
            cell for place, cell in enumerate(self.header) if place not in used and plain_name(cell)
        ]

    def _find(self, reference: str | int) -> int:
        if isinstance(reference, int):
            if reference > len(self.header):
                raise MissingColumnError(f"has no column {reference}: it has {len(self.header)}")
            return reference - 1
        spellings = reference, reference.removesuffix(EACH)
        simplifiers: list[Callable[[str], str]] = [str.strip, plain_name]
        for spelling, same in product(spellings, simplifiers):
            cells = list(map(same, self.header))
            found = [place for place, cell in enumerate(cells) if cell == same(spelling)]
            if len(found) > 1:
                raise DoubledColumnError(
                    f"has the column {show(reference)} twice; name it by its number"
                )
            if found and EACH in reference:
                self.lists[found[0]] = reference.count(EACH)
            if found:
                return found[0]
        raise MissingColumnError(
            f"has no column {show(reference)}{did_you_mean(reference, self.header)}"
        )

    def _spread(self, name: str, pattern: str, anchors: Collection[str]) -> None:
        taken = set(self.used)
        found = False
        self.is_square = not anchors
        for place, cell in enumerate(self.header):
            anchor = anchor_in(cell, pattern)
            may_be_one = anchor in anchors or not anchors or pattern != EACH_ANCHOR
            if anchor and place not in taken and may_be_one:
                self.wide.setdefault(anchor, {})[name] = place
                found = True
        if not found:
            raise MissingColumnError(f"has no column like {show(pattern)} for any anchor")


def anchor_in(cell: str, pattern: str) -> str | None:
    """Return the id that stands for "{anchor}" if a header matches the pattern, or else None."""
    before, _, after = map(re.escape, pattern.strip().partition(EACH_ANCHOR))
    match = re.fullmatch(f"{before}(.+){after}", cell.strip(), re.IGNORECASE)
    return match and as_id(unguarded(match[1]))


def square_map(header: Sequence[str], rows: Sequence[Sequence[str]]) -> ColumnMap | None:
    """Return the map for a header and some rows, if one column holds the names of the others."""
    padded = [[*row, *[""] * len(header)][: len(header)] for row in rows if any(row)]
    columns = list(zip(*padded, strict=True))
    names = {name.casefold() for name in header}
    for place, cells in enumerate(columns if len(header) <= MAX_COLUMNS else ()):
        labels = {cell.casefold(): cell for cell in cells if cell not in EMPTY}
        if len(names & labels.keys()) < 2:
            continue
        others = {p: name.casefold() for p, name in enumerate(header) if p != place and name}
        named = [name for name in others.values() if name in labels]
        if len(set(others.values())) < max(3, len(others)) or len(named) < max(2, len(labels) - 1):
            continue
        # The last node of a triangle needs no row. A column of words is no node.
        wide = {
            labels.get(name, header[p]): {"range": p}
            for p, name in others.items()
            if name in labels or any(cell[:1].isdigit() for cell in columns[p])
        }
        return ColumnMap(header, places={"target": (place,)}, wide=wide, is_square=True)
    return None
