"""Whole processes: how time and memory grow, and how quickly the command starts."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import wsn_localize as wsn
from tools.benchmark.measuring import (
    alone,
    cpu_seconds,
    faster,
    first_release,
    growth,
    in_turns,
    longer,
    process,
    time_and_memory,
)
from tools.pages import ROOT
from tools.reproduce import feasible_field

CORNERS = np.array([[0, 0], [10, 0], [0, 10], [10, 10]])
FOUR_CORNERS = {
    "defaults": {"range_error": 0.2},
    "anchors": [{"id": name, "position": place} for name, place in enumerate(CORNERS.tolist())],
    "observations": "log.csv",
}


def field():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for anchors in (1_000, 10_000):
            path = Path(folder) / f"{anchors}.json"
            size = 10 * (anchors / 20) ** 0.5  # 20 anchors to the paper's square
            wsn.save(wsn.generate(anchors, targets=anchors // 10, size=size, relay="needed"), path)
            lines.append((path, "--json"))
        work = "10,000 anchors and 1,000 targets, constant density, `rounds`"
        yield growth(work, *lines, "12; 2 GB")


def _command_line(parent, scenario, text):
    """Write a scenario with its CSV file, and return the arguments that solve it centrally."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    (folder / "log.json").write_text(json.dumps(scenario))
    (folder / "log.csv").write_text(text)
    return folder / "log.json", "--runtime", "central", "-o", folder / "result.json"


def log():
    rng, lines = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder, first_release() as command:
        for fixes in (25_000, 250_000):
            ranges = np.linalg.norm(rng.uniform(0, 10, (fixes, 1, 2)) - CORNERS, axis=2)
            ranges += rng.uniform(-0.19, 0.19, ranges.shape)
            rows = (f"F{fix},{anchor},{r:.4f}\n" for (fix, anchor), r in np.ndenumerate(ranges))
            lines.append(
                _command_line(folder, FOUR_CORNERS, "target,anchor,range\n" + "".join(rows))
            )
        work = "a million observations from CSV, central"
        yield growth(work, *lines, "12")
        now, before = in_turns(
            partial(process, "wsn-localize", *lines[1]), partial(process, *command, *lines[1])
        )
    row = faster(f"{work}, whole process", "version 0.1", now[:, 0], before[:, 0], "3; 400 MB")
    yield row._replace(ours=time_and_memory(now), theirs=time_and_memory(before))


def tokenizers():
    """A plain CSV file is split, and any other is parsed. One comment makes the difference."""
    rows = "".join(f"F{row // 4},{row % 4},{row % 997 / 100:.4f}\n" for row in range(1_000_000))
    with tempfile.TemporaryDirectory() as name:
        loads = []
        for kind, comment in (("plain", ""), ("commented", "# first day\n")):
            (Path(name) / f"{kind}.csv").write_text("target,anchor,range\n" + comment + rows)
            path = Path(name) / f"{kind}.json"
            path.write_text(json.dumps(FOUR_CORNERS | {"observations": f"{kind}.csv"}))
            loads.append(partial(wsn.load, path))
        times = cpu_seconds(*loads, repeats=3)
    yield faster("loading a million plain rows of CSV", "the general parser", *times, "1.5")


def complete_graph():
    fields = [
        wsn.generate(count, reach=15, range_error=0.2).replace(communication_range=None)
        for count in (240, 2_400)
    ]
    wsn.localize(fields[0])
    few, many = cpu_seconds(*(partial(wsn.localize, each) for each in fields))
    yield longer("`rounds`, 2,400 observers that all hear all", "a tenth of them", many, few, "20")


def track():
    rng, lines = np.random.default_rng(0), []
    scenario = {**FOUR_CORNERS, "defaults": {"range_error": 0.2, "max_speed": 1}}
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 1_000_000):
            times, anchors = np.arange(count) / 20, np.arange(count) % 4
            path = 5 + 4 * np.column_stack([np.sin(times / 7), np.cos(times / 11)])
            ranges = np.linalg.norm(path - CORNERS[anchors], axis=1)
            ranges += rng.uniform(-0.19, 0.19, count)
            rows = map("tag,{:.2f},{},{:.4f}\n".format, times, anchors, ranges)
            text = "target,time,anchor,range\n" + "".join(rows)
            lines.append(_command_line(folder, scenario, text))
        yield growth("a track of a million readings from CSV, central", *lines, "12; 1 GB")


def start():
    imports = partial(process, "python", "-c", "import numpy, networkx")
    for work, argument in (
        ("the small scenario, `rounds`", ROOT / "scenarios" / "small.json"),
        ("`--help`", "--help"),
    ):
        ours, theirs = in_turns(partial(process, "wsn-localize", argument), imports, repeats=9)
        beside = "`import numpy, networkx`"
        yield longer(f"{work}, whole process", beside, ours[:, 0], theirs[:, 0], "3")


def large():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "field.json"
        wsn.save(feasible_field(200, 0)[0], path)
        command = "wsn-localize", path, "--mode", "both"
        yield alone("200 anchors, mode `both`, `rounds`", command, "seconds; 500 MB")
    yield alone("`rcc-milp --nodes 200`, `rounds`", ("rcc-milp", "--nodes", 200), "seconds; 1 GB")
