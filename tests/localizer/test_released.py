"""What versions 0.2 and 0.3 stored must open whole in every later one."""

import json

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import ROOT, corners, read

FOLDER = ROOT / "tests" / "released" / "0.2"
SETTINGS = {"area": wsn.Box((-10, -10, -10), (20, 10, 10)), "max_frame": 51, "max_outliers": 0}
KEY = bytes(range(16))


@pytest.mark.parametrize("name", ["track", "network", "calibrated"])
def test_scenarios_and_results(name):
    stored = wsn.load_result(FOLDER / f"{name}.result.json")
    for old, new in zip(
        read(FOLDER / f"{name}.result.json")["targets"],
        json.loads(stored.to_json())["targets"],
        strict=True,
    ):
        assert old.items() <= new.items()
    result = wsn.localize(wsn.load(FOLDER / f"{name}.scenario.json"))
    for old, new in zip(stored, result, strict=True):
        assert (new.id, new.time, new.status) == (old.id, old.time, old.status)
        assert np.allclose(corners(new.box), corners(old.box), 0, 0.02 * old.box.diagonal)


@pytest.mark.parametrize("key", [None, KEY])
def test_frames_of_version_2(key):
    """From an anchor at the origin: the target is within 5, and within 30° of level."""
    frames = read(FOLDER / "frames.json")["sealed" if key else "plain"]
    settings = wsn.AgentSettings(**SETTINGS, key=key)
    anchor, sensor = wsn.AnchorAgent(1, (9, 9, 9), None, settings), wsn.SensorAgent(1, settings)
    closed = wsn.AnchorAgent(1, (9, 9, 9), [0], wsn.AgentSettings(**SETTINGS, key=key, nodes=2))
    sensor.observe(0, [{"max_range": 5}])
    closed.start("T")
    for kind, agent in (("anchor", anchor), ("sensor", sensor), ("pieces", closed)):
        for frame in frames[kind]:
            agent.receive(bytes.fromhex(frame))
        for now in range(9):
            agent.broadcast(now)
        assert not agent.dropped
    assert anchor.box("T").max == pytest.approx((5, 5, 2.5), abs=0.01)
    assert closed.box("T").max == pytest.approx((5, 5, 2.5), abs=0.01)
    assert sensor.box().max == pytest.approx((5, 5, 5), abs=0.01)


THIRD = FOLDER.with_name("0.3")


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
@pytest.mark.parametrize("name", ["rooms", "aircraft", "recorded", "saved-record", "surveyed"])
def test_scenarios_records_and_results_of_version_0_3(name):
    stored = wsn.load_result(THIRD / f"{name}.result.json")
    written = read(THIRD / f"{name}.result.json")["targets"]
    for old, new in zip(written, json.loads(stored.to_json())["targets"], strict=True):
        assert old.items() <= new.items()
    result = wsn.localize(wsn.load(THIRD / f"{name}.scenario.json"), live=True)
    for old, new in zip(stored, result, strict=True):
        assert (new.id, new.time, new.status, new.zones) == (
            old.id,
            old.time,
            old.status,
            old.zones,
        )
        assert np.allclose(corners(new.box), corners(old.box), 0, 0.02 * old.box.diagonal)
        assert (bool(new.likely), type(new.geo)) == (bool(old.likely), type(old.geo))


def test_a_plan_of_version_0_3_keeps_its_keys_and_its_figures():
    stored = read(THIRD / "plan.json")
    site = wsn.load(THIRD / "surveyed.scenario.json")
    fresh = json.loads(wsn.plan(site, points=12, within=1).to_json())
    assert stored.keys() <= fresh.keys()
    for old, new in zip(stored["points"], fresh["points"], strict=True):
        assert new["position"] == old["position"]
        assert (new["typical"], new["worst"]) == pytest.approx((old["typical"], old["worst"]), 0.05)
