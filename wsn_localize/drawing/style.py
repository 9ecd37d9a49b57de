"""What all pictures share: colours that survive colour blindness and print, and saving."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rcc_core.shell.files import whole_file
from rcc_core.shell.terminal import printable
from rcc_core.spatial import Array
from wsn_localize.geometry import Box
from wsn_localize.results import FixTable
from wsn_localize.scenario.errors import clip

ANCHOR = "#0b3c5d"
LINK = "#8c8c8c"
RANGE = "#56b4e9"
MEASUREMENTS = (RANGE, "#009e73", "#cc79a7", "#b8a000")
"""One for each label of a kind, in the order of the kinds."""
REGION = "#f0b54d"
ENCLOSING = "#d03a00"
ZONE = "#55606b"
LIKELY = "#0072b2"
ROBUST = "#7b3294"
TRUTH = "#000000"
TRACKS = (ENCLOSING, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c2a")

Plane = tuple[int, int]
"""The two coordinates that a panel shows."""


def literal(text: str) -> str:
    """Return a user's text for matplotlib, which would otherwise read $...$ as mathematics."""
    return clip(printable(text)).replace("$", r"\$")


def rectangle(box: Box, plane: Plane, **style: Any) -> Rectangle:
    """Return a box as an unfilled rectangle in a plane."""
    (x, y), (right, top) = ([corner[axis] for axis in plane] for corner in (box.min, box.max))
    return Rectangle((x, y), right - x, top - y, **{"fill": False, **style})


def corners(low: Array, high: Array, plane: Plane) -> Array:
    """Return the four corners in a plane of each box that is not NaN, in shape (boxes, 4, 2)."""
    there = ~np.isnan(low[:, 0])
    low, high = (end[there][:, None, plane] for end in (low, high))
    return np.where([[0, 0], [1, 0], [1, 1], [0, 1]], high, low)


def thinned(rows: Array, most: int) -> Array:
    """Return at most `most` of the rows, evenly spread."""
    stride = math.ceil(len(rows) / max(1, most))
    return rows[:: max(1, stride)]


def draw_regions(ax: Axes, table: FixTable, plane: Plane, most: int) -> None:
    """Draw the polygons of at most `most` fixes, if the result has them and the plane is x-y."""
    own = thinned(table.region[~np.isnan(table.low[:, 0])], most)
    if plane == (0, 1) and len(own) and own[0]:
        ax.add_collection(
            PolyCollection(list(own), fc=(REGION, 0.5), ec=REGION, lw=0.8, zorder=2.5)
        )
        ax.fill([], [], fc=(REGION, 0.5), ec=REGION, label="region")


def score(table: FixTable) -> str:
    """Return a panel's title, which says how many boxes hold the truth if that is known."""
    truths = table.contains_truth.tolist()
    scored = len(truths) - truths.count(None)
    return f"{truths.count(True):,} of {scored:,} boxes hold the truth" if scored else "box sizes"


def set_view(ax: Axes, view: Box, plane: Plane, names: Sequence[str]) -> None:
    """Give a panel its limits, equal scales, and the `names` of its two axes."""
    across, up = plane
    ax.set(xlim=(view.min[across], view.max[across]), ylim=(view.min[up], view.max[up]))
    ax.set(xlabel=names[across], ylabel=names[up], aspect="equal")
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=True)


def legend(owner: Figure | Axes, panels: list[Axes], **placing: Any) -> None:
    """Give a figure or an axes one legend for some panels, with each label once."""
    entries = {
        label: handle
        for ax in panels
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        drawn = owner.legend(entries.values(), entries, **placing)
        drawn.set_zorder(9)
        for handle in drawn.legend_handles:
            if isinstance(handle, PathCollection):  # dots too small for a map are too small here
                handle.set_sizes([max(16, *handle.get_sizes())])


def new_figure(size: tuple[float, float], *, managed: bool) -> Figure:
    """Return a figure: if `managed`, one that pyplot can show, or else one that needs no screen."""
    if not managed:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure, whole or not at all. The same figure always gives the same bytes."""
    kind = path.suffix.lower()[1:]
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with whole_file(path) as draft, matplotlib.rc_context({"svg.hashsalt": "", "pdf.fonttype": 42}):
        figure.savefig(draft, format=kind, dpi=150, metadata=undated)
