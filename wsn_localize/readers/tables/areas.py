"""A target's own area, from the columns that it is spread over in a table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.records import Area
from wsn_localize.scenario.table import Column
from .cells import Complain


def areas_of(parts: Mapping[str, Column], complain: Complain) -> Column:
    """Return each row's `Area`, or None, from columns such as `area_min_x`. A gap is no limit."""
    areas = []
    for row, numbers in enumerate(zip(*(part.tolist() for part in parts.values()), strict=True)):
        given = {
            name.removeprefix("area_"): number
            for name, number in zip(parts, numbers, strict=True)
            if not math.isnan(number)
        }
        try:
            areas.append(Area(**_keys(given)) if given else None)
        except ValidationError as error:
            complain(row, next(explain(error)).message)
            areas.append(None)
    return np.array(areas, object)


def _keys(given: Mapping[str, float]) -> dict[str, Any]:
    """Return the keys of an area, with its single coordinates gathered into `min` and `max`."""
    keys: dict[str, Any] = {name: x for name, x in given.items() if "_" not in name}
    if len(keys) < len(given):
        axes = "xyz" if given.keys() & {"min_z", "max_z"} else "xy"
        keys |= {end: [given.get(f"{end}_{axis}") for axis in axes] for end in ("min", "max")}
    return keys
