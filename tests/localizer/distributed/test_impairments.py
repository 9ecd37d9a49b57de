import math

import numpy as np
import pytest

import rcc_core as rcc
import wsn_localize as wsn
from tests.support.commands import SMALL, corners, holds
from tests.support.layouts import ranging_scenario
from tests.support.problems import random_impairments, strong_digraph


def impaired(scenario, rng):
    """The scenario on a random digraph, with random faults written into its `radio`."""
    names = [anchor.id for anchor in scenario.anchors]
    graph = strong_digraph(rng, len(names))
    faults = random_impairments(rng, graph)
    radio = {
        key: getattr(faults, key) for key in ("loss", "duplication", "delay", "pace", "uptime")
    }
    radio["crashes"] = [
        {"anchor": names[n], "at": at, "restart": end} for n, at, end in faults.crashes
    ]
    radio["outages"] = [
        {
            "link": [names[a], names[b]],
            "start": start,
            "end": end if end < math.inf else None,
            "one_way": True,
        }
        for a, b, start, end in faults.outages
    ]
    links = [[names[a], names[b]] for a, b in graph.edges]
    return scenario.replace(
        communication_range=None, links=links, directed=True, relay="all", radio=radio
    )


@pytest.fixture
def engine_runs(monkeypatch):
    """The engine's traced result for each side that is solved."""
    runs, solve = [], rcc.solve

    def recording(*arguments, **options):
        runs.append(solve(*arguments, **options | {"trace": True}))
        return runs[-1]

    monkeypatch.setattr(rcc, "solve", recording)
    return runs


def assert_all_halt_on_one_answer(runs, seed):
    for run in runs:
        last = {event.node: event for event in run.trace}
        assert all(event.halted for event in last.values()), seed
        assert len({event.candidate.rank for event in run.trace if event.halted}) == 1, seed
    runs.clear()


@pytest.mark.parametrize(
    "part", [0, 1, pytest.param(2, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("field", ["paper", "rings", "shells"])
def test_enclosing_box_under_random_schedules(field, part, trials, engine_runs):
    for seed in trials(5, 834):
        rng = np.random.default_rng([part, seed])
        if field != "paper":
            scenario = ranging_scenario(
                rng, 2 if field == "rings" else 3, "scattered", int(rng.integers(3))
            )
        else:
            scenario = wsn.generate(int(rng.integers(2, 10)), seed=rng, reach=15)
        result = wsn.localize(impaired(scenario, rng), seed=seed, trace=True)
        assert len(engine_runs) == 2 * scenario.dimension
        assert_all_halt_on_one_answer(engine_runs, seed)
        truth = scenario.targets[0].true_position
        assert all(truth in box for _, _, box in result.history["T"] if box), seed
        loss_free = wsn.localize(scenario, runtime="central")["T"].box
        assert result["T"].status == "ok", seed
        assert np.allclose(corners(result["T"].box), corners(loss_free), rtol=0, atol=1e-9), seed


@pytest.mark.parametrize("part", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("centred", [False, True])
def test_robust_box_under_random_schedules(centred, part, trials, engine_runs):
    for seed in trials(5, 250):
        rng = np.random.default_rng([part, seed])
        scenario = wsn.generate(int(rng.integers(2, 8)), seed=rng, reach=15, centred=centred)
        result = wsn.localize(impaired(scenario, rng), mode="robust", seed=seed)["T"]
        assert result.status in ("ok", "empty"), seed
        assert len(engine_runs) == 4
        assert_all_halt_on_one_answer(engine_runs, seed)
        assert (result.robust.empirical_violation or 0) <= 0.1


@pytest.mark.parametrize(
    ("radio", "status"),
    [
        ({"crashes": [{"anchor": "door", "at": 0}]}, "partitioned"),
        ({"outages": [{"link": ["door", "mast"]}, {"link": ["shed", "gate"]}]}, "partitioned"),
        ({"loss": 1}, "not_converged"),
    ],
)
def test_a_broken_network_ends_with_a_wider_box_that_holds(radio, status):
    scenario = wsn.load(SMALL)
    whole, broken = (
        wsn.localize(each)["cart"] for each in (scenario, scenario.replace(radio=radio))
    )
    assert (broken.status, broken.contains_truth) == (status, True)
    assert holds(corners(broken.box), corners(whole.box))
    assert broken.radius > whole.radius
    assert broken.stats.rounds < 1000


def test_an_anchor_that_restarts_rejoins():
    scenario = wsn.load(SMALL).replace(
        radio={"crashes": [{"anchor": "door", "at": 100, "restart": 150}]}
    )
    result = wsn.localize(scenario, trace=True)
    sizes = [
        box.diagonal if box else math.nan for time, _, box in result.history["cart"] if time >= 100
    ]
    assert math.isnan(sizes[0])
    assert sizes[1] > sizes[-1] == result["cart"].box.diagonal
    assert result["cart"].status == "ok"


def test_the_papers_halting_rule_from_the_scenario():
    scenario = wsn.load(SMALL)
    result = wsn.localize(scenario.replace(radio={"window": 3, "pace": [1, 1]}))["cart"]
    assert result.box == wsn.localize(scenario)["cart"].box
    assert result.stats.rounds > 2 * 4 * 3
