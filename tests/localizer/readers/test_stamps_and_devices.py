"""Terminals' time stamps, and what devices do that a simple recipe does not expect."""

import json
import warnings

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, ROOT, read
from wsn_localize.readers.stream import Stream
from wsn_localize.readers.tables.options import TableOptions

DEVICES = CASES / "devices"
DAY = 86_400
SITE = {
    "anchors": [{"id": "A", "position": [0, 0]}],
    "defaults": {"range_error": 0.1, "max_speed": 1},
}
FORMATS = {
    "jsonl": ({"format": "jsonl"}, '{"target": "T", "anchor": "A", "range": 5}'),
    "pattern": (
        {"format": "pattern", "pattern": r"(?P<target>T) (?P<anchor>A) (?P<range>\d)"},
        "T A 5",
    ),
    "device": ({"format": "arduino-dw1000", "constants": {"target": "T"}}, "from: A Range: 5 m"),
}
RUNTIMES = ["central", "rounds"]
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def stamped(tmp_path, stamps, form, record=None, **options):
    """The observations of a log with these stamps. A stream must read the same, line by line."""
    table, usual = FORMATS[form]
    lines = [f"{stamp} {record or usual}" for stamp in stamps]
    (tmp_path / "log.txt").write_text("\n".join(lines) + "\n")
    entry = {"path": "log.txt", **table, **options}
    (tmp_path / "s.json").write_text(json.dumps(SITE | {"observations": entry}))
    rows = wsn.load(tmp_path / "s.json").observations
    stream = Stream(wsn.Scenario(**SITE, observations=()), TableOptions(**entry))
    parts = [*(stream.read([line]) for line in lines), stream.read([], last=True)]
    assert [row for part in parts for row in part] == list(rows)
    return rows


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("live", [False, True])
def test_stamps_in_whole_seconds_give_boxes_that_hold_after_saving_too(live, runtime, tmp_path):
    wsn.save(wsn.load(CASES / "clocks" / "whole-seconds.json"), tmp_path / "saved.json")
    result = wsn.localize(wsn.load(tmp_path / "saved.json"), live=live, runtime=runtime)
    assert [fix.contains_truth for fix in result] == [True] * 10


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("stamp", "options", "resolution"),
    [
        ("[2026-03-07 10:00:00]", {}, 1),
        ("Mar 07 10:00:00", {}, 1),
        ("10:00:00.5 ->", {}, 0.1),
        ("[12.25]", {}, 0.01),
        ("10:00:00.250 ->", {}, None),
        ("[260307 1000]", {"time_format": "%y%m%d %H%M"}, 60),
    ],
)
def test_a_stamp_is_as_coarse_as_its_last_digit(stamp, options, resolution, form, tmp_path):
    assert stamped(tmp_path, [stamp], form, **options)[0].time_resolution == resolution


def test_a_records_own_time_is_exact_whatever_stands_before_it(tmp_path):
    record = '{"target": "T", "anchor": "A", "range": 5, "time": 7}'
    (row,) = stamped(tmp_path, ["[2026-03-07 10:00:00]"], "jsonl", record)
    assert (row.time, row.time_resolution) == (7, None)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["Feb 28 23:59:59", "Mar 01 00:00:00", "Mar 02 00:00:00"], [0, 1, 1 + DAY]),
        (["Feb 28 23:59:59", "Feb 29 00:00:00", "Mar 01 00:00:00"], [0, 1, 1 + DAY]),
        (["Dec 31 23:59:59", "Jan 01 00:00:00", "Dec 31 23:59:58"], [0, 1, -1]),
        (["Dec 31 00:00:00", "Feb 01 00:00:00", "Mar 01 00:00:00"], [0, 32 * DAY, 60 * DAY]),
        (["[0.406]", "[0.408]", "[0.401]", "[1.000]"], [0, 0.408, 0.809, 1.809]),
        (["[0.500]"] * 4, [0, 0.5, 1, 1.5]),
        (["[0.990]", "[0.003]", "[0.003]", "[0.994]"], [0, 0.003, 0.006, 1]),
        ([f"[{n / 2:.3f}]" for n in range(9)], np.arange(9) / 2),
        (["[1.000]", "[1.000]", "[2.000]"], [0, 0, 1]),
        (["[0 23:59:59.500]", "[1 00:00:00.250]", "[12 00:00:00.250]"], [0, 0.75, 0.75 + 11 * DAY]),
    ],
)
def test_stamps_with_no_year_deltas_and_elapsed_times_run_on(stamps, seconds, form, tmp_path):
    times = stamped(tmp_path, stamps, form).column("time")
    assert times - times[0] == pytest.approx(seconds, abs=1e-6)


