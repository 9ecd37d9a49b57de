"""The layers of a map. Each draws into the caller's axes, and labels itself for the legend."""

import math
from collections.abc import Collection, Sequence
from operator import le
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, PathPatch

from rcc_core.spatial import Array
from wsn_localize.geometry import Box
from wsn_localize.measurements import KINDS, Outline, Readings
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import Fix
from . import shapes, style
from .style import Plane

_NAMED_ANCHORS = 20
_MANY_DOTS = 2_000
_FILLED = 30
_FILLED_UP_CLOSE = 6
"""More readings than these are only outlined, as their tints would add up to hide the box."""


def _faint(count: int, ink: float, least: float, most: float) -> float:
    """Return an opacity at which `count` overlapping marks use about the same ink as a few."""
    return min(most, max(least, ink / max(count, 1)))


def links(ax: Axes, site: Site, pairs: Sequence[tuple[int, int]], plane: Plane) -> None:
    """Draw the links between anchors. In a dense network it draws only each anchor's shortest."""
    if not pairs:
        return
    ends = np.array(pairs)
    segments = site.positions[ends]
    label = "link"
    if len(pairs) > max(60, 4 * len(site.anchors)):
        order = np.argsort(np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1))
        degrees = np.zeros(len(site.anchors), int)
        shown = []
        for place in order[: 30 * len(site.anchors)]:
            if degrees[ends[place]].min() < 3:
                degrees[ends[place]] += 1
                shown.append(place)
        segments = segments[shown]
        label = f"link (the shortest of {len(pairs):,})"
    lines = list(segments[:, :, plane])
    ax.add_collection(LineCollection(lines, colors=style.LINK, lw=0.5, alpha=0.5, zorder=1))
    ax.plot([], [], color=style.LINK, lw=0.7, label=label)


def anchors(ax: Axes, site: Site, view: Box, plane: Plane, blamed: Collection[str] = ()) -> None:
    """Draw the anchors with their error balls and, if they are few, their names.

    Those whose ids are `blamed` get a circle.
    """
    if not len(placed := site.placed):
        return
    points = site.positions[placed][:, plane]
    names = [site.anchors[each] for each in placed]
    if len(other_places := site.observers.positions[len(site.anchors) :, plane]):
        look: dict[str, Any] = {
            "color": style.ANCHOR,
            "lw": 0,
            "rasterized": len(other_places) > _MANY_DOTS,
        }
        ax.scatter(
            other_places[:, 0],
            other_places[:, 1],
            s=5,
            zorder=4,
            label="observer on the move",
            **look,
        )
    if len(points) > _MANY_DOTS:  # a backdrop, or they would bury the targets
        x, y = points.T
        ax.scatter(x, y, s=1, color="0.8", lw=0, zorder=1, label="anchor", rasterized=True)
        return
    errors = site.observers.errors[placed]
    balls = [Circle(point, error) for point, error in zip(points, errors, strict=True) if error]
    ax.add_collection(PatchCollection(balls, fc=style.ANCHOR, ec="none", alpha=0.25, zorder=4))
    size = min(22.0, max(2.0, 900 / len(points)))
    label = "anchor, with its error ball" if balls else "anchor"
    ax.scatter(points[:, 0], points[:, 1], s=size, color=style.ANCHOR, lw=0, zorder=5, label=label)
    is_blamed = [name in blamed for name in names]
    if any(is_blamed):
        ax.scatter(
            points[is_blamed, 0],
            points[is_blamed, 1],
            s=110,
            fc="none",
            ec=style.ENCLOSING,
            zorder=5,
            label="anchor in conflict, or wrong",
        )
    named = [place for place, marked in enumerate(is_blamed) if marked]
    named += range(len(points)) if len(points) <= _NAMED_ANCHORS else []
    _names(ax, [(names[place], points[place]) for place in named], view, plane)


def _names(ax: Axes, labels: Sequence[tuple[str, np.ndarray]], view: Box, plane: Plane) -> None:
    """Write each name beside its anchor, towards the middle, unless it would run into another."""
    side = view.max[0] - view.min[0]
    middle = view.center[plane[0]]
    taken: list[Box] = []
    for name, (x, y) in labels:
        text = style.literal(name)
        inward = 1 if x <= middle else -1
        ends = sorted([x, x + inward * side * (0.02 + 0.022 * len(text))])
        room = Box((ends[0], y), (ends[1], y + 0.04 * side))
        if any(all(map(le, room.min, o.max)) and all(map(le, o.min, room.max)) for o in taken):
            continue
        taken.append(room)
        note = ax.annotate(text, (x, y), (4 * inward, 4), textcoords="offset points", fontsize=8)
        note.set(color=style.ANCHOR, ha="left" if inward > 0 else "right", zorder=8)
        note.set(in_layout=False, clip_on=True)


