"""A cooperative network: its links, and each sensor's box."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from . import overview, style
from .scene import Scene
from .style import Plane

ROWS = "sensors"
_MAX_BOXES = 1_000
_MAX_LINKS = 6_000


def draw_map(ax: Axes, scene: Scene, plane: Plane) -> None:
    """Draw the links, and on top of them each sensor's box."""
    draw_links(ax, scene, plane)
    overview.draw_map(ax, scene, plane, _MAX_BOXES)


def draw_links(ax: Axes, scene: Scene, plane: Plane) -> None:
    """Draw the links between the nodes, with each sensor at its truth or else at its best guess."""
    places = np.where(np.isnan(scene.truth), scene.table.best, scene.truth)
    segments = scene.link_ends(places)[:, :, plane]
    if len(segments):
        shown = list(style.thinned(segments, _MAX_LINKS))
        alpha = 0.6 if len(shown) < 200 else 0.3
        ax.add_collection(LineCollection(shown, colors=style.LINK, lw=0.4, alpha=alpha, zorder=1))
        share = f" ({len(shown):,} of {len(segments):,})" if len(shown) < len(segments) else ""
        ax.plot([], [], color=style.LINK, lw=0.7, label="link" + share)


def draw_sizes(ax: Axes, scene: Scene) -> None:
    """Draw each box's size against the number of links from its sensor to the nearest anchor."""
    hops = scene.hops
    order = np.argsort(hops, kind="stable")
    # Multiples of the golden ratio scatter the dots of one column evenly.
    spread = (np.arange(len(hops)) * 0.618 % 1 - 0.5) * 0.5
    ax.plot(hops[order] + spread, scene.table.diagonals[order], ".", color=style.ENCLOSING, ms=4)
    ax.set(
        xlabel="links from the nearest anchor",
        ylabel=f"box diagonal ({scene.site.scenario.unit})",
        ylim=(0, None),
    )
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.set_title(style.score(scene.table), fontsize=10)
    ax.grid(alpha=0.3)
