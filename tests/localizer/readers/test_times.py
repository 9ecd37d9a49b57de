"""Every character of a time is understood, or the table is refused."""

import json
import warnings
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wsn_localize as wsn
from tests.support.commands import CASES, read, run

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")

ANCHORS = [{"id": "A", "position": [0, 0]}]
DEFAULTS = {"range_error": 1, "max_speed": 1}
MOMENT = datetime(2026, 3, 7, 10, tzinfo=UTC).timestamp()
BERLIN = {"time_zone": "Europe/Berlin"}


def times_in(columns, /, **table):
    """The seconds that a table with these columns gives."""
    frame = pd.DataFrame(columns).assign(target="T", anchor="A", range=5)
    scenario = wsn.Scenario(anchors=ANCHORS, observations={"data": frame, **table})
    return [seen.time for seen in scenario.observations]


def scenario_file(folder, cells, table):
    rows = "".join(f'T,A,5,"{cell}"\n' for cell in cells)
    (folder / "log.csv").write_text("target,anchor,range,time\n" + rows)
    content = {"anchors": ANCHORS, "defaults": DEFAULTS}
    content["observations"] = "log.csv" if table is None else {"path": "log.csv", **table}
    (folder / "s.json").write_text(json.dumps(content))
    return folder / "s.json"


@pytest.mark.parametrize("case", read(CASES / "faults/times.json"), ids=lambda c: c["cells"][0])
def test_two_times_are_the_right_seconds_apart(case, tmp_path):
    table = case.get("table")
    if case["cells"][0].startswith("6390"):
        with pytest.raises(wsn.ScenarioError, match=r'line \d, column time.*"time": "100ns"'):
            wsn.load(scenario_file(tmp_path, case["cells"], table))
        table = {"units": {"time": "100ns"}}
    first, second = wsn.load(scenario_file(tmp_path, case["cells"], table)).observations
    assert second.time - first.time == pytest.approx(case["seconds_apart"], abs=1e-4)


@pytest.mark.parametrize(
    ("cell", "table"),
    [
        ("2026-03-07 11:00:00 CET", {}),
        ("2026-03-07 11:00:00 +0100 CET", {}),
        ("Sat Mar 07 2026 11:00:00 GMT+0100 (Central European Standard Time)", {}),
        ("Sat Mar  7 05:00:00 EST 2026", {}),
        ("07/Mar/2026:11:00:00 +0100", {}),
        ("Saturday, March 7th, 2026 at 10 AM", {}),
        ("Sat 07/03/2026 10:00", {}),
        ("2026-03-07_10-00-00", {}),
        ("7.3.2026 10.00.00", {}),
        ("2026-03-07 10h00", {}),
        ("2026-W10-6T10:00", {}),
        ("20260307100000000", {}),
        (20260307100000, {}),
        ("2026-03-07 04:00:00 CST", {"time_zone": "America/Chicago"}),
        ("2026-03-07 18:00:00 CST", {"time_zone": "Asia/Shanghai"}),
        ("2026-03-07 10:00:00Z", BERLIN),
        ("2026-03-07 11:00:00", BERLIN),
        (46088 + 11 / 24, {"units": {"time": "d"}, **BERLIN}),
        (639084744000000000, {"units": {"time": "100ns"}}),
        (134173512000000000, {"units": {"time": "100ns"}}),
        (17728776000000000, {"units": {"time": "100ns"}}),
        (2603071100, {"time_format": "%y%m%d%H%M", **BERLIN}),
        ("066/2026 11:00 CET", {"time_format": "%j/%Y %H:%M %Z"}),
    ],
)
def test_spellings_of_one_moment(cell, table):
    assert times_in({"time": [cell]}, **table) == [pytest.approx(MOMENT, abs=1e-4)]


