"""Reproduce the paper's Tables 1 to 3 and its convergence figure, on all cores.

Finished runs are kept in out/reproduce.jsonl, so a run that was stopped goes on where it was.
Delete that file after changing the algorithm.
"""

import json
from collections import defaultdict
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import sem

import wsn_localize as wsn
from rcc_core import benchmark
from rcc_core.shell.terminal import progress_bar
from tools.pages import DOCS, publish, table
from wsn_localize.drawing.style import ANCHOR
from wsn_localize.pipeline.workers import all_cores, in_parallel

# For each table and number of nodes: transmissions, verifications and empirical violation.
PAPER = {
    1: {
        10: (29.86, 15.6, 8.18e-4),
        50: (37.58, 10.73, 2e-4),
        100: (41.73, 9.79, 3e-4),
        200: (43.94, 8.92, 2.3e-4),
    },
    2: {10: (16.1, 8.1, 1e-2), 50: (24.37, 7.05, 9e-3), 100: (26.25, 6.3, 4e-3)},
    3: {10: (7.77, 8.77, 1e-4), 50: (12.48, 7.36, 0), 100: (9.37, 6.52, 0), 200: (7.95, 7.42, 0)},
}
POLICIES = {
    1: ("paper", "tuned", "worst-case"),
    2: ("paper", "tuned"),
    3: ("paper", "tuned", "worst-case"),
}


def measure(task):
    number, nodes, policy, run = task
    if number == 3:
        scenario, draws = feasible_field(nodes, run)
        outcome = wsn.localize(scenario, mode="robust", policy=policy, seed=run)["T"].robust
        stats = outcome.stats
    else:
        certificates, draws = 10 if number == 2 else 1, 1
        outcome = benchmark.run(
            benchmark.Family(nodes), 0, run, policy=policy, certificates=certificates
        )
        stats = outcome.result.stats
    if outcome.empirical_violation is None:
        raise RuntimeError(f"run {task} found no answer")
    return [stats.transmissions, stats.verifications, outcome.empirical_violation, draws]


def feasible_field(anchors, run):
    """The first deployment whose exact robust region is not empty, and how many draws it took."""
    draws = 0
    while True:
        draws += 1
        scenario = wsn.generate(
            anchors, seed=np.random.default_rng([anchors, run, draws]), centred=True
        )
        exact = wsn.localize(scenario, mode="robust", policy="worst-case", runtime="central")
        if exact["T"].status == "ok":
            return scenario, draws


def run_all(tasks, journal):
    done = {}
    journal.parent.mkdir(parents=True, exist_ok=True)
    with journal.open("a+") as file, progress_bar("runs") as update:
        file.seek(0)
        for line in file:
            if line.rstrip().endswith("]]"):  # a line that a kill cut short is run again
                task, figures = json.loads(line)
                done[tuple(task)] = figures
        waiting = [task for task in tasks if task not in done]
        for place, figures in enumerate(in_parallel(measure, waiting, all_cores())):
            done[waiting[place]] = figures
            print("\n" + json.dumps([waiting[place], figures]), end="", file=file, flush=True)
            update(place + 1, len(waiting))
    cells = defaultdict(list)
    for task in tasks:
        cells[task[:3]].append(done[task])
    return {cell: np.array(runs) for cell, runs in cells.items()}


def as_table(number, cells):
    header = [
        "nodes",
        "source",
        "transmissions",
        "verifications",
        "mean violation",
        "worst violation",
    ]
    rows = []
    for nodes, (sent, verified, violation) in PAPER[number].items():
        ours = {p: cells[number, nodes, p] for p in POLICIES[number] if (number, nodes, p) in cells}
        if ours:
            empty = 1 - 1 / ours["paper"][:, 3].mean()
            size = f"{nodes} ({empty:.0%} empty)" if number == 3 else nodes
            rows.append([size, "published", sent, verified, f"{violation:.2g}", ""])
        for policy, runs in ours.items():
            means = [f"{runs[:, i].mean():.2f} ± {sem(runs[:, i]):.2f}" for i in (0, 1)]
            rows.append(
                ["", f"`{policy}`", *means, f"{runs[:, 2].mean():.2g}", f"{runs[:, 2].max():.2g}"]
            )
    return table(header, rows)


def draw_convergence(nodes, path):
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for (costs, points), policy in zip(panels.T, ("paper", "tuned"), strict=True):
        result = benchmark.run(benchmark.Family(nodes), 0, 0, policy=policy, trace=True).result
        for node in range(nodes):
            events = [event for event in result.trace if event.node == node]
            rounds = [event.time for event in events]
            gaps = [result.solution.cost - event.candidate.cost for event in events]
            distances = [
                np.linalg.norm(np.subtract(e.candidate.point, result.point)) for e in events
            ]
            for ax, values in ((costs, gaps), (points, distances)):
                ax.step(rounds, values, where="post", color=ANCHOR, lw=0.7, alpha=0.15)
        costs.set_title(f"policy {policy}, {nodes} nodes", fontsize=10)
        points.set_xlabel("round")
    for ax in panels[:, 0]:
        ax.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
    panels[0, 0].set(ylabel="final cost minus a node's cost", ylim=(-2e-4, None))
    panels[1, 0].set(ylabel="distance to the final point", ylim=(-2e-4, None))
    figure.savefig(path, dpi=110)


@click.command(help=__doc__)
@click.option("--quick", is_flag=True, help="Three runs a row, up to 50 nodes.")
@click.option("--write", is_flag=True, help="Rewrite docs/reproduction.md and its figure.")
@click.option("--out", type=Path, default="out", help="Where finished runs and the figure go.")
def main(quick, write, out):
    if quick and write:
        raise click.UsageError("the docs hold full runs only")
    runs, largest = (3, 50) if quick else (100, 200)
    tasks = [
        (number, nodes, policy, run)
        for run in range(runs)
        for number, rows in PAPER.items()
        for nodes in rows
        for policy in POLICIES[number]
        if nodes <= largest
    ]
    cells = run_all(tasks, out / "reproduce.jsonl")
    for number in PAPER:
        print(f"Table {number}")
        publish("reproduction.md", f"table-{number}", as_table(number, cells), write=write)
    draw_convergence(largest, (DOCS / "images" if write else out) / "convergence.png")


if __name__ == "__main__":
    main()
