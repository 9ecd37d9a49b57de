"""`bad_readings` counts an anchor's readings of one kind together, however they are given."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners

FAULTS = CASES / "faults"
RUNTIMES = ["central", "rounds", "gossip"]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_spike_in_an_azimuth_is_outvoted_by_bearings(runtime):
    scenario = wsn.load(FAULTS / "spike-in-two-spellings.json")
    as_bearings = [
        replace(seen, bearing_deg=seen.bearing_deg or seen.azimuth_deg, azimuth_deg=None)
        for seen in scenario.observations
    ]
    (fix,) = wsn.localize(scenario, runtime=runtime)
    (expected,) = wsn.localize(scenario.replace(observations=as_bearings), runtime=runtime)
    assert (fix.status, fix.contains_truth) == ("ok", True)
    assert corners(fix.box) == pytest.approx(corners(expected.box))


def test_a_spike_in_a_time_difference_is_outvoted_by_range_differences():
    scenario = wsn.load(FAULTS / "differences-all-pairs.json")
    rows = []
    for seen in scenario.observations[:3]:
        spike = (seen.range_difference + 1) / 343
        late = replace(seen, range_difference=None, time_difference=spike, propagation_speed=343)
        rows += [seen, seen, late] if seen.reference == "B" else [seen] * 3
    (fix,) = wsn.localize(scenario.replace(observations=rows, bad_readings=0.12))
    assert (fix.status, fix.contains_truth) == ("ok", True)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_differences_of_all_pairs_give_a_tight_box(runtime):
    (fix,) = wsn.localize(wsn.load(FAULTS / "differences-all-pairs.json"), runtime=runtime)
    assert (fix.status, fix.contains_truth, fix.stats.nodes) == ("ok", True, 4)
    assert fix.box.diagonal < 0.7


@pytest.mark.parametrize("dimension", [2, 3])
def test_with_a_spike_at_every_anchor_all_points_that_fit_are_in_the_box(dimension, trials):
    axes = [np.linspace(0, 10, 201 if dimension == 2 else 41)] * dimension
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
    for seed in trials(4, 100):
        rng = np.random.default_rng([seed, dimension])
        anchors, truth = rng.uniform(0, 10, (dimension + 3, dimension)), rng.choice(grid)
        distances = np.linalg.norm(grid[:, None] - anchors, axis=2)
        true = np.linalg.norm(truth - anchors, axis=1)
        rows, misses = [], np.zeros(distances.shape, int)
        for own, other in itertools.permutations(range(len(anchors)), 2):
            spike = rng.uniform(-4, 4) if other == (own + 1) % len(anchors) else 0
            value = true[own] - true[other] + rng.uniform(-0.3, 0.3) + spike
            rows.append(
                {"target": "T", "anchor": own, "reference": other, "range_difference": value}
            )
            misses[:, own] += np.abs(distances[:, own] - distances[:, other] - value) > 0.3
        scenario = wsn.Scenario(
            anchors=[{"id": name, "position": place} for name, place in enumerate(anchors)],
            observations=rows,
            area={"min": [0] * dimension, "max": [10] * dimension},
            defaults={"range_difference_error": 0.3},
            bad_readings=0.25,
        )
        (fix,) = wsn.localize(scenario)
        fitting = grid[(misses <= 1).all(axis=1)]
        assert fix.status == "ok", seed
        assert len(fitting) > 0, seed
        assert all(point in fix.box for point in fitting), seed