@pytest.mark.parametrize(
    ("cell", "table", "cure"),
    [
        ("2026-03-07 10:00:00 CST", {}, '"time_zone"'),
        ("2026-03-07 10:00:00 IST", {}, '"time_zone"'),
        ("2026-03-07 10:00:00 CST", BERLIN, "Europe/Berlin does not use"),
        ("2026-03-29 02:30:00", BERLIN, "does not exist in Europe/Berlin"),
        ("2026-03-07 10-15", {}, '"time_format"'),
        ("2026-03-07 10.15", {}, '"time_format"'),
        ("2026-03-07-05:00", {}, '"time_format"'),
        ("2026-03-07 10:00:00:250", {}, '"time_format"'),
        ("2026-03-07 10:61:00", {}, '"time_format"'),
        ("2026-03-07 24:30:00", {}, '"time_format"'),
        ("2026-13-07 10:00:00", {}, '"time_format"'),
        ("Mon 2026-03-07 10:00:00", {}, '"time_format"'),
        ("7 Mar 2026 around ten", {}, '"time_format"'),
        ("260307100000", {}, '"time_format"'),
        ("17728776000000000", {}, '"units"'),
        ("2026-03-07", {"time_format": "%H:%M"}, "does not match the time_format"),
        ("10:00", {"time_format": "%I:%M"}, "needs both"),
        ("10:00", {"time_format": "HH:mm"}, "no strptime format"),
        ("10:00", {"time_zone": "Berlin"}, "IANA name"),
        ("10:00", {"time_zone": "../etc"}, "IANA name"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_cure(cell, table, cure):
    with pytest.raises(wsn.ScenarioError, match=cure):
        times_in({"time": [cell]}, **table)


DATES = """%Y-%m-%d|%Y/%m/%d|{0.year}/{0.month}/{0.day}|%Y.%m.%d|%Y%m%d|%d.%m.%Y|%d.%m.%y|%d/%m/%Y
|%m/%d/%Y|%d %b %Y|%d-%b-%y|%d%b%Y|%B %d, %Y|%a, %d %b %Y|%A %Y-%m-%d|%Y %b %d|%y%m%d|%y-%m-%d"""
CLOCKS = """%H:%M:%S|{0.hour}:{0.minute}:{0.second}|%H:%M:%S.000|%H:%M:%S,000000|%I:%M:%S %p|%H%M%S
|%H-%M-%S|%H.%M.%S|%H_%M_%S|%Hh%Mm%Ss|%H %M %S|%H:%M:%S:000|%H:%M'%S|%I.%M.%S%p"""
ZONES = {"": 0, "Z": 0, " UTC": 0, "+01:00": 1, " -0500": -5, " GMT+9": 9, " CEST": 2, " UTC-3": -3}
ZONES |= {"+05:30": 5.5, " IST": 5.5, " CST": 8, " local": 4, " Europe/Kyiv": 2}


@settings(max_examples=600)
@given(
    st.datetimes(datetime(2002, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(DATES.replace("\n", "").split("|")),
    st.sampled_from([" ", "T", "_", ", ", "  ", " at ", " - ", "-", "", " @ "]),
    st.sampled_from(CLOCKS.replace("\n", "").split("|")),
    st.sampled_from(list(ZONES)),
)
def test_a_time_in_any_spelling_is_read_right_or_refused(moment, date, gap, clock, zone):
    moment = moment.replace(microsecond=0, tzinfo=timezone(timedelta(hours=ZONES[zone])))
    moments = [moment, moment + timedelta(seconds=61)]
    cells = [each.strftime((date + gap + clock).format(each)) + zone for each in moments]
    try:
        found = times_in({"time": cells})
    except wsn.ScenarioError as error:
        assert any(key in str(error) for key in ("time_format", "time_zone", "day_first")), cells
        assert (date, gap, clock, zone) != ("%Y-%m-%d", " ", "%H:%M:%S", "")
    else:
        assert found == pytest.approx([each.timestamp() for each in moments], abs=1e-6), cells


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        pytest.param("23:59 00:01 23:58 00:02", [86340, 86460, 86280, 86520], id="by anchor"),
        pytest.param("00:01 23:59", [86460, 86340], id="newest first"),
        pytest.param(
            "23:00 01:00 12:00 23:00 01:00", [82800, 9e4, 129600, 169200, 176400], id="days"
        ),
        pytest.param("08:00 22:00 08:00", [28800, 79200, 28800], id="one long day, by target"),
        pytest.param("23:00 25:00", [82800, 9e4], id="hours from a start"),
    ],
)
def test_times_of_day_pass_midnight(cells, seconds):
    assert times_in({"time": cells.split()}) == seconds
    rows = [{"target": "T", "anchor": "A", "range": 5, "time": cell} for cell in cells.split()]
    inline = wsn.Scenario(anchors=ANCHORS, observations=rows)
    assert [seen.time for seen in inline.observations] == seconds


def test_a_long_step_back_gets_a_note():
    with pytest.warns(wsn.ScenarioWarning, match="counts as the same day"):
        times_in({"time": ["09:00", "17:00", "09:00"]})


def night_when_clocks_go_back():
    start = datetime(2026, 10, 24, 23, 30, tzinfo=UTC)
    moments = [start + timedelta(minutes=10 * step) for step in range(18)]
    local = [each.astimezone(ZoneInfo("Europe/Berlin")) for each in moments]
    return [f"{each:%Y-%m-%d %H:%M}" for each in local], [each.timestamp() for each in moments]


def test_the_order_of_the_rows_settles_the_hour_that_is_shown_twice():
    cells, seconds = night_when_clocks_go_back()
    assert times_in({"time": cells}, **BERLIN) == seconds
    for unclear in (sorted(cells), cells + cells[4:], [cells[0], cells[4], cells[-1]]):
        with pytest.raises(wsn.ScenarioError, match="occurs twice"):
            times_in({"time": unclear}, **BERLIN)


@pytest.mark.parametrize(
    ("cells", "seconds", "table"),
    [
        pytest.param(
            ["23:59:59", "00:00:01", "00:00:02"], [86399, 86401, 86402], {}, id="midnight"
        ),
        pytest.param(*night_when_clocks_go_back(), BERLIN, id="clocks go back"),
    ],
)
def test_a_stream_goes_on_from_its_last_time(cells, seconds, table, tmp_path):
    from tests.localizer.cli.test_follow import followed

    path = scenario_file(tmp_path, cells, table)
    lines = (tmp_path / "log.csv").read_text().splitlines()
    assert [fix.time for fix in followed(path, [[line] for line in lines])] == seconds


def test_a_spreadsheets_days_are_not_taken_for_seconds():
    days = 46088.41666667 + np.arange(5) / 86400
    with pytest.raises(wsn.ScenarioError, match='"time": "d"'):
        times_in({"time": days})
    with pytest.warns(wsn.ScenarioWarning, match='"time": "d"'):
        times_in({"time": 46088 + np.arange(50) / 24})
    with warnings.catch_warnings(action="error"):
        assert times_in({"time": [46088.1, 46090.25]}) == [46088.1, 46090.25]
        assert times_in({"time": days}, units={"time": "s"}) == days.tolist()


@pytest.mark.parametrize(
    "dates",
    [["2026-03-07", "2026-03-08"], pd.to_datetime(["2026-03-07", "2026-03-08"])],
    ids=["text", "datetime64"],
)
@pytest.mark.parametrize(
    ("clocks", "table"),
    [
        pytest.param(pd.to_timedelta(["10h", "1s"]), {}, id="timedelta"),
        pytest.param(pd.to_timedelta(["10h", "1s"]), {"units": {"time": "ms"}}, id="with units"),
        pytest.param(
            pd.to_timedelta(["10h", "1s"]), {"columns": {"time": ["date", "time"]}}, id="mapped"
        ),
        pytest.param(
            pd.Series([timedelta(hours=10), timedelta(seconds=1)], dtype=object), {}, id="objects"
        ),
        pytest.param(["10:00:00", "00:00:01"], {}, id="text"),
        pytest.param(["100000", "000001"], {"time_format": "%H%M%S"}, id="format"),
        pytest.param([36000, 1], {}, id="seconds of the day"),
        pytest.param([10 / 24, 1 / 86400], {"units": {"time": "d"}}, id="parts of a day"),
    ],
)
def test_a_time_of_day_is_joined_to_its_date(dates, clocks, table):
    assert times_in({"date": dates, "time": clocks}, **table) == [MOMENT, MOMENT + 14 * 3600 + 1]


def test_a_date_with_an_empty_time_is_no_midnight():
    assert times_in({"date": ["2026-03-07"] * 2, "time": ["10:00", ""]}) == [MOMENT, None]


def test_a_timedelta_keeps_its_nanoseconds_and_is_not_scaled_again():
    frame = pd.DataFrame({"target": "T", "anchor": "A", "time_difference": [pd.Timedelta(17)]})
    table = {"data": frame, "units": {"time_difference": "ns"}}
    (seen,) = wsn.Scenario(anchors=ANCHORS, observations=table).observations
    assert seen.time_difference == pytest.approx(17e-9, rel=1e-12)


@pytest.mark.parametrize("dtype", ["float16", "float32", "Float32", "float64"])
@pytest.mark.parametrize("wide", [False, True], ids=["long", "wide"])
def test_missing_matches_a_number_in_any_precision(dtype, wide):
    ranges = pd.Series([5, 999.9], dtype=dtype)
    table = {"data": pd.DataFrame({"target": "T", "anchor": "A", "range": ranges})}
    if wide:
        table = {"data": pd.DataFrame({"A": ranges}), "columns": {"range": "{anchor}"}}
    scenario = wsn.Scenario(anchors=ANCHORS, observations=table | {"missing": [999.9]})
    assert [seen.range for seen in scenario.observations] == [5]


@pytest.mark.parametrize("stamp", ["[2026-03-07 11:00:00 CET] ", "7 Mar 2026 10:00:00 -> "])
def test_a_terminals_stamp_is_read_like_any_other_time(stamp, tmp_path):
    path = scenario_file(tmp_path, [], {"format": "arduino-dw1000", "constants": {"target": "T"}})
    (tmp_path / "log.csv").write_text(f"{stamp}from: A\t Range: 4.25 m\t RX power: -66.11 dBm\n")
    assert wsn.load(path).observations[0].time == MOMENT


def test_a_track_of_an_old_scenario_does_not_lose_its_unreadable_times(tmp_path):
    path = scenario_file(tmp_path, ["2026-03-07 10:00 CST", "2026-03-07 10:01 CST"], None)
    (tmp_path / "targets.csv").write_text("id,max_speed\nT,1\n")
    path.write_text(
        json.dumps(read(path) | {"defaults": {"range_error": 1}, "targets": "targets.csv"})
    )
    done = run("wsn-localize", path)
    assert done.returncode == 2
    assert "time_zone" in done.stderr
