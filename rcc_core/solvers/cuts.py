"""Balls and cones for a linear solver, by outer cuts (Kelley's method).

Alone, the cuts converge slowly in many variables. So an interior-point solver says where the
optimum is, and the first cuts go around that spot. The verdict is still the linear solver's.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from rcc_core import deadline
from rcc_core.constraints import Array, Ball, BallExterior, Cone, Constraint, HalfSpace, Point
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.general import drop_one
from rcc_core.solvers.protocol import Solver
from rcc_core.tolerance import EXACT, Tolerance

_MAX_PASSES = 1_000
_AT_A_TIP = 1e-15
"""The distance that is allowed at a cone's tip, as a share of the problem's scale."""
_SAME_SPOT = 1e-3
"""Clarabel's estimate counts as the optimum if it is within this share of each coordinate."""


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
        """Return the optimum or None, and a map from each cut to the constraint that it came
        from.
        """
        from rcc_core.solvers.interior import estimate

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
    """Return whether `guess` is the optimum at `corner`, and not some other point of a flat
    face.
    """
    steps = np.subtract(guess, corner)
    sizes = np.abs(corner)
    return bool(
        problem.cost(steps.tolist()) <= 10 * EXACT.curved * problem.terms(corner)
        and (np.abs(steps) <= _SAME_SPOT * (sizes + problem.scale)).all()
    )
