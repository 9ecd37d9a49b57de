"""`solve`: from a problem, each node's constraint and a graph to the common answer.

Every candidate must be a point, so with infinite bounds the nodes search within a *horizon*. It
starts near, because a far point has few digits left for the rest of the problem. An answer's basis
alone shows whether the horizon affected it; if so, the nodes run again with a wider one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rcc_core import deadline
from rcc_core.constraints import Constraint, HalfSpace
from rcc_core.deadline import OutOfTimeError
from rcc_core.errors import InputError, check_at_least, choose
from rcc_core.halting import Neighbourhood
from rcc_core.node import Node
from rcc_core.problem import Problem, Solution
from rcc_core.result import Result, Status
from rcc_core.runtimes.job import Job, Progress, Runtime
from rcc_core.runtimes.rounds import Rounds
from rcc_core.sample_sizes import check_levels, helly_number, scenario_bound
from rcc_core.solvers.protocol import Solver
from rcc_core.solvers.registry import get_solver
from rcc_core.topology import Topology
from rcc_core.uncertain import NodeConstraints, certain_and_uncertain
from rcc_core.verification import Policy, Verification, Verifier

if TYPE_CHECKING:
    import networkx as nx

MAX_ROUNDS = 100_000
HORIZONS = (1e6, 1e9, 1e12, 1e15)
_NOISE = 1e-11
"""A difference below this share of the terms behind it may be rounding."""


def solve(
    problem: Problem,
    constraints: Sequence[NodeConstraints],
    graph: nx.Graph | Sequence[nx.Graph] | Topology | None = None,
    *,
    epsilon: float = 0.1,
    delta: float = 1e-9,
    policy: Policy | str = Policy.TUNED,
    certificates: int = 1,
    finite_time: bool = False,
    solver: Solver | str = "auto",
    runtime: Runtime | None = None,
    window: int | None = None,
    max_rounds: int = MAX_ROUNDS,
    seed: int | Sequence[int] = 0,
    trace: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve `problem` by Randomized Constraints Consensus.

    With confidence `1 - delta`, the answer violates the uncertain constraints with a probability
    of at most `epsilon`. Each of the n nodes gets `epsilon / n` and `delta / n`.

    Args:
        problem: the objective and the domain, which all nodes know.
        constraints: for each node, a constraint or a list of them, plain or uncertain.
        graph: an edge (i, j) means that j hears i. A list of graphs is taken in turn, one a round.
            By default all hear all.
        epsilon: the probability of a violation that is tolerated, over all nodes.
        delta: one minus the confidence.
        policy: "tuned", "paper" or "worst-case": when a node verifies, and what it keeps.
        certificates: how many violations one verification may return (the paper's r).
        finite_time: freeze the samples once every node has reached the scenario bound.
        solver: "auto", "highs", "scs", "mosek", or a solver of your own.
        runtime: `Asynchronous(...)` or `Mpi()`. By default the nodes run in lock-step rounds.
        window: the paper's L. If given, a node halts after 2nL+1 steps without a change.
        max_rounds: after so many rounds, end with the status `not_converged`.
        seed: the seed of all samples, and of a simulated network.
        trace: record each node's candidates in `Result.trace`.
        time_limit: after this many seconds, end with the status `not_converged`.
        progress: called after each round with its number and the highest cost that a node holds,
            which is a lower bound on the answer's.

    Returns:
        The status, each node's last candidate, and the traffic. An infeasible problem is a status,
            and no error.
    >>> from rcc_core import Ball, HalfSpace
    >>> solve(Problem([1, 0], -9, 9), [[Ball([0, 0], 5)], [HalfSpace([0, -1], -4)]]).point
    (-3.0, 4.0)
    """
    held = [certain_and_uncertain(each) for each in constraints]
    topology = _topology(graph, len(held))
    check_levels(epsilon, delta)
    check_at_least(1, max_rounds=max_rounds, window=window)
    entropy = [int(part) for part in (seed if isinstance(seed, Iterable) else [seed])]
    check_at_least(0, seed=min(entropy, default=0))
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit must be a positive number of seconds, but is {time_limit}")
    if problem.max_outliers and any(uncertain for _, uncertain in held):
        raise InputError("max_outliers cannot be combined with uncertain constraints")

    runs = 1 if problem.finite else len(HORIZONS)
    share = Verification(
        epsilon / len(held), delta / len(held) / runs, choose(Policy, policy), certificates
    )
    helly = helly_number(len(problem.integers), problem.dimension - len(problem.integers))
    local_solver = get_solver(solver) if isinstance(solver, str) else solver
    steady_steps = 2 * len(held) * window + 1 if window else None

    @cache
    def verification(parts: int) -> Verification:
        """Return the settings for one of a node's uncertain constraints, if it has so many."""
        levels = share.epsilon / parts, share.delta / parts
        bound = scenario_bound(*levels, helly) if finite_time else 0
        return Verification(*levels, share.policy, certificates, bound)

    def run(finite: Problem) -> Result:
        def spawn(index: int, restarts: int) -> Node:
            plain, uncertain = held[index]
            own: list[Constraint | Verifier] = [*plain]
            if uncertain:
                rng = np.random.default_rng([*entropy, index + 1, restarts])
                own += [Verifier(each, verification(len(uncertain)), rng) for each in uncertain]
            links = topology.senders[index], topology.diameter
            neighbourhood = Neighbourhood(*links, len(held), steady_steps, finite_time=finite_time)
            return Node(index, finite, own, local_solver, neighbourhood)

        job = Job(finite, topology, spawn, max_rounds, entropy, trace, progress, window)
        return (runtime or Rounds()).run(job)

    with deadline.within(time_limit):
        return run(problem) if problem.finite else within_horizons(problem, local_solver, run)


