"""A result as flat columns of numbers and text: what a DataFrame or a CSV file holds."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from wsn_localize.geometry import GeoBounds, GeoBounds3D
from wsn_localize.scenario.table import Column
from .fix import Stats
from .fix_table import FixTable, objects


def flat_columns(table: FixTable, *, geographic: bool, likely: bool) -> dict[str, Column]:
    """Return the columns of the CSV file by name, with one number or text a fix.

    `likely` asks for the columns of the likely boxes, even if no fix has one.
    """
    axes = "xyz"[: table.low.shape[1]]
    timed = not np.isnan(table.time).all()

    def spread(name: str, points: Any) -> dict[str, Column]:
        rows = np.array(points, float).reshape(len(table), len(axes))
        return {f"{name}_{axis}": rows[:, place] for place, axis in enumerate(axes)}

    columns = {"id": table.id.copy()} | ({"time": table.time.copy()} if timed else {})
    columns["status"] = objects(list(map(str, table.status)))
    columns |= spread("min", table.low) | spread("max", table.high)
    columns |= spread("estimate", table.centers) | {"radius": radii(table)}
    bounds = GeoBounds3D if len(axes) == 3 else GeoBounds
    columns |= _fields(bounds, table.geo) if geographic else {}
    columns["contains_truth"] = table.contains_truth.copy()
    for name, joint in (("conflict", "; "), ("outliers", "; "), ("warnings", " | ")):
        columns[name] = objects(list(map(joint.join, getattr(table, name))))
    columns |= _fields(Stats, table.stats)
    if any(table.robust):
        boxes = [each and each.box for each in table.robust]
        gap = [math.nan] * len(axes)
        columns["robust_status"] = objects([each and each.status.value for each in table.robust])
        columns |= spread("robust_min", [box.min if box else gap for box in boxes])
        columns |= spread("robust_max", [box.max if box else gap for box in boxes])
        shares = [each and each.empirical_violation for each in table.robust]
        columns["empirical_violation"] = np.array(shares, float)
    columns |= spread("best", table.best)
    if likely or any(table.likely):
        low, high = table.likely_corners
        coverages = [each and each.coverage for each in table.likely]
        columns["likely_coverage"] = np.array(coverages, float)
        columns |= spread("likely_min", low) | spread("likely_max", high)
        if geographic:
            sides = _fields(bounds, [each and each.geo for each in table.likely])
            columns |= {f"likely_{name}": side for name, side in sides.items()}
        columns["likely_contains_truth"] = table.likely_contains_truth
    if any(table.zones):
        columns |= _verdicts("zones", table.zones)
        columns["zones_best"] = objects([each and each.best for each in table.zones])
        if "likely_coverage" in columns:
            columns |= _verdicts("likely_zones", [each and each.zones for each in table.likely])
    if any(table.velocity):
        columns |= spread("velocity", [each or [math.nan] * len(axes) for each in table.velocity])
    return columns


def radii(table: FixTable) -> Column:
    """Return half of each box's diagonal, equal to the last bit to the records' `radius`."""
    widths = (table.high - table.low).T.tolist()
    return np.asarray(np.fromiter(map(math.hypot, *widths), float, len(table)) / 2)


def _verdicts(name: str, verdicts: Sequence[Any] | Column) -> dict[str, Column]:
    return {
        f"{name}_{field}": objects([each and "; ".join(getattr(each, field)) for each in verdicts])
        for field in ("inside", "possible")
    }


def _fields(record: Any, column: Sequence[object] | Column) -> dict[str, Column]:
    """Return a column of records as one column a field. A record that rows share is read once."""
    identities = np.fromiter(map(id, column), np.intp, len(column))
    _, firsts, which = np.unique(identities, return_index=True, return_inverse=True)
    distinct = [column[first] for first in firsts]
    names = [field.name for field in fields(record)]
    values = {name: [getattr(each, name, math.nan) for each in distinct] for name in names}
    return {name: np.array(own)[which] for name, own in values.items()}
