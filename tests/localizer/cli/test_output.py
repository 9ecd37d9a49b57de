import csv
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, PAPER, ROOT, SCRIPTS, SMALL, read, run
from tests.support.files import AWKWARD, RELEASED, awkward
from wsn_localize.pipeline import workers


def test_the_json_has_the_documented_shape():
    done = run("wsn-localize", SMALL, "--json", "--mode", "both")
    document = json.loads(done.stdout)
    (target,) = document["targets"]
    assert (done.returncode, document["version"]) == (0, 1)
    assert (
        " ".join(target)
        == "id time status box estimate radius best region contains_truth conflict outliers "
        "warnings geo stats robust likely zones inside_for velocity events"
    )
    assert " ".join(target["stats"]) == "nodes rounds transmissions verifications messages bytes"
    assert (
        " ".join(target["robust"])
        == "status box extreme_points epsilon delta empirical_violation stats"
    )


def test_the_table_rounds_outward_and_exit_1_means_not_ok():
    assert "2.7159 to 3.1784  3.7659 to 4.1684" in run("wsn-localize", CASES / "discs.json").stdout
    done = run("wsn-localize", CASES / "far-apart.json")
    assert done.returncode == 1
    assert "anchors in conflict: A, B" in done.stdout


def test_ids_stay_text_everywhere(tmp_path):
    wsn.save(awkward(), tmp_path / "s.json")
    done = run("wsn-localize", "s.json", "-o", "r.csv", "--plot", "p.png", cwd=tmp_path)
    assert done.returncode == 1
    assert all(line.isprintable() for line in done.stdout.splitlines())
    assert "[red]x[/red]" in done.stdout
    with (tmp_path / "r.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows[:4]] == ["'=1+1", "'@SUM(A1)", "'-2", "[red]x[/red]"]
    assert (rows[-1]["id"], float(rows[-1]["min_x"])) == ("007", pytest.approx(80))
    assert not any(row["conflict"].startswith("=") for row in rows)
    as_json = run("wsn-localize", "s.json", "--json", cwd=tmp_path).stdout
    assert as_json.isascii()
    assert [target["id"] for target in json.loads(as_json)["targets"]] == AWKWARD


@pytest.mark.slow
def test_many_targets_give_a_summary_and_the_same_bytes_on_any_number_of_jobs(tmp_path):
    field = "--anchors", 12, "--targets", 30, "-o", "s.json"
    assert run("wsn-localize", "generate", *field, cwd=tmp_path).returncode == 0
    for jobs in (1, 3):
        flags = "--mode", "both", "--jobs", jobs, "-o", f"{jobs}.json"
        done = run("wsn-localize", "s.json", *flags, cwd=tmp_path)
        assert "box holds the truth" in done.stdout
        assert len(done.stdout.splitlines()) < 25
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "3.json").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "s.json"], "it is an input"),
        (["-o", "link.csv"], "it is an input"),
        (["-o", "none/r.json"], "there is no folder none"),
        (["-o", "folder.json"], "it is a folder"),
        (["-o", "r.xlsx"], "end its name in .json, .csv, .geojson"),
        (["-o", "r.geojson"], "needs anchors with lat and lon"),
        (["-o", "r.json", "--plot", "p.bmp"], "end its name in .png"),
        (["--plot", "p.png", "--history", "p.png"], "two outputs"),
    ],
)
def test_an_output_that_cannot_be_written_is_found_before_the_run(arguments, message, tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y\nA,0,0\n")
    (tmp_path / "s.json").write_text(
        '{"anchors": "a.csv", "observations": [{"target": 1, "anchor": "A", "max_range": 1}]}'
    )
    (tmp_path / "link.csv").symlink_to("a.csv")
    (tmp_path / "folder.json").mkdir()
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}
    # The run itself would refuse this seed, so the other message shows which check came first.
    done = run("wsn-localize", "s.json", "--seed", -1, *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()} == before


def test_workers_that_are_spawned_give_the_same_result(monkeypatch):
    """macOS and Windows do not fork, so there the work must survive pickling."""
    monkeypatch.setattr(workers, "_START_METHOD", "spawn")
    monkeypatch.setattr(workers, "_WARM_UP", 0)
    scenario = wsn.generate(5, targets=4)
    assert wsn.localize(scenario, jobs=2, mode="both") == wsn.localize(scenario, mode="both")


