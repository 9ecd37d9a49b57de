"""Clocks that step or disagree, live, from a record and in a plain table."""

import json
import math
import shutil
import warnings

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, run
from tests.support.tracks import followed

ANCHORS = {"A": (0, 0), "B": (40, 0), "C": (40, 30), "D": (0, 30)}
SPEED = 2.0
SITE = {
    "anchors": [{"id": name, "position": place} for name, place in ANCHORS.items()],
    "defaults": {"range_error": 0.01, "max_speed": SPEED},
}
RUNTIMES = ["central", "rounds"]
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASES / "clocks", tmp_path / "clocks")


def follow(folder, name, log, *flags):
    arguments = f"{name}.json", "--follow", *flags
    done = run("wsn-localize", *arguments, cwd=folder, input=(folder / log).read_text())
    return [json.loads(line) for line in done.stdout.splitlines()], done.stderr


def on_record(folder, name, **options):
    content = json.loads((folder / f"{name}.json").read_text()) | {"observations": "run.log"}
    (folder / "again.json").write_text(json.dumps(content))
    result = wsn.localize(wsn.load(folder / "again.json"), live=True, **options)
    return json.loads(result.to_json())["targets"]


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("name", ["clock", "clock-window"])
def test_a_restart_costs_no_fix_and_no_box_misses(name, runtime, folder):
    fixes, notes = follow(folder, name, "clock.csv", "--record", "run.log", "--runtime", runtime)
    assert [fix["time"] for fix in fixes] == [*np.arange(80) / 4, *np.arange(100) / 4]
    assert [fix["contains_truth"] for fix in fixes[-20:]] == [True] * 20
    assert "steps back from 19.75 s" in notes
    assert ["stepped back" in str(fix["warnings"]) for fix in fixes].count(True) == 1
    assert on_record(folder, name, runtime=runtime) == fixes


@pytest.mark.parametrize("live", [False, True])
def test_a_plain_log_with_a_restart_is_cut_too_and_can_be_drawn(live, folder):
    content = json.loads((folder / "clock.json").read_text()) | {"observations": "clock.csv"}
    (folder / "plain.json").write_text(json.dumps(content))
    with pytest.warns(wsn.ScenarioWarning, match="steps back"):
        result = wsn.localize(wsn.load(folder / "plain.json"), live=live)
    assert [fix.contains_truth for fix in result][-20:] == [True] * 20
    assert len(result) == 180
    assert wsn.plot(result).axes
    run("wsn-localize", "plain.json", "--plot", "page.html", cwd=folder)
    assert '["T","T, after clock step 1"]' in (folder / "page.html").read_text()


def test_an_anchor_whose_clock_is_ahead_is_named_and_floods_nothing(folder):
    fixes, notes = follow(folder, "flood", "flood.csv", "--record", "run.log")
    assert [(fix["time"], fix["status"]) for fix in fixes] == [(t, "ok") for t in range(10)]
    assert "anchor 'D'" in notes
    assert on_record(folder, "flood") == fixes


def test_a_tag_that_slows_down_keeps_small_boxes_with_and_without_a_record(folder):
    plain, _ = follow(folder, "slowing", "slowing.csv")
    recorded, _ = follow(folder, "slowing", "slowing.csv", "--record", "run.log")
    assert plain == recorded == on_record(folder, "slowing")
    assert max(fix["radius"] for fix in plain[2:]) < 1.2


def test_signals_that_arrive_together_stay_apart(folder):
    fixes, _ = follow(folder, "stamped-toa", "stamped-toa.txt")
    assert {fix["status"] for fix in fixes} == {"ok"}
    assert (12, 9) in wsn.Box(**fixes[-1]["box"])


def place_at(time):
    """A tag that circles at its speed limit."""
    angle = time * SPEED / 10
    return np.array([20 + 10 * math.cos(angle), 15 + 10 * math.sin(angle)])


def reading(anchor, true_time, stated_time, target="T", error=0.0):
    distance = math.dist(ANCHORS[anchor], place_at(true_time)) + error
    return {"target": target, "anchor": anchor, "time": stated_time, "range": distance}


def unkind_log(rng, *, late):
    """Rows of a tag with steps, gaps, bursts and changing rates; and each clock's offset."""
    rows, offsets, now, pace = [], [float(rng.choice([0, 1.7e9]))], 0.0, 0.25
    fast_anchor = rng.choice([0, 0, 7, 3600])
    since_a_step = 0
    for number in range(int(rng.integers(20, 70))):
        event = rng.choice(["step", "gap", "pace", "none"], p=[0.06, 0.05, 0.1, 0.79])
        if number < 3:  # an anchor's very first reading, just before a silence, could be right
            event = "none"
        now += {"gap": rng.choice([3, 40, 4000])}.get(event, pace)
        if event == "pace":
            pace = rng.choice([0.01, 0.25, 1.5])
        since_a_step += 1
        if event == "step" and since_a_step > 3:
            offsets.append(offsets[-1] - pace - 1.5 * late - rng.choice([2.1, 5, 300]))
            since_a_step = 0
        for anchor in "ABCD" if since_a_step < 2 or number < 2 else rng.permutation([*"ABCD"])[:3]:
            now += rng.choice([0, 0.003])
            is_fast = anchor == "D" and fast_anchor
            stated = now + offsets[-1] + (fast_anchor if is_fast else 0)
            row = reading(anchor, now, stated, error=rng.choice([-0.00999, 0.00999]))
            rows.append((now + late * rng.choice([0, 0, 0, 0.3, 1.5]), len(offsets), row))
    # A line is late only among those of its own clock, as a restart empties the device's buffer.
    rows.sort(key=lambda each: (each[1], each[0]))
    return [row for *_, row in rows], offsets


