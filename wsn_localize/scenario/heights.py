"""Altitudes beside latitudes and longitudes: their checks, and what is said if they go unused."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .errors import Fault
from .keys import ScenarioKeys
from .records import Anchor
from .table import Table
from .units import METRES

MAX_ALTITUDE = 500e3
"""In metres, above or below the ellipsoid."""
_SOLVED_FLAT = "altitude goes unused, as the scenario is solved flat"


def how_to_add_heights(scenario: ScenarioKeys) -> str:
    """Return the words that tell a user how to make a flat scenario 3-D."""
    if scenario.geographic:
        return "give the anchors an altitude, and the area a bottom and a top"
    return "give the positions a z"


def unused_altitudes(scenario: ScenarioKeys) -> str | None:
    """Return a warning if a scenario is solved flat, though some observer has an altitude."""
    if scenario.dimension == 2 and _has_altitudes(scenario):
        return f"{_SOLVED_FLAT}; {how_to_add_heights(scenario)}"
    return None


def altitude_notes(scenario: ScenarioKeys) -> Iterator[str]:
    """Yield a note for altitudes that take no effect, and for true positions that lack one."""
    targets = scenario.targets
    has_any = _has_altitudes(scenario) or "altitude" in targets.columns
    if scenario.dimension == 2:
        if has_any:
            yield f"{_SOLVED_FLAT}; {how_to_add_heights(scenario)}"
    elif not scenario.geographic:
        if has_any:
            yield "altitude goes unused, as it belongs to lat and lon; a position's height is its z"
    elif (targets.has("lat") & ~targets.has("altitude")).any():
        yield "a target's lat and lon go unused where it has no altitude"


def _has_altitudes(scenario: ScenarioKeys) -> bool:
    on_rows = "anchor_altitude" in scenario.observations.columns
    return on_rows or any(anchor.altitude is not None for anchor in scenario.anchors)


def altitude_faults(scenario: ScenarioKeys) -> Iterator[Fault]:
    """Yield the faults of a 3-D scenario on the globe: altitudes that lack, or are out of range."""
    area = scenario.area
    if not (scenario.geographic and area) or (area.bottom is None and area.top is None):
        return
    if area.bottom is None or area.top is None:
        yield Fault(("area",), "has only one of bottom and top; give both")
        return
    if area.bottom > area.top:
        yield Fault(("area", "bottom"), f"{area.bottom} lies above top, {area.top}")
    highest = MAX_ALTITUDE / METRES[scenario.unit]
    too_far = f"lies more than the limit of {MAX_ALTITUDE / 1e3:.0f} km from the ellipsoid"
    if max(-area.bottom, area.top) > highest:
        yield Fault(("area",), too_far)
    if scenario.cooperative and area.south is None:
        yield Fault(("area",), "needs south, west, north and east too, for cooperating sensors")
    tables: dict[str, tuple[Table[Any], str]] = {
        "anchors": (Table.of(Anchor, scenario.anchors), ""),
        "observations": (scenario.observations, "anchor_"),
    }
    for name, (table, own) in tables.items():
        lacking = table.has(f"{own}lat") & ~table.has(f"{own}altitude")
        for row in np.flatnonzero(lacking)[:1].tolist():
            message = f"has no {own}altitude, which an area with a bottom and a top needs"
            yield Fault((name, row), message)
        for row in np.flatnonzero(abs(table.column(f"{own}altitude")) > highest)[:1].tolist():
            yield Fault((name, row, f"{own}altitude"), too_far)
