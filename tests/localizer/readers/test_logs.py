"""Files as devices and people write them."""

import json
import re
import warnings
from dataclasses import asdict
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners, read

LOGS = CASES / "logs"
EXPECTED = {n: e for n, e in read(LOGS / "expected.json").items() if n != "ranges-in-miles"}
MOMENT = datetime(2026, 3, 17, 22, 5, 9, 250_000, UTC).timestamp()


def column(scenario, name):
    return [getattr(seen, name) for seen in scenario.observations]


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
@pytest.mark.parametrize("runtime", ["central", "rounds"])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases_give_the_expected_boxes_and_survive_saving(name, runtime, tmp_path):
    scenario = wsn.load(LOGS / f"{name}.json")
    result = wsn.localize(scenario, runtime=runtime)
    for fix, expected in zip(result, EXPECTED[name], strict=True):
        assert (fix.id, fix.time, fix.status) == (expected["id"], expected.get("time"), "ok")
        if "geo" in expected:
            assert asdict(fix.geo) == pytest.approx(expected["geo"], abs=1e-4)
        else:
            within = expected.get("within", 1e-4)
            assert np.allclose(corners(fix.box), [expected["min"], expected["max"]], 0, within)
    for content, reader in ((scenario, wsn.load), (result, wsn.load_result)):
        wsn.save(content, tmp_path / "saved.json")
        assert reader(tmp_path / "saved.json") == content


@pytest.mark.parametrize(
    ("cell", "table"),
    [
        (f"{MOMENT}", {}),
        (f"{MOMENT * 1e3:.0f}", {}),
        (f"{MOMENT * 1e6:.0f}", {}),
        (f"{MOMENT * 1e9:.0f}", {}),
        (f"{MOMENT / 60}", {"units": {"time": "min"}}),
        ("2026-03-17T22:05:09.25Z", {}),
        ("2026-03-18T03:35:09.250+05:30", {}),
        ("2026-03-17 17:05:09,25 -0500", {}),
        ("20260317T220509.25", {}),
        ("2026/03/17 22:05:09.25", {}),
        ("17.03.2026 22:05:09.25", {}),
        ("17/03/26 22:05:09.25", {}),
        ("3/17/2026 10:05:09.25 PM", {}),
        ("17 Mar 2026 22:05:09.25 UTC", {}),
        ("March 17, 2026, 10:05:09.25 pm", {}),
        ("Tue Mar 17 22:05:09.25 2026", {}),
        ("17-Mar-2026 22:05:09.25", {}),
    ],
)
def test_spellings_of_one_moment(load, cell, table):
    scenario, _ = load(f'target,anchor,range,time\nT,A1,5,"{cell}"\n', table)
    assert column(scenario, "time") == [pytest.approx(MOMENT, abs=1e-6)]


@pytest.mark.parametrize("table", [{}, {"columns": {"time": ["Date", "Time"]}}])
def test_a_date_and_a_time_in_two_columns(load, table):
    rows = "T,A1,5,17/03/2026,22:05:09.25\nT,A1,5,01/04/2026,22:05:09.25\n"
    scenario, _ = load("target,anchor,range,Date,Time\n" + rows, table)
    assert column(scenario, "time") == [MOMENT, MOMENT + 15 * 86400]


def test_day_and_month_are_never_guessed(load):
    text = "target,anchor,range,time\nT,A1,5,01/02/1970 00:00\n"
    with pytest.raises(
        wsn.ScenarioError, match=r"line 2, column time.*day or the month.*day_first"
    ):
        load(text, {})
    days = [
        column(load(text, {"day_first": first})[0], "time")[0] / 86400 for first in (True, False)
    ]
    assert days == [31, 1]
    with pytest.raises(wsn.ScenarioError, match="another order"):
        load(text + "T,A1,5,13/02/1970 00:00\nT,A1,5,02/13/1970 00:00\n", {})


@pytest.mark.parametrize(
    "cell", ["47°23.4'S", "S 47 23.4", "-47 23 24", "47°23\u203224\u2033 S", "4723.4S", "47.39 s"]
)
def test_degrees_and_minutes(cell):
    assert wsn.Anchor(id=1, lat=cell, lon=0).lat == pytest.approx(-47.39)


