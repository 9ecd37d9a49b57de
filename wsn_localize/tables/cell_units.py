"""The units of a table's columns: from its `units`, from a row of units, or from its cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from wsn_localize.model.errors import show
from wsn_localize.model.fields import Quantity, quantity_of
from wsn_localize.model.units import LENGTH_NAMES, units_of
from wsn_localize.tables.cells import Complain
from wsn_localize.tables.decimals import is_number
from wsn_localize.tables.names import field_of

_NAMES = LENGTH_NAMES | {"deg": "degrees", "rad": "radians", "kn": "knots", "h": "hours"}
_NAMES |= {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SPELLINGS = {
    spelling.removesuffix(ending): unit
    for unit, name in _NAMES.items()
    for spelling in (name, name.replace("metres", "meters"))
    for ending in ("", "s")
}
_SPELLINGS |= {"°": "deg", "º": "deg", "inch": "in", "foot": "ft", "kph": "km/h", "sec": "s"}
_SPELLINGS |= {
    "millis": "ms",
    "msec": "ms",
    "micros": "us",
    "usec": "us",
    "μs": "us",
    "nanos": "ns",
}
_DECIBELS = ("db", "dbm")
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]{0,14})")


def unit_named(word: str, field: str) -> str | None:
    """Return the unit that a word such as "[mm]" or "feet" names, if it is one of a field's."""
    word = word.strip("[]() .").lower()
    unit = _SPELLINGS.get(word, word)
    is_decibels = unit in _DECIBELS and field.startswith("rssi")
    return unit if is_decibels or unit in units_of(field, "m") else None


def unit_in_header(header: str, field: str) -> str | None:
    """Return the unit of a field that a header such as "Distance (mm)" names, if any."""
    words = re.findall(r"[^\W\d_]+(?:/[sh])?|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    if words[-2:-1] == ["in"] or words[:1] == ["in"]:  # as in "Range in cm"
        words.remove("in")
    units = (unit_named(word, field) for word in reversed(words) if word not in ("d", "h", "min"))
    return next((unit for unit in units if unit and unit not in _DECIBELS), None)


class ColumnUnits:
    """Knows the unit of each column of one table, and refuses a second one that contradicts it.

    Attributes:
        stated: the units that are known so far, by column.
    """

    def __init__(self, stated: Mapping[str, str], length_unit: str) -> None:
        self.stated = dict(stated)
        self._length_unit = length_unit
        self._with_bare_numbers: set[str] = set()
        self._with_other_units: set[str] = set()

    def of(self, name: str) -> str | None:
        """Return a column's unit, if any. One coordinate's or one end's serves the others."""
        akin = (unit for other, unit in self.stated.items() if field_of(other) == field_of(name))
        return self.stated.get(name) or next(akin, None)

    def scale(self, name: str, unit: str | None = None) -> float:
        """Return the factor from a unit, by default the column's, to that of the scenario."""
        return units_of(field_of(name), self._length_unit).get(unit or self.of(name) or "", 1.0)

    def adopt(self, name: str, unit: str) -> str | None:
        """Take a unit as a column's. If the column has another, return what is wrong instead."""
        known = self.stated.get(name) or self.stated.get(field_of(name))
        is_same = known and self.scale(name, known) == self.scale(name, unit)
        if known and not is_same:
            return f"is in {unit}, but the unit of {name} is {known}"
        if unit not in _DECIBELS and not known:
            self.stated[name] = unit
        return None

    def note_bare_numbers(self, name: str, complain: Complain) -> None:
        """Take note that a column has numbers with no unit."""
        self._with_bare_numbers.add(name)
        self._check_not_mixed(name, complain)

    def apart(
        self, name: str, cells: Sequence[Any], complain: Complain
    ) -> tuple[list[Any], list[str | None]]:
        """Return cells without their units, as "3.2" for "3.2 m", and each one's unit or None."""
        parts = {}
        for text in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
            found = _NUMBER_AND_UNIT.fullmatch(text.strip()) if len(text) < 60 else None
            unit = found and is_number(found[1]) and unit_named(found[2], field_of(name))
            if found and unit and quantity_of(name) is not Quantity.LAT_OR_LON:
                parts[text] = found[1], unit
                self._check_cell(name, text, unit, _at(cells, text, complain))
        if parts and any(is_number(str(cell)) for cell in cells if cell not in parts):
            self._with_bare_numbers.add(name)
        self._check_not_mixed(name, _at(cells, next(iter(parts), None), complain))
        pairs = [parts.get(cell, (cell, None)) if parts else (cell, None) for cell in cells]
        return [number for number, _ in pairs], [unit for _, unit in pairs]

    def _check_cell(self, name: str, text: str, unit: str, complain: Complain) -> None:
        known = self.of(name)
        if known and self.scale(name, unit) != self.scale(name):
            complain(0, f"{show(text.strip())} is in {unit}, but the unit of {name} is {known}")
        elif not known and self.scale(name, unit) != 1:
            self._with_other_units.add(name)

    def _check_not_mixed(self, name: str, complain: Complain) -> None:
        if name in self._with_bare_numbers and name in self._with_other_units:
            self._with_other_units.remove(name)
            complain(0, f'some cells have a unit and some have none; give "units" for {name}')


def _at(cells: Sequence[Any], text: str | None, complain: Complain) -> Complain:
    return lambda _, message: complain(0 if text is None else cells.index(text), message)
