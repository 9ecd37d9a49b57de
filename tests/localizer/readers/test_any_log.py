"""Nested JSON, topics, patterns, lists in a cell, and sheets as people keep them."""

import json
import re

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.cli.test_follow import followed
from tests.localizer.readers.test_logs import column
from tests.support.commands import CASES, ROOT, corners, read, run

INPUTS = CASES / "inputs"
EXPECTED = read(INPUTS / "expected.json")
RECIPES = ROOT / "scenarios" / "recipes"
JSONL = {"format": "jsonl"}
PAIRS = {"format": "pattern", "pattern": r"(?P<target>T\d?) (?P<anchor>A\d) (?P<range>[\d.]+)"}
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def rows(scenario):
    return [(seen.target, seen.anchor, seen.range) for seen in scenario.observations]


@pytest.mark.parametrize("runtime", ["central", "rounds"])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases_give_the_expected_boxes_and_survive_saving(name, runtime, tmp_path):
    scenario = wsn.load(INPUTS / f"{name}.json")
    result = wsn.localize(scenario, runtime=runtime)
    for fix, expected in zip(result, EXPECTED[name], strict=True):
        assert (fix.id, fix.status) == (expected["id"], "ok")
        if least := expected.get("geo_at_least"):
            for low, high in (("south", "north"), ("west", "east"), ("bottom", "top")):
                spare = [least[low] - getattr(fix.geo, low), getattr(fix.geo, high) - least[high]]
                assert 0 <= min(spare) <= max(spare) < 0.03 * (least[high] - least[low])
        else:
            within = expected.get("within", 1e-4)
            assert np.allclose(corners(fix.box), [expected["min"], expected["max"]], 0, within)
    wsn.save(scenario, tmp_path / "saved.json")
    assert wsn.load(tmp_path / "saved.json") == scenario


@pytest.mark.parametrize("size", [1, 4, 1000])
@pytest.mark.parametrize(
    "path",
    [
        *(INPUTS / f"{name}.json" for name in ("console-blocks", "console-lists", "mqtt-topics")),
        *(INPUTS / f"{name}.json" for name in ("nested-json", "spreadsheet", "observer-accuracy")),
        INPUTS / "arrivals-first-is-late.json",
        *sorted(RECIPES.glob("*.json")),
    ],
    ids=lambda path: path.stem,
)
def test_following_gives_the_same_boxes_however_the_lines_arrive(path, size):
    lines = (path.parent / read(path)["observations"]["path"]).read_text().splitlines()
    batches = [lines[start : start + size] for start in range(0, len(lines), size)]
    whole = wsn.localize(wsn.load(path), runtime="central")
    last = {fix.id: fix.box for fix in followed(path, batches)}
    assert last == {fix.id: fix.box for fix in whole}


@pytest.mark.parametrize(
    ("name", "truths"),
    [
        ("qorvo", [(3, 2), (3.1, 2.1), (3.2, 2.2)]),
        ("makerfabs-at", [(5, 1.5), (2, 4)]),
        ("espresense", [(6, 4.5)]),
    ],
)
def test_the_recipes_find_the_points_that_their_logs_were_made_from(name, truths):
    result = wsn.localize(wsn.load(RECIPES / f"{name}.json"))
    assert all(truth in fix.box for fix, truth in zip(result, truths, strict=True))


def test_the_things_stack_recipe_finds_its_bike():
    geo = wsn.localize(wsn.load(RECIPES / "things-stack.json"))["bike-7_41_1"].geo
    assert 52.366 < geo.south < 52.368 < geo.north < 52.370
    assert 4.897 < geo.west < 4.9 < geo.east < 4.903


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ('{"a": {"b": ["A1", "A2"]}, "m": [3, 4]}', {"anchor": "a.b[]", "range": "m[]"}),
        ('{"a.b": "A1, A2", "m": "(3,4)"}', {"anchor": "a.b[]", "range": "m[]"}),
        (
            '{"rx": [{"a": "A1", "m": [3]}]}{"rx": {"a": "A2", "m": 4}}',
            {"anchor": "rx[].a", "range": "rx[].m"},
        ),
        (
            '[{"rx": [{"a": "A1", "m": 3}]},\n {"rx": [{"a": "A2",\n "m": 4}]}]',
            {"anchor": "rx[0].a", "range": "rx.m"},
        ),
        (
            '{"g": [{"r": [{"a": "A1", "m": 3}]}, {"r": [{"a": "A2", "m": 4}]}]}',
            {"anchor": "g[].r[].a", "range": "g[].r[].m"},
        ),
        ('{"m": {"A1": 3, "A2": 4}}', {"range": "m.{anchor}"}),
        (
            'site/A1/up {"m": 3}\nsite/state on\nsite/A2/up {"m": 4}',
            {"anchor": "topic.2", "range": "m"},
        ),
        (
            '\x1b[32m{"a": "A1", "m": 3}\x1b[0m\n{"a": "A1", "m": \n{"a": "A2", "m": 4}',
            {"anchor": "a", "range": "m"},
        ),
    ],
    ids=["in step", "cells", "one item", "a list", "two deep", "by anchor", "topics", "damage"],
)
def test_shapes_of_json(load, text, columns):
    scenario, _ = load(text, JSONL | {"columns": columns, "constants": {"target": "T"}})
    assert rows(scenario) == [("T", "A1", 3), ("T", "A2", 4)]


