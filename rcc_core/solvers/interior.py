"""Clarabel's estimate of a conic optimum. Nothing relies on it: it only says where to cut."""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse

from rcc_core.constraints import Array, Ball, Cone, Constraint, HalfSpace, Point, as_table
from rcc_core.problem import Problem

_PRECISION = 1e-12
_NEAR = 1e3
"""A wall of the domain is far if it lies beyond this many times the constraints' numbers."""
_BINDING = 1e-7
"""A cone holds the optimum in place if its dual value exceeds this share of the largest."""
_ON_A_WALL = 1e-9
_UNBOUNDED = (clarabel.SolverStatus.DualInfeasible, clarabel.SolverStatus.AlmostDualInfeasible)
_INFEASIBLE = (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible)

Estimate = tuple[Point | None, dict[Ball | Cone, Array]]


def estimate(problem: Problem, rows: Sequence[Constraint]) -> Estimate:
    """Return Clarabel's optimum or None, and the direction of A x + b in each cone that binds.

    Clarabel's tolerance is relative to the largest number that it sees, so the far walls of the
    domain are left out unless the optimum needs them.
    """
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    unit = max(abs(x) for row in rows for x in row[2:])
    reach = _NEAR * unit
    point, normals = _estimate(problem, rows, reach, unit)
    farthest = max(np.abs(lower).max(), np.abs(upper).max())
    if farthest > reach and (
        not normals if point is None else (point < lower).any() or (point > upper).any()
    ):
        point, normals = _estimate(problem, rows, np.inf, farthest)
    if point is None:
        return None, normals
    for wall in (lower, upper):
        close = np.abs(point - wall) <= _ON_A_WALL * np.minimum(upper - lower, np.abs(wall) + 1)
        point[close] = wall[close]
    return tuple(np.clip(point, lower, upper).tolist()), normals


def _estimate(
    problem: Problem, rows: Sequence[Constraint], reach: float, unit: float
) -> tuple[Array | None, dict[Ball | Cone, Array]]:
    """Do as `estimate` with only the walls within `reach`, and with x in multiples of `unit`.

    Clarabel wants `bounds - matrix @ x` to lie in a product of cones.
    """
    size = problem.dimension
    lower = np.array(problem.lower)
    upper = np.array(problem.upper)
    axes = np.eye(size)
    fixed = lower == upper
    above = ~fixed & (upper <= reach)
    below = ~fixed & (lower >= -reach)
    flat = as_table([row for row in rows if isinstance(row, HalfSpace)], size)
    matrices = [axes[fixed], axes[above], -axes[below], flat[:, 3:]]
    bounds = [upper[fixed], upper[above], -lower[below], flat[:, 2]]
    start = sum(map(len, bounds))
    cones = [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT(start - fixed.sum())]
    spans = {}
    for row in rows:
        if isinstance(row, Ball | Cone):
            matrix, shift, slope, offset = row.parts()
            matrices.append(-np.vstack([slope, matrix]))
            bounds.append(np.append(offset, shift))
            cones.append(clarabel.SecondOrderConeT(1 + len(shift)))
            stop = start + 1 + len(shift)
            spans[row] = start, stop
            start = stop

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _PRECISION
    goal = np.array(problem.objective) / (np.linalg.norm(problem.objective) or 1)
    if not goal.any():
        goal = axes[0]
    program = sparse.csc_matrix(np.vstack(matrices)), np.concatenate(bounds) / unit, cones
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)), goal, *program, settings
    ).solve()
    status = found.status
    duals = np.array(found.z)
    if status in _UNBOUNDED or not np.isfinite([*found.x, *duals]).all():
        return None, {}
    least = _BINDING * duals.max(initial=0)
    normals = {row: -duals[a + 1 : b] for row, (a, b) in spans.items() if duals[a] > least}
    return None if status in _INFEASIBLE else unit * np.array(found.x), normals