@pytest.mark.parametrize("cell", ["47°61'", "N47S", "47.5 30", "91 0 N"])
def test_degrees_that_make_no_sense(cell):
    with pytest.raises(ValueError, match="lat"):
        wsn.Anchor(id=1, lat=cell, lon=0)


def test_units_convert_to_the_scenarios(load):
    table = {
        "columns": {"anchor_x": "e", "anchor_y": "n", "bearing_deg": "b"},
        "units": {"anchor_x": "in", "range": "m", "range_error": "yd", "bearing_deg": "rad"},
        "constants": {"target": "T", "range_error": [-1, 2], "bearing_error_deg": 3},
    }
    scenario, _ = load("e;n;range;b\n12;24;3,048;1,5\n", table, unit="ft", anchors=None)
    (seen,) = scenario.observations
    numbers = [*seen.anchor_position, seen.range, *seen.range_error, seen.bearing_deg]
    assert numbers == pytest.approx([1, 2, 10, -3, 6, 85.9436693])
    assert seen.bearing_error_deg == 3


def test_gps_sentences(load):
    table = {
        "columns": {"anchor_lat": [1, 2], "anchor_lon": 3, "range": 4},
        "units": {"anchor_lon": "ddmm"},
    }
    (seen,) = load("4723.4,S,-00830.0,5\n", table, anchors=None)[0].observations
    assert (seen.target, seen.anchor_lat, seen.anchor_lon) == ("1", pytest.approx(-47.39), -8.5)


def test_json_lines_with_a_rate_a_marker_and_a_damaged_line(load):
    text = '{"A1": 5, "A2": -1, "note": "x"}\n{"A1": 4,\n\n{"A1": null, "A2": 4.5}\n'
    table = {"format": "jsonl", "columns": {"range": "{anchor}"}, "missing": [-1], "rate": 4}
    scenario, notes = load(text, table)
    rows = [(s.target, s.anchor, s.range, s.time) for s in scenario.observations]
    assert rows == [("1", "A1", 5, 0), ("4", "A2", 4.5, 0.5)]
    assert "1 damaged line at line 2" in notes
    assert "skipped 2 cells" in notes


@pytest.mark.parametrize(
    ("form", "whole"),
    [
        (
            "dwm1001",
            "DIST,2,AN0,A1,0.00,0.00,0.00,4.25,AN1,A2,8.00,0.00,0.00,5.25,POS,1.00,1.00,0.00,50",
        ),
        (
            "dwm1001",
            "00A1[0.00,0.00,0.00]=4.25 00A2[8.00,0.00,0.00]=5.25 le_us=2411 est[3.55,1.24,1.02,91]",
        ),
        ("makerfabs", '{"links":[{"A":"A1","R":"4.25"},{"A":"A2","R":"5.25"}]}'),
        ("arduino-dw1000", "from: A1\t Range: 4.25 m\t RX power: -66.11 dBm"),
    ],
)
def test_a_line_cut_anywhere_gives_no_wrong_reading(load, form, whole):
    pieces = [part for cut in range(len(whole)) for part in (whole[:cut], whole[cut:])]
    anchors = [{"id": name, "position": [0, 0]} for name in ("A1", "A2", "00A1", "00A2")]
    scenario, notes = load(
        b"\xff\0boot\r\n" + "\r\n".join(pieces).encode(), {"format": form}, anchors=anchors
    )
    assert {(s.anchor[-2:], s.range) for s in scenario.observations} <= {("A1", 4.25), ("A2", 5.25)}
    assert "damaged lines" in notes


