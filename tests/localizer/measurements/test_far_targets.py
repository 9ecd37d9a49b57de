"""Rounding in an angle or a range grows with the distance. The readings here are exact."""

import mpmath
import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.layouts import scenario_of


def on_its_bound(exact, error, side):
    """The float that is furthest from `exact` on one side, but within `error` of it."""
    reading = float(exact + side * error)
    while abs(reading - exact) > error:
        reading = np.nextafter(reading, -side * np.inf)
    return reading


@pytest.mark.parametrize("kinds", [["bearing_deg"], ["range"], ["bearing_deg", "range"]], ids=str)
@pytest.mark.parametrize("distance", [1e3, 3e5, 3e6, 9e6])
@mpmath.workdps(50)
def test_a_far_target_on_its_bounds_is_enclosed(kinds, distance, trials):
    boxes = 0
    for seed in (seeds := trials(60, 3000)):
        rng = np.random.default_rng(seed)
        turn, compass = rng.uniform(0, 2 * np.pi), rng.random() < 0.5
        ends = rng.choice([0, 1, 1e4]) * rng.random(2) + np.outer(
            [0, 10], np.sin([turn, turn + 1.6])
        )
        angle = turn + rng.uniform(0.5, 2.6)
        truth = distance * np.sin([angle, angle + 1.6])
        spread, error = np.degrees(rng.uniform(0, 1) / distance), 10 ** rng.uniform(-8, -2)
        observers = []
        for end in ends:
            east, north = (mpmath.mpf(t) - e for t, e in zip(truth, end, strict=True))
            bearing = mpmath.degrees(mpmath.atan2(*((east, north) if compass else (north, east))))
            seen = {
                "bearing_deg": on_its_bound(bearing % 360, spread, rng.choice([-1, 1])),
                "range": on_its_bound(mpmath.hypot(east, north), error, rng.choice([-1, 1])),
            }
            observers.append((end, {kind: seen[kind] for kind in kinds}))
        scenario = scenario_of(
            *observers,
            defaults={"bearing_error_deg": spread, "range_error": error},
            bearings="compass" if compass else "math",
        )
        runtime = "rounds" if seed % 4 == 0 else "central"  # rounds are too slow for all
        found = wsn.localize(scenario, runtime=runtime)["T"]
        assert found.status == "unbounded" or (found.box and truth in found.box), seed
        boxes += found.status == "ok"
    assert boxes > 0.7 * len(seeds)
