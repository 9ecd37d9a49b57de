"""Likely regions in a picture. They are dotted, and their labels say that they are not sure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch

from wsn_localize.estimation.likely.pieces import shape_of
from wsn_localize.estimation.likely.scoring import PIXELS
from wsn_localize.results import FixTable, LikelyResult
from wsn_localize.scenario.table import Column
from . import shapes, style
from .style import Plane


def with_likely_shapes(table: FixTable) -> Column:
    """Return a table's likely regions, with the pieces of each whose pixels were kept."""
    likely = table.likely.copy()
    for row, (each, bits) in enumerate(zip(table.likely, table.likely_pixels, strict=True)):
        if bits is not None:
            pixels = np.unpackbits(bits).reshape(PIXELS, PIXELS).astype(bool)
            shape = shape_of(pixels, np.array(each.box.min), np.array(each.box.max))
            likely[row] = replace(each, pieces=shape.pieces)
    return likely


def draw_likely(ax: Axes, fixes: Sequence[LikelyResult | None], plane: Plane, width: float) -> None:
    """Draw some likely boxes with lines of this width and, from above, any pieces they have."""
    if not (shown := list(filter(None, fixes))):
        return
    share = f"holds in {100 * shown[0].coverage:g}% of fixes"
    low, high = np.array([(each.box.min, each.box.max) for each in shown]).swapaxes(0, 1)
    look: dict[str, Any] = {"fc": "none", "ec": style.LIKELY, "lw": width, "ls": ":"}
    ax.add_collection(PolyCollection(list(style.corners(low, high, plane)), zorder=6, **look))
    ax.fill([], [], label=f"likely box: {share}", **look)

    pieces = [shapely.Polygon(rings[0], rings[1:]) for each in shown for rings in each.pieces or ()]
    if pieces and plane == (0, 1):
        outline = shapes.outline(shapely.MultiPolygon(pieces), (0, 0), 1)
        ax.add_artist(PathPatch(outline, fc=(style.LIKELY, 0.45), lw=0, zorder=3.5))
        ax.fill([], [], fc=(style.LIKELY, 0.45), lw=0, label="likely region")


def draw_some_likely(ax: Axes, table: FixTable, plane: Plane, most: int) -> None:
    """Draw the likely regions of the fixes whose boxes are drawn, which are at most `most`."""
    boxed = table.likely[~np.isnan(table.low[:, 0])]
    draw_likely(ax, list(style.thinned(boxed if len(boxed) else table.likely, most)), plane, 0.8)
