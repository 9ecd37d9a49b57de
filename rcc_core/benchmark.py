"""The paper's random uncertain MILP (section 4.1), and one run of it."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator

from rcc_core.consensus import solve
from rcc_core.constraints import Array
from rcc_core.errors import InputError, check_at_least
from rcc_core.problem import Problem
from rcc_core.result import Result
from rcc_core.uncertain import IntervalMatrix
from rcc_core.verification import empirical_violation

DIAMETER = 4
"""The diameter of the paper's random graphs."""
_TABLE_1_DEGREES = {10: 3, 50: 4, 100: 6, 200: 8}
_GRAPH_DRAWS = 300
_DOMAIN = 100
"""The artificial domain's half-width, in units of gamma."""


@dataclass(frozen=True)
class Family:
    """The sizes of the random problems. The defaults are the paper's."""

    nodes: int
    rows: int = 100
    integers: int = 2
    reals: int = 3
    rho: float = 0.2
    gamma: float = 20.0
    degree: int | None = None
    samples: int = 10_000

    def __post_init__(self) -> None:
        check_at_least(1, nodes=self.nodes, rows=self.rows, samples=self.samples)
        check_at_least(0, integers=self.integers, reals=self.reals)
        if not self.gamma > 0:
            raise InputError(f"gamma must be positive, but is {self.gamma}")


@dataclass(frozen=True)
class Run:
    """One random problem, with node i's rows `matrices[i] @ x <= bounds[i]`, and its result."""

    problem: Problem
    matrices: Array
    bounds: Array
    diameter: int
    result: Result
    empirical_violation: float | None


def run(family: Family, seed: int, number: int, **options: Any) -> Run:
    """Draw problem `number` of a seed and solve it. The options are those of `solve`."""
    check_at_least(0, seed=seed)
    rng = np.random.default_rng([seed, number])
    size = family.integers + family.reals
    reach = _DOMAIN * family.gamma
    objective = rng.standard_normal(size)
    problem = Problem(objective, -reach, reach, integers=range(family.integers), artificial=True)
    matrices = rng.standard_normal((family.nodes, family.rows, size))
    bounds = family.gamma * np.linalg.norm(matrices, axis=2)
    constraints = [IntervalMatrix(*rows, family.rho) for rows in zip(matrices, bounds, strict=True)]
    graph, diameter = random_graph(family.nodes, family.degree, rng)
    result = solve(problem, constraints, graph, seed=[seed, number], **options)
    violation = None
    if result.point:
        violation = empirical_violation(result.point, constraints, rng, family.samples)
    return Run(problem, matrices, bounds, diameter, result, violation)


def random_graph(nodes: int, degree: int | None, rng: Generator) -> tuple[nx.Graph, int]:
    """Return a random nearest-neighbour graph and its diameter: 4, or as near as was found."""
    if degree is None:
        listed = np.interp(nodes, list(_TABLE_1_DEGREES), list(_TABLE_1_DEGREES.values()))
        beyond_the_table = 8 * (nodes / 200) ** (1 / 3)
        degree = round(beyond_the_table if nodes > 200 else listed)
    degree = min(degree, nodes - 1)
    found: list[tuple[nx.Graph, int]] = []
    for _ in range(_GRAPH_DRAWS if nodes <= 200 else 5):
        graph = _draw_graph(nodes, degree, rng)
        if nx.is_strongly_connected(graph.to_directed(as_view=True)):
            found.append((graph, nx.diameter(graph, usebounds=True)))
            if found[-1][1] == DIAMETER:
                break
    if not found:
        raise InputError(f"no connected graph of {nodes} nodes turned up at degree {degree}")
    return min(found, key=lambda entry: abs(entry[1] - DIAMETER))


def _draw_graph(nodes: int, degree: int, rng: Generator) -> nx.Graph:
    """Return a graph in which each node hears its nearest neighbours under random weights.

    Two-way links would keep a small graph's diameter below 4, so there they are one-way.
    """
    weights = rng.random((nodes, nodes))
    two_way = nodes >= 25
    if two_way:
        weights += weights.T
    np.fill_diagonal(weights, np.inf)
    graph = nx.empty_graph(nodes, create_using=nx.Graph if two_way else nx.DiGraph)
    nearest = np.argsort(weights, axis=1)[:, :degree].tolist()
    graph.add_edges_from((sender, node) for node in range(nodes) for sender in nearest[node])
    return graph
