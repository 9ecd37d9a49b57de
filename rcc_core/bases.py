"""O2, the local solve over the bases that a node has just heard."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import TypeAlias

from rcc_core.ascent import optimum_above
from rcc_core.constraints import Constraint
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.protocol import Solver, tolerance_at

_rank = attrgetter("rank")
_basis = attrgetter("basis")
SharedSolves: TypeAlias = dict[
    tuple[int, frozenset[int]], tuple[Solution, list[Constraint], object]
]
"""The solves over bases alone in one round, by the identities of the leader and the candidates."""


def optimum_with_neighbours(
    current: Solution,
    heard: Sequence[Solution],
    certificates: list[Constraint],
    own: list[Constraint],
    problem: Problem,
    solver: Solver,
    shared: SharedSolves,
) -> Solution:
    """Return the optimum of a node's constraints, its basis and the bases that it has heard.

    It never ranks below any of their candidates. The node's `own` plain constraints are added only
    if the optimum of the rest breaks one. That first optimum is the same for all nodes that hear
    the same bases, so it is kept in `shared`.
    """
    distinct = dict(zip(map(id, heard), heard, strict=True))
    rank = current.rank
    rivals = [current, *(each for each in distinct.values() if each.rank != rank)]
    if len(rivals) == 1 and not certificates:
        return current
    leader = max(rivals, key=_rank)
    key = id(leader), frozenset(map(id, rivals))
    if certificates or key not in shared:
        pool = _distinct([*chain(certificates, *map(_basis, rivals))])
        joint = optimum_above(leader, pool, problem, solver)
        if not certificates:
            shared[key] = joint, pool, rivals  # while they are kept, their ids are not reused
    else:
        joint, pool, _ = shared[key]

    if not own or joint.point is None:
        return joint
    if tolerance_at(joint.point, solver, problem, own).accepts(own, joint.point, joint.outliers):
        return joint
    return optimum_above(joint, _distinct(own + pool), problem, solver)


def _distinct(rows: list[Constraint]) -> list[Constraint]:
    """Return each constraint once. Most repeats are one object, and so need no hashing."""
    objects = dict(zip(map(id, rows), rows, strict=True))
    return list(dict.fromkeys(objects.values()))
