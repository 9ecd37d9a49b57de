"""What general-purpose solvers lack: a tie-break and a basis. Both take repeated solves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from rcc_core import deadline
from rcc_core.constraints import Array, Constraint, HalfSpace, Point
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import Tolerance
from .protocol import tolerance_at

Pin = tuple[Array, float]
"""A direction and the least value along it, which later stages of the tie-break must keep."""


class GeneralSolver(ABC):
    """A solver built on a library that returns some optimum of one objective."""

    @abstractmethod
    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float | Tolerance:
        """Return the excess up to which a point fits a constraint, as `Solver.tolerance` does."""

    @abstractmethod
    def minimize(
        self, problem: Problem, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        """Return an optimum of `goal` that keeps the `pins`, and whether it is sure to be unique.

        Returns None if no point is feasible.
        """

    def optimum(
        self, problem: Problem, constraints: Sequence[Constraint], *, break_ties: bool = True
    ) -> Point | None:
        """Return the lexicographic optimum, or None if no point is feasible.

        It minimizes the objective and then each variable in turn, keeping what was reached.
        """
        objective = np.array(problem.objective)
        goals = [objective / (np.linalg.norm(objective) or 1), *np.eye(problem.dimension)]
        pins: list[Pin] = []
        point = None
        for goal in goals if break_ties else goals[:1]:
            if pins and np.linalg.matrix_rank([goal, *(pin for pin, _ in pins)]) <= len(pins):
                continue
            found = self.minimize(problem, constraints, goal, pins)
            if found is None:  # at a later stage: rounding has left no room to move
                break
            point, unique = found
            if unique:
                break
            if goal.any():
                pins.append((goal, float(goal @ point)))
        if point is None:
            return None
        point[list(problem.integers)] = np.round(point[list(problem.integers)])
        return tuple((point + 0.0).tolist())

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the optimum, with a basis that is found by dropping constraints."""
        rows = sorted(set(constraints))
        point = self.optimum(problem, rows)
        if point is None:
            conflict = drop_one(rows, lambda rest, _: self._any(problem, rest) is None)
            return problem.solution(None, conflict)

        tolerance = tolerance_at(point, self, problem, rows)
        rows.sort(key=lambda row: row.excess(point))
        if not problem.integers:  # in a convex problem only the tight rows can matter
            slack = 100 * max(tolerance.flat * problem.magnitude(point), tolerance.length)
            rows = [row for row in rows if row.excess(point) > -slack]
        goal = HalfSpace(problem.objective, 0)

        def same_cost(rest: list[Constraint], _: list[Constraint]) -> bool:
            rival = self._any(problem, rest)
            return goal.excess(point) - goal.excess(rival or point) <= tolerance.allowance(
                goal, point
            )

        def same_point(rest: list[Constraint], dropped: list[Constraint]) -> bool:
            rival = self.optimum(problem, rest) or point
            return tolerance_at(rival, self, problem, rows).accepts(dropped, rival)

        # The cost alone needs one solve a trial, and is enough unless there are ties.
        basis = drop_one(rows, same_cost)
        if len(basis) < len(rows) and not same_point(basis, rows):
            basis = drop_one(rows, same_point)
        return problem.solution(point, basis)

    def _any(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None:
        return self.optimum(problem, constraints, break_ties=False)


def drop_one(
    rows: list[Constraint], unchanged: Callable[[list[Constraint], list[Constraint]], bool]
) -> list[Constraint]:
    """Return the rows that cannot be dropped. This is the paper's search for a basis.

    `unchanged(rest, dropped)` says whether the optimum stays without the dropped rows. Most rows
    are idle, so while drops succeed it tries runs of twice the length at once.
    """
    kept: list[Constraint] = []
    dropped: list[Constraint] = []
    run = 1
    while rows:
        deadline.check()
        if unchanged(kept + rows[run:], dropped + rows[:run]):
            dropped = dropped + rows[:run]
            rows = rows[run:]
            run = 2 * run
        elif run > 1 and len(rows) > 1:
            run = max(1, min(run, len(rows)) // 4)
        else:
            kept = [*kept, rows[0]]
            rows = rows[1:]
            run = 1
    return kept
