"""What a table's header must have, and notes on the columns that are not read as they seem."""

from collections.abc import Collection
from dataclasses import replace

from wsn_localize.scenario.errors import listed, note, show
from wsn_localize.scenario.fields import READINGS
from .cell_units import ColumnUnits, unit_in_header
from .column_map import ColumnMap
from .hints import may_be_an_id, meaning_of
from .names import column_names, field_of, parts_of, plain_name

_COORDINATES = {"x", "y", "z", "lat", "lon", "latitude", "longitude", "easting", "northing"}


def lacking_for_observations(
    names: Collection[str], *, needs_target: bool, needs_reading: bool
) -> list[str]:
    """Return what a table of observations with these columns lacks, in words for a message."""
    lacking = []
    if needs_target and "target" not in names:
        lacking.append("target")
    if {"anchor", "anchor_x", "anchor_lat", "anchor_position"}.isdisjoint(names):
        lacking.append("anchor")
    if needs_reading and {*READINGS, "max_range"}.isdisjoint(names):
        lacking.append(f"a reading ({listed(['max_range', *READINGS], 'or')})")
    return lacking


def lacking_for_nodes(file: str, table: str, names: set[str], column_map: ColumnMap) -> list[str]:
    """Return the same for anchors or targets. Anchors with no ids are numbered, with a note."""
    lacking = []
    if "id" not in names:
        # Numbering the rows would give wrong ids, if some other column has the right ones.
        header = column_map.header
        others = [cell for place, cell in enumerate(header) if place not in column_map.used]
        may_have_ids = any(header) and any(map(may_be_an_id, others))
        if table == "anchors" and names & {"x", "lat"} and not may_have_ids:
            note(f"{file}: has no id column, so its anchors are numbered from 1")
        else:
            lacking.append("id")
    if table == "anchors" and not names & {"x", "lat", "position"} and column_map.unused:
        lacking.append("x and y, or lat and lon")
    return lacking


def note_other_units(file: str, column_map: ColumnMap, units: ColumnUnits) -> None:
    """Give a note for each column that is read in another unit than its header names."""
    for name, place in dict(column_map.columns).items():
        header = column_map.header[place]
        unit = unit_in_header(header, field_of(name)) if plain_name(header) != name else None
        if unit and name != "time" and units.scale(name, unit) != units.scale(name):
            cure = f'if it is, give "units": {{"{name}": "{unit}"}}'
            note(f"{file}: {show(header)} seems to be in {unit}, but is not read so; {cure}")


def note_unused(file: str, table: str, column_map: ColumnMap, used: Collection[int]) -> None:
    """Give notes on the columns outside the places `used`, with what each may have meant."""
    named = [(place, cell) for place, cell in enumerate(column_map.header) if plain_name(cell)]
    cells = [cell for place, cell in named if place not in used]
    stray = [cell for cell in cells if plain_name(cell) in _COORDINATES]
    if table == "observations" and stray:
        is_geographic = stray[0].lower().startswith("l")
        meant = ("anchor_lat", "anchor_lon") if is_geographic else parts_of("anchor_position")
        note(
            f"{file}: {listed(list(map(show, stray)))} on an observation's row go "
            f"unused. If that is where the observer stood, call them "
            f'{listed(meant[: len(stray)])}, or map them in "columns"'
        )
        cells = [cell for cell in cells if cell not in stray]
        # The hints for the other columns assume that the user takes this advice.
        column_map = replace(column_map, places={**column_map.places, meant[0]: ()})
    unknown = [
        show(cell) + meaning_of(cell, name, column_map, table)
        for cell, name in zip(cells, column_names(table, cells), strict=True)
        if name not in column_map.doubled
    ]
    if unknown:
        plural = "s" if len(unknown) > 1 else ""
        note(f"{file}: ignored the unknown column{plural} {', '.join(unknown)}")
