"""Messages and bytes an anchor, beside flooding: `python -m tools.traffic [--write]`."""

from itertools import product

import click
import numpy as np

import wsn_localize as wsn
from tools.pages import publish, table
from wsn_localize.locating.workers import all_cores, in_parallel

FRAME, HEADER = 100, 12
DISC, BEARING = 2 + 4 * 8, 2 * 8
"""An observation: the anchor's number, position, position error and range; then a bearing's two."""


def flood(scenario, loss, rng):
    """Each anchor repeats each observation once, when it first hears it, in full frames.

    Returns the messages and bytes an anchor, and the share of anchors that heard everything.
    """
    positions = np.array([anchor.position for anchor in scenario.anchors])
    hears = np.linalg.norm(positions[:, None] - positions, axis=2) < scenario.communication_range
    sizes = np.array([DISC + BEARING * (s.bearing_deg is not None) for s in scenario.observations])
    fresh = np.eye(len(positions), dtype=bool)
    known, frames, payload = fresh.copy(), 0, 0
    while fresh.any():
        loads = fresh @ sizes
        frames, payload = frames + np.ceil(loads / (FRAME - HEADER)).sum(), payload + loads.sum()
        copies = hears.astype(float) @ fresh
        fresh = (rng.random(copies.shape) >= loss**copies) & ~known
        known |= fresh
    return np.array([frames, payload + HEADER * frames, known.all(axis=1).sum()]) / len(positions)


def measure(task):
    anchors, sparse, loss = task
    reach = min(7, 10 * (20 / anchors / np.pi) ** 0.5) if sparse else 7
    figures = []
    for seed in range(1 if anchors == 1000 else 5):
        scenario = wsn.generate(anchors, seed=seed, reach=15).replace(communication_range=reach)
        result = wsn.localize(scenario, runtime="async", loss=loss)["T"]
        assert (result.status, result.contains_truth) == ("ok", True)
        ours = np.array([result.stats.messages, result.stats.bytes]) / anchors
        figures.append([*ours, *flood(scenario, loss, np.random.default_rng(seed))])
    *counts, complete = np.mean(figures, axis=0)
    cells = [f"{count:,.0f}" for count in counts]
    return [
        f"{anchors:,}",
        f"{loss:.0%}",
        *cells,
        f"{complete:.0%}",
        f"{counts[1] / counts[3]:.2f}",
    ]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/traffic.md.")
def main(write):
    header = ["anchors", "loss", "our messages", "our bytes", "flood messages", "flood bytes"]
    header += ["anchors that the flood fully reaches", "our bytes / flood's"]
    for name, sizes in (("dense", (10, 50, 200, 1000)), ("sparse", (50, 200, 1000))):
        tasks = list(product(sizes, [name == "sparse"], (0, 0.2, 0.5)))
        publish(
            "traffic.md", name, table(header, in_parallel(measure, tasks, all_cores())), write=write
        )


if __name__ == "__main__":
    main()
