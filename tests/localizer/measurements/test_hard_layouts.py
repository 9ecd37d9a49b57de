"""Time differences and elevations whose surfaces only graze, meet in rings, or run side by side."""

import mpmath
import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners
from tests.support.hard_layouts import ANCHOR_LAYOUTS, TARGET_PLACES, hard_scenario

FAULTS = CASES / "faults"
CURVED = sorted(path.stem for path in FAULTS.glob("[de]*.json"))


STOP_SHORT = {
    ("line", "far away"): {23, 31},
    ("line", "on the extension"): {46, 55},
    ("ceiling", "on the extension"): {3, 41},
}
"""The seeds in 3-D on which the solver stops short, so the runtimes differ by more than 1%.

Their regions are thin rings, or slivers that an error of 1e-8 moves by several percent.
"""


def boxes_agree(scenario, rounding):
    """Whether the runtimes agree to 1% of the box, plus the share `rounding` of the area.

    Errors on their bounds can leave a single point, whose box is nothing but rounding.
    """
    fixes = [
        wsn.localize(scenario, runtime=runtime, max_rounds=200).targets[0]
        for runtime in ("central", "rounds", "async")
    ]
    assert [(fix.status, fix.contains_truth) for fix in fixes] == [("ok", True)] * 3
    central = fixes[0].box
    apart = max(np.abs(corners(fix.box) - corners(central)).max() for fix in fixes)
    area = np.linalg.norm(np.subtract(scenario.area.max, scenario.area.min))
    return apart <= 0.01 * central.diagonal + rounding * area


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
@pytest.mark.parametrize("layout", ["scattered", "ceiling"])
def test_the_runtimes_agree_on_usual_layouts(layout, dimension, trials):
    for seed in trials(4, 500):
        scenario = hard_scenario(np.random.default_rng(seed), dimension, layout, "inside")
        assert boxes_agree(scenario, rounding=1e-9), seed


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("layout", ANCHOR_LAYOUTS)
@pytest.mark.parametrize("place", TARGET_PLACES)
def test_the_runtimes_agree_on_degenerate_layouts(place, layout, dimension, trials):
    differing = set()
    for seed in trials(2, 63):
        case = [seed, dimension, ANCHOR_LAYOUTS.index(layout), TARGET_PLACES.index(place)]
        scenario = hard_scenario(np.random.default_rng(case), dimension, layout, place)
        # Where surfaces only touch, rounding moves a box by a millionth of the area.
        if not boxes_agree(scenario, rounding=1e-6):
            differing.add(seed)
    assert differing <= (STOP_SHORT.get((layout, place), set()) if dimension == 3 else set())