def test_dates_with_no_year_run_on_in_a_scenarios_own_rows_too():
    texts = "Feb 28 23:59:59", "Mar 01 00:00:00"
    rows = [{"target": "T", "anchor": "A", "range": 5, "time": text} for text in texts]
    assert np.diff(wsn.Scenario(**SITE, observations=rows).observations.column("time")) == [1]
    fixes = wsn.localize(wsn.load(CASES / "clocks" / "no-year.json"))
    assert np.diff([fix.time for fix in fixes]).tolist() == [1, 1, 1]


def test_two_signals_in_one_second_of_a_terminals_clock_stay_apart(tmp_path):
    lines = (CASES / "clocks" / "stamped-toa.txt").read_text().splitlines()
    (tmp_path / "log.txt").write_text("".join(f"[2026-03-07 10:00:00] {x}\n" for x in lines))
    content = read(CASES / "clocks" / "stamped-toa.json")
    content["observations"]["path"] = "log.txt"
    (tmp_path / "s.json").write_text(json.dumps(content))
    assert (12, 9) in wsn.localize(wsn.load(tmp_path / "s.json"))["T"].box


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_rate_counts_the_rounds_that_failed(runtime):
    result = wsn.localize(wsn.load(DEVICES / "qorvo-gap.json"), runtime=runtime)
    assert [fix.time for fix in result] == [n / 5 for n in (*range(5), *range(20, 26))]
    assert all(fix.contains_truth for fix in result)


def by_recipe(recipe, case, tmp_path, **options):
    content = read(DEVICES / f"{case}.json")
    mended = read(ROOT / "scenarios" / "recipes" / f"{recipe}.json")
    content["observations"] = mended["observations"] | {"path": str(DEVICES / f"{case}.txt")}
    content["max_delay"] = mended.get("max_delay")
    (tmp_path / "s.json").write_text(json.dumps(content))
    return wsn.localize(wsn.load(tmp_path / "s.json"), **options)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_recipes_allow_for_what_their_devices_do(runtime, tmp_path):
    walk = by_recipe("espresense", "espresense-walk", tmp_path, runtime=runtime)
    assert [fix.contains_truth for fix in walk] == [True] * 31
    for recipe, case, count in (
        ("things-stack", "lora-rejoin", 2),
        ("makerfabs-at", "makerfabs-wrap", 300),
        ("makerfabs-at", "makerfabs-old", 1),
    ):
        result = by_recipe(recipe, case, tmp_path, runtime=runtime)
        assert [fix.status for fix in result] == ["ok"] * count
    assert (3, 2) in result.targets[0].box
    (roaming,) = by_recipe("things-stack", "lora-roaming", tmp_path, max_outliers=1)
    assert roaming.stats.nodes == 4
    assert roaming.radius < 500


def said_of(case, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        result = wsn.localize(wsn.load(DEVICES / f"{case}.json"), **options)
    return " ".join([*(str(note.message) for note in notes), *result.targets[0].warnings])


def test_with_the_old_recipes_a_message_names_the_cause():
    assert "counter that began again" in said_of("lora-rejoin")
    assert "units" not in said_of("lora-rejoin")
    assert "'0_0' comes again at line 257" in said_of("makerfabs-wrap")
    assert "'packetbroker' hears one signal at several places" in said_of("lora-roaming")
    with pytest.raises(wsn.ScenarioError, match=r"line 1 fits its start, but has no .*ancid"):
        wsn.load(DEVICES / "makerfabs-old.json")


def test_a_report_of_the_mauwb_that_is_cut_off_is_damaged():
    whole = "AT+RANGE=tid:3,mask:02,seq:9,range:(0,250),ancid:(-1,9)"
    anchors = [{"id": 9, "position": [0, 0]}]
    scenario = wsn.Scenario(anchors=anchors, observations=(), defaults={"range_error": 1})
    stream = Stream(scenario, TableOptions(format="mauwb"))
    rows = stream.read([whole, whole[:-6], whole.partition(",ancid")[0], "OK"])
    assert [(row.target, row.anchor, row.range) for row in rows] == [("3", "9", 2.5)]
    assert stream.damaged == 2
