"""Many targets in one picture: a map that stays readable, and the spread of box sizes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rcc_core.spatial import Array, lengths
from wsn_localize.results import FixTable
from . import style
from .likely import draw_some_likely
from .scene import Scene
from .style import Plane

ROWS = "targets"
_MAX_BOXES = 60
_MAX_VECTOR_DOTS = 5_000


def robust_corners(table: FixTable) -> tuple[Array, Array]:
    """Return the lower and the upper corners of the robust boxes that a table has."""
    ends = [(each.box.min, each.box.max) for each in table.robust if each and each.box]
    low, high = np.reshape(ends, (-1, 2, table.low.shape[1])).swapaxes(0, 1)
    return low, high


def draw_map(ax: Axes, scene: Scene, plane: Plane, most: int = _MAX_BOXES) -> None:
    """Draw every position as a dot, but at most `most` boxes, so that they can be told apart."""
    table = scene.table
    truth = scene.truth[:, plane]
    style.draw_regions(ax, table, plane, most)
    draw_some_likely(ax, table, plane, most)
    _some_boxes(
        ax, "enclosing box", style.corners(table.low, table.high, plane), most, ec=style.ENCLOSING
    )
    robust = style.corners(*robust_corners(table), plane)
    _some_boxes(ax, "robust box", robust, most, ec=style.ROBUST, ls="--")

    size = min(14.0, max(0.15, 2500 / max(1, len(table))))
    missed = np.equal(table.contains_truth, False)
    guessed = np.isnan(truth[:, 0]) | (len(table) <= most)  # among many, one dot for each is enough
    _dots(ax, "best guess", table.best[guessed][:, plane], s=size, c=style.ENCLOSING)
    _dots(ax, "true position", truth[~missed], s=size, c=style.TRUTH)
    _dots(ax, "true position, in no box", truth[missed], s=40, c=style.ROBUST, marker="X")


def draw_sizes(ax: Axes, scene: Scene) -> None:
    """Draw the share of the boxes that are at most each size."""
    sizes = scene.table.diagonals[~np.isnan(scene.table.diagonals)]
    if len(sizes := sizes if len(sizes) else lengths(np.subtract(*robust_corners(scene.table)))):
        ax.ecdf(sizes, color=style.ENCLOSING)
    likely = scene.table.likely_diagonals
    if len(likely := likely[~np.isnan(likely)]):
        ax.ecdf(likely, color=style.LIKELY, ls=":")
    ax.set(
        xlabel=f"box diagonal ({scene.site.scenario.unit})",
        ylabel="share of boxes at most this large",
        xlim=(0, None),
    )
    ax.set_title(style.score(scene.table), fontsize=10)
    ax.grid(alpha=0.3)


def _some_boxes(ax: Axes, name: str, boxes: Array, most: int, **look: Any) -> None:
    if len(boxes):
        shown = list(style.thinned(boxes, most))
        ax.add_collection(PolyCollection(shown, fc="none", lw=0.7, alpha=0.6, zorder=3, **look))
        share = f" ({len(shown)} of {len(boxes):,})" if len(shown) < len(boxes) else ""
        ax.fill([], [], fc="none", label=name + share, **look)


def _dots(ax: Axes, name: str, points: Array, **look: Any) -> None:
    x, y = points[~np.isnan(points[:, 0])].T
    if x.size:
        ax.scatter(x, y, lw=0, zorder=4, label=name, rasterized=x.size > _MAX_VECTOR_DOTS, **look)