def _topology(graph: nx.Graph | Sequence[nx.Graph] | Topology | None, size: int) -> Topology:
    if not size:
        raise InputError("the problem is empty: give a constraint for at least one node")
    if graph is None:
        return Topology.complete(size)
    topology = graph if isinstance(graph, Topology) else Topology.of(graph)
    if len(topology) != size:
        raise InputError(
            f"the graph has {len(topology)} nodes, but there are constraints for {size}"
        )
    return topology


def within_horizons(problem: Problem, solver: Solver, run: Callable[[Problem], Result]) -> Result:
    """Return the result of `run` for the first finite version of `problem` that is wide enough."""
    for horizon in HORIZONS:
        result = run(problem.within(horizon))
        answer = result.solution
        if not answer or result.status in (Status.NOT_CONVERGED, Status.PARTITIONED):
            return result
        horizon_mattered = _falls_beyond if answer.point else _fits_beyond
        try:
            if not horizon_mattered(problem, horizon, answer, solver):
                return result
        except OutOfTimeError:
            return replace(result, status=Status.NOT_CONVERGED)
    return replace(result, status=Status.UNBOUNDED) if result.point else result


def _falls_beyond(problem: Problem, horizon: float, answer: Solution, solver: Solver) -> bool:
    """Return whether the basis allows a lower cost further out. If not, nor do all constraints."""
    wider = solver.solve(problem.within(1e3 * horizon), answer.basis)
    points = [each.point for each in (answer, wider) if each.point]
    return answer.cost - wider.cost > _NOISE * sum(map(problem.terms, points)) / 100


def _fits_beyond(problem: Problem, _: float, conflict: Solution, solver: Solver) -> bool:
    """Return whether a conflict gives way further out, by more than rounding explains."""
    widest = problem.within(HORIZONS[-1])
    point = solver.solve(widest, conflict.basis).point
    if point is None:
        return False
    tightened = [
        HalfSpace(row.normal, row.offset - _NOISE * row.size(point))
        if isinstance(row, HalfSpace)
        else row
        for row in conflict.basis
    ]
    return solver.solve(widest, tightened).point is not None
