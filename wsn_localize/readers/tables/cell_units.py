"""The unit of each column of a table.

A user can state it in three places: in the table's `units`, in a row of units under the header, or
in the cells, as in "3.2 m". They must agree. A unit in a header is never applied, only pointed out.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from wsn_localize.scenario.errors import show
from wsn_localize.scenario.fields import quantity_of, units_of
from wsn_localize.scenario.units import LENGTH_NAMES
from wsn_localize.scenario.values import Quantity
from .cells import Complain, is_number
from .names import field_of

_FULL_NAMES = LENGTH_NAMES | {"deg": "degrees", "rad": "radians", "kn": "knots", "h": "hours"}
_FULL_NAMES |= {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SYMBOLS = {
    spelling.removesuffix(plural): unit
    for unit, name in _FULL_NAMES.items()
    for spelling in (name, name.replace("metres", "meters"))
    for plural in ("", "s")
}
"""The symbol for each other way to write a unit."""
_SYMBOLS |= {"°": "deg", "º": "deg", "inch": "in", "foot": "ft", "kph": "km/h", "sec": "s"}
_SYMBOLS |= {"millis": "ms", "msec": "ms", "micros": "us", "usec": "us", "μs": "us", "nanos": "ns"}
_DECIBELS = ("db", "dbm")
"""A signal strength may be written with these, but they scale nothing."""
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]{0,14})")
_LONGEST_CELL = 59
_WORD = re.compile(r"[^\W\d_]+(?:/[sh])?|°")
_INSIDE_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_NO_UNITS_IN_A_HEADER = ("d", "h", "min")
"""There, these more often stand for a distance, a height and a minimum."""


def unit_named(word: str, field: str) -> str | None:
    """Return the unit that a word such as "[mm]" or "feet" names, if it is one of a field's."""
    word = word.strip("[]() .").lower()
    unit = _SYMBOLS.get(word, word)
    is_decibels = unit in _DECIBELS and field.startswith("rssi")
    return unit if is_decibels or unit in units_of(field, "m") else None


def unit_in_header(header: str, field: str) -> str | None:
    """Return the unit of a field that a header such as "Distance (mm)" names, if any."""
    words = _WORD.findall(_INSIDE_CAMEL_CASE.sub(" ", header))
    if words[-2:-1] == ["in"] or words[:1] == ["in"]:  # as in "Range in cm"
        words.remove("in")
    units = (unit_named(w, field) for w in reversed(words) if w not in _NO_UNITS_IN_A_HEADER)
    return next((unit for unit in units if unit and unit not in _DECIBELS), None)


class ColumnUnits:
    """Knows the unit of each column of one table, and refuses a second one that contradicts it.

    A `name` is a column's, such as "range" or "x". `complain(row, message)` reports a bad cell.

    Attributes:
        stated: the units that are known so far, by name.
    """

    def __init__(self, stated: Mapping[str, str], length_unit: str) -> None:
        self.stated = dict(stated)
        self._length_unit = length_unit
        self._with_bare_numbers: set[str] = set()
        self._with_other_units: set[str] = set()

    def of(self, name: str) -> str | None:
        """Return a column's unit, or else that of another part of its field, as of x for y."""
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
        self._check_not_mixed(name, 0, complain)

    def split_off(
        self, name: str, cells: Sequence[Any], complain: Complain
    ) -> tuple[list[Any], list[str | None]]:
        """Return cells without their units, as "3.2" for "3.2 m", and each one's unit or None."""
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        with_units = {text: pair for text in texts if (pair := _number_and_unit(text, name))}
        known = self.of(name)
        for text, (_, unit) in with_units.items():
            if known and self.scale(name, unit) != self.scale(name):
                message = f"{show(text.strip())} is in {unit}, but the unit of {name} is {known}"
                complain(cells.index(text), message)
            elif not known and self.scale(name, unit) != 1:
                self._with_other_units.add(name)
        if with_units and any(is_number(str(cell)) for cell in cells if cell not in with_units):
            self._with_bare_numbers.add(name)
        first_row = cells.index(next(iter(with_units))) if with_units else 0
        self._check_not_mixed(name, first_row, complain)
        pairs = [
            with_units.get(cell, (cell, None)) if with_units else (cell, None) for cell in cells
        ]
        return [number for number, _ in pairs], [unit for _, unit in pairs]

    def _check_not_mixed(self, name: str, row: int, complain: Complain) -> None:
        """Refuse "320" beside "310 cm" in a scenario in metres: it may be meant in either."""
        if name in self._with_bare_numbers and name in self._with_other_units:
            self._with_other_units.remove(name)  # so that it is said once
            complain(row, f'some cells have a unit and some have none; give "units" for {name}')


def _number_and_unit(text: str, name: str) -> tuple[str, str] | None:
    """Return the two parts of a cell such as "3.2 m". In a latitude, "S" is no second."""
    found = _NUMBER_AND_UNIT.fullmatch(text.strip()) if len(text) <= _LONGEST_CELL else None
    if not found or not is_number(found[1]) or quantity_of(name) is Quantity.LAT_OR_LON:
        return None
    unit = unit_named(found[2], field_of(name))
    return (found[1], unit) if unit else None