def test_lists_and_where_work_in_a_csv_file_too(load):
    text = 'target,ids,m,ok\nT,"A1,A2","3,4",1\nT,"A1,A2","5,6",0\nT,"A1,A2",7,1.0\n'
    table = {"columns": {"anchor": "ids[]", "range": "m[]"}, "where": {"ok": [1, 2]}}
    scenario, notes = load(text, table)
    assert rows(scenario) == [("T", "A1", 3), ("T", "A2", 4)]
    assert "skipped 1 row whose lists differ in length at line 4" in notes
    with pytest.raises(wsn.ScenarioError, match="keeps none of its rows, which have '1' and '0'"):
        load(text, table | {"where": {"ok": "yes"}})


@pytest.mark.parametrize("table", [None, {}, JSONL], ids=["a path", "a table", "jsonl"])
def test_the_entry_that_an_error_suggests_reads_the_json(load, table):
    heard = [
        {"peer": {"addr": a}, "dist_cm": cm, "dist_std": 9} for a, cm in (("A1", 300), ("A2", 400))
    ]
    text = json.dumps({"tag": {"id": "T"}, "results": heard}) + "\n"
    with pytest.raises(wsn.ScenarioError, match=r"results\[\]\.peer\.addr") as caught:
        load(text, table)
    entry = json.loads(re.search(r'"observations": (\{.*\})', str(caught.value))[1])
    assert rows(load(text, entry)[0]) == [("T", "A1", 3), ("T", "A2", 4)]


@pytest.mark.parametrize("depth", [65, 100_000])
def test_deep_nesting_is_refused(load, depth):
    with pytest.raises(wsn.ScenarioError, match="line 1: is nested deeper than the limit of 64"):
        load('{"a":' * depth + "1" + "}" * depth, JSONL)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (r"(?P<anchor>(a|aa)+)+(?P<range>\d)$", "line 1: the pattern takes too long"),
        (r"(?P<range>((a{999}){999}){999})", "over the limit"),
        (r"(?P<range>", "is no regular expression"),
        (r"\d+", "has no named group"),
        (r"(?P<anchor>x)(?P<range>y)", "has no reading that its pattern matches"),
    ],
    ids=["backtracking", "huge", "broken", "no groups", "no match"],
)
def test_patterns_that_cannot_work_are_refused(load, pattern, message):
    with pytest.raises(wsn.ScenarioError, match=message):
        load("a" * 80 + "1!\n", {"format": "pattern", "pattern": pattern})


def test_a_block_keeps_its_groups_but_never_a_reading(load):
    pattern = r"tag=(?P<target>\w+)|(?P<anchor>A\d)(?: m=(?P<range>\d+))? rssi=(?P<rssi_dbm>-\d+)"
    text = "A2 m=9 rssi=-1\ntag=T\nA1 m=3 rssi=-50\nA2 rssi=-60\ntag=U A1 m=4 rssi=-70\n"
    model = {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2, "rssi_error_db": 9, "range_error": 1}
    scenario, notes = load(text, {"format": "pattern", "pattern": pattern}, defaults=model)
    assert rows(scenario) == [("T", "A1", 3), ("T", "A2", None), ("U", "A1", 4)]
    assert "skipped 1 damaged line at line 1" in notes


@pytest.mark.parametrize(
    "stamp",
    [
        "10:00:0%d.250 -> ",
        "10:00:0%d:250 -> ",
        "10:00:0%d.250 > ",
        "[2026-03-07 10:00:0%d.250] ",
        "[Sat Mar 07 10:00:0%d.250 2026] ",
        "Mar 07 10:00:0%d ",
        "[    %d.250000] ",
        "\x1b[90m[10:00:0%d]\x1b[0m ",
    ],
)
@pytest.mark.parametrize(
    ("table", "line"), [(PAIRS, "T A1 3"), (JSONL, '{"target": "T", "anchor": "A1", "range": 3}')]
)
def test_time_stamps_of_terminals(load, stamp, table, line):
    scenario, _ = load("".join(f"{stamp % second}{line}\n" for second in (1, 3)), table)
    assert np.diff(column(scenario, "time")) == pytest.approx([2])


def test_a_date_with_no_year_does_not_take_the_hour_for_one(load):
    scenario, _ = load("target,anchor,range,time\nT,A1,3,Mar 07 10:00:00\nT,A1,3,Mar 08 11:00:00\n")
    assert np.diff(column(scenario, "time")) == [25 * 3600]


