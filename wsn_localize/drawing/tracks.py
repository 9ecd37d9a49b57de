"""Tracks: each path in its tube of boxes, and the size of the boxes over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch

from rcc_core.spatial import Array, lengths
from wsn_localize.results import FixTable
from wsn_localize.scenario.times.basics import time_text
from . import shapes, style
from .likely import draw_some_likely
from .scene import Scene
from .style import Plane

ROWS = "fixes"
_TUBE_BOXES = 4_000
_OUTLINED_BOXES = 24
_PATH_POINTS = 50_000
_DOTTED_BELOW = 60
_LONG_GAP = 20
"""A line is broken where no fix came for this many of the usual steps, or the clock stepped."""


def draw_map(ax: Axes, scene: Scene, plane: Plane) -> None:
    """Draw each track's path of best guesses in its tube of boxes, with its true path if known."""
    tracks = list(_tracks(scene))
    for label, colour, table, truth in tracks:
        corners = style.corners(table.low, table.high, plane)
        style.draw_regions(ax, table, plane, _OUTLINED_BOXES // len(tracks))
        draw_some_likely(ax, table, plane, _OUTLINED_BOXES // len(tracks))
        if len(corners):
            some = style.thinned(corners, _TUBE_BOXES // len(tracks))
            tube = shapes.outline(
                shapely.union_all(shapely.make_valid(shapely.polygons(some))), (0, 0), 1
            )
            ax.add_artist(PathPatch(tube, fc=colour, lw=0, alpha=0.13, zorder=2))
            few = list(style.thinned(corners, _OUTLINED_BOXES // len(tracks)))
            ax.add_collection(
                PolyCollection(few, fc="none", ec=colour, lw=0.5, alpha=0.45, zorder=3)
            )
        line = style.thinned(_broken(table.time, table.best[:, plane]), _PATH_POINTS).T
        thin = 1.4 if len(table) < 1_000 else 0.5
        ax.plot(
            *line,
            color=colour,
            lw=thin,
            marker="." if len(table) < _DOTTED_BELOW else "",
            zorder=4,
            label=label,
        )
        if not np.isnan(truth).all():
            line = style.thinned(truth[:, plane], _PATH_POINTS).T
            ax.plot(*line, color=style.TRUTH, lw=thin / 2, zorder=4, label="true path")
        if len(missed := truth[np.equal(table.contains_truth, False)]):
            ax.plot(
                *missed[:, plane].T,
                "X",
                color=style.ROBUST,
                ms=5,
                zorder=6,
                label="truth in no box",
            )
    shade = tracks[0][1] if len(tracks) == 1 else style.LINK
    ax.fill(
        [], [], fc=(shade, 0.15), ec=(shade, 0.5), lw=0.6, label="tube of boxes, a few outlined"
    )


def draw_sizes(ax: Axes, scene: Scene) -> None:
    """Draw each track's box diagonal over time, and the error of its best guess if known."""
    start = np.nanmin(scene.table.time)
    for _, colour, table, truth in _tracks(scene):
        since = table.time - start
        errors = lengths(table.best - truth)
        look: dict[str, Any] = {
            "lw": 0.7,
            "rasterized": len(table) > _PATH_POINTS,
            "marker": "." if len(table) < _DOTTED_BELOW else "",
        }
        ax.plot(*_broken(since, np.c_[since, table.diagonals]).T, color=colour, **look)
        if any(table.likely):
            points = _broken(since, np.c_[since, table.likely_diagonals]).T
            ax.plot(*points, color=colour, ls=":", **look)
        if not np.isnan(errors).all():
            points = _broken(since, np.c_[since, errors]).T
            ax.plot(*points, color=style.LINK, label="error of the best guess", **look)
        if len(failed := since[np.isnan(table.diagonals)]):
            ax.plot(failed, 0 * failed, "|", color=style.ROBUST, ms=14, label="fix with no box")
    if any(scene.table.likely):
        ax.plot([], [], color=style.TRUTH, ls=":", lw=0.7, label="diagonal of the likely box")
    ax.set(
        xlabel=f"seconds from {time_text(start)}",
        ylabel=f"box diagonal ({scene.site.scenario.unit})",
        ylim=(0, None),
    )
    ax.set_title(style.score(scene.table), fontsize=10)
    ax.grid(alpha=0.3)


def _tracks(scene: Scene) -> Iterator[tuple[str, str, FixTable, Array]]:
    rows = scene.table.by_target()
    truth = scene.truth
    colours = style.TRACKS
    for place, (name, own) in enumerate(rows.items()):
        label = f"path of {style.literal(name)}" if len(rows) <= len(colours) else "path"
        yield label, colours[place % len(colours)], scene.table[own], truth[own]


def _broken(times: Array, points: Array) -> Array:
    steps = np.diff(times)
    usual = np.median(steps) if len(steps) else 0
    gaps = np.flatnonzero((steps > _LONG_GAP * usual) | (steps <= 0))
    return np.insert(points, gaps + 1, np.nan, axis=0)
