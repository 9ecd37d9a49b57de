"""The layers of a map. Each draws into the caller's axes, and labels itself for the legend."""

import math
from collections.abc import Collection, Sequence
from operator import le

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, PathPatch, Wedge

from rcc_core.constraints import Point
from wsn_localize.drawing import shapes, style
from wsn_localize.drawing.style import Plane
from wsn_localize.frame import Frame
from wsn_localize.regions import enclosing, observers_of
from wsn_localize.result import Box, TargetResult
from wsn_localize.survey import Survey

_NAMED_ANCHORS = 20
_CROWD = 2_000
_FILLED, _FILLED_UP_CLOSE = 30, 6


def _faint(count: int, ink: float, least: float, most: float) -> float:
    """An opacity at which `count` overlapping marks use about the same ink as a few."""
    return min(most, max(least, ink / max(count, 1)))


def links(ax: Axes, survey: Survey, pairs: Sequence[tuple[int, int]], plane: Plane) -> None:
    """In a dense network only each anchor's shortest links, or the map would turn grey."""
    if not pairs:
        return
    ends = np.array(pairs)
    segments = np.array(survey.positions)[ends]
    label = "link"
    if len(pairs) > max(60, 4 * len(survey.ids)):
        order = np.argsort(np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1))
        degrees, shown = np.zeros(len(survey.ids), int), []
        for place in order[: 30 * len(survey.ids)]:
            if degrees[ends[place]].min() < 3:
                degrees[ends[place]] += 1
                shown.append(place)
        segments, label = segments[shown], f"link (the shortest of {len(pairs):,})"
    lines = list(segments[:, :, plane])
    ax.add_collection(LineCollection(lines, colors=style.LINK, lw=0.5, alpha=0.5, zorder=1))
    ax.plot([], [], color=style.LINK, lw=0.7, label=label)


def anchors(
    ax: Axes, survey: Survey, view: Box, plane: Plane, blamed: Collection[str] = ()
) -> None:
    if not survey.ids:
        return
    points = np.array(survey.positions)[:, plane]
    if len(points) > _CROWD:  # a backdrop, or they would bury the targets
        x, y = points.T
        ax.scatter(x, y, s=1, color="0.8", lw=0, zorder=1, label="anchor", rasterized=True)
        return
    balls = [
        Circle(point, error) for point, error in zip(points, survey.errors, strict=True) if error
    ]
    ax.add_collection(PatchCollection(balls, fc=style.ANCHOR, ec="none", alpha=0.25, zorder=4))
    size = min(22.0, max(2.0, 900 / len(points)))
    label = "anchor, with its error ball" if balls else "anchor"
    ax.scatter(points[:, 0], points[:, 1], s=size, color=style.ANCHOR, lw=0, zorder=5, label=label)
    at_fault = [name in blamed for name in survey.ids]
    if any(at_fault):
        ax.scatter(
            points[at_fault, 0],
            points[at_fault, 1],
            s=110,
            fc="none",
            ec=style.ENCLOSING,
            zorder=5,
            label="anchor in conflict, or wrong",
        )
    named = [place for place, marked in enumerate(at_fault) if marked]
    named += range(len(points)) if len(points) <= _NAMED_ANCHORS else []
    _names(ax, [(survey.ids[place], points[place]) for place in named], view, plane)


def _names(ax: Axes, labels: Sequence[tuple[str, np.ndarray]], view: Box, plane: Plane) -> None:
    """Each name beside its anchor and towards the middle, unless it would run into another."""
    side, middle = view.max[0] - view.min[0], view.center[plane[0]]
    taken: list[Box] = []
    for name, (x, y) in labels:
        text, inward = style.literal(name), 1 if x <= middle else -1
        ends = sorted([x, x + inward * side * (0.02 + 0.022 * len(text))])
        room = Box((ends[0], y), (ends[1], y + 0.04 * side))
        if any(all(map(le, room.min, o.max)) and all(map(le, o.min, room.max)) for o in taken):
            continue
        taken.append(room)
        note = ax.annotate(text, (x, y), (4 * inward, 4), textcoords="offset points", fontsize=8)
        note.set(color=style.ANCHOR, ha="left" if inward > 0 else "right", zorder=8)
        note.set(in_layout=False, clip_on=True)


