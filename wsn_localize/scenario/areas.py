"""The checks of an area: the scenario's, or a target's own."""

from collections.abc import Iterator

import numpy as np

from .errors import Fault, KeyPath
from .keys import ScenarioKeys
from .records import Area


def area_faults(scenario: ScenarioKeys) -> Iterator[Fault]:
    """Yield the faults of the scenario's area, and of its targets' own."""
    if scenario.area:
        yield from _faults(scenario, scenario.area, ("area",), {scenario.dimension})
    targets = scenario.targets
    firsts: dict[str, Area] = {}
    for row in np.flatnonzero(targets.has("area")).tolist():
        area = targets.column("area")[row]
        name = targets.column("id")[row]
        path = "targets", row, "area"
        if name not in firsts:
            firsts[name] = area
            faults = list(_faults(scenario, area, path, {2, scenario.dimension}))
            yield from faults or _own_faults(scenario, area, path)
        elif firsts[name] != area:
            yield Fault(path, "differs from the area on an earlier row of this target")


def corners_of(area: Area | None, dimension: int) -> np.ndarray:
    """Return the `min` and `max` of an area as two rows. What it leaves open is infinite."""
    corners = np.array([[-np.inf] * dimension, [np.inf] * dimension])
    for corner, given in zip(corners, (area.min, area.max) if area else (), strict=False):
        for axis, limit in enumerate((given or ())[:dimension]):
            corner[axis] = corner[axis] if limit is None else limit
    return corners


def _faults(scenario: ScenarioKeys, area: Area, path: KeyPath, sizes: set[int]) -> Iterator[Fault]:
    edges = (area.south, area.west, area.north, area.east)
    corners = (area.min, area.max)
    has_heights = (area.bottom, area.top) != (None, None)
    if scenario.geographic:
        if has_heights and set(edges) == {None} and not any(corners):
            return
        if area.south is None or area.north is None or None in edges or any(corners):
            message = "with lat/lon it needs south, west, north and east, or bottom and top, or all"
            yield Fault(path, message)
        elif area.south > area.north:
            yield Fault((*path, "south"), f"{area.south} lies north of north, {area.north}")
    elif area.min is None or area.max is None or set(edges) != {None} or has_heights:
        yield Fault(path, "with plain positions it needs min and max, and no more")
    elif len(area.min) != len(area.max) or len(area.min) not in sizes:
        yield Fault(path, f"min and max need {scenario.dimension} coordinates, like anchors")
    elif (np.array(area.min, float) > np.array(area.max, float)).any():
        yield Fault((*path, "min"), f"{list(area.min)} exceeds max, {list(area.max)}")


def _own_faults(scenario: ScenarioKeys, area: Area, path: KeyPath) -> Iterator[Fault]:
    if scenario.dimension == 2 and (area.bottom, area.top) != (None, None):
        yield Fault(path, "has altitudes, which need a bottom and a top in the scenario's area")
    elif area.bottom is not None and area.top is not None and area.bottom > area.top:
        yield Fault((*path, "bottom"), f"{area.bottom} lies above top, {area.top}")
