"""Likely regions in a picture. They are dotted, and their labels say that they are not sure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch

from wsn_localize.drawing import shapes, style
from wsn_localize.drawing.scene import Scene
from wsn_localize.drawing.style import Plane
from wsn_localize.locating.regions import Regions
from wsn_localize.model.table import Column
from wsn_localize.results.fix import LikelyResult
from wsn_localize.results.fix_table import FixTable

_BATCH = 1_000


def with_likely_shapes(scene: Scene) -> Column:
    """Return the likely regions of a scene's fixes with their pieces, even if it has only boxes."""
    if all(each.pieces for each in scene.table.likely if each):
        return scene.table.likely
    from wsn_localize.likely.regions import fill_in_likely

    site = scene.site
    parts = []
    for rows in np.array_split(np.arange(len(scene.table)), 1 + len(scene.table) // _BATCH):
        table = scene.table[rows]
        outliers = site.scenario.max_outliers
        regions = Regions.of(site, scene.fixes[rows], outliers)
        fill_in_likely(site, regions, scene.truth[rows], table, outliers, shaped=True)
        parts.append(table.likely)
    return np.concatenate(parts)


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
