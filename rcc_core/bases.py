"""O2, the local solve over the bases that a node has just heard."""

from collections.abc import Iterable
from operator import attrgetter

from rcc_core.ascent import optimum_above
from rcc_core.constraints import Constraint
from rcc_core.halting import Report
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.protocol import Solver, tolerance_at

_rank = attrgetter("rank")


class NeighbourBases:
    """The candidates, each with its basis, that some reports carry."""

    def __init__(self, reports: Iterable[Report] = ()) -> None:
        self._solutions = list({id(r.candidate): r.candidate for r in reports}.values())

    def differ_from(self, current: Solution) -> bool:
        """Return whether any of them is another candidate than `current`."""
        return any(heard.rank != current.rank for heard in self._solutions)

    def solve(
        self, current: Solution, own: list[Constraint], problem: Problem, solver: Solver
    ) -> Solution:
        """Return the optimum over a node's `own` constraints, its basis, and the neighbours' bases.

        It never ranks below any of those candidates.
        """
        rivals = [current, *(heard for heard in self._solutions if heard.rank != current.rank)]
        pool = list(dict.fromkeys(own + [row for rival in rivals for row in rival.basis]))
        return optimum_above(max(rivals, key=_rank), pool, problem, solver)


class SharedBases(NeighbourBases):
    """Bases that many nodes hear in the same round, which are solved together only once.

    That optimum is also that of each node whose own constraints it meets, and most nodes' do.
    """

    def __init__(self, reports: Iterable[Report]) -> None:
        super().__init__(reports)
        self._ranks = set(map(_rank, self._solutions))
        self._joint: Solution | None = None

    def differ_from(self, current: Solution) -> bool:
        """Return whether any of them is another candidate than `current`."""
        return len(self._ranks) > (current.rank in self._ranks)

    def solve(
        self, current: Solution, own: list[Constraint], problem: Problem, solver: Solver
    ) -> Solution:
        """Return the joint optimum if it meets this node's constraints, or else solve for the
        node.
        """
        self._joint = self._joint or super().solve(self._solutions[0], [], problem, solver)
        joint = self._joint
        rows = [*own, *current.basis]
        point = joint.point
        fits = not point or tolerance_at(point, solver, problem, rows).accepts(
            rows, point, joint.outliers
        )
        if fits and joint.rank >= current.rank:
            return joint
        return super().solve(current, own, problem, solver)
