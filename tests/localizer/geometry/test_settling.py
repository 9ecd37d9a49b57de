"""Small sites on the globe, where the earth's spheres are nearly flat, and far-apart points tie."""

import numpy as np
import pymap3d
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners

KINDS = ["range", "max_range", "rssi", "bearing", "azimuth", "elevation", "difference", "arrival"]
DEFAULTS = {
    "range_error": 0.2,
    "rssi_at_1m_dbm": -40,
    "path_loss_exponent": 2,
    "rssi_error_db": 2,
    "bearing_error_deg": 2,
    "elevation_error_deg": 2,
    "range_difference_error": 0.3,
    "propagation_speed": 343,
    "arrival_time_error": 5e-4,
}


def small_site(rng, kind):
    """Three to five anchors within tens of metres, often at one altitude, and one target."""
    centre = rng.uniform(-70, 70), rng.uniform(-179, 179), 0
    width = rng.choice([8, 35, 120])
    is_solid = kind == "elevation" or rng.random() < 0.8
    heights = rng.uniform(0, 9, 6) if rng.random() < 0.5 else np.append(rng.uniform(0, 9), [3] * 5)

    def place(east, north, up):
        lat, lon, _ = pymap3d.enu2geodetic(east, north, 0, *centre)
        return float(lat), float(lon), float(up) * is_solid

    def named(spot):
        return dict(zip(("lat", "lon", "altitude")[: 2 + is_solid], spot, strict=False))

    truth, *spots = (place(*rng.uniform(-width / 2, width / 2, 2), up) for up in heights)
    spots = spots[: rng.integers(3, 6)]
    offsets = [pymap3d.geodetic2enu(*truth, *spot) for spot in spots]
    rows = []
    for number, (east, north, up) in enumerate(offsets):
        distance = np.linalg.norm([east, north, up])
        noise = rng.uniform(-0.95, 0.95)
        bearing = np.degrees(np.arctan2(north, east)) + 2 * noise
        elevation = np.clip(np.degrees(np.arcsin(up / distance)) + 2 * noise, -90, 90)
        difference = distance - np.linalg.norm(offsets[0]) + 0.3 * noise
        readings = {
            "range": {"range": distance + 0.2 * noise},
            "max_range": {"max_range": distance + 2 + noise},
            "rssi": {"rssi_dbm": -40 - 20 * np.log10(distance) + 2 * noise},
            "bearing": {"bearing_deg": bearing},
            "azimuth": {"azimuth_deg": bearing - 30, "heading_deg": 30},
            "elevation": {"bearing_deg": bearing, "elevation_deg": elevation},
            "difference": {"range_difference": difference, "reference": 0},
            "arrival": {"arrival_time": distance / 343 + 5e-4 * noise},
        }
        if number or kind != "difference":
            rows.append({"target": "T", "anchor": number, **readings[kind]})
    (south, west, _), (north, east, _) = (place(side, side, 0) for side in (-width, width))
    area = {"south": south, "west": west, "north": north, "east": east}
    return wsn.Scenario(
        anchors=[{"id": number, **named(spot)} for number, spot in enumerate(spots)],
        observations=rows,
        targets=[{"id": "T", **named(truth)}],
        area=area | ({"bottom": 0, "top": 9} if is_solid else {}),
        bearings="math",
        defaults=DEFAULTS,
    )


def assert_settles(scenario, runtime):
    fix = wsn.localize(scenario, runtime=runtime, max_rounds=300)["T"]
    central = wsn.localize(scenario, runtime="central")["T"]
    assert (fix.status, fix.contains_truth) == ("ok", central.contains_truth)
    assert fix.contains_truth is not False
    assert np.allclose(corners(fix.box), corners(central.box), 0, 0.01 * central.box.diagonal)


@pytest.mark.parametrize("runtime", ["rounds", "async", "gossip"])
def test_three_bearings_with_altitudes_settle(runtime):
    assert_settles(wsn.load(CASES / "faults" / "rounds-livelock.json"), runtime)


@pytest.mark.parametrize("kind", KINDS)
def test_small_sites_settle_on_the_central_box(kind, trials):
    for seed in trials(12, 250):
        scenario = small_site(np.random.default_rng([KINDS.index(kind), seed]), kind)
        assert_settles(scenario, "rounds")
        if seed % 12 == 0:
            assert_settles(scenario, "async")
