"""The docs' pictures and the table of the two boxes: `python -m tools.pictures`."""

from statistics import fmean

import numpy as np

import wsn_localize as wsn
from tools.pages import DOCS, ROOT, publish, table
from wsn_localize.drawing.figure import save_plot
from wsn_localize.drawing.history import save_history

SIZES = (10, 50, 100, 200)


def holding(anchors, centred):
    """How often each box holds the truth in 200 deployments of the paper's field."""
    outcomes = []
    for run in range(200):
        scenario = wsn.generate(
            anchors, seed=np.random.default_rng([anchors, run]), centred=centred
        )
        result = wsn.localize(scenario, mode="both", policy="worst-case", runtime="central")["T"]
        robust, truth = result.robust.box, scenario.targets[0].true_position
        outcomes.append((result.contains_truth, bool(robust) and truth in robust, not robust))
    enclosing, robust, empty = map(fmean, zip(*outcomes, strict=True))
    return f"{enclosing:.0%}", f"{robust:.0%} ({empty:.0%} empty)"


def main():
    images, paper = DOCS / "images", wsn.load(ROOT / "scenarios" / "paper.json")
    save_plot(wsn.localize(paper), images / "paper.png")
    save_plot(wsn.localize(wsn.generate(10, seed=77), mode="both"), images / "two-boxes.png")
    save_plot(wsn.localize(wsn.load(ROOT / "scenarios" / "forklift.json")), images / "track.png")
    save_plot(wsn.localize(wsn.load(ROOT / "scenarios" / "network.json")), images / "network.png")
    sparse = paper.replace(communication_range=3, mode="enclosing")
    save_history(wsn.localize(sparse, loss=0.3, trace=True), images / "history.gif")

    rows = []
    for bearings, centred in (("exact", True), ("off by up to 10°", False)):
        shares = zip(*(holding(anchors, centred) for anchors in SIZES), strict=True)
        rows += [
            [box, bearings, *row] for box, row in zip(("enclosing", "robust"), shares, strict=True)
        ]
    header = ["box", "bearings", *(f"{anchors} anchors" for anchors in SIZES)]
    publish("two-boxes.md", "holding", table(header, rows), write=True)


if __name__ == "__main__":
    main()
