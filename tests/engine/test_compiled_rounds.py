"""The compiled rounds give the points, bases and counts that `Node`s give."""

import networkx as nx
import numpy as np
import pytest

import rcc_core as rcc
import wsn_localize as wsn
from rcc_core.solvers.geometric import rounds
from rcc_core.spatial import exact_solver, run_rounds
from rcc_core.topology import Topology
from tests.support.hard_layouts import hard_scenario
from tests.support.layouts import LAYOUTS, ranging_scenario
from tests.support.problems import strong_digraph
from tests.support.tracks import random_track
from wsn_localize.distributed.options import Options
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site

COUNTS = ("rounds", "messages", "bytes")
GRAPHS = {
    "complete": lambda rng, size: nx.complete_graph(size),
    "path": lambda rng, size: nx.path_graph(size),
    "directed": strong_digraph,
}


def with_a_wrong_range(rng, dimension):
    return ranging_scenario(rng, dimension, "scattered", 2).replace(max_outliers=0)


SCENARIOS = {
    "wedges": lambda rng, size: wsn.generate(
        rng.integers(1, 25), seed=rng, dimension=size, reach=20
    ),
    "rings": lambda rng, size: ranging_scenario(rng, size, rng.choice(list(LAYOUTS)), 0),
    "outliers": lambda rng, size: ranging_scenario(rng, size, "scattered", int(rng.integers(1, 3))),
    "conflicts": with_a_wrong_range,
    "sheets": lambda rng, size: hard_scenario(
        rng, size, rng.choice(["scattered", "ceiling"]), "inside"
    ),
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("kind", SCENARIOS)
def test_each_node_ends_with_the_same_point_and_basis(kind, graph, dimension, trials):
    for seed in trials(3, 100):
        rng = np.random.default_rng(seed)
        scenario = SCENARIOS[kind](rng, dimension)
        regions = Regions.of(Site.of(scenario), np.zeros(1, np.int64), 0)
        table, coords = regions.constraints, regions.coords
        size = len(scenario.anchors) + int(rng.integers(3))  # the last ones only relay
        topology = Topology.of(GRAPHS[graph](rng, size)) if size > 1 else Topology.complete(1)
        limits = {"max_rounds": int(rng.choice([1, 2, 4, 1000, 1000, 1000]))}
        found = run_rounds(
            table,
            np.array([size]),
            [topology],
            (coords.lower, coords.upper),
            max_outliers=scenario.max_outliers,
            with_bases=True,
            **limits,
        )
        held = [[row for row in table.constraints() if row.owner == node] for node in range(size)]
        for side, problem in enumerate(coords.problems(scenario.max_outliers)):
            expected = rcc.solve(problem, held, topology, solver=exact_solver, **limits)
            stats = expected.stats
            assert [getattr(found, n)[0, side] for n in COUNTS] == [
                getattr(stats, n) for n in COUNTS
            ], seed
            assert found.transmissions[0, side] / size == stats.transmissions, seed
            assert found.verifications[0, side] / size == stats.verifications, seed
            assert found.unfinished[0, side] == (expected.status == "not_converged"), seed
            for node, candidate in enumerate(expected.candidates):
                point = candidate.point or [np.nan] * dimension
                assert np.array_equal(found.points[node, side], point, equal_nan=True), seed
                assert tuple(found.bases[node][side]) == candidate.basis, seed


def random_links(rng, scenario):
    """One-way links, often too few to connect the anchors."""
    names = [anchor.id for anchor in scenario.anchors]
    share = rng.choice([0.15, 0.5])
    links = [(a, b) for a in names for b in names if a != b and rng.random() < share]
    relay = rng.choice(["needed", "all"])
    return scenario.replace(links=links, directed=True, communication_range=None, relay=relay)


@pytest.mark.parametrize("links", ["as they are", "random"])
@pytest.mark.parametrize("kind", [*SCENARIOS, "track", "many targets"])
def test_the_result_file_is_that_of_the_nodes(kind, links, trials, monkeypatch):
    makers = SCENARIOS | {
        "track": lambda rng, size: random_track(rng, size, outliers=1, share=0.34, count=12),
        "many targets": lambda rng, size: wsn.generate(
            12, targets=8, reach=4, seed=rng, dimension=size
        ),
    }
    for seed in trials(4, 100):
        rng = np.random.default_rng(seed)
        scenario = makers[kind](rng, int(rng.choice([2, 3])))
        scenario = random_links(rng, scenario) if links == "random" else scenario
        max_rounds = int(rng.choice([2, 1000, 1000]))
        compiled = wsn.localize(scenario, max_rounds=max_rounds)
        with monkeypatch.context() as patch:
            patch.setattr(Options, "encloses_in_batches", False)
            assert compiled.to_json() == wsn.localize(scenario, max_rounds=max_rounds).to_json(), (
                seed
            )


def test_a_network_of_hundreds_that_all_hear_all_counts_its_long_addresses(monkeypatch):
    scenario = wsn.generate(140, reach=15, range_error=0.2).replace(communication_range=None)
    compiled = wsn.localize(scenario)
    monkeypatch.setattr(Options, "encloses_in_batches", False)
    assert compiled == wsn.localize(scenario)


@pytest.mark.parametrize("kind", SCENARIOS)
def test_both_forms_of_the_kernel_give_the_same_bits(kind, monkeypatch):
    scenario = SCENARIOS[kind](np.random.default_rng(1), 2)
    kernel = rounds.lock_step_rounds
    kernel.load()
    compiled = wsn.localize(scenario)
    monkeypatch.setattr(
        rounds,
        "lock_step_rounds",
        lambda *given: kernel.interpreted(*given[:-1], given[-1].interpreted),
    )
    assert wsn.localize(scenario) == compiled


@pytest.mark.parametrize("looks", [0, 3, 12])
def test_a_side_that_runs_out_of_room_starts_again_to_the_same_end(looks, monkeypatch):
    scenario = wsn.generate(8, reach=15, range_error=0.2)
    expected = wsn.localize(scenario)
    kernel = rounds.lock_step_rounds
    answers = iter([True] * looks + [False])
    monkeypatch.setattr(rounds, "has_room", lambda side: next(answers, True))
    monkeypatch.setattr(
        rounds,
        "lock_step_rounds",
        lambda *given: kernel.interpreted(*given[:-1], given[-1].interpreted),
    )
    assert wsn.localize(scenario) == expected
    assert next(answers, None) is None
