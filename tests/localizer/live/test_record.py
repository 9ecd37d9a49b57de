"""A live run whose readings have their own times, beside `--live` on its record."""

import json
import math

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.live.conftest import ANCHORS, SITE
from tests.support.tracks import followed
from wsn_localize.regions.site import Site

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def uneven_log(rng, count):
    """Rows of two tags, whose rate changes. Some share a time, and one anchor is seldom heard."""
    gaps = rng.exponential(np.linspace(0.01, 0.3, count)) * (rng.random(count) < 0.8)
    heard = rng.choice(list(ANCHORS), count, p=[0.6, 0.35, 0.05]).tolist()
    tags = rng.choice(["T", "U"], count, p=[0.9, 0.1]).tolist()
    return [
        {"target": tag, "anchor": name, "time": time, "range": math.dist(ANCHORS[name], (3, 4))}
        for tag, name, time in zip(tags, heard, gaps.cumsum().tolist(), strict=True)
    ]


@pytest.mark.parametrize("keys", [{}, {"fix_interval": 0.5}])
def test_the_fixes_do_not_depend_on_how_the_lines_were_batched(keys, trials):
    for seed in trials(1, 30):
        rng = np.random.default_rng(seed)
        rows = uneven_log(rng, 500)
        scenario = wsn.Scenario(**SITE | keys | {"zones": None}, observations=rows, recorded=True)
        again = wsn.localize(scenario, live=True, runtime="central")
        cuts = np.sort(rng.choice(len(rows), 25, replace=False))
        assert sorted(followed(scenario, rows, cuts), key=lambda fix: fix.id) == [
            *again.track("T"),
            *again.track("U"),
        ]


def test_a_window_has_four_readings_for_each_anchor_heard_lately_and_the_last_of_each():
    rows = [row for row in uneven_log(np.random.default_rng(0), 500) if row["target"] == "T"]
    fixes = Site.of(wsn.Scenario(**SITE, observations=rows), live=True).fixes
    for time, used in zip(fixes.time, fixes.stop - fixes.start, strict=True):
        past = [row for row in rows if row["time"] <= time]
        lately = {
            row["anchor"]: row["time"] for row in past if row["time"] >= past[-48:][0]["time"]
        }
        oldest = min(past[-4 * len(lately) :][0]["time"], *lately.values())
        assert used == sum(row["time"] >= oldest for row in past)


@pytest.mark.parametrize("recorded", [False, True])
def test_no_reading_of_a_crowded_instant_is_dropped(recorded):
    places = np.random.default_rng(0).uniform(0, 10, (300, 2)).tolist()
    anchors = [{"id": number, "position": place} for number, place in enumerate(places)]
    rows = [
        {"target": "T", "anchor": number, "time": 5, "range": math.dist(place, (3, 4))}
        for number, place in enumerate(places)
    ]
    scenario = wsn.Scenario(**SITE | {"anchors": anchors}, observations=rows, recorded=recorded)
    (fix,) = followed(scenario, rows, [280, 290])
    assert fix == wsn.localize(scenario, live=True, runtime="central")["T"]
    assert fix.stats.nodes == 300


def test_the_command_and_its_record_agree_after_saving_too(follow, tmp_path):
    live = follow({"format": "jsonl"}, "--record", "run.log")
    live.write("".join(json.dumps(row) + "\n" for row in uneven_log(np.random.default_rng(1), 400)))
    live.process.stdin.close()
    assert live.process.wait(60) == 0
    live.check_against_the_record()
    wsn.save(wsn.load(live.path), tmp_path / "saved.json")
    live.path = tmp_path / "saved.json"
    live.check_against_the_record()
