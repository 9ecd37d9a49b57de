import csv
import gc
import json
import subprocess
import tracemalloc

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, ROOT, SCRIPTS, read, run
from wsn_localize.readers.loading import ScenarioFile
from wsn_localize.readers.stream import Stream
from wsn_localize.tracking.core import TrackerCore

LOGS = CASES / "logs"
FLAGS = {"policy": "tuned", "certificates": 1, "solver": "auto", "runtime": "central"}
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def followed(path, batches):
    file = ScenarioFile(path, None)
    table, file.content["observations"] = file.options("observations"), []
    scenario = file.load()
    stream = Stream(scenario, table)
    tracker = TrackerCore(scenario, FLAGS)
    for lines in batches:
        if rows := stream.read(lines):
            tracker.prepare(rows)
            yield from tracker.feed(rows, ends_times=stream.whole_records)
    yield from tracker.finish()


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize(
    "name", ["creeping-tag", "makerfabs", "dwm1001", "arduino-spikes", "wide-millimetres"]
)
def test_following_gives_the_live_boxes_however_the_lines_arrive(name, size):
    path = LOGS / f"{name}.json"
    lines = (LOGS / read(path)["observations"]["path"]).read_text().splitlines()
    batches = [lines[start : start + size] for start in range(0, len(lines), size)]
    live = wsn.localize(wsn.load(path), live=True, runtime="central")
    assert tuple(followed(path, batches)) == live.targets


def test_each_fix_is_printed_before_the_next_line_comes_and_damage_is_counted():
    lines = (LOGS / "makerfabs.jsonl").read_bytes().splitlines(keepends=True)
    command = [SCRIPTS / "wsn-localize", LOGS / "makerfabs.json", "--follow"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as child:
        times = []
        for text in (
            lines[0],
            b'\xff{"links":[{"A\r\n' + lines[2],
            lines[0].replace(b"1781", b"9") + lines[3],
        ):
            child.stdin.write(text)
            times.append(json.loads(child.stdout.readline())["time"])
        rest, errors = child.communicate(timeout=60)
    assert (times, rest, child.returncode) == ([0, 1, 2], b"", 0)
    assert b"line 4, column anchor: '9' is not among the anchors" in errors
    assert b"skipped 2 damaged lines in all" in errors


def endless(start, stop):
    rows = [f"{50 * i},9001,{601 + i % 4},NaN,4.6" for i in range(start, stop)]
    return [rows[place : place + 200] for place in range(0, len(rows), 200)]


def test_memory_does_not_grow_with_the_stream():
    fixes, kept = followed(LOGS / "creeping-tag.json", endless(0, 6000)), []
    tracemalloc.start()
    for place, _ in enumerate(fixes):
        if place in (420, 1140):
            gc.collect()  # this also empties Python's own lists of spare objects
            kept.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert kept[1] - kept[0] < 50_000  # the rows in between would take 115,000 bytes


def test_a_clock_that_jumps_or_begins_again_stops_nothing():
    wild = ["99999999,9001,601,NaN,4.6"]
    times = [
        f.time
        for f in followed(LOGS / "creeping-tag.json", [*endless(0, 61), wild, *endless(0, 61)])
        if f.box
    ]
    assert times == [*np.arange(13) / 4] * 2


def test_a_stream_of_nothing_useful_is_an_error():
    done = run("wsn-localize", LOGS / "makerfabs.json", "--follow", input="hello\n")
    assert (done.returncode, done.stdout) == (2, "")


def test_a_track_in_every_kind_of_file(tmp_path):
    done = run("wsn-localize", ROOT / "scenarios" / "forklift.json", "--plot", tmp_path / "t.svg")
    assert "112 of 112" in done.stdout
    assert "tube of boxes" in (tmp_path / "t.svg").read_text()

    scenario = wsn.load(LOGS / "moving-observer.json")
    scenario = scenario.replace(unit="km", defaults={"bearing_error_deg": 8, "max_speed": 0})
    for name in ("r.json", "r.csv"):
        wsn.save(wsn.localize(scenario), tmp_path / name)
    wsn.save(wsn.load_result(tmp_path / "r.json"), tmp_path / "r.geojson")
    rows = list(csv.DictReader((tmp_path / "r.csv").open()))
    features = read(tmp_path / "r.geojson")["features"]
    assert len({feature["id"] for feature in features}) == 3
    for minute, rowed in enumerate(
        zip(rows, (each["properties"] for each in features), strict=True)
    ):
        for row in rowed:
            place = [float(row[key]) for key in ("time", "estimate_lat", "estimate_lon")]
            assert np.allclose(place, [1772877600 + 60 * minute, 47.4122, 8.5597], 0, 1e-4)
