"""Many targets in one picture: a map that stays readable, and the spread of box sizes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rcc_core.spatial import Point
from wsn_localize.drawing import style
from wsn_localize.drawing.style import Plane
from wsn_localize.model.fix import Box, TargetResult

_MAX_BOXES = 60
_MAX_VECTOR_DOTS = 5_000


def boxes_of(target: TargetResult) -> list[Box]:
    return [box for box in (target.box, target.robust and target.robust.box) if box]


def draw_map(
    ax: Axes, targets: Sequence[TargetResult], truth: Mapping[str, Point], plane: Plane
) -> None:
    """Every position as a dot, but only as many boxes as can be told apart."""
    _some_boxes(ax, "enclosing box", [t.box for t in targets], plane, ec=style.ENCLOSING)
    robust = [target.robust.box for target in targets if target.robust]
    _some_boxes(ax, "robust box", robust, plane, ec=style.ROBUST, ls="--")

    size = min(14.0, max(0.15, 2500 / max(1, len(targets))))
    unsurveyed = [target.estimate for target in targets if target.id not in truth]
    held = [truth.get(target.id) for target in targets if target.contains_truth is not False]
    missed = [truth.get(target.id) for target in targets if target.contains_truth is False]
    _dots(ax, "estimate", unsurveyed, plane, s=size, c=style.ENCLOSING)
    _dots(ax, "true position", held, plane, s=size, c=style.TRUTH)
    _dots(ax, "true position, in no box", missed, plane, s=40, c=style.ROBUST, marker="X")


def draw_sizes(ax: Axes, targets: Sequence[TargetResult]) -> None:
    if sizes := [box.diagonal for target in targets for box in boxes_of(target)[:1]]:
        ax.ecdf(sizes, color=style.ENCLOSING)
    scored = [target.contains_truth for target in targets if target.contains_truth is not None]
    score = f"{sum(scored):,} of {len(scored):,} boxes hold the truth"
    ax.set(xlabel="box diagonal", ylabel="share of boxes at most this large", xlim=(0, None))
    ax.set_title(score if scored else "box sizes", fontsize=10)
    ax.grid(alpha=0.3)


def _some_boxes(
    ax: Axes, name: str, found: Iterable[Box | None], plane: Plane, **look: Any
) -> None:
    if boxes := list(filter(None, found)):
        shown = boxes[:: -(-len(boxes) // _MAX_BOXES)]
        corners = [style.rectangle(box, plane).get_corners() for box in shown]
        ax.add_collection(PolyCollection(corners, fc="none", lw=0.7, alpha=0.6, zorder=3, **look))
        share = f" ({len(shown)} of {len(boxes):,})" if len(shown) < len(boxes) else ""
        ax.fill([], [], fc="none", label=name + share, **look)


def _dots(ax: Axes, name: str, found: Iterable[Point | None], plane: Plane, **look: Any) -> None:
    if points := list(filter(None, found)):
        x, y = np.array(points)[:, plane].T
        ax.scatter(x, y, lw=0, zorder=4, label=name, rasterized=x.size > _MAX_VECTOR_DOTS, **look)
