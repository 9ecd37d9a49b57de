"""Readings that are stamped on arrival, their record, and a run that cannot keep up."""

import json

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.live.conftest import ANCHORS, SITE
from tests.support.commands import CASES, read
from wsn_localize.live import loop
from wsn_localize.live.broker import lines_of
from wsn_localize.live.inbox import Clock, Inbox
from wsn_localize.live.sinks import Sinks
from wsn_localize.readers.record import Recorder
from wsn_localize.readers.stream import Stream
from wsn_localize.readers.tables.options import TableOptions
from wsn_localize.tracking.core import TrackerCore

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
START = 1_772_877_600


def path_at(time):
    """A tag that runs at its speed limit."""
    return 5 + 3 * np.array([np.cos((time - START) / 3), np.sin((time - START) / 3)])


@pytest.mark.parametrize("keys", [{}, {"fix_window": 0.5}, {"fix_interval": 0.25}])
def test_late_stamps_hold_with_max_delay_and_the_record_gives_the_same_fixes(keys, tmp_path):
    rng = np.random.default_rng(0)
    site = SITE | {
        "zones": None,
        "max_delay": 0.4,
        "defaults": {"range_error": 1e-3, "max_speed": 1},
    }
    path = tmp_path / "site.json"
    path.write_text(json.dumps(site | keys | {"observations": "run.log"}))
    scenario = wsn.Scenario(**site | keys, observations=(), stamped_on_arrival=True)
    stream = Stream(scenario, None)
    tracker = TrackerCore(scenario, {"runtime": "central"})
    recorder = Recorder(tmp_path / "run.log")
    parts = [(["target,anchor,range"], START)]
    for stamp in (START + rng.exponential(0.1, 150).cumsum()).round(6).tolist():
        heard = rng.choice(list(ANCHORS), 3 if len(parts) % 7 else 1)
        places = (path_at(stamp - rng.choice([0, 0.4])) for _ in heard)
        lines = [f"T,{a},{np.hypot(*at - ANCHORS[a])}" for a, at in zip(heard, places, strict=True)]
        parts.append(([*lines, "T,A,oops", None][: rng.choice([3, 3, 3, 5])], stamp))
    fixes = []
    for lines, stamp in parts:
        recorder.write(lines, stamp)
        rows = stream.read(lines, [stamp] * len(lines))
        fixes += tracker.feed(rows, ends_times=True)
    recorder.close()

    assert tuple(fixes) == wsn.localize(wsn.load(path), live=True, runtime="central").targets
    assert all(path_at(fix.time) in fix.box for fix in fixes if fix.status != "unobserved")
    trusting = wsn.localize(wsn.load(path).replace(max_delay=0), live=True, runtime="central")
    assert not all(fix.box and path_at(fix.time) in fix.box for fix in trusting)


@pytest.mark.parametrize(
    "name", ["makerfabs", "dwm1001", "arduino-spikes", "ublox", "creeping-tag"]
)
def test_every_format_can_come_from_a_broker_and_from_its_record(name, tmp_path):
    scenario = read(CASES / "logs" / f"{name}.json")
    table = scenario["observations"]
    recorder = Recorder(tmp_path / table["path"])
    for line in (CASES / "logs" / table["path"]).read_text().splitlines():
        recorder.write(lines_of("site/radio", line, table.get("format", "table")), START)
    recorder.close()
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    direct = wsn.load(CASES / "logs" / f"{name}.json")
    assert wsn.load(tmp_path / "s.json").observations == direct.observations


def test_a_record_goes_on_after_a_crash_without_its_half_line(tmp_path):
    half = "[received 2026-03-07T10:00:01.000000Z] T,B,8"
    header = "[received 2026-03-07T10:00:00.000000Z] target,anchor,range\n"
    (tmp_path / "run.log").write_text(header + half)
    recorder = Recorder(tmp_path / "run.log")
    recorder.write(["T,A,5"], START + 9.25)
    recorder.close()
    (tmp_path / "s.json").write_text(json.dumps(SITE | {"observations": "run.log"}))
    (row,) = wsn.load(tmp_path / "s.json").observations
    assert (row.anchor, row.time) == ("A", START + 9.25)


def test_a_rate_counts_the_records_that_an_outage_has_cost():
    stream = Stream(wsn.Scenario(**SITE, observations=()), TableOptions(format="jsonl", rate=10))
    line = '{"target": "T", "anchor": "A", "range": 5}'
    rows = stream.read([line, None, line], [START, START + 3, START + 3])
    assert rows.column("time").tolist() == [0, 3.2]


def test_a_flood_is_cut_to_a_bounded_size_and_fixes_are_skipped(capsys, caplog):
    clock = Clock()
    inbox = Inbox(clock, None, blocks_when_full=False)
    for number in range(600):
        inbox.put([json.dumps({"target": "T", "anchor": "A", "range": 5, "pad": "x" * 9000})])
        inbox.put([json.dumps({"target": number % 2, "anchor": "B", "range": 5})])
    inbox.end()
    clock._offset += 60  # the lines have waited for a minute
    scenario = wsn.Scenario(**SITE, observations=(), stamped_on_arrival=True)
    tracker = TrackerCore(scenario, {})
    batches = loop.streamed(inbox, Stream(scenario, TableOptions(format="jsonl")), clock)
    loop.run(batches, lambda _: tracker, Sinks(clock), clock, None, ends_silence=True)
    assert 600 < inbox.dropped < 900
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert tracker.streams.skipped == 1200 - inbox.dropped - 3
    assert "cannot keep up" in caplog.text


def test_a_timed_tag_that_falls_silent_gets_its_last_fix(capsys):
    log = wsn.Scenario(**SITE, observations=[{"target": "T", "anchor": "A", "range": 5, "time": 7}])
    site = log.replace(observations=())
    tracker, clock = TrackerCore(site, {}), Clock()

    def batches():
        for rows, later, printed in ((log, 0, 0), (site, 1, 0), (site, 30, 1)):
            yield loop.Batch(rows.observations, clock.now() + later, False, False, False)
            assert len(capsys.readouterr().out.splitlines()) == printed

    loop.run(batches(), lambda _: tracker, Sinks(clock), clock, None, ends_silence=True)
    assert not capsys.readouterr().out