def test_a_terminals_time_stamps_are_kept(load):
    text = "10:00:01.500 -> from: A1\t Range: 4.25 m\t RX power: -66.11 dBm\n"
    assert column(load(text, {"format": "arduino-dw1000"})[0], "time") == [36001.5]


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        (
            "Tag ID,Beacon,Distance (cm)\nT,A1,500\n",
            {
                "columns": {"range": "Distance (cm)", "anchor": "Beacon", "target": "Tag ID"},
                "units": {"range": "cm"},
            },
        ),
        (
            "target,anchor,dist_mm\nT,A1,5000\n",
            {"columns": {"range": "dist_mm"}, "units": {"range": "mm"}},
        ),
        (
            "Spot,A1 RTT(mm),A2 RTT(mm)\nT,5000,\n",
            {"columns": {"range": "{anchor} RTT(mm)", "target": "Spot"}, "units": {"range": "mm"}},
        ),
    ],
)
def test_the_suggested_entry_mends_the_table(load, text, entry):
    with pytest.raises(wsn.ScenarioError) as refused:
        load(text)
    shown = json.loads(str(refused.value).partition('"observations": ')[2])
    assert shown == {"path": "log.csv", **entry}
    assert [(s.target, s.anchor, s.range) for s in load(text, shown)[0].observations] == [
        ("T", "A1", 5)
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"colums": {}}, "observations.colums: unknown key (did you mean 'columns'?)"),
        ({"columns": {"rang": "d"}}, "is no field of observations (did you mean 'range'?)"),
        ({"columns": {"range": "dist"}}, "has no column 'dist'"),
        ({"columns": {"range": 0}}, "a column number from 1"),
        ({"columns": {"range": "{anchor} mm"}}, "no column like"),
        ({"units": {"range": "rad"}}, "'rad' should be one of m, mm"),
        ({"units": {"rssi_dbm": "m"}}, "a field with no unit"),
        ({"rate": 2}, "has a time, so it needs no rate"),
        ({"format": "dwm1001"}, "has no reading in the format dwm1001"),
    ],
)
def test_faults_in_a_table_object(load, table, message):
    with pytest.raises(wsn.ScenarioError, match=re.escape(message)):
        load("target,anchor,range,time\nT,A1,5,0\n", table)


@pytest.mark.parametrize(
    ("columns", "cells", "remark"),
    [
        ("time", ("0", "7"), "give max_speed"),
        ("time", ("dawn", "01/02/2026"), "passed over the optional columns"),
        ("time,Time", ("0,1", "7,8"), "passed over the optional columns"),
        ("x,y", ("50,60", "70,80"), "call them anchor_x and anchor_y"),
        ("heading_deg", ("90", "180"), "heading_deg goes unused"),
        ("heading_deg", ("NE", "S"), "passed over the optional columns"),
        ("azimuth_deg", ("90", "180"), "azimuth_deg goes unused"),
    ],
)
def test_stray_columns_change_no_box(load, columns, cells, remark):
    plain, _ = load("target,anchor,range\nT,A1,5\nT,A2,5\n")
    stray, notes = load(f"target,anchor,range,{columns}\nT,A1,5,{cells[0]}\nT,A2,5,{cells[1]}\n")
    assert wsn.localize(stray)["T"].box == wsn.localize(plain)["T"].box
    assert remark in notes


@pytest.mark.parametrize(
    ("rows", "keys", "reach"),
    [
        pytest.param("range\nT,A1,5", {}, 8, id="only keys of version 0.1"),
        pytest.param("range\nT,A1,5", {"unit": "m"}, 8, id="a newer key"),
        pytest.param("range,time\nT,A1,5,dawn", {}, 8, id="beside an unreadable column"),
        pytest.param("range,anchor_lat\nT,A1,5,47", {}, 8, id="beside a clashing column"),
        pytest.param("range,range_error\nT,A1,5,2", {}, 7, id="a row's own bound wins"),
    ],
)
def test_a_bound_in_the_anchors_table_always_counts(load, rows, keys, reach):
    files = {"a.csv": "id,x,y,range_error\nA1,0,0,3\n"}
    scenario, _ = load(f"target,anchor,{rows}\n", files=files, anchors="a.csv", **keys)
    assert wsn.localize(scenario)["T"].box.max[0] == pytest.approx(reach)


def test_an_old_scenario_loses_only_the_column_that_cannot_be_read(load):
    files = {"a.csv": "id,x,y,range_error,heading_deg\nA1,0,0,3,north\n"}
    scenario, notes = load("target,anchor,range\nT,A1,5\n", files=files, anchors="a.csv")
    assert scenario.anchors[0].range_error == (-3, 3)
    assert "optional columns of heading_deg" in notes


