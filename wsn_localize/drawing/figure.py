"""`plot`: the map of one target with a close-up of its box, or many, or tracks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsn_localize.deployment.planning.report import Plan
from wsn_localize.distributed.links import link_graph
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import Regions
from wsn_localize.results import Fix, Result
from . import layers, mesh, overview, style, tracks
from .floor import Floor
from .heat_map import draw_heat_map, heat_maps
from .likely import draw_likely, with_likely_shapes
from .scene import Scene
from .shapes import square_around
from .style import Plane

_PLANES: dict[int, list[Plane]] = {2: [(0, 1)], 3: [(0, 1), (0, 2), (1, 2)]}
_MAX_LINKED_ANCHORS = 2_000


def plot(result: Result | Plan, ax: Axes | None = None, *, target: str | int | None = None) -> Axes:
    """Draw a result or a plan, and return the axes of its map.

    One target is drawn with its readings and a close-up of its box, and many as an overview. A
    track is drawn as its path in a tube of boxes, beside their size over time. A plan is drawn as
    heat maps of its errors; your own axes get that of the worst.

    Args:
        result: as `localize` returned it. One from a file has no anchors, and cannot be drawn.
        ax: your own axes for the x-y map, with the close-up as an inset. By default a new pyplot
            figure is made, with three projections in 3-D.
        target: the id of the only target to draw. In a result of over 100 fixes, its likely region
            is drawn as a box, unless it was localized with `region=True`.
    """
    if isinstance(result, Plan):
        if ax is None:
            return heat_maps(result, managed=True)[1]
        draw_heat_map(ax, result, worst=True)
        return ax
    picture = _Picture(result, target)
    if ax is None:
        return picture.fill(style.new_figure(picture.size, managed=True))
    picture.draw_map(ax, (0, 1))
    # The inset and the legend go on the side away from the box.
    on_left = picture.close_view and picture.close_view.center[0] > sum(ax.get_xlim()) / 2
    if picture.close_view:
        inset = ax.inset_axes((0.02 if on_left else 0.63, 0.63, 0.35, 0.35), zorder=9)
        picture.draw_close_up(inset, (0, 1))
        inset.set(xticks=[], yticks=[], xlabel="", ylabel="")
    style.legend(ax, [ax], loc="lower left" if on_left else "lower right", fontsize=7)
    return ax


def save_plot(result: Result, path: Path) -> None:
    """Write the picture that `plot` draws, in the format of the path's ending."""
    style.save_figure(figure_of(result), path)


def figure_of(result: Result) -> Figure:
    """Return the picture that `plot` draws, as a figure that pyplot does not know of."""
    picture = _Picture(result, None)
    figure = style.new_figure(picture.size, managed=False)
    picture.fill(figure)
    return figure


class _Picture:
    def __init__(self, result: Result, target: str | int | None) -> None:
        self._scene = scene = Scene.of(result, target)
        self._site = site = scene.site
        table = scene.table
        self._many = tracks if scene.timed else mesh if scene.mesh else overview
        self._single = next(table.records()) if len(table) == 1 and self._many is overview else None
        self._planes = _PLANES[site.dimension]
        self.size = (10.0, 5.7) if site.dimension == 2 else (11.5, 8.4)
        has_plan = site.scenario.zones or site.scenario.background  # links would look like walls
        shows_links = len(site.anchors) <= _MAX_LINKED_ANCHORS and not (scene.mesh or has_plan)
        graph = link_graph(site) if shows_links else None
        self._links = list(graph.edges) if graph else []

        ends = np.vstack(
            [table.low, table.high, *table.likely_corners, *overview.robust_corners(table)]
        )
        subject = np.vstack([ends, scene.truth])
        self._floor = Floor.of(site)
        shown = np.vstack([site.observers.positions, subject])
        self._view = square_around(np.vstack([shown, self._floor.corners_near(shown)]), 0.08)
        self.close_view = None
        self._region = None
        if self._single:
            self._regions = Regions.of(site, scene.fixes, site.scenario.max_outliers)
            self._single = replace(self._single, likely=with_likely_shapes(table)[0])
            self.close_view = None if np.isnan(ends).all() else square_around(subject, 0.2)
            if box := self._single.box:
                self._region = layers.Region(self._regions, box, site.scenario.max_outliers)

    def fill(self, figure: Figure) -> Axes:
        """Draw the maps, and beside or below them the close-ups or the box sizes."""
        sizes = len(self._scene.table) and not self._single
        planes = self._planes
        details = bool(self.close_view or sizes)
        flat = len(planes) == 1
        panels = 2 if details else 1
        grid = figure.add_gridspec(1, panels) if flat else figure.add_gridspec(panels, 3)
        maps = [figure.add_subplot(grid[0, column]) for column in range(len(planes))]
        for column, (ax, plane) in enumerate(zip(maps, planes, strict=True)):
            self.draw_map(ax, plane)
            if self.close_view:
                close_up = figure.add_subplot(grid[0, 1] if flat else grid[1, column])
                self.draw_close_up(close_up, plane)
                close_up.set_title("close-up", fontsize=10)
                ax.add_patch(
                    style.rectangle(self.close_view, plane, ec="0.2", lw=0.6, ls=":", zorder=6)
                )
        if sizes:
            self._many.draw_sizes(
                figure.add_subplot(grid[0, 1] if flat else grid[1, :]), self._scene
            )
        style.legend(
            figure, figure.axes, loc="outside lower center", ncols=4, frameon=False, fontsize=8.5
        )
        return maps[0]

    def draw_map(self, ax: Axes, plane: Plane) -> None:
        site = self._site
        single = self._single
        self._floor.draw(ax, plane)
        layers.links(ax, site, self._links, plane)
        layers.anchors(
            ax, site, self._view, plane, (*single.conflict, *single.outliers) if single else ()
        )
        if single:
            self._draw_target(ax, single, self._view, plane, close=False)
        else:
            self._many.draw_map(ax, self._scene, plane)
        style.set_view(ax, self._view, plane, self._scene.site.axis_names)
        many = f"{len(self._scene.table):,} {self._many.ROWS}"
        subject = f"target {style.literal(single.id)}: {single.status}" if single else many
        if single and single.box and single.robust and not single.robust.box:
            subject += f" (robust box {single.robust.status})"
        ax.set_title(
            f"{subject}, {len(site.placed):,} anchors" if plane == (0, 1) else "", fontsize=10
        )

    def draw_close_up(self, ax: Axes, plane: Plane) -> None:
        assert self._single and self.close_view
        self._floor.draw(ax, plane)
        layers.anchors(ax, self._site, self.close_view, plane)
        self._draw_target(ax, self._single, self.close_view, plane, close=True)
        style.set_view(ax, self.close_view, plane, self._scene.site.axis_names)

    def _draw_target(self, ax: Axes, target: Fix, view: Box, plane: Plane, *, close: bool) -> None:
        if self._site.dimension == 2 or (plane == (0, 1) and not close):
            layers.measurements(ax, self._regions.readings, view, close=close)
        if self._region:
            self._region.draw(ax, plane)
        draw_likely(ax, [target.likely], plane, 1.5)
        layers.boxes(ax, target, self._scene.truth[0], plane, close=close)
