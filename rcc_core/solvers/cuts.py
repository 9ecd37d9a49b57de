"""Balls and cones for a linear solver, by outer cuts (Kelley's method).

Alone, the cuts converge slowly in many variables. So an interior-point solver says where the
optimum is, and the first cuts go around that spot. The verdict is still the linear solver's.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import clarabel
import numpy as np
from scipy import sparse

from rcc_core import deadline
from rcc_core.constraints import (
    Array,
    Ball,
    BallExterior,
    Cone,
    Constraint,
    HalfSpace,
    Point,
    as_table,
)
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import EXACT, Tolerance
from .general import drop_one
from .protocol import Solver

_MAX_PASSES = 1_000
_AT_A_TIP = 1e-15
"""The distance that is allowed at a cone's tip, as a share of the problem's scale."""
_SAME_SPOT = 1e-3
"""Clarabel's estimate counts as the optimum if it is within this share of each coordinate."""
_PRECISION = 1e-12
_NEAR = 1e3
"""A wall of the domain is far if it lies beyond this many times the constraints' numbers."""
_BINDING = 1e-7
"""A cone holds the optimum in place if its dual value exceeds this share of the largest."""
_ON_A_WALL = 1e-9
_UNBOUNDED = (clarabel.SolverStatus.DualInfeasible, clarabel.SolverStatus.AlmostDualInfeasible)
_INFEASIBLE = (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible)

Estimate = tuple[Point | None, dict[Ball | Cone, Array]]


class LinearSolver(Solver, Protocol):
    """A solver for half-spaces that can also give the optimum alone, which is quicker."""

    def optimum(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None:
        """Return the optimum, or None if no point is feasible."""


class OuterCuts:
    """Replaces each curved constraint by the tangent planes that its linear solver runs into."""

    def __init__(self, linear: LinearSolver) -> None:
        self._linear = linear

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> Tolerance:
        """Return the excess up to which a point fits each constraint."""
        if set(map(type, constraints)) <= {HalfSpace}:
            return EXACT
        return EXACT._replace(length=_AT_A_TIP * problem.scale)  # a cone has no size there

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the optimum with a basis of the original constraints, not of their cuts."""
        kinds = set(map(type, constraints))
        if BallExterior in kinds or problem.max_outliers:
            raise InputError(
                "ball exteriors and outliers need the solver 'auto', 2 or 3 real variables, "
                "and no cone"
            )
        if kinds <= {HalfSpace}:
            return self._linear.solve(problem, constraints)
        rows = sorted(set(constraints))
        point, sources = self._cut(problem, rows)
        basis = sorted({sources[plane] for plane in self._linear.solve(problem, [*sources]).basis})
        if point is None:
            basis = drop_one(basis, lambda rest, _: self._cut(problem, rest)[0] is None)
        return problem.solution(point, basis)

    def _cut(
        self, problem: Problem, rows: list[Constraint]
    ) -> tuple[Point | None, dict[Constraint, Constraint]]:
        """Return the optimum or None, and for each cut the constraint that it came from."""
        from .cuts import estimate

        sources: dict[Constraint, Constraint] = {r: r for r in rows if isinstance(r, HalfSpace)}
        curved = [row for row in rows if isinstance(row, Ball | Cone)]
        tolerance = self.tolerance(problem, rows)
        estimates: dict[Point, Point | None] = {}
        for _ in range(_MAX_PASSES):
            deadline.check()
            point = self._linear.optimum(problem, [*sources])
            if point is None:
                return None, sources
            whole = tuple(point[index] for index in problem.integers)
            if not (violated := list(tolerance.times(0.5).rejecting(curved, point))):
                guess = estimates.get(whole)
                if guess and tolerance.accepts(rows, guess) and _is_same(problem, point, guess):
                    point = guess  # the corner of the cuts is as cheap, but further off sideways
                return point, sources
            for row in violated:
                assert isinstance(row, Ball | Cone)
                matrix, shift, _, _ = row.parts()
                sources |= dict.fromkeys(_planes(row, [matrix @ point + shift]), row)
            if whole not in estimates:
                estimates[whole], normals = estimate(problem.fixed_at(point), rows)
                for row, normal in normals.items():
                    sources |= dict.fromkeys(_planes(row, _around(normal)), row)
        raise SolverError(f"the outer cuts did not settle in {_MAX_PASSES} passes")


def _planes(row: Ball | Cone, directions: Sequence[Array] | Array) -> Iterator[HalfSpace]:
    """Yield a tangent half-space of a ball or cone for each direction u.

    For a unit vector u, |A x + b| <= c x + d implies u (A x + b) <= c x + d.
    """
    matrix, shift, slope, offset = row.parts()
    units = np.array(directions)
    lengths = np.linalg.norm(units, axis=1, keepdims=True)
    units /= np.where(lengths > 0, lengths, 1)
    for plane in HalfSpace.rows(units @ matrix - slope, offset - units @ shift):
        yield plane.owned_by(row.owner)


def _around(normal: Array) -> Array:
    """Return directions about `normal`, some so near that the corners of their cuts fit.

    They are skewed, as a few that summed to the normal would make a flat face at the optimum.
    """
    size = len(normal)
    skew = np.sin(np.arange(1, 2 * size * size + 1) ** 2).reshape(-1, size) / (4 * size)
    steps = (np.vstack([np.eye(size), -np.eye(size)]) + skew) * np.sqrt(EXACT.curved / size)
    return np.asarray(normal / (np.linalg.norm(normal) or 1) + np.vstack([steps, 30 * steps]))


def _is_same(problem: Problem, corner: Point, guess: Point) -> bool:
    """Return whether `guess` is the optimum at `corner`, not another point of a flat face."""
    steps = np.subtract(guess, corner)
    sizes = np.abs(corner)
    return bool(
        problem.cost(steps.tolist()) <= 10 * EXACT.curved * problem.terms(corner)
        and (np.abs(steps) <= _SAME_SPOT * (sizes + problem.scale)).all()
    )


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