def test_makerfabs_placeholder_for_no_range_yet_is_skipped(load):
    text = '{"links":[{"A":"A1","R":"0.0"},{"A":"A2","R":"2.5"}]}\n'
    scenario, notes = load(text, {"format": "makerfabs"})
    assert [(seen.anchor, seen.range) for seen in scenario.observations] == [("A2", 2.5)]
    assert "skipped 1 row with no reading" in notes


def test_an_empty_row_still_means_heard_where_it_did(load):
    text, heard = "target,anchor,range\nT,A1,\nU,A2,NaN\n", {"max_range": 9}
    scenario, notes = load(text, defaults=heard)
    assert column(scenario, "target") == ["T"]
    assert "skipped 1 row with no reading; that is all of 'U'" in notes
    assert not load(text, {}, defaults=heard)[0].observations


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
def test_data_frames_are_tables():
    anchors = pd.DataFrame({"x": [0, 8], "y": [0.0, 0]}, index=pd.Index([1, 2], name="id"))
    stamps = pd.to_datetime([MOMENT] * 3, unit="s").tz_localize("UTC").tz_convert("Asia/Tokyo")
    rows = pd.DataFrame(
        {"target": "T", "anchor": [1.0, 2, 2], "Time": stamps, "range": [5, None, 4]}
    )
    expected = wsn.Scenario(
        anchors=[{"id": 1, "position": [0, 0]}, {"id": 2, "position": [8, 0]}],
        observations=[
            {"target": "T", "anchor": a, "time": MOMENT, "range": r} for a, r in ((1, 5), (2, 4))
        ],
    )
    assert wsn.Scenario(anchors=anchors, observations=rows) == expected
    assert wsn.Scenario(anchors=anchors, observations=rows.convert_dtypes()) == expected
    raw = rows.assign(mm=rows.pop("range") * 1000)
    mapped = {"data": raw, "columns": {"range": "mm"}, "units": {"range": "mm"}}
    assert wsn.Scenario(anchors=anchors, observations=mapped) == expected
    with pytest.raises(wsn.ScenarioError, match="anchors, row 1, column y: 'up' is not a number"):
        wsn.Scenario(anchors=anchors.assign(y=[0, "up"]), observations=[])


def test_an_open_side_of_the_area(load):
    text = "target,anchor,bearing_deg,max_range\nT,A1,45,\nU,A1,45,2\n"
    scenario, _ = load(
        text, area={"min": [None, 1], "max": [None, None]}, defaults={"bearing_error_deg": 9}
    )
    result = wsn.localize(scenario)
    assert (result["T"].status, result["U"].box.min[1]) == ("unbounded", 1)
    closed = wsn.localize(scenario.replace(area={"min": [None, None], "max": [None, 1]}))["T"]
    assert closed.box.max == (pytest.approx(1 / np.tan(np.radians(36))), 1)


@pytest.mark.parametrize(
    "oddity", ["", ",,", "target,anchor,range", "# x", "T, A ,1", "T,A", '"T",A,1']
)
@pytest.mark.parametrize("place", [0, 9_000, 12_000])
def test_plain_stretches_of_a_long_file_read_as_the_others_do(oddity, place, tmp_path):
    rows = [f"T{number},A,{number}.5" for number in range(12_000)]
    rows.insert(place, oddity)
    document = {"anchors": [{"id": "A", "position": [0, 0]}], "observations": "o.csv"}
    (tmp_path / "s.json").write_text(json.dumps(document | {"defaults": {"range_error": 1}}))
    tables = []
    for top in ([], ["# a comment keeps to the general way"]):
        (tmp_path / "o.csv").write_text("\r\n".join(["target,anchor,range", *top, *rows]))
        with warnings.catch_warnings(action="ignore"):
            tables.append(list(wsn.load(tmp_path / "s.json").observations.dicts()))
    assert tables[0] == tables[1]
    assert len(tables[0]) == 12_000 + oddity.endswith("1")
