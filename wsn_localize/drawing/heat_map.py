"""A plan as heat maps of the typical and the worst error, over the floor plan."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from rcc_core.spatial import Array
from wsn_localize.deployment.planning.report import Plan
from wsn_localize.geometry import Box
from . import layers, style
from .floor import Floor

_UNLIMITED = "0.55"
_FROM_ABOVE = (0, 1)
_WIDE_RANGE = 8
"""Errors that differ by more than this factor get a logarithmic scale."""


def heat_maps(plan: Plan, *, managed: bool) -> tuple[Figure, Axes]:
    """Return a figure with both maps, and the worst error's axes. `managed` is for pyplot."""
    width, depth = np.ptp(plan.sampled.positions[:, :2], axis=0)
    is_wide = width > 1.8 * depth
    panel = np.clip(depth / width, 0.25, 1.6) * (8.0 if is_wide else 4.4) + 1.0
    figure = style.new_figure(
        (10.0, 2 * panel + 0.4) if is_wide else (11.5, panel + 0.4), managed=managed
    )
    typical, worst = figure.subplots(2, 1) if is_wide else figure.subplots(1, 2)
    draw_heat_map(typical, plan, worst=False)
    draw_heat_map(worst, plan, worst=True)
    style.legend(
        figure, [typical, worst], loc="outside lower center", ncols=6, frameon=False, fontsize=8.5
    )
    return figure, worst


def draw_heat_map(ax: Axes, plan: Plan, *, worst: bool) -> None:
    """Draw the typical or the `worst` error, with the anchors and the floor."""
    sampled = plan.sampled
    site = sampled.site
    grid = sampled.grid
    errors = np.full(grid.on_ground.shape, np.nan)
    errors[grid.on_ground] = (sampled.worst if worst else sampled.typical)[: grid.on_ground.sum()]
    x, y = _mesh(plan)
    floor = Floor.of(site)
    floor.draw(ax, _FROM_ABOVE)
    look: dict[str, Any] = {"shading": "nearest", "zorder": 0.3, "rasterized": True}
    look["alpha"] = 0.7 if floor.picture else 1.0
    if (unlimited := grid.on_ground & np.isnan(errors)).any():
        grey = np.where(unlimited, float(_UNLIMITED), np.nan)
        ax.pcolormesh(x, y, grey, cmap="gray", vmin=0, vmax=1, **look)
        ax.fill([], [], color=_UNLIMITED, label="no limit")
    if not np.isnan(errors).all():
        least = np.nanmin(errors)
        greatest = np.nanmax(errors)
        scale = LogNorm if 0 < _WIDE_RANGE * least < greatest else Normalize
        mesh = ax.pcolormesh(
            x, y, errors, cmap=colormaps["YlOrRd"], norm=scale(least, greatest), **look
        )
        bar = ax.figure.colorbar(
            mesh, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=plan.unit, format="%.3g"
        )
        bar.ax.yaxis.set_minor_formatter(
            "{x:.3g}" if scale is LogNorm and greatest < 30 * least else ""
        )
    if worst:
        _mark_the_worst(ax, plan, (x, y), errors)

    shown = np.vstack([sampled.positions, site.positions])
    margin = 0.05 * np.ptp(shown[:, :2], axis=0).max()
    view = Box(tuple(shown.min(axis=0) - margin), tuple(shown.max(axis=0) + margin))
    layers.anchors(ax, site, view, _FROM_ABOVE)
    if plan.added:
        added = np.array(plan.added)
        ax.scatter(
            added[:, 0],
            added[:, 1],
            s=110,
            fc="none",
            ec=style.LIKELY,
            lw=1.6,
            zorder=6,
            label="new anchor",
        )
    style.set_view(ax, view, _FROM_ABOVE, site.axis_names)
    height = sampled.ground.height
    title = "worst error" if worst else "typical error"
    ax.set_title(title if height is None else f"{title}, at a height of {height:g}", fontsize=10)


def _mark_the_worst(ax: Axes, plan: Plan, mesh: tuple[Array, Array], errors: Array) -> None:
    """Mark the worst spot, and draw the line around the part that is within the plan's distance."""
    x, y = plan.summary[0].worst_point.position[:2]
    ax.scatter(x, y, s=60, marker="x", color=style.TRUTH, zorder=7, label="worst spot")
    if plan.within and (errors <= plan.within).any() and (errors > plan.within).any():
        ax.contour(*mesh, errors, [plan.within], colors=style.ANCHOR, linewidths=0.9, zorder=1)
        ax.plot([], [], color=style.ANCHOR, lw=0.9, label=f"within {plan.within:g} {plan.unit}")


def _mesh(plan: Plan) -> tuple[Array, Array]:
    """Return x and y in the site's coordinates, for each node of the plan's grid."""
    site, ground, grid = plan.sampled[:3]
    nodes = np.stack(np.meshgrid(grid.xs, grid.ys), axis=2).reshape(-1, 2)
    if site.projection:
        nodes = site.projection.points_of(ground.places(nodes, ground.height))
    return nodes[:, 0].reshape(grid.on_ground.shape), nodes[:, 1].reshape(grid.on_ground.shape)
