"""`solve`: from a problem, each node's constraint and a graph to the common answer."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any, TypeVar, cast

import networkx as nx
import numpy as np

from rcc_core.constraints import Constraint
from rcc_core.errors import InputError, check_at_least
from rcc_core.halting import Neighbourhood
from rcc_core.node import Node
from rcc_core.problem import Problem
from rcc_core.result import Result
from rcc_core.runtimes import Job, Runtime
from rcc_core.runtimes.rounds import Rounds
from rcc_core.sample_sizes import check_levels, helly_number, scenario_bound
from rcc_core.solvers import Solver, get_solver
from rcc_core.topology import Topology
from rcc_core.uncertain import UncertainConstraint
from rcc_core.verification import Policy, Verification, Verifier

MAX_ROUNDS = 100_000

Choice = TypeVar("Choice", bound=StrEnum)


def solve(
    problem: Problem,
    constraints: Sequence[UncertainConstraint | Iterable[Constraint]],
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
) -> Result:
    """Solve `problem` by Randomized Constraints Consensus.

    With confidence `1 - delta`, the answer violates the uncertain constraints with a probability
    of at most `epsilon`. Each of the n nodes gets `epsilon / n` and `delta / n`.

    Args:
        constraints: for each node, an uncertain constraint or a list of plain ones.
        graph: an edge (i, j) means that j hears i. A list of graphs is taken in turn, one a round.
            By default all hear all.
        certificates: how many violations one verification may return (the paper's r).
        finite_time: freeze the samples once every node has reached the scenario bound.
        solver: "auto", "highs", "scs", "mosek", or a solver of your own.
        runtime: `Asynchronous(...)` or `Mpi()`. By default the nodes run in lock-step rounds.
        window: the paper's L. If given, a node halts after 2nL+1 steps without a change.
        trace: record each node's candidates in `Result.trace`.

    >>> from rcc_core import Ball, HalfSpace
    >>> solve(Problem([1, 0], -9, 9), [[Ball([0, 0], 5)], [HalfSpace([0, -1], -4)]]).point
    (-3.0, 4.0)
    """
    held = [each if hasattr(each, "sample") else _plain(each) for each in constraints]
    topology = _topology(graph, len(held))
    check_levels(epsilon, delta)
    check_at_least(1, max_rounds=max_rounds, window=window)
    entropy = [int(part) for part in (seed if isinstance(seed, Iterable) else [seed])]
    check_at_least(0, seed=min(entropy, default=0))
    if problem.max_outliers and not all(isinstance(each, list) for each in held):
        raise InputError("max_outliers cannot be combined with uncertain constraints")

    levels = epsilon / len(held), delta / len(held)
    helly = helly_number(len(problem.integers), problem.dimension - len(problem.integers))
    bound = scenario_bound(*levels, helly) if finite_time else 0
    verification = Verification(*levels, choose(Policy, policy), certificates, bound)
    local_solver = get_solver(solver) if isinstance(solver, str) else solver
    steady_steps = 2 * len(held) * window + 1 if window else None

    def spawn(index: int, life: int) -> Node:
        own = held[index]
        constraint: Verifier | list[Constraint]
        if isinstance(own, list):
            constraint = own
        else:
            rng = np.random.default_rng([*entropy, index + 1, life])
            constraint = Verifier(cast(UncertainConstraint, own), verification, rng)
        around = Neighbourhood(
            topology.senders[index],
            topology.diameter,
            len(held),
            steady_steps,
            finite_time=finite_time,
        )
        return Node(index, problem, constraint, local_solver, around)

    return (runtime or Rounds()).run(Job(problem, topology, spawn, max_rounds, entropy, trace))


def choose(options: type[Choice], value: str) -> Choice:
    """The member of `options` that is spelled `value`."""
    try:
        return options(value)
    except ValueError:
        raise InputError(
            f"unknown {options.__name__.lower()} {value!r}: choose from {', '.join(options)}"
        ) from None


def _plain(constraints: object) -> list[Constraint]:
    if isinstance(constraints, Constraint):
        return [constraints]
    rows: list[Any] = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for row in rows:
        if not isinstance(row, Constraint):
            raise InputError(
                "a node holds one uncertain constraint or a list of plain ones, "
                f"but got {type(row).__name__}"
            )
    return rows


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
