import math

import numpy as np
import pytest

import rcc_core as rcc
import wsn_localize as wsn
from rcc_core.runtimes import delivery
from tests.support.commands import corners
from tests.support.problems import convex_problem

NODES = delivery.SUMMARIES_FROM + 3


@pytest.fixture
def both_ways(monkeypatch):
    """Run with summaries, and then with every report delivered to every node."""

    def run(function, *arguments, **options):
        shared = function(*arguments, **options)
        with monkeypatch.context() as patch:
            patch.setattr(delivery, "SUMMARIES_FROM", math.inf)
            return shared, function(*arguments, **options)

    return run


@pytest.mark.parametrize("options", [{}, {"finite_time": True, "epsilon": 0.9}, {"window": 1}])
def test_each_node_takes_the_same_steps_with_uncertain_constraints(options, both_ways, trials):
    for seed in trials(2, 40):
        rng = np.random.default_rng(seed)
        rows = [rcc.IntervalMatrix(each, [5] * 3, 0.2) for each in rng.normal(size=(NODES, 3, 2))]
        problem = rcc.Problem(rng.normal(size=2), -50, 50), rows
        shared, plain = both_ways(rcc.solve, *problem, seed=seed, trace=True, **options)
        assert (shared.status, shared.stats) == (plain.status, plain.stats), seed
        for ours, theirs in zip(shared.trace, plain.trace, strict=True):
            assert (ours.time, ours.node, ours.halted) == (theirs.time, theirs.node, theirs.halted)
            assert np.allclose(ours.candidate.point, theirs.candidate.point), seed


@pytest.mark.parametrize("dimension", [2, 3])
def test_ties_and_conflicts_end_alike(dimension, both_ways, trials):
    statuses = set()
    for seed in trials(20, 500):
        rng = np.random.default_rng(seed)
        problem, rows = convex_problem(rng, dimension)
        held = [[row for row in rows if rng.random() < 0.1] for _ in range(NODES)]
        shared, plain = both_ways(rcc.solve, problem, held)
        assert shared.status == plain.status, seed
        assert shared.point == (plain.point and pytest.approx(plain.point, abs=1e-6)), seed
        statuses.add(shared.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("max_outliers", [0, 2])
def test_anchors_end_on_the_central_box(max_outliers, trials):
    for seed in trials(2, 50):
        scenario = wsn.generate(2 * NODES, reach=15, range_error=0.2, seed=seed).replace(
            communication_range=None, max_outliers=max_outliers
        )
        (shared,), (central,) = wsn.localize(scenario), wsn.localize(scenario, runtime="central")
        assert shared.status == "ok"
        assert np.allclose(corners(shared.box), corners(central.box), rtol=0, atol=1e-7), seed
