"""Whole processes: how time and memory grow, and how quickly the command starts."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import wsn_localize as wsn
from tools.benchmark.measuring import (
    Row,
    after_start_up,
    alone,
    cpu_seconds,
    duration,
    faster,
    first_release,
    growth,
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
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for anchors in (1_000, 10_000):
            path = Path(folder) / "field.json"
            size = 10 * (anchors / 20) ** 0.5  # 20 anchors to the paper's square
            wsn.save(wsn.generate(anchors, targets=anchors // 10, size=size, relay="needed"), path)
            costs.append(after_start_up(path, "--json"))
    yield growth("10,000 anchors and 1,000 targets, constant density, `rounds`", *costs, "12; 2 GB")


def _from_csv(scenario, text, measure=after_start_up):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "log.json").write_text(json.dumps(scenario))
        (folder / "log.csv").write_text(text)
        output = "-o", folder / "result.json"
        return measure(folder / "log.json", "--runtime", "central", *output)


def log():
    rng, costs = np.random.default_rng(0), []
    for fixes in (25_000, 250_000):
        ranges = np.linalg.norm(rng.uniform(0, 10, (fixes, 1, 2)) - CORNERS, axis=2)
        ranges += rng.uniform(-0.19, 0.19, ranges.shape)
        lines = (
            f"F{fix},{anchor},{value:.4f}\n" for (fix, anchor), value in np.ndenumerate(ranges)
        )
        text = "target,anchor,range\n" + "".join(lines)
        costs.append(_from_csv(FOUR_CORNERS, text))
    work = "a million observations from CSV, central"
    yield growth(work, *costs, "12")
    with first_release() as command:
        before = _from_csv(FOUR_CORNERS, text, partial(process, *command))
    now = _from_csv(FOUR_CORNERS, text, partial(process, "wsn-localize"))
    row = faster(f"{work}, whole process", "version 0.1", now[0], before[0], "3; 400 MB")
    yield row._replace(ours=time_and_memory(*now), theirs=time_and_memory(*before))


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
    few, many = cpu_seconds(*(partial(wsn.localize, each) for each in fields), repeats=1)
    times, ratio = map(duration, (many, few)), f"**{many / few:.0f} times the time**"
    yield Row("`rounds`, 2,400 observers that all hear all", "a tenth of them", *times, ratio, "20")


def track():
    rng, costs = np.random.default_rng(0), []
    scenario = {**FOUR_CORNERS, "defaults": {"range_error": 0.2, "max_speed": 1}}
    for count in (100_000, 1_000_000):
        times, anchors = np.arange(count) / 20, np.arange(count) % 4
        path = 5 + 4 * np.column_stack([np.sin(times / 7), np.cos(times / 11)])
        ranges = np.linalg.norm(path - CORNERS[anchors], axis=1) + rng.uniform(-0.19, 0.19, count)
        lines = (
            f"tag,{t:.2f},{a},{r:.4f}\n" for t, a, r in zip(times, anchors, ranges, strict=True)
        )
        costs.append(_from_csv(scenario, "target,time,anchor,range\n" + "".join(lines)))
    yield growth("a track of a million readings from CSV, central", *costs, "12; 1 GB")


def start():
    baseline, _ = process("python", "-c", "import numpy, networkx", repeats=15)
    for work, argument in (
        ("the small scenario, `rounds`", ROOT / "scenarios" / "small.json"),
        ("`--help`", "--help"),
    ):
        seconds, _ = process("wsn-localize", argument, repeats=15)
        times = map(duration, (seconds, baseline))
        ratio = f"**{seconds / baseline:.1f} times as long**"
        yield Row(f"{work}, whole process", "`import numpy, networkx`", *times, ratio, "3")


def large():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "field.json"
        wsn.save(feasible_field(200, 0)[0], path)
        runs = {
            ("200 anchors, mode `both`, `rounds`", "500 MB"): (
                "wsn-localize",
                path,
                "--mode",
                "both",
            ),
            ("`rcc-milp --nodes 200`, `rounds`", "1 GB"): ("rcc-milp", "--nodes", 200),
        }
        for (work, goal), command in runs.items():
            yield alone(work, process(*command, repeats=3), f"seconds; {goal}")
