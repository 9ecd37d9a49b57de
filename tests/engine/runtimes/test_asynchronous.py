import networkx as nx
import numpy as np
import pytest

import rcc_core as rcc
from tests.support.problems import random_impairments, strong_digraph, uncertain_milp

PLANE = rcc.Problem([1, 0], -9, 9)
STAIRS = [[rcc.HalfSpace([-1, 0], -index)] for index in range(4)]


def halted_answers(result):
    return {event.candidate.rank for event in result.trace if event.halted}


@pytest.mark.slow
@pytest.mark.parametrize("part", [0, 1])
def test_milp_nodes_all_halt_on_one_answer_under_any_faults(part, trials):
    for seed in trials(30, 1000):
        rng = np.random.default_rng([part, seed])
        nodes = int(rng.integers(2, 8))
        problem, constraints = uncertain_milp(rng, nodes)
        graph = strong_digraph(rng, nodes)
        faults, policy = random_impairments(rng, graph), rng.choice(["tuned", "paper"])
        options = {"runtime": faults, "policy": policy, "delta": 1e-3, "seed": seed, "trace": True}
        result = rcc.solve(problem, constraints, graph, **options)
        assert result.status == "optimal", seed
        assert halted_answers(result) == {each.rank for each in result.candidates}, seed
        assert len(halted_answers(result)) == 1, seed
        assert rcc.empirical_violation(result.point, constraints, rng, 1000) <= 0.1, seed


def test_a_run_repeats_from_its_seed():
    faults = rcc.Asynchronous(loss=0.5, duplication=0.2, delay=(0, 5), uptime=0.7)
    first, again, other = (
        rcc.solve(PLANE, STAIRS, nx.path_graph(4), runtime=faults, seed=seed, trace=True)
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    "fault", [{"loss": 0.7}, {"uptime": 0.2}, {"delay": (9, 9)}, {"pace": (9, 9)}]
)
def test_each_fault_slows_the_run(fault):
    def rounds(**faults):
        return rcc.solve(
            PLANE, STAIRS, nx.path_graph(4), runtime=rcc.Asynchronous(**faults)
        ).stats.rounds

    assert rounds(**fault) > 2 * rounds()


@pytest.mark.parametrize(
    ("faults", "status", "best"),
    [
        ({"crashes": [rcc.Crash(3, 0)]}, "partitioned", 2),
        ({"crashes": [rcc.Crash(node, 0) for node in range(4)]}, "partitioned", None),
        ({"outages": [rcc.Outage(2, 1)]}, "partitioned", 3),
        ({"loss": 1}, "not_converged", 3),
    ],
)
def test_a_broken_network_ends_in_bounded_time(faults, status, best):
    result = rcc.solve(PLANE, STAIRS, nx.path_graph(4), runtime=rcc.Asynchronous(**faults))
    assert (result.status, result.solution and result.solution.cost) == (status, best)
    assert result.stats.rounds < 1000


@pytest.mark.parametrize("graph", [nx.path_graph(4), nx.cycle_graph(4, nx.DiGraph)])
def test_a_node_that_restarts_rejoins_a_halted_network(graph):
    faults = rcc.Asynchronous(crashes=[rcc.Crash(0, 200, 300)])
    result = rcc.solve(PLANE, STAIRS, graph, runtime=faults, trace=True)
    later = [e.candidate and (e.candidate.cost, e.halted) for e in result.trace if e.time >= 200]
    assert later == [None, (0, False), (3, True)]
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("graph", "rate"), [(nx.path_graph(4), 0), (nx.cycle_graph(4, nx.DiGraph), 1 / 50)]
)
def test_a_settled_network_goes_quiet(graph, rate):
    def messages(until):
        faults = rcc.Asynchronous(pace=(1, 1), crashes=[rcc.Crash(0, until, until)])
        return rcc.solve(PLANE, STAIRS, graph, runtime=faults).stats.messages

    assert messages(3000) - messages(1000) <= 4 * 2000 * rate + 10


def test_a_link_that_is_gone_for_good_does_not_keep_a_connected_network_from_halting():
    faults = rcc.Asynchronous(outages=[rcc.Outage(0, 1), rcc.Outage(1, 0)])
    assert rcc.solve(PLANE, STAIRS, nx.cycle_graph(4), runtime=faults).point == (3, -9)


def test_the_papers_rule_with_a_known_window():
    phases = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2)])]
    faults = rcc.Asynchronous(link_period=3, pace=(1, 1))
    result = rcc.solve(PLANE, STAIRS, phases, runtime=faults, window=7)
    assert result.point == (3, -9)
    assert result.stats.rounds > 2 * 4 * 7
