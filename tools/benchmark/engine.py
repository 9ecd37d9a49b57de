"""How the engine's time grows with the number of variables, on a ring of ten nodes."""

from functools import partial

import networkx as nx
import numpy as np

import rcc_core as rcc
from tools.benchmark.measuring import (
    Row,
    cpu_seconds,
    duration,
    faster,
    in_turns,
    longer,
    printed_by,
    release,
)
from tools.pages import ROOT

NODES = 10
_ROBUST_LP = """
from tools.benchmark.engine import robust, seconds
seconds(robust, 14, 1)  # this compiles the solver
print(seconds(robust, 50, 1))
"""


def plain(size, rng):
    matrices = rng.standard_normal((NODES, 20, size))
    return [[rcc.HalfSpace(row, np.linalg.norm(row)) for row in matrix] for matrix in matrices]


def robust(size, rng, rows=100):
    """The paper's rows, with real variables only."""
    matrices = rng.standard_normal((NODES, rows, size))
    return [rcc.IntervalMatrix(each, 20 * np.linalg.norm(each, axis=1), 0.2) for each in matrices]


def cones(size, rng):
    def cone():
        shift, slope = rng.standard_normal((2, size))
        return rcc.Cone(rng.standard_normal((size, size)), shift, 0.3 * slope, 3 * size**0.5)

    return [[cone(), cone()] for _ in range(NODES)]


def solve(family, size, seeds):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        problem = rcc.Problem(rng.standard_normal(size), -2000, 2000)
        assert rcc.solve(problem, family(size, rng), nx.cycle_graph(NODES)).status == "optimal"


def seconds(family, size, seeds):
    return cpu_seconds(partial(solve, family, size, seeds), repeats=1)[0][0] / seeds


def robust_lp():
    with release("0.2") as folder:
        times = in_turns(*(partial(printed_by, _ROBUST_LP, each) for each in (ROOT, folder)))
    yield faster("a robust LP of 50 variables, 10 nodes, `rounds`", "version 0.2", *times, "3")


def variables():
    solve(cones, 2, 1)  # loads Clarabel
    time = duration(seconds(cones, 10, 1))
    yield Row("a cone program of 10 variables, 10 nodes, `rounds`", "", time, "", "", "20 s")
    sweeps = (
        ("plain LPs", plain, 50),
        ("robust LPs", partial(robust, rows=20), 24),
        ("cones", cones, 16),
    )
    for work, family, largest in sweeps:
        times = np.array([seconds(family, size, 3) for size in range(2, largest + 1)])
        size = int(np.argmax(times[1:] / times[:-1])) + 3
        again = in_turns(*(partial(seconds, family, each, 3) for each in (size, size - 1)))
        work = f"{work} of 2 to {largest} variables, `rounds`: the worst step, to {size}"
        yield longer(work, "one variable fewer", *again, "3")
