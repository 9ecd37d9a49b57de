"""A target's own area, alone and with the other features."""

import json

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners, read

ANCHORS = [{"id": "A", "position": [0, 0]}, {"id": "B", "position": [8, 0]}]
ROWS = [{"target": t, "anchor": a, "range": 5} for t in ("up", "down", "free") for a in "AB"]
AREAS = {"up": {"min": [None, 0], "max": [None, None]}, "down": {"min": [4, -5], "max": [9, -1]}}
KEYS = {
    "anchors": ANCHORS,
    "observations": ROWS,
    "targets": [{"id": name, "area": area} for name, area in AREAS.items()],
    "area": {"min": [-10, -10], "max": [10, 10]},
    "defaults": {"range_error": 0.1},
}


@pytest.mark.parametrize("cooperative", [False, True])
@pytest.mark.parametrize("runtime", ["central", "rounds", "async", "gossip"])
def test_each_target_gets_the_box_of_a_scenario_with_its_area(runtime, cooperative):
    result = wsn.localize(wsn.Scenario(**KEYS, cooperative=cooperative), runtime=runtime)
    for name, area in (AREAS | {"free": KEYS["area"]}).items():
        alone = wsn.localize(wsn.Scenario(**KEYS | {"targets": None, "area": area}))[name]
        assert result[name].status == "ok"
        assert np.allclose(corners(result[name].box), corners(alone.box), atol=0.01)
        assert abs(result[name].best[1]) == pytest.approx(3, abs=0.05)
    assert result["down"].box.min[0] == 4


@pytest.mark.parametrize("runtime", ["rounds", "async", "gossip"])
def test_a_sensor_with_a_closed_area_locates_others_with_no_anchor(runtime):
    scenario = wsn.Scenario(
        cooperative=True,
        area={"min": [-50, -50], "max": [50, 50]},
        targets=[{"id": "hall", "area": {"min": [0, 0], "max": [2, 1]}}],
        observations=[{"target": "far", "anchor": "hall", "max_range": 5}],
    )
    box = wsn.localize(scenario, runtime=runtime)["far"].box
    assert np.allclose(corners(box), [[-5, -5], [7, 6]], atol=0.05)


def test_from_a_table_in_other_units_and_back_from_a_file(tmp_path):
    header = "id,area_min_x,area_min_y,area_max_x,area_max_y\n"
    (tmp_path / "t.csv").write_text(header + "up,,0,,\ndown,400,-500,900,-100\n")
    table = {"path": "t.csv", "units": {"area_min_x": "cm"}}
    (tmp_path / "s.json").write_text(json.dumps(KEYS | {"targets": table}))
    scenario = wsn.load(tmp_path / "s.json")
    assert scenario == wsn.Scenario(**KEYS)
    wsn.save(scenario, tmp_path / "saved.json")
    assert wsn.load(tmp_path / "saved.json") == scenario


def test_an_aircraft_with_its_own_altitudes():
    keys = read(CASES / "inputs" / "aircraft.json")
    own = {"id": "T", "area": {"bottom": 9090, "top": 9110}}
    geo = wsn.localize(wsn.Scenario(**keys, targets=[own]))["T"].geo
    assert 9085 < geo.bottom <= 9090 < 9110 <= geo.top < 9115
    assert geo.south < 52.1 < geo.north


def test_readings_that_agree_only_outside_it_say_so():
    own = [{"id": "up", "area": {"min": [0, 6], "max": [9, 9]}}]
    fix = wsn.localize(wsn.Scenario(**KEYS | {"targets": own, "area": None}))["up"]
    assert (fix.status, "outside the area" in fix.warnings[0]) == ("inconsistent", True)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({"min": [20, 0], "max": [30, 1]}, "no point in common"),
        ({"min": [2, 0], "max": [1, 1]}, "exceeds max"),
        ({"min": [0, 0, 0], "max": [1, 1, 1]}, "need 2 coordinates"),
        ({"south": 0, "west": 0, "north": 1, "east": 1}, "needs min and max"),
    ],
)
def test_an_area_that_cannot_hold_is_refused(area, message):
    with pytest.raises(wsn.ScenarioError, match=rf"targets\[0\].area.*{message}"):
        wsn.localize(wsn.Scenario(**KEYS | {"targets": [{"id": "up", "area": area}]}))
