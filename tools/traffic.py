"""Gossip, certified halting and flooding, side by side: `python -m tools.traffic [--write]`."""

from itertools import product

import click
import numpy as np

import wsn_localize as wsn
from tools.pages import publish, table
from wsn_localize.pipeline.workers import all_cores, in_parallel

FRAME, HEADER = 100, 12
DISC, BEARING = 2 + 4 * 8, 2 * 8
"""An observation: the anchor's number, position, position error and range; then a bearing's two."""


def flood(scenario, loss, rng):
    """Each anchor repeats each observation once, when it first hears it, in full frames.

    Returns the frames and bytes an anchor, the steps, and the share that heard everything.
    """
    positions = np.array([anchor.position for anchor in scenario.anchors])
    hears = np.linalg.norm(positions[:, None] - positions, axis=2) < scenario.communication_range
    sizes = np.array([DISC + BEARING * (s.bearing_deg is not None) for s in scenario.observations])
    fresh = np.eye(len(positions), dtype=bool)
    known, frames, payload, steps = fresh.copy(), 0, 0, -1
    while fresh.any():
        loads, steps = fresh @ sizes, steps + 1
        frames, payload = frames + np.ceil(loads / (FRAME - HEADER)).sum(), payload + loads.sum()
        copies = hears.astype(float) @ fresh
        fresh = (rng.random(copies.shape) >= loss**copies) & ~known
        known |= fresh
    sent = np.array([frames, payload + HEADER * frames]) / len(positions)
    return [*sent, steps, known.all(axis=1).mean()]


def ours(scenario, runtime):
    result = wsn.localize(scenario, runtime=runtime)["T"]
    assert (result.status, result.contains_truth) == ("ok", True)
    count = len(scenario.anchors)
    return [result.stats.messages / count, result.stats.bytes / count, result.stats.rounds]


def measure(task):
    anchors, sparse, loss = task
    reach = min(7, 10 * (20 / anchors / np.pi) ** 0.5) if sparse else 7
    figures = []
    for seed in range(1 if anchors == 1000 else 3):
        field = wsn.generate(anchors, seed=seed, reach=15).replace(communication_range=reach)
        gossip = ours(field.replace(radio={"loss": loss, "max_frame": FRAME}), "gossip")
        certified = ours(field.replace(radio={"loss": loss}), "async")
        figures.append([*gossip, *certified, *flood(field, loss, np.random.default_rng(seed))])
    *means, complete = np.mean(figures, axis=0)
    three = np.reshape(means, (3, 3))
    cells = [f"{frames:,.1f}; {size:,.0f}; {steps:.0f}" for frames, size, steps in three]
    shares = three[0, :2] / three[1, :2]
    ratios = [f"{shares[0]:.1%}; {shares[1]:.1%}", f"{three[0, 1] / three[2, 1]:.1%}"]
    return [f"{anchors:,}", f"{loss:.0%}", *cells, f"{complete:.0%}", *ratios]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/traffic.md.")
def main(write):
    header = ["anchors", "loss", "gossip", "certified", "flood", "fully reached by the flood"]
    header += ["gossip / certified: frames; bytes", "gossip / flood: bytes"]
    for name, sizes in (("dense", (10, 50, 200, 1000)), ("sparse", (50, 200, 1000))):
        tasks = list(product(sizes, [name == "sparse"], (0, 0.2, 0.5)))
        rows = in_parallel(measure, tasks, all_cores())
        publish("traffic.md", name, table(header, rows), write=write)


if __name__ == "__main__":
    main()
