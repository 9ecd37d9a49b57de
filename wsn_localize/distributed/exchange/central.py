"""The runtime `central`: the enclosing boxes of a batch of fixes, each from all its readings."""

import numpy as np

from rcc_core.spatial import Outcome, box_objectives
from wsn_localize.regions.regions import Regions
from wsn_localize.results.fix import Stats, Status
from wsn_localize.results.fix_table import FixTable


def enclose_centrally(regions: Regions, max_outliers: int, table: FixTable) -> list[int]:
    """Fill in the box, the status and the stats of each observed fix, one row of `table` a fix.

    Returns the fixes whose problem was too hard. Their rows are to be overwritten.
    """
    coords = regions.coords
    objectives = box_objectives(regions.constraints.dimension)
    outcomes, points = regions.constraints.lowest_points(
        objectives, coords.lower, coords.upper, max_outliers
    )
    found = np.flatnonzero(regions.observed & (outcomes == Outcome.FOUND))
    table.low[found], table.high[found] = coords[found].corners(points[found])
    counts, places = np.unique(regions.observer_counts, return_inverse=True)
    table.stats[:] = np.array([Stats(nodes=count) for count in counts.tolist()])[places]
    table.set_status(found, Status.OK)
    table.set_status(np.isinf(table.high - table.low).any(axis=1), Status.UNBOUNDED)
    table.set_status(outcomes == Outcome.EMPTY, Status.INCONSISTENT)
    return list(np.flatnonzero(outcomes == Outcome.TOO_HARD).tolist())
