"""Each anchor's box shrinking over time, as a plot and as an animation."""

import math
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import LogLocator

from rcc_core.errors import InputError
from rcc_core.shell.files import whole_file
from wsn_localize.geometry import Box
from wsn_localize.results import Result, Snapshot
from wsn_localize.scenario.values import as_id
from . import layers, mesh, style
from .scene import Scene
from .shapes import square_around

_PICTURES = 40
_PICTURES_A_SECOND = 5
_HOLD = 6
"""The last picture of an animation is shown so many more times."""


def plot_history(
    result: Result, ax: Axes | None = None, *, target: str | int | None = None
) -> Axes:
    """Draw the diagonal of each anchor's box against time, and return the axes.

    For cooperating sensors it draws each sensor's own box.

    Args:
        result: as `localize(trace=True)` returned it.
        ax: your own axes; by default a new pyplot figure is made.
        target: the id of the target, if the result has several.
    """
    scene, history = _history(result, target)
    if ax is None:
        ax = style.new_figure((7, 4.2), managed=True).add_subplot()
    end = _end(history)
    whole = scene.mesh is not None
    lines: dict[str, list[tuple[float, float]]] = {}
    for time, anchor, box in history:
        size = box.diagonal if box else math.inf
        lines.setdefault(anchor, []).append((time, size if size < math.inf else math.nan))
    looks = _looks(scene, list(lines))
    alpha = min(0.8, max(0.08, 6 / len(lines)))
    for name, steps in lines.items():
        times, sizes = zip(*steps, (end, steps[-1][1]), strict=True)
        ax.step(
            times,
            sizes,
            where="post",
            color=looks[name][1],
            lw=0.9,
            alpha=max(alpha, 0.5) if whole else alpha,
        )
    for label, colour in sorted(set(looks.values())):
        ax.plot([], [], color=colour, label=label)
    if not whole and not np.isnan(final := scene.table.diagonals[0]):
        ax.axhline(final, color=style.ENCLOSING, ls="--", lw=1, label="the result")
    if any(size > 0 for steps in lines.values() for _, size in steps):
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    ax.set(xlabel="time (rounds)", ylabel=f"diagonal of the {_holder(scene)}'s box", xlim=(0, end))
    subject = f"target {style.literal(scene.table.id[0])}: {scene.table.status[0]}"
    ax.set_title(f"{len(lines):,} sensors" if whole else subject, fontsize=10)
    ax.legend(framealpha=0.9, edgecolor="none", loc="upper right")
    return ax


def save_history(result: Result, path: Path) -> None:
    """Write the picture that `plot_history` draws or, for a .gif, an animation of the boxes."""
    if path.suffix.lower() == ".gif":
        _animate(result, path)
        return
    figure = style.new_figure((7, 4.2), managed=False)
    plot_history(result, figure.add_subplot())
    style.save_figure(figure, path)


def _animate(result: Result, path: Path) -> None:
    scene, history = _history(result, None)
    site = scene.site
    table = scene.table
    figure = style.new_figure((9, 4.2), managed=False)
    field, sizes = figure.subplots(1, 2)
    view = square_around(np.vstack([site.positions, table.low, table.high]), 0.1)
    layers.anchors(field, site, view, (0, 1))
    if scene.mesh:
        mesh.draw_links(field, scene, (0, 1))
    else:
        layers.boxes(field, next(table.records()), scene.truth[0], (0, 1), close=False)
    style.set_view(field, view, (0, 1), scene.site.axis_names)
    held_boxes = PolyCollection([], fc="none", ec=style.RANGE, lw=0.9, alpha=0.7, zorder=3)
    field.add_collection(held_boxes)
    plot_history(result, sizes)
    cursor = sizes.axvline(0, color=style.LINK)

    times = np.linspace(0, _end(history), _PICTURES)
    writer = PillowWriter(fps=_PICTURES_A_SECOND)
    with whole_file(path) as draft, writer.saving(figure, draft, dpi=80):
        for now in (*times, *[times[-1]] * _HOLD):
            held = {anchor: box for time, anchor, box in history if time <= now}
            held_boxes.set_verts([_corners(box, view) for box in set(held.values()) if box])
            cursor.set_xdata([now, now])
            field.set_title(f"each {_holder(scene)}'s box at time {now:.1f}", fontsize=10)
            writer.grab_frame()
            figure.set_layout_engine("none")  # the first picture's layout stays


def _corners(box: Box, view: Box) -> np.ndarray:
    """Return a box's four corners, with infinite sides ending just outside the view."""
    low = np.subtract(view.min, view.diagonal)
    high = np.add(view.max, view.diagonal)
    seen = Box(tuple(np.clip(box.min, low, high)), tuple(np.clip(box.max, low, high)))
    return np.asarray(style.rectangle(seen, (0, 1)).get_corners())


def _end(history: Sequence[Snapshot]) -> float:
    return 1.15 * history[-1].time or 1.0


def _holder(scene: Scene) -> str:
    return "sensor" if scene.mesh else "anchor"


def _looks(scene: Scene, names: list[str]) -> dict[str, tuple[str, str]]:
    """Return each line's label and colour."""
    if not scene.mesh:
        return dict.fromkeys(names, (f"one of {len(names):,} anchors", style.ANCHOR))
    most = len(style.TRACKS)
    labels = ["1 link", *(f"{n} links" for n in range(2, most)), f"{most} or more links"]
    hops = np.minimum(scene.hops, most).astype(int) - 1
    looks = [(f"{labels[n]} from an anchor", style.TRACKS[n]) for n in hops]
    return dict(zip(scene.table.id, looks, strict=True))


def _history(result: Result, target: str | int | None) -> tuple[Scene, Sequence[Snapshot]]:
    names = [name for name in result.history if target is None or name == as_id(target)]
    scene = Scene.of(result, None if names[1:] else names[0]) if names else None
    if not scene or (names[1:] and not scene.mesh):
        raise InputError("a history needs `localize(trace=True)` and one observed target")
    events = (event for name in names for event in result.history[name])
    return scene, sorted(events, key=itemgetter(0))
