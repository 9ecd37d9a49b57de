"""What each field of an anchor, a target or an observation holds, as its record marks it."""

from dataclasses import fields
from typing import Any, get_args

from .records import TABLES, Kind
from .units import DEGREES, DEGREES_AND_MINUTES, METRES, SECONDS, SPEEDS, TIME_UNITS
from .values import Form, Quantity

PLACE_FIELDS = ("lat", "lon", "altitude")
"""The coordinates of a place on the globe. In 2-D it has only the first two."""
AREA_EDGES = ("area_south", "area_west", "area_north", "area_east")
AREA_LENGTHS = (
    *(f"area_{corner}_{axis}" for corner in ("min", "max") for axis in "xyz"),
    *("area_bottom", "area_top"),
)
"""With the edges, these are the columns that a target's own area has in a table."""


def _marks(annotation: Any) -> list[Any]:
    """Return the marks in `Annotated[...] | None`, but not those of the types inside it."""
    parts = (annotation, *get_args(annotation))
    return [mark for part in parts for mark in getattr(part, "__metadata__", ())]


_MARKS = {each.name: _marks(each.type) for record in TABLES.values() for each in fields(record)}
_FORMS = {name: mark for name, own in _MARKS.items() for mark in own if isinstance(mark, Form)}
_QUANTITIES = {name: m for name, own in _MARKS.items() for m in own if isinstance(m, Quantity)}
READINGS = {name: mark for name, own in _MARKS.items() for mark in own if isinstance(mark, Kind)}
"""The fields of an observation that hold a measured value, each with its kind."""
BOUNDS = tuple(name for name, form in _FORMS.items() if form is Form.BOUND)


def form_of(field: str) -> Form:
    """Return the shape of a field's value. A table's other columns, such as `x`, are numbers."""
    return _FORMS.get(field, Form.NUMBER)


def quantity_of(field: str) -> Quantity:
    """Return what a field measures."""
    return Quantity.LAT_OR_LON if field in AREA_EDGES else _QUANTITIES.get(field, Quantity.NONE)


def units_of(field: str, length_unit: str) -> dict[str, float]:
    """Return the units that a field may be given in, each with its factor to the scenario's.

    >>> units_of("range", "cm")["m"]
    100.0
    """
    quantity = quantity_of(field)
    if quantity in (Quantity.LENGTH, Quantity.SPEED):
        in_metres = METRES if quantity is Quantity.LENGTH else SPEEDS
        return {name: size / METRES[length_unit] for name, size in in_metres.items()}
    return {
        Quantity.TIME: TIME_UNITS,
        Quantity.DURATION: SECONDS | {"100ns": 1e-7, "ps": 1e-12},
        Quantity.ANGLE: DEGREES,
        Quantity.LAT_OR_LON: DEGREES | {DEGREES_AND_MINUTES: 1.0},
        Quantity.NONE: {},
    }[quantity]