@pytest.mark.parametrize("line", ["%s", "dev/ttyUSB0: %s", "%s,7,extra"])
def test_ublox_lines_with_a_prefix_or_more_fields(load, line):
    reading = '+UUDF:C0FFEE000001,-40,-13,-25,0,37,"A1","",20400,11'
    angles = {"heading_deg": 0, "bearing_error_deg": 5}
    scenario, _ = load(line % reading, {"format": "ublox"}, defaults=angles)
    assert column(scenario, "azimuth_deg") == [-13]


@pytest.mark.parametrize(
    ("body", "noted"),
    [
        (",,cm\nT,A1,300\nT,A2,400", "read as a row of units, with range in cm"),
        ("-,-,[mm]\nT,A1,3000\nT,A2,4000 mm", "read as a row of units"),
        ("T,A1,3 m\nT,A2,400cm", ""),
        ("T,A1,3\nT,A1,#DIV/0!\nT,A2,4\nT,A2,#VALUE!", "2 cells with a failed formula"),
        ("T,A1,3\nT,A2,4\nTotal,,7\nAverage,,3.5", "2 rows of totals, the first at line 4"),
        ("T,A1,3\nT,A2,4\n,,7", "1 row of totals at line 4"),
    ],
)
def test_sheets_as_people_keep_them(load, body, noted):
    scenario, notes = load(f"target,anchor,range\n{body}\n")
    assert rows(scenario) == [("T", "A1", 3), ("T", "A2", 4)]
    assert noted in notes


def test_a_target_may_be_called_max(load):
    assert rows(load("target,anchor,range\nT,A1,3\nMax,A2,4\n")[0])[1] == ("Max", "A2", 4)


@pytest.mark.parametrize(
    ("body", "units", "message"),
    [
        ("T,A1,3 m", {"range": "mm"}, "is in m, but the unit of range is mm"),
        (",,cm\nT,A1,3", {"range": "mm"}, "is in cm, but the unit of range is mm"),
        (",,cm\nT,A1,3 m", {}, "is in m, but the unit of range is cm"),
        ("T,A1,300 cm\nT,A2,4", {}, "some cells have a unit and some have none"),
        ("T,A1,3 kg", {}, "is not a number"),
    ],
)
def test_units_that_disagree_are_refused(load, body, units, message):
    with pytest.raises(wsn.ScenarioError, match=message):
        load(f"target,anchor,range\n{body}\n", {"units": units})


def test_a_word_among_readings_is_one_error_whose_advice_works(load, tmp_path):
    log = "target,anchor,range\nT,A1,timeout\nT,A2,4\n"
    with pytest.raises(wsn.ScenarioError, match=r"'timeout' is not a number.*in \"missing\""):
        load(log)
    assert "skipped" not in run("wsn-localize", tmp_path / "s.json").stderr
    assert rows(load(log, {"missing": ["timeout"]})[0]) == [("T", "A2", 4)]


def test_anchors_are_numbered_only_if_no_column_could_hold_their_ids(load):
    log = "target,anchor,range\nT,2.0,3\n"
    scenario, _ = load(log, files={"a.csv": "x,y\n-,-\n0,0\n8,0\n"}, anchors="a.csv")
    assert rows(scenario) == [("T", "2", 3)]
    assert [anchor.id for anchor in scenario.anchors] == ["1", "2"]
    with pytest.raises(wsn.ScenarioError, match=r'has no column for id.*"id": "node"'):
        load(log, files={"a.csv": "node,x,y\n2,0,0\n1,8,0\n"}, anchors="a.csv")


@pytest.mark.parametrize("header", ["accuracy", "Horizontal Accuracy (m)", "hAcc"])
def test_an_accuracy_leads_to_the_rows_own_position_error(load, header):
    _, notes = load(f"target,anchor_x,anchor_y,range,{header}\nT,0,0,3,9\n", anchors=[])
    assert "map it to 'anchor_position_error'" in notes
    with pytest.raises(wsn.ScenarioError, match=re.escape(f'"anchor_position_error": "{header}"')):
        load(f"tag,lat,lon,distance,{header}\nT,0,0,3,9\n", anchors=[])


@pytest.mark.parametrize("bad_readings", [0, 0.25])
def test_each_row_of_one_observer_counts_with_its_own_error(bad_readings):
    walk = [([0, 0], 1), ([0, 0], 50), ([0, 0], 0.5), ([0, 0], 2)]
    scenario = wsn.Scenario(
        observations=[
            {"target": "T", "anchor": "me", "anchor_position": at, "anchor_position_error": error}
            for at, error in walk
        ],
        defaults={"max_range": 10},
        bad_readings=bad_readings,
    )
    assert wsn.localize(scenario)["T"].box.max[0] == pytest.approx(11 if bad_readings else 10.5)


def test_a_strength_of_zero_names_missing(load):
    model = {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2, "rssi_error_db": 3}
    scenario, _ = load("target,anchor,rssi_dbm\nT,A1,0\nT,A2,-45\n", defaults=model)
    assert '"missing": [0]' in wsn.localize(scenario)["T"].warnings[0]
