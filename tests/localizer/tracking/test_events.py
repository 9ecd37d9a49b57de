"""Entering and leaving zones."""

import json

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.hall import ROOMS, hall, ranges, walk


def told(result, *, sure):
    return [(each.kind, each.zone) for each in result.events if each.sure == sure]


@pytest.mark.parametrize("memory", [False, True])
def test_a_walk_through_a_doorway(memory, tmp_path):
    rows = walk(np.arange(100) / 10, rng=np.random.default_rng(0))
    result = wsn.localize(hall(observations=rows, memory=memory))
    through = [("enter", "west"), ("leave", "west"), ("enter", "east")]
    assert told(result, sure=True) == told(result, sure=False) == through
    _, left, entered = (each.time for each in result.events if each.sure)
    assert left == next(fix.time for fix in result if "west" not in fix.zones.possible)
    assert entered == next(fix.time for fix in result if "east" in fix.zones.inside)
    assert 5 <= left < 5.6  # it crosses the wall at 5 s
    wsn.save(result, tmp_path / "result.json")
    assert wsn.load_result(tmp_path / "result.json").events == result.events


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("rate", [1, 10])
def test_a_tag_that_stands_in_the_doorway_does_not_flicker(rate, live):
    rng = np.random.default_rng(rate)
    rows = [row for time in np.arange(300) / rate for row in ranges(time, (6, 4), rng=rng)]
    result = wsn.localize(hall(observations=rows, memory=False), live=live)
    guesses = np.array([fix.zones.best for fix in result])
    assert (guesses[1:] != guesses[:-1]).sum() > 30
    assert not told(result, sure=True)
    assert 1 <= len(told(result, sure=False)) <= 3


def test_a_guess_that_is_never_sure_leads_after_a_while():
    rows = [row for t in range(90) for row in ranges(t, (5.7 if t < 30 else 6.3, 4))]
    result = wsn.localize(hall(observations=rows, defaults={"range_error": 2, "max_speed": 1}))
    assert not told(result, sure=True)
    assert told(result, sure=False) == [("enter", "west"), ("leave", "west"), ("enter", "east")]
    assert 45 < result.events[-1].time < 55


def test_entering_a_zone_within_another_does_not_leave_that():
    desk = {"name": "desk", "polygon": [[3, 3], [4.5, 3], [4.5, 5], [3, 5]]}
    result = wsn.localize(hall(observations=walk(np.arange(45) / 10), zones=[*ROOMS, desk]))
    expected = [("enter", "west"), ("enter", "desk"), ("leave", "desk")]
    assert told(result, sure=True) == told(result, sure=False) == expected


def test_a_fix_with_no_box_tells_nothing_and_a_still_target_has_no_events():
    rows = [*walk([0, 1]), *ranges(2, (3, 4), anchors="AB"), *ranges(2, (9, 1), anchors="CD")]
    result = wsn.localize(hall(observations=[*rows, *walk([3])], fix_window=0))
    assert result.fixes[2].status == "inconsistent"
    assert [len(fix.events) for fix in result] == [2, 0, 0, 0]
    still = wsn.localize(hall(observations=ranges(None, (3, 4)), defaults={"range_error": 0.2}))
    assert (still["T"].events, still.events) == (None, ())


def test_following_prints_one_line_a_fix_with_its_events(tmp_path):
    wsn.save(hall(), tmp_path / "site.json")
    lines = [",".join(map(str, row.values())) for row in walk(range(9))]
    text = "\n".join(["target,anchor,time,range", *lines])
    done = run("wsn-localize", "site.json", "--follow", cwd=tmp_path, input=text)
    fixes = list(map(json.loads, done.stdout.splitlines()))
    assert [fix["time"] for fix in fixes] == list(range(9))
    first = {"id": "T", "time": 0, "zone": "west", "kind": "enter", "sure": True}
    assert fixes[0]["events"] == [first, first | {"sure": False}]
    assert sum(len(fix["events"]) for fix in fixes) == 6