def measurements(
    ax: Axes, survey: Survey, target: str, view: Box, plane: Plane, *, close: bool
) -> None:
    """Discs, rings and wedges as measured, before they are grown by the position error."""
    sightings = survey.sightings[target]
    circles, bands, wedges = [], [], []
    for each in sightings:
        center = survey.positions[each.anchor]
        point = (center[plane[0]], center[plane[1]])
        beyond = math.dist(center, view.center) + view.diagonal
        circles += [
            Circle(point, radius) for radius in (each.near, each.far) if 0 < radius < beyond
        ]
        if each.bearing is not None and plane == (0, 1):
            length = max(0.0, min(each.far, each.depth, beyond))
            wedges.append(
                Wedge(point, length, each.bearing - each.spread, each.bearing + each.spread)
            )
        if 0 < each.near < each.far < math.inf:
            bands.append(Wedge(point, each.far, 0, 360, width=each.far - each.near))
    # Too many fills would only tint the panel, and up close they all overlap.
    tint = float(len(bands) + len(wedges) <= (_FILLED_UP_CLOSE if close else _FILLED))
    if circles:
        alpha = _faint(len(circles), 14, 0.6 if close else 0.13, 0.9)
        ax.add_collection(
            PatchCollection(circles, fc="none", ec=style.RANGE, lw=0.7, alpha=alpha, zorder=2)
        )
        ax.add_collection(
            PatchCollection(
                bands,
                fc=style.RANGE,
                lw=0,
                alpha=tint * _faint(len(bands), 0.4, 0.004, 0.12),
                zorder=2,
            )
        )
        ax.plot([], [], color=style.RANGE, label="range: disc or ring")
    if wedges:
        fill = (style.WEDGE, tint * _faint(len(wedges), 0.35, 0.005, 0.1))
        edge = (style.WEDGE, _faint(len(wedges), 5, 0.5 if close else 0.1, 0.8))
        ax.add_collection(PatchCollection(wedges, fc=fill, ec=edge, lw=0.6, zorder=2))
        ax.fill([], [], fc=(style.WEDGE, 0.15), ec=style.WEDGE, lw=0.6, label="bearing: wedge")


class Region:
    """The points of a box that fit a target's grown constraints."""

    def __init__(self, survey: Survey, target: str, box: Box, max_outliers: int) -> None:
        frame = Frame.around(survey, survey.sightings[target]).within(box)
        observers = observers_of(survey, survey.sightings[target], frame)
        rows = [row for observer in observers for row in enclosing(observer, frame)]
        self._box = box
        if survey.dimension == 2:
            shape = shapes.region(rows, frame.lower, frame.upper, max_outliers)
            self._outline = shapes.outline(shape, frame.origin, frame.unit)
        else:
            self._voxels = shapes.voxels(rows, frame.lower, frame.upper, max_outliers)

    def draw(self, ax: Axes, plane: Plane) -> None:
        low, high = self._box.min, self._box.max
        if len(low) == 2:
            ax.add_artist(
                PathPatch(self._outline, fc=style.REGION, ec=style.REGION, lw=0.6, zorder=3)
            )
        elif all(low[axis] < high[axis] for axis in plane):
            shadow = np.ma.masked_equal(self._voxels.max(axis=3 - sum(plane)).T, 0)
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


def boxes(
    ax: Axes, target: TargetResult, truth: Point | None, plane: Plane, *, close: bool
) -> None:
    """Both boxes and the truth. From afar the marks are small, so as not to hide the box."""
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
    if target.estimate and close:
        spot = [target.estimate[axis] for axis in plane]
        ax.plot(*spot, "+", color=style.ENCLOSING, ms=9, zorder=7, label="estimate")
    if truth:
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
