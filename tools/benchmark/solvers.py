"""Our local solvers beside SCS and HiGHS, and our engine beside DISROPT."""

import warnings
from itertools import starmap

import networkx as nx
import numpy as np
from scipy import optimize

import rcc_core as rcc
import wsn_localize as wsn
from rcc_core import benchmark
from rcc_core.constraints import as_table
from rcc_core.solvers.highs import HighsSolver
from rcc_core.solvers.registry import get_solver
from tools.benchmark.measuring import cpu_seconds, faster
from tools.pages import ROOT


def scs():
    scenario, boxes = wsn.load(ROOT / "scenarios" / "paper.json"), {}

    def run(solver):
        boxes[solver] = wsn.localize(scenario, solver=solver)["T"].box

    get_solver("scs")
    times = cpu_seconds(lambda: run("auto"), lambda: run("scs"), repeats=3)
    assert np.allclose(boxes["auto"].min, boxes["scs"].min, atol=1e-5)
    yield faster(
        "the paper's field, 50 anchors, mode `both`, `rounds`", "`--solver scs`", *times, "100"
    )


def highs():
    """On local problems from runs of Table 1. HiGHS finds no basis and breaks no tie."""
    auto, problems = get_solver("auto"), []

    class Recorder:
        tolerance = staticmethod(auto.tolerance)

        def solve(self, problem, constraints):
            problems.append((problem, constraints))
            return auto.solve(problem, constraints)

    for number in range(5):
        benchmark.run(benchmark.Family(10), 0, number, policy="paper", solver=Recorder())
    problems = problems[::8]

    def tuned(problem, rows):
        return HighsSolver().minimize(problem, rows, np.array(problem.objective), [])

    def stock(problem, rows):
        table = as_table(rows, problem.dimension)
        limits = optimize.LinearConstraint(table[:, 3:], ub=table[:, 2])
        bounds, whole = (problem.lower, problem.upper), [1, 1, 0, 0, 0]
        return optimize.milp(
            problem.objective, constraints=limits, bounds=bounds, integrality=whole
        )

    works = [
        lambda solve=solve: list(starmap(solve, problems)) for solve in (auto.solve, tuned, stock)
    ]
    ours, *theirs = (total / len(problems) for total in cpu_seconds(*works, repeats=3))
    work = "a local MILP with its basis"
    yield faster(work, "one HiGHS solve, presolve and heuristics off", ours, theirs[0], "50")
    yield faster(work, "one HiGHS solve, its own defaults", ours, theirs[1], "50")


def disropt():
    """Least x over 20 discs. DISROPT runs in one process, and stops once its nodes are right."""
    from disropt.algorithms import ConstraintsConsensus
    from disropt.functions import QuadraticForm, Variable
    from disropt.problems import Problem

    rng = np.random.default_rng(0)
    centers = rng.uniform(0, 10, (20, 2))
    radii = np.linalg.norm(centers - 5, axis=1) + rng.uniform(0.3, 1, 20)
    graph = nx.random_geometric_graph(20, 4.5, pos=dict(enumerate(centers)))
    x, bases = Variable(2), {}

    def ours():
        discs = [[rcc.Ball(*disc)] for disc in zip(centers, radii, strict=True)]
        return rcc.solve(rcc.Problem([1, 0], -50, 50), discs, graph).point

    class Agent:
        def __init__(self, index):
            center, self.id = centers[index][:, None], index
            offset = center.T @ center - radii[index] ** 2
            disc = QuadraticForm(x, np.eye(2), -2 * center, offset) <= 0
            self.problem = Problem(np.array([[1.0], [0.0]]) @ x, [disc])

        def neighbors_exchange(self, _, event=None):
            return {other: bases[other] for other in graph[self.id]}

    class Node(ConstraintsConsensus):
        def dict_to_constr(self, basis):
            """Bases pass as objects: version 0.1.9 cannot read back the discs that it sends."""
            return basis

    def theirs():
        nodes = [Node(Agent(index)) for index in graph]
        for _ in range(30):
            if all(np.allclose(node.x.ravel(), answer, atol=1e-3) for node in nodes):
                return
            bases.update(enumerate(node.B for node in nodes))
            for node in nodes:
                node.iterate_run(None)
        raise SystemExit("DISROPT did not converge")

    answer = ours()
    with warnings.catch_warnings(action="ignore"):
        times = cpu_seconds(ours, theirs)
    yield faster(
        "constraints consensus on 20 discs, `rounds`, whole run", "DISROPT 0.1.9", *times, "100"
    )
