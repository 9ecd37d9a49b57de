"""Random local problems and networks. Whole-number data makes ties and degenerate vertices."""

import networkx as nx
import numpy as np

import rcc_core as rcc


def convex_problem(rng, dimension):
    whole = rng.random() < 0.5

    def draw(spread, size=None):
        return (
            rng.integers(-spread, spread + 1, size) if whole else rng.uniform(-spread, spread, size)
        )

    rows = [rcc.Ball(draw(2, dimension), abs(draw(3)) + 1.25) for _ in range(rng.integers(0, 4))]
    rows += [rcc.HalfSpace(draw(1, dimension), draw(2) + 1.125) for _ in range(rng.integers(0, 7))]
    objective = np.eye(dimension)[rng.integers(dimension)] * rng.choice([-1, 1])
    if rng.random() < 0.3:
        objective = draw(1, dimension)
    return rcc.Problem(objective, -6, 6), rows


def milp(rng):
    """In Z^2 x R^3: like the paper's, degenerate, or tight enough to be infeasible."""
    kind = rng.integers(3)
    count = rng.integers(1, 40)
    if kind == 1:
        matrix, bounds = rng.integers(-2, 3, (count, 5)), rng.integers(0, 6, count)
        objective = rng.integers(-1, 2, 5)
    else:
        matrix, objective = rng.standard_normal((count, 5)), rng.standard_normal(5)
        bounds = np.linalg.norm(matrix, axis=1) * (0.2 if kind else 20)
        bounds += matrix @ [0.5, 0.5, 0, 0, 0]
    rows = [rcc.HalfSpace(*row) for row in zip(matrix, bounds, strict=True)]
    return rcc.Problem(objective, -100, 100, integers=[0, 1]), rows + rows[: rng.integers(3)]


def uncertain_milp(rng, nodes, rows=12):
    matrices = rng.standard_normal((nodes, rows, 3))
    bounds = 5 * np.linalg.norm(matrices, axis=2)
    constraints = [rcc.IntervalMatrix(*each, 0.2) for each in zip(matrices, bounds, strict=True)]
    return rcc.Problem(rng.standard_normal(3), -50, 50, integers=[0]), constraints


def strong_digraph(rng, nodes):
    """A ring in random order with random chords; half of the time all links are two-way."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(nodes))
    nx.add_cycle(graph, rng.permutation(nodes).tolist())
    graph.add_edges_from(rng.integers(nodes, size=(rng.integers(2 * nodes), 2)).tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph.to_undirected().to_directed() if rng.random() < 0.5 else graph


def random_impairments(rng, graph):
    """Faults that leave the network jointly strongly connected, with up to 80% loss.

    Node 0 never restarts: a network that forgets everything at once draws a new sampled answer.
    """
    nodes, edges = len(graph), list(graph.edges)
    starts, rest, lost = rng.uniform(0, 60, 4), graph.copy(), edges[rng.integers(len(edges))]
    rest.remove_edge(*lost)
    for_good = [rcc.Outage(*lost, rng.uniform(0, 10))] if nx.is_strongly_connected(rest) else []
    return rcc.Asynchronous(
        loss=rng.choice([0, 0.8, rng.uniform(0, 0.8)]),
        duplication=rng.uniform(0, 0.5),
        delay=(0, rng.uniform(0, 8)),
        pace=(0.5, rng.uniform(0.5, 3)),
        uptime=rng.choice([1, rng.uniform(0.4, 1)]),
        crashes=[
            rcc.Crash(int(rng.integers(1, nodes)), at, at + rng.uniform(0, 40))
            for at in starts[: rng.integers(3)]
        ],
        outages=[
            rcc.Outage(*edges[rng.integers(len(edges))], at, at + rng.uniform(0, 80))
            for at in starts[2 : 2 + rng.integers(3)]
        ]
        + for_good[: rng.integers(2)],
    )