def misses(fixes, offsets):
    """The `ok` fixes that hold the tag at no moment that one of its clocks gave their time to."""
    held = (any(place_at(f.time - own) in f.box for own in offsets) for f in fixes if f.box)
    return [fix for fix, holds in zip([f for f in fixes if f.box], held, strict=True) if not holds]


KEYS = [{}, {"fix_window": 3}, {"fix_interval": 0.5}, {"fix_window": 1, "fix_interval": 0.7}]


@pytest.mark.parametrize("keys", KEYS)
def test_unkind_logs_give_the_same_true_fixes_in_any_batches_and_from_their_record(keys, trials):
    for seed in trials(8, 300):
        rng = np.random.default_rng(seed)
        rows, offsets = unkind_log(rng, late=False)
        scenario = wsn.Scenario(**SITE | keys, observations=rows, recorded=True)
        again = list(wsn.localize(scenario, live=True, runtime="central"))
        for count in (0, 15, len(rows) // 2):
            cuts = np.sort(rng.choice(len(rows), count, replace=False))
            assert followed(scenario, rows, cuts) == again, seed
        assert {fix.status for fix in again} <= {"ok", "unobserved"}, seed
        assert len(again) <= 30 * len(rows)
        assert not misses(again, offsets), seed


def test_a_doubted_reading_just_before_a_silence_is_waited_for():
    rows, _ = unkind_log(np.random.default_rng(22), late=False)
    scenario = wsn.Scenario(**SITE, observations=rows, recorded=True)
    again = list(wsn.localize(scenario, live=True, runtime="central"))
    assert followed(scenario, rows, np.arange(1, len(rows))) == again


@pytest.mark.parametrize("keys", KEYS)
def test_no_box_misses_when_lines_are_late_too(keys, trials):
    for seed in trials(8, 300):
        rng = np.random.default_rng(seed)
        rows, offsets = unkind_log(rng, late=True)
        scenario = wsn.Scenario(**SITE | keys, observations=rows, recorded=True)
        cuts = np.sort(rng.choice(len(rows), 15, replace=False))
        fixes = [*followed(scenario, rows, cuts), *wsn.localize(scenario, runtime="central")]
        assert {fix.status for fix in fixes} <= {"ok", "unobserved"}, seed
        assert not misses(fixes, offsets), seed


@pytest.mark.parametrize("order", ["ABCD", "DABC", "ADBC", "ABDDC"])
@pytest.mark.parametrize("offset", [-3600, -5, 2.5, 5, 3600])
def test_a_clock_that_is_off_is_named_and_spoils_no_fix(offset, order):
    rows = [
        reading(anchor, time, time + offset * (anchor == "D"))
        for time in np.arange(40) / 4
        for anchor in order
    ]
    scenario = wsn.Scenario(**SITE, observations=rows, recorded=True, fix_window=8)
    with pytest.warns(wsn.ScenarioWarning, match="anchor 'D'"):
        fixes = list(wsn.localize(scenario, live=True, runtime="central"))
    if offset < 0 and order[0] == "D":  # the very first reading looks like one before a silence
        fixes = fixes[1:]
    assert all(place_at(fix.time) in fix.box for fix in fixes)
    assert {fix.time for fix in fixes} == set(np.arange(40) / 4)
    assert max(fix.radius for fix in fixes[2:]) < 0.1


def test_a_tag_that_is_silent_through_the_loggers_restart_starts_afresh_too():
    rows = [reading(anchor, 3, 3, "U") for anchor in "ABC"]
    rows += [reading(anchor, t, t % 20) for t in range(4, 24) for anchor in "ABC"]
    rows += [reading(anchor, 24, 4, "U") for anchor in "ABC"]
    scenario = wsn.Scenario(**SITE, observations=rows, recorded=True)
    for fixes in (wsn.localize(scenario, live=True), followed(scenario, rows, [30])):
        assert place_at(24) in [fix for fix in fixes if fix.id == "U"][-1].box


def test_a_plain_table_may_be_in_any_order_and_keeps_its_boxes():
    rng = np.random.default_rng(0)
    rows = [reading(anchor, time, time) for time in range(30) for anchor in "ABCD"]
    expected = wsn.localize(wsn.Scenario(**SITE, observations=rows)).targets
    orders = [
        rng.permutation(rows).tolist(),
        rows[::-1],
        sorted(rows, key=lambda row: row["anchor"]),
        rows[60:] + rows[:60],
        rows[:20] + rows[40:80] + rows[20:40] + rows[80:],
        [*rows[:9], *rows[10:70], rows[9], *rows[70:]],
    ]
    for shuffled in orders:
        with warnings.catch_warnings(action="error"):
            assert wsn.localize(wsn.Scenario(**SITE, observations=shuffled)).targets == expected


def test_a_plain_table_names_an_anchor_whose_times_are_off():
    rows = [reading(a, t, t + 3600 * (a == "D")) for t in range(10) for a in "ABCD"]
    with pytest.warns(wsn.ScenarioWarning, match="anchor 'D'.*3,599 s ahead"):
        wsn.localize(wsn.Scenario(**SITE, observations=rows))


def test_a_clock_that_jumps_to_the_present_gives_a_hundred_fixes_and_not_a_billion():
    rows = [reading(anchor, 0, time) for time in (0, 1.7e9) for anchor in "ABC"]
    scenario = wsn.Scenario(**SITE, observations=rows, fix_interval=1)
    assert [fix.time for fix in wsn.localize(scenario, live=True)] == [*range(101), 1.7e9]
