"""An anchor's best guess, from no more than the constraints that it has heard.

It is the point that keeps furthest from breaking them, which is called their *analytic centre*. A
narrow, fresh constraint counts most there. Where whole rings have been heard, their middles are
then fitted as ranges are, which also allows for the target's velocity.
"""

from itertools import product

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Groups, Outcome, Point, box_objectives
from wsn_localize.estimation.robust_fit import fit_rings
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import FixConstraints

_POINTS_A_SIDE = {2: 11, 3: 7}
_REFINEMENTS = 3
_LEAST_SLACK = 0.02
"""As a share of the box's diagonal. Nearer to a constraint, the cost rises in a straight line."""


def guess_of(
    region: FixConstraints, stated: ConstraintTable | None = None, lags: Array | None = None
) -> Point | None:
    """Return the best guess within one region, or None if no point fits.

    Args:
        stated: the constraints before they were grown to now, if they were.
        lags: for each of those, how far the target can have gone since, as a negative length.
    """
    coords = region.coords
    outcomes, extremes = region.lowest_points(box_objectives(coords.origin.shape[1]))
    if outcomes[0] == Outcome.EMPTY:
        return None
    low, high = coords.lower, coords.upper
    if outcomes[0] == Outcome.FOUND:
        low, high = extremes.min(axis=1), extremes.max(axis=1)
    point = _analytic_centre(region, extremes[0], low[0], high[0])[None]

    stated = region.constraints if stated is None else stated
    rings = _rings(stated, np.zeros(len(stated)) if lags is None else lags)
    if len(rings[0]) > len(low[0]):
        point = fit_rings(*rings, point, low, high)
    box = coords.box(extremes[0]) if outcomes[0] == Outcome.FOUND else coords.area
    assert isinstance(box, Box)
    found = region.moved_inside(coords.world(point), np.array([box.min]), np.array([box.max]))
    return tuple(found[0].tolist())


def _analytic_centre(region: FixConstraints, extremes: Array, low: Array, high: Array) -> Array:
    """Return the point of least cost on ever finer grids over a box, all in local coordinates."""
    if not len(region.constraints):
        return (low + high) / 2
    side = _POINTS_A_SIDE[len(low)]
    grid = np.array(list(product(np.linspace(-1, 1, side), repeat=len(low))))
    least_slack = _LEAST_SLACK * float(np.linalg.norm(high - low)) + 1e-12
    half = (high - low) / 2
    # A thin region can pass between the first grid's points, but its extreme points lie in it.
    points = np.vstack([low + half + grid * half, extremes])
    for _ in range(_REFINEMENTS):
        best = points[_costs(region, points, least_slack).argmin()]
        half = half * 3 / (side - 1)
        points = np.clip(best + grid * half, low, high)
    return np.asarray(points[_costs(region, points, least_slack).argmin()])


def _costs(region: FixConstraints, points: Array, least_slack: float) -> Array:
    """Return for each point minus the logarithms of its slacks, without the worst outliers'."""
    rows = region.constraints
    copies = rows.of_problems(np.zeros(len(points), np.int64))
    slacks = -copies.excess(points).reshape(len(points), len(rows)) / least_slack
    costs = np.maximum(1 - slacks, 0) - np.log(np.maximum(slacks, 1))
    if not region.max_outliers:
        return np.asarray(costs.sum(axis=1))
    # An anchor that a point breaks costs no more than one that it just meets, if it is excused.
    starts = Groups.of(rows.owners).starts
    broken = np.add.reduceat(np.maximum(-slacks, 0), starts, axis=1)
    excused = np.sort(broken, axis=1)[:, -region.max_outliers :].sum(axis=1)
    return np.asarray(costs.sum(axis=1) - excused)


def _rings(stated: ConstraintTable, lags: Array) -> tuple[Array, Array, Array, Array]:
    """Return the centre, the two radii and the lag of each ring that two constraints make."""
    _, balls, exteriors = stated.numbered(np.arange(len(stated))).by_kind()

    def radii(table: ConstraintTable) -> dict[tuple[float, ...], float]:
        keys = np.column_stack([table.vectors, lags[table.problems]]).tolist()
        return dict(zip(map(tuple, keys), table.bounds.tolist(), strict=True))

    inner = radii(exteriors)
    whole = [(*key, inner[key], far) for key, far in radii(balls).items() if key in inner]
    columns = np.reshape(whole, (-1, stated.dimension + 3))
    return columns[:, :-3], columns[:, -2], columns[:, -1], columns[:, -3]
