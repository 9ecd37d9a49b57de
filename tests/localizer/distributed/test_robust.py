import numpy as np
import pytest
import shapely

import wsn_localize as wsn
from tests.support import oracle
from tests.support.commands import PAPER, SMALL, corners, holds
from tests.support.layouts import scenario_of
from wsn_localize.distributed.exchange.robust_box import uniform_in_ball


def shrunk_box(scenario):
    """The points that fit every anchor position: each region eroded by the position error."""
    anchors = {anchor.id: anchor.position for anchor in scenario.anchors}
    regions = [
        oracle.observation_region(scenario, seen, anchors[seen.anchor], 0, outer=True).buffer(
            -0.1, quad_segs=64
        )
        for seen in scenario.observations
    ]
    return np.reshape(shapely.intersection_all(regions).bounds, (2, 2))


@pytest.mark.parametrize("runtime", ["rounds", "async", "central"])
@pytest.mark.parametrize("policy", ["tuned", "paper", "worst-case"])
def test_the_papers_field_against_shapely(policy, runtime):
    scenario = wsn.load(PAPER)
    result = wsn.localize(scenario, policy=policy, runtime=runtime)["T"]
    robust, exact = result.robust, shrunk_box(scenario)
    assert robust.status == "ok"
    assert robust.empirical_violation <= robust.epsilon == (0 if policy == "worst-case" else 0.1)
    assert holds(corners(robust.box), exact, 1e-4)
    assert np.allclose(corners(robust.box), exact, atol=1e-4 if policy == "worst-case" else 0.06)
    assert holds(corners(result.box), corners(robust.box))
    sides = [point[side // 2] for side, point in enumerate(robust.extreme_points)]
    assert sides == pytest.approx(corners(robust.box).T.ravel())


def test_empirical_violation_matches_an_independent_count():
    scenario = scenario_of(
        ((0, 0), {"max_range": 5}), defaults={"position_error": 1}, epsilon=0.9, delta=0.9
    )
    robust = wsn.localize(scenario, mode="robust")["T"].robust
    anchor = shapely.Point(0, 0).buffer(1, quad_segs=256)
    shares = [
        (anchor - shapely.Point(p).buffer(5, quad_segs=256)).area / anchor.area
        for p in robust.extreme_points
    ]
    assert max(shares) > 0.1
    assert robust.empirical_violation == pytest.approx(max(shares), abs=0.02)


@pytest.mark.parametrize("dimension", [2, 3])
def test_offsets_are_uniform_in_the_ball(dimension):
    points = uniform_in_ball(np.random.default_rng(0), (40_000,), dimension)
    lengths = np.linalg.norm(points, axis=1)
    assert lengths.max() <= 1
    assert (lengths < 0.5).mean() == pytest.approx(0.5**dimension, abs=0.01)
    assert np.abs(points.mean(axis=0)).max() < 0.01


@pytest.mark.parametrize("dimension", [2, 3])
def test_robust_rings_lie_between_the_exact_and_the_enclosing_box(dimension):
    solved = 0
    for seed in range(8):
        scenario = wsn.generate(6, seed=seed, dimension=dimension, range_error=1.5, centred=True)
        sampled = wsn.localize(scenario, mode="both")["T"]
        exact = wsn.localize(scenario, mode="robust", policy="worst-case")["T"].robust
        if exact.box:
            solved += 1
            assert holds(corners(sampled.robust.box), corners(exact.box), 1e-9)
            assert holds(corners(sampled.box), corners(sampled.robust.box))
            assert sampled.robust.empirical_violation <= 0.1
    assert solved >= 4


def test_an_empty_robust_box_is_the_status_only_in_robust_mode():
    thin = scenario_of(
        ((0, 0), {"range": 5, "range_error": 0.1}),
        ((9, 0), {"max_range": 4}),
        defaults={"position_error": 0.5},
    )
    both, robust = (wsn.localize(thin, mode=mode)["T"] for mode in ("both", "robust"))
    assert (both.status, both.robust.status, both.robust.box) == ("ok", "empty", None)
    assert (robust.status, robust.box) == ("empty", None)


def test_the_seed_alone_decides_the_bytes():
    scenario = wsn.load(SMALL)
    first, again, other = (
        wsn.localize(scenario, mode="both", seed=seed).to_json() for seed in (1, 1, 2)
    )
    assert first == again != other