def test_one_target_reports_progress_side_by_side():
    steps = []
    wsn.localize(wsn.load(SMALL), mode="both", progress=lambda *step: steps.append(step))
    assert sorted(set(steps)) == [(done, 8) for done in range(9)]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        yield "{"
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr("wsn_localize.results.saving.json_lines", full_disk)
    with pytest.raises(wsn.InputError, match="No space left"):
        wsn.save(wsn.localize(wsn.load(SMALL)), tmp_path / "r.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = run("wsn-localize", SMALL, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_ends_quietly(tmp_path):
    """The workers get the signal too, as they do from a terminal."""
    wsn.save(wsn.generate(60, targets=600), tmp_path / "s.json")
    command = [SCRIPTS / "wsn-localize", "s.json", "--mode", "both", "--jobs", "2", "-o", "r.json"]
    options = {"env": os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}, "start_new_session": True}
    # A shell starts its background jobs with Ctrl-C ignored, and children inherit that.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, **options) as process:
        shown = b""
        while shown.count(b"/600") < 6 and (more := process.stderr.read1()):
            shown += more
        os.killpg(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not (tmp_path / "r.json").exists()


def test_the_papers_scenario_is_what_generate_gives():
    done = run("wsn-localize", "generate", "--anchors", 50, "--seed", 3, "--centred")
    assert json.loads(done.stdout) | {"mode": "both"} == read(PAPER)


@pytest.mark.parametrize("name", ["plane", "space", "globe"])
def test_files_of_the_first_release_still_open_whole(name, tmp_path):
    scenario, stored = (RELEASED / f"{name}.{kind}.json" for kind in ("scenario", "result"))
    result = wsn.load_result(stored)
    written = json.loads(result.to_json())
    for fix, old in zip(written["targets"], read(stored)["targets"], strict=True):
        assert {fix.pop(newer) for newer in fix.keys() - old.keys()} <= {None}
    assert written == read(stored)
    loaded = wsn.load(scenario)
    for old, new in zip(result, wsn.localize(loaded), strict=True):
        assert (new.id, new.status, new.outliers) == (old.id, old.status, old.outliers)
        assert new.estimate == pytest.approx(old.estimate, abs=1e-6)
    wsn.save(loaded, tmp_path / "again.json")
    assert wsn.load(tmp_path / "again.json") == loaded


def test_threads_that_save_side_by_side_keep_their_own_files(tmp_path):
    scenarios = [wsn.generate(200, seed=seed) for seed in range(4)] * 8
    paths = [tmp_path / f"{number}.json" for number in range(len(scenarios))]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(wsn.save, scenarios, paths))
    assert list(map(wsn.load, paths)) == scenarios
    assert len(list(tmp_path.iterdir())) == len(paths)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link.json"])
def test_writing_to_standard_output_keeps_the_log_behind_it(name, tmp_path):
    (tmp_path / "link.json").symlink_to("/dev/stdout")
    (tmp_path / "log").write_text("earlier\n")
    command = "wsn-localize", "generate", "--anchors", 3
    with (tmp_path / "log").open("a") as log:
        run(*command, "-o", name, stdout=log, capture_output=False, cwd=tmp_path)
    assert (tmp_path / "log").read_text() == "earlier\n" + run(*command).stdout


@pytest.mark.parametrize("backend", ["no-such-backend", "module://not_installed"])
def test_a_plot_needs_no_backend(backend, tmp_path):
    done = run("wsn-localize", SMALL, "--plot", tmp_path / "p.png", env={"MPLBACKEND": backend})
    assert (done.returncode, (tmp_path / "p.png").read_bytes()[:4]) == (0, b"\x89PNG")


@pytest.mark.parametrize("name", ["awkward", "field", "track", "network"])
def test_the_columns_say_what_the_records_do(name, tmp_path):
    scenario = {
        "awkward": awkward,
        "field": lambda: wsn.generate(6, targets=2500, range_error=0.1, reach=4, dimension=3),
        "track": lambda: wsn.load(ROOT / "scenarios" / "forklift.json"),
        "network": lambda: wsn.load(ROOT / "scenarios" / "network.json"),
    }[name]()
    if name == "awkward":  # enough that end alike
        rows = [
            {"target": f"{n}é\x7f{i}", "anchor": n, "max_range": 1e-7}
            for n in AWKWARD
            for i in range(9)
        ]
        scenario = scenario.replace(observations=scenario.observations + rows)
    result = wsn.localize(scenario, runtime="central")
    text, frame = result.to_json(), pd.DataFrame(result.columns())
    assert text == wsn.Result(tuple(result)).to_json()
    assert frame["id"].tolist() == [fix.id for fix in result]
    assert frame["radius"].dropna().tolist() == [fix.radius for fix in result if fix.box]
    assert frame["best_y"].dropna().tolist() == [fix.best[1] for fix in result if fix.box]
    wsn.save(result, tmp_path / "r.csv")
    assert list(pd.read_csv(tmp_path / "r.csv")) == list(frame)
