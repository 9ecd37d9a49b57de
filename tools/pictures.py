"""The docs' pictures and the table of the two boxes: `python -m tools.pictures`."""

import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

import wsn_localize as wsn
from tools.browser import chromium
from tools.pages import DOCS, ROOT, publish, table
from wsn_localize.drawing.figure import save_plot
from wsn_localize.drawing.heat_map import heat_maps
from wsn_localize.drawing.history import save_history
from wsn_localize.drawing.page import save_page
from wsn_localize.drawing.style import save_figure
from wsn_localize.geometry.curves import directions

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


def angles(path):
    """The conventions, as the manual states them."""

    def ray(ax, degrees, label, colour="black"):
        tip = directions(np.array([degrees]))[0]
        ax.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "->", "color": colour})
        ax.text(*(1.14 * tip), label, ha="center", va="center", color=colour)

    def turn(ax, start, end, radius, label):
        arc = radius * directions(np.linspace(start, end, 41))
        ax.plot(*arc[:-3].T, color="#0072b2", lw=1)
        ax.annotate("", arc[-1], arc[-9], arrowprops={"arrowstyle": "->", "color": "#0072b2"})
        box = {"fc": "white", "lw": 0, "pad": 1}
        ax.text(*arc[20], label, ha="center", va="center", color="#0072b2", size=8, bbox=box)

    figure = Figure(figsize=(11, 3.9), layout="constrained")
    *above, side = figure.subplots(1, 3)
    for ax, name, zero, heading, target in zip(
        above, ("math", "compass"), (0, 90), (35, 55), (75, 15), strict=True
    ):
        ax.set_title(f'from above, "bearings": "{name}"', size=10)
        ray(ax, 0, "+x"), ray(ax, 90, "+y"), ray(ax, heading, "facing", "grey")
        ray(ax, target, "target", "#d03801")
        turn(ax, zero, target, 0.4, "bearing_deg")
        turn(ax, zero, heading, 0.7, "heading_deg")
        turn(ax, heading, target, 0.82, "azimuth_deg")
    side.set_title("from the side", size=10)
    ray(side, 0, "level"), ray(side, 90, "+z"), ray(side, 40, "target", "#d03801")
    turn(side, 0, 40, 0.7, "elevation_deg")
    for ax in figure.axes:
        ax.text(0, -0.1, "anchor", ha="center")
        ax.set(xlim=(-0.2, 1.3), ylim=(-0.15, 1.25), aspect=1)
        ax.axis("off")
    figure.savefig(path, dpi=100)


def warehouse(images):
    """The page of the calibrated shift, with one tag chosen."""
    survey, shift = (
        wsn.load(ROOT / "scenarios" / "warehouse" / f"{name}.json", require_bounds=False)
        for name in ("survey", "shift")
    )
    result = wsn.localize(wsn.calibrate(survey).apply(shift))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        save_page(result, path := Path(folder) / "page.html", "")
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
        page.goto(path.as_uri())
        page.locator("#slider").fill("62")
        page.get_by_role("button", name="forklift").click()
        page.wait_for_selector("#readings")
        page.screenshot(path=images / "warehouse.png")


def main():
    images, paper = DOCS / "images", wsn.load(ROOT / "scenarios" / "paper.json")
    save_plot(wsn.localize(paper), images / "paper.png")
    save_plot(wsn.localize(wsn.generate(10, seed=77), mode="both"), images / "two-boxes.png")
    save_plot(wsn.localize(wsn.load(ROOT / "scenarios" / "forklift.json")), images / "track.png")
    save_plot(wsn.localize(wsn.load(ROOT / "scenarios" / "network.json")), images / "network.png")
    hall = [[0, 0], [40, 0], [40, 10], [12, 10], [12, 30], [0, 30]]
    site = wsn.Scenario(zones=[{"name": "hall", "polygon": hall}], defaults={"range_error": 0.1})
    save_figure(
        heat_maps(wsn.plan(site, add=6, spots="walls"), managed=False)[0], images / "plan.png"
    )
    angles(images / "angles.png")
    warehouse(images)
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
