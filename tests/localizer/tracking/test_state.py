"""A tracker's state file, from Python and with `--follow --state`."""

import json
import subprocess
import time

import pytest

import wsn_localize as wsn
from tests.support.commands import ROOT, SCRIPTS, read, run
from tests.support.hall import SITE, hall, ranges, walk

HEADER = "target,anchor,time,range"


def text_of(rows, header=HEADER):
    lines = (",".join(str(row[name]) for name in header.split(",")) for row in rows)
    return "\n".join([header, *lines]) + "\n"


def follow(folder, rows, header=HEADER, name="site.json"):
    command = "wsn-localize", name, "--follow", "--state", "state.json"
    done = run(*command, cwd=folder, input=text_of(rows, header))
    return list(map(json.loads, done.stdout.splitlines())), done


@pytest.fixture
def folder(tmp_path):
    wsn.save(hall(), tmp_path / "site.json")
    return tmp_path


def test_two_runs_give_the_fixes_and_events_of_one(folder):
    (first, _), (second, done) = follow(folder, walk(range(4))), follow(folder, walk(range(4, 9)))
    whole = wsn.localize(hall(observations=walk(range(9))), live=True)
    assert (first + second, done.stderr) == (json.loads(whole.to_json())["targets"], "")
    assert wsn.Tracker.load(folder / "state.json").now(8)["T"].best == whole["T"].best


def test_after_a_pause_the_box_has_grown_by_it(folder):
    wsn.save(hall(fix_window=0), folder / "site.json")
    (before,), _ = follow(folder, ranges(0, (3, 4)))
    (after,), _ = follow(folder, ranges(1.5, (3, 4), anchors="B"))
    assert after["box"]["min"][1] == pytest.approx(before["box"]["min"][1] - 1.5)


def test_a_rate_cannot_tell_the_pause_so_the_memory_is_dropped(folder):
    content = read(folder / "site.json") | {"observations": {"rate": 10}}
    (folder / "site.json").write_text(json.dumps(content))
    header = "target,anchor,range"
    follow(folder, ranges(0, (3, 4)), header)
    fixes, done = follow(folder, ranges(0, (3, -4), anchors="ABABAB"), header)
    assert "cannot tell how long ago" in done.stderr
    assert len(fixes) == 6
    assert all((3, -4) in wsn.Box(**fix["box"]) for fix in fixes)


def test_times_that_miss_most_of_the_pause_are_on_a_new_clock(folder):
    follow(folder, ranges(20, (3, 4)))
    state = read(folder / "state.json")
    (folder / "state.json").write_text(json.dumps(state | {"saved_at": state["saved_at"] - 3600}))
    (fix,), done = follow(folder, ranges(21, (3, -4), anchors="AB"))
    assert "cannot tell how long ago" in done.stderr
    assert (3, -4) in wsn.Box(**fix["box"])


def test_a_state_from_another_site_is_refused_by_name_and_kept(folder):
    follow(folder, walk([0]))
    before = (folder / "state.json").read_bytes()
    moved = hall(anchors=[*SITE["anchors"][:3], {"id": "D", "position": [0, 9]}], zones=None)
    wsn.save(moved, folder / "other.json")
    message = "state.json: is the state of another site, which differs in anchors ('D') and zones"
    _, done = follow(folder, walk([1]), name="other.json")
    assert (done.returncode, done.stdout, message in done.stderr) == (2, "", True)
    with pytest.raises(wsn.InputError, match="another site"):
        wsn.Tracker.load(folder / "state.json", moved)
    assert len(wsn.Tracker.load(folder / "state.json", hall()).now(1)) == 1
    assert (folder / "state.json").read_bytes() == before


def spoilt(state, **changes):
    return json.dumps(state | {"targets": [state["targets"][0] | changes]})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda state: json.dumps(state)[:500], "holds no tracker's state"),
        (lambda state: json.dumps(state["site"]), "holds no tracker's state"),
        (
            lambda state: json.dumps(state | {"version": 2}),
            "has version 2, and this release reads 1",
        ),
        (lambda state: json.dumps(state | {"site": {}}), "is a damaged state: site"),
        (lambda state: spoilt(state, box=[0, [1], [2]]), "is a damaged state"),
        (lambda state: spoilt(state, readings=[{"target": "T"}]), "is a damaged state"),
        (lambda state: spoilt(state, segment=None), r"damaged state: targets\[0\].segment"),
    ],
)
def test_a_damaged_state_is_named_and_not_overwritten(damage, message, folder):
    tracker = wsn.Tracker(hall())
    tracker.update(walk(range(3)))
    tracker.save(path := folder / "state.json")
    path.write_text(text := damage(read(path)))
    with pytest.raises(wsn.InputError, match=message):
        wsn.Tracker.load(path)
    assert (follow(folder, walk([4]))[1].returncode, path.read_text()) == (2, text)


def test_a_save_that_fails_leaves_the_state_before_it(folder, monkeypatch):
    tracker = wsn.Tracker(hall())
    tracker.update(walk(range(3)))
    tracker.save(path := folder / "state.json")
    tracker.update(walk(range(3, 6)))
    monkeypatch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left")))
    with pytest.raises(wsn.InputError, match="No space left"):
        tracker.save(path)
    assert wsn.Tracker.load(path).flush()["T"].time == 2


def test_a_run_that_is_killed_has_saved_on_the_way(folder):
    command = [SCRIPTS / "wsn-localize", "site.json", "--follow", "--state", "state.json"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        process.stdin.write(text_of(walk(range(5))))
        process.stdin.flush()
        deadline = time.monotonic() + 60
        while not (folder / "state.json").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        process.kill()
    assert [fix["time"] for fix in follow(folder, walk([5]))[0]] == [4, 5]


def test_the_stored_sample_goes_on():
    tracker = wsn.Tracker.load(ROOT / "tests" / "released" / "0.4" / "tracker.json")
    fixes = [*tracker.update(walk(range(5, 9))), *tracker.flush()]
    assert [fix.time for fix in fixes] == [4, 5, 6, 7, 8]
    assert all((2 + 0.8 * fix.time, 4) in fix.box for fix in fixes)
    assert [(e.kind, e.zone) for fix in fixes for e in fix.events if e.sure] == [
        ("leave", "west"),
        ("enter", "east"),
    ]
