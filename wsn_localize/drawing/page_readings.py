"""The readings that the page can draw for a chosen fix. One that fixes share is listed once."""

from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices
from wsn_localize.drawing.scene import Scene
from wsn_localize.measurements.readings import Geometry
from wsn_localize.results.fix import Status

_MOST_OBSERVATIONS = 500_000
_MOST_FAILED = 1_000


class PageReadings(NamedTuple):
    """Readings as columns. Fix number i has `counts[i]` of them, from `first[i]` on.

    Attributes:
        geometry: the name of each one's `Geometry`, whose quantity lies from `low` to `high`.
        slack: how far its anchor may have been from `position`.
    """

    first: Indices
    counts: Indices
    geometry: list[str]
    anchor: Indices
    time: Array
    position: Array
    reference: Array
    low: Array
    high: Array
    slack: Array


def readings_of(scene: Scene) -> PageReadings:
    """Return the readings of a scene's fixes or, in a very long log, of some of them."""
    if scene.site.scenario.cooperative:
        return _of_links(scene)
    site = scene.site
    schedule = site.fixes
    start = schedule.start[scene.fixes]
    stop = schedule.stop[scene.fixes]
    if len(_places(start, stop)) > _MOST_OBSERVATIONS:
        kept = np.arange(len(start)) % (1 + (stop - start).sum() // _MOST_OBSERVATIONS) == 0
        kept[np.flatnonzero(~scene.table.has_status(Status.OK))[:_MOST_FAILED]] = True
        stop = np.where(kept, stop, start)
    places = _places(start, stop)
    kinds = [each.paired(across_fixes=True) for each in site.read(schedule.order[places])]

    def column(name: str, *shape: int) -> Array:
        return np.concatenate([np.zeros((0, *shape)), *(getattr(each, name) for each in kinds)])

    unsorted = places[column("fix").astype(np.int64)]
    order = np.argsort(unsorted, kind="stable")
    first, last = np.searchsorted(unsorted[order], [start, stop])
    geometries = np.repeat([each.GEOMETRY.name for each in kinds], list(map(len, kinds)) or 0)
    return PageReadings(
        first=first,
        counts=last - first,
        geometry=geometries[order].tolist(),
        anchor=column("anchor")[order].astype(np.int64),
        time=schedule.times[unsorted[order]],
        position=column("position", site.dimension)[order],
        reference=column("reference", site.dimension)[order],
        low=column("low")[order],
        high=column("high")[order],
        slack=column("error")[order],
    )


def _places(start: Indices, stop: Indices) -> Indices:
    """Return each place that lies in some range from `start` to `stop`, once and in order."""
    size = max(start.max(initial=0), stop.max(initial=0)) + 1
    depths = np.cumsum(np.bincount(start, minlength=size) - np.bincount(stop, minlength=size))
    return np.flatnonzero(depths)


def _of_links(scene: Scene) -> PageReadings:
    """Return each sensor's distances to its neighbours, about the centres of their boxes."""
    mesh = scene.mesh
    arcs = mesh.arcs
    nodes = mesh.nodes[scene.fixes]
    centers = np.where(mesh.is_anchor[:, None], scene.site.positions, np.nan)
    radii = scene.site.observers.errors[: len(centers)].copy()
    centers[nodes] = scene.table.centers
    radii[nodes] = scene.table.diagonals / 2
    known = np.flatnonzero(~np.isnan(centers[arcs.neighbour, 0]))
    neighbours = arcs.neighbour[known]
    first, last = np.searchsorted(arcs.node[known], [nodes, nodes + 1])
    unit = mesh.contractor.coords.unit[0]
    return PageReadings(
        first=first,
        counts=last - first,
        geometry=[Geometry.DISTANCE.name] * len(known),
        anchor=neighbours,
        time=np.zeros(len(known)),
        position=centers[neighbours],
        reference=np.zeros_like(centers[neighbours]),
        low=arcs.near[known] * unit,
        high=arcs.far[known] * unit,
        slack=radii[neighbours],
    )