def measurements(ax: Axes, readings: Sequence[Readings], view: Box, *, close: bool) -> None:
    """Draw the readings from above, as measured: before they are grown by the position error."""
    middle = np.array(view.center[:2])
    reach = math.dist(view.min[:2], view.max[:2]) / 2
    outlines: dict[str, list[Outline]] = {kind.LABEL: [] for kind in KINDS}
    for each in readings:
        outlines[each.LABEL] += each.outlines(middle, reach)
    # Too many fills would only tint the panel, and up close they all overlap.
    filled = sum(outline.inside is not None for own in outlines.values() for outline in own)
    tint = float(filled <= (_FILLED_UP_CLOSE if close else _FILLED))
    for (label, own), colour in zip(outlines.items(), style.MEASUREMENTS, strict=False):
        edges = [edge for outline in own for edge in outline.edges]
        insides = [outline.inside for outline in own if outline.inside is not None]
        if edges:
            alpha = _faint(len(edges), 9, 0.55 if close else 0.12, 0.85)
            ax.add_collection(LineCollection(edges, colors=colour, lw=0.7, alpha=alpha, zorder=2))
            alpha = tint * _faint(len(insides), 0.4, 0.004, 0.11)
            ax.add_collection(PolyCollection(insides, fc=colour, lw=0, alpha=alpha, zorder=2))
            ax.plot([], [], color=colour, label=label)


class Region:
    """The points of a box that fit the constraints of one fix."""

    def __init__(self, regions: Regions, box: Box, max_outliers: int) -> None:
        coords = regions.coords.within(np.array(box.min), np.array(box.max))
        rows = regions.constraints
        self._box = box
        domain = tuple(coords.lower[0]), tuple(coords.upper[0])
        self._exact = len(box.min) == 2 and not rows.has_sheets
        if self._exact:
            shape = shapes.region(rows.constraints(), *domain, max_outliers)
            self._outline = shapes.outline(shape, coords.origin[0], coords.unit[0])
        else:
            self._cells = np.atleast_3d(shapes.cells(rows, *domain, max_outliers))

    def draw(self, ax: Axes, plane: Plane) -> None:
        """Draw the region or, in 3-D, its shadow on a plane."""
        low, high = self._box.min, self._box.max
        if self._exact:
            ax.add_artist(
                PathPatch(self._outline, fc=style.REGION, ec=style.REGION, lw=0.6, zorder=3)
            )
        elif all(low[axis] < high[axis] for axis in plane):
            shadow = np.ma.masked_equal(self._cells.max(axis=3 - sum(plane)).T, 0)
            extent = (low[plane[0]], high[plane[0]], low[plane[1]], high[plane[1]])
            ax.imshow(
                shadow,
                ListedColormap([style.REGION]),
                origin="lower",
                extent=extent,
                zorder=3,
                interpolation="nearest",
            )
        ax.fill([], [], color=style.REGION, label="feasible region")


def boxes(ax: Axes, target: Fix, truth: Array, plane: Plane, *, close: bool) -> None:
    """Draw a fix's boxes and truth. Unless `close`, marks are small, so as to hide no box."""
    if target.box:
        ax.add_patch(
            style.rectangle(
                target.box, plane, ec=style.ENCLOSING, lw=1.5, zorder=6, label="enclosing box"
            )
        )
    if target.robust and target.robust.box:
        ax.add_patch(
            style.rectangle(
                target.robust.box,
                plane,
                ec=style.ROBUST,
                lw=1.3,
                ls="--",
                zorder=6,
                label="robust box",
            )
        )
    if target.region and plane == (0, 1):
        ax.fill(
            *np.transpose(target.region),
            fill=False,
            ec="#9a6700",
            lw=1,
            zorder=6,
            label="its polygon",
        )
    if target.best and close:
        spot = [target.best[axis] for axis in plane]
        ax.plot(*spot, "+", color=style.ENCLOSING, ms=9, zorder=7, label="best guess")
    if not np.isnan(truth[0]):
        spot = [truth[axis] for axis in plane]
        ax.plot(
            *spot,
            "*",
            color=style.TRUTH,
            mec="white",
            mew=0.5,
            ms=13 if close else 7,
            zorder=7,
            label="true position",
        )
