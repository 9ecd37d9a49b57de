"""Time differences and elevations whose surfaces only graze, meet in rings, or run side by side."""

import mpmath
import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners
from tests.support.hard_layouts import ANCHOR_LAYOUTS, TARGET_PLACES, hard_scenario

FAULTS = CASES / "faults"
CURVED = sorted(path.stem for path in FAULTS.glob("[de]*.json"))


def assert_same_box(box, central, area):
    """To 1% of the box. Where surfaces only touch, rounding moves a box by 1e-6 of the area."""
    allowance = 0.01 * central.diagonal + 1e-6 * np.linalg.norm(np.subtract(area.max, area.min))
    assert np.abs(corners(box) - corners(central)).max() <= allowance


@pytest.mark.parametrize("runtime", ["rounds", "async"])
@pytest.mark.parametrize("name", CURVED)
def test_the_anchors_reach_the_central_box_with_few_bytes(name, runtime):
    scenario = wsn.load(FAULTS / f"{name}.json")
    (central,) = wsn.localize(scenario, runtime="central", region=True)
    (fix,) = wsn.localize(scenario, runtime=runtime)
    assert fix.status == central.status == "ok"
    assert fix.contains_truth
    assert central.contains_truth
    assert np.abs(corners(fix.box) - corners(central.box)).max() <= 0.01 * central.box.diagonal
    assert fix.stats.rounds <= 10
    assert fix.stats.bytes < 30_000


def test_far_from_a_line_the_box_ends_where_two_hyperbolas_cross():
    """The readings of a1 and a3 leave a sliver between that crossing and the area's corner."""
    scenario = wsn.load(FAULTS / "differences-far-from-a-line.json")
    anchors = {anchor.id: mpmath.mpc(*anchor.position) for anchor in scenario.anchors}
    first, _, second, _ = scenario.observations

    def excess(x, y):
        point = mpmath.mpc(x, y)
        return [
            abs(point - anchors[seen.anchor])
            - abs(point - anchors["a0"])
            - (seen.range_difference - seen.range_difference_error[end])
            for seen, end in ((first, 1), (second, 0))
        ]

    with mpmath.workdps(40):
        crossing = np.array(mpmath.findroot(excess, scenario.area.min).tolist(), float).ravel()
    (fix,) = wsn.localize(scenario)
    assert tuple(crossing) in fix.box or np.allclose(crossing, scenario.area.min, 0, 1)
    assert fix.box.diagonal < 2000  # the area's is a million


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("layout", ANCHOR_LAYOUTS)
@pytest.mark.parametrize("place", TARGET_PLACES)
def test_the_runtimes_agree_and_none_gives_up(place, layout, dimension, trials):
    for seed in trials(3, 63):
        case = [seed, dimension, ANCHOR_LAYOUTS.index(layout), TARGET_PLACES.index(place)]
        scenario = hard_scenario(np.random.default_rng(case), dimension, layout, place)
        (central,) = wsn.localize(scenario, runtime="central")
        for runtime in ("rounds", "async"):
            (fix,) = wsn.localize(scenario, runtime=runtime, max_rounds=200)
            assert fix.status == central.status == "ok", seed
            assert fix.contains_truth, seed
            assert central.contains_truth, seed
            assert_same_box(fix.box, central.box, scenario.area)
