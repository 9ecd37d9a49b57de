"""A cooperative scenario as a graph of nodes and arcs, and the state of a run on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rcc_core.spatial import Array, Indices, Mask, lengths
from wsn_localize.geometry import Box, LocalCoordinates
from wsn_localize.measurements import Readings
from wsn_localize.regions.site import Site
from wsn_localize.results import Snapshot, Stats, Status
from .arcs import Arcs
from .contraction import Contractor


@dataclass(frozen=True)
class Mesh:
    """The nodes and arcs of a cooperative site. Nodes are numbered as `Site.anchors` lists them.

    Attributes:
        is_anchor: which nodes know their position.
        nodes: the node of each of the site's fixes.
        readings: all readings that involve a sensor, with nodes as their `fix` and `anchor`.
    """

    site: Site
    is_anchor: Mask
    nodes: Indices
    readings: Sequence[Readings]
    arcs: Arcs
    contractor: Contractor

    @classmethod
    def of(cls, site: Site, max_outliers: int) -> Self:
        """Return the mesh of a site in which each sensor may have `max_outliers` wrong links."""
        numbers = {name: number for number, name in enumerate(site.anchors)}
        nodes = np.array([numbers[name] for name in site.fixes.targets], np.int64)
        mesh = cls._of(site, site.observers.listed, nodes, max_outliers)
        if site.observers.distortion:  # that is less, the nearer a sensor is to the map's centre
            observers = site.observers.with_sensors_within(mesh._reaches())
            mesh = cls._of(replace(site, observers=observers), mesh.is_anchor, nodes, max_outliers)
        return mesh

    @classmethod
    def _of(cls, site: Site, is_anchor: Mask, nodes: Indices, max_outliers: int) -> Self:
        readings = []
        for each in site.readings(np.arange(len(nodes))):
            each = replace(each, fix=nodes[each.fix])
            each = each[np.flatnonzero(~(is_anchor[each.fix] & is_anchor[each.anchor]))]
            readings.append(replace(each, error=each.error + site.observers.errors[each.fix]))
        places = site.positions[is_anchor] if is_anchor.any() else _some_place(site)
        reaches = np.concatenate([np.zeros(len(places)), *(each.reach for each in readings)])
        positions = np.vstack([places, np.repeat(places[:1], len(reaches) - len(places), axis=0)])
        horizon = site.projection.horizon if site.projection else None
        if site.own_areas:  # the horizon must lie beyond them all
            stated = np.where(np.isfinite(site.own_areas.limits), site.own_areas.limits, places[0])
            ends = np.array([stated.min(axis=(0, 1)), stated.max(axis=(0, 1))])
            positions = np.vstack([positions, ends])
            reaches = np.append(reaches, [0, 0])
        coords = LocalCoordinates.around(
            places[:1], np.zeros(len(reaches), np.int64), positions, reaches, site.area, horizon
        )
        arcs = Arcs.of(readings, site.scenario.bad_readings, coords)
        return cls(site, is_anchor, nodes, readings, arcs, Contractor(coords, max_outliers))

    def __len__(self) -> int:
        return len(self.is_anchor)

    def first_supports(self) -> Array:
        """Return each node's polygon before any message.

        A sensor may be anywhere in its area. An anchor is a point, as its position error is in its
        arcs.
        """
        coords = self.contractor.coords
        domains = coords.repeated(len(self)).within(*self.limits.swapaxes(0, 1))
        supports = self.contractor.template.of_boxes(domains.lower, domains.upper)
        places = coords.local(self.site.positions[self.is_anchor])
        supports[self.is_anchor] = self.contractor.template.of_boxes(places, places)
        return supports

    @cached_property
    def limits(self) -> Array:
        """The corners of each node's area, in shape (nodes, 2, dimension)."""
        limits = self.contractor.coords.limits.repeat(len(self), axis=0)
        limits[self.nodes] = self.site.limits(np.arange(len(self.nodes)))
        return limits

    @cached_property
    def is_source(self) -> Mask:
        """Which nodes can tell others something at once: anchors, and those with a closed area."""
        has_own = (self.limits != self.contractor.coords.limits).any(axis=(1, 2))
        return np.asarray(self.is_anchor | (has_own & np.isfinite(self.limits).all(axis=(1, 2))))

    def boxes(self, nodes: Indices, supports: Array) -> tuple[Array, Array]:
        """Return the corners of the boxes around some nodes' polygons, within their areas."""
        low, high = self.contractor.boxes(supports)
        return np.maximum(low, self.limits[nodes, 0]), np.minimum(high, self.limits[nodes, 1])

    @property
    def links(self) -> tuple[tuple[int, ...], ...]:
        """Each node's neighbours."""
        starts = np.searchsorted(self.arcs.node, np.arange(1, len(self)))
        runs = np.split(self.arcs.neighbour, starts)[: len(self)]
        return tuple(tuple(own.tolist()) for own in runs)

    @cached_property
    def hops(self) -> Array:
        """The number of links from each node to the nearest source, or infinity if it has none."""
        return self._from(self.is_source, np.ones(len(self.arcs)))

    @cached_property
    def parts(self) -> Indices:
        """A number for each group of sensors that affect each other. Anchors pass nothing on."""
        inner = ~self.is_anchor[self.arcs.node] & ~self.is_anchor[self.arcs.neighbour]
        return np.asarray(
            csgraph.connected_components(self._graph(inner.astype(float)), directed=False)[1]
        )

    def _reaches(self) -> Array:
        """Return how far from the map's centre each node can be."""
        site = self.site
        unit = self.contractor.coords.unit[0]
        reach = np.full(len(self), np.inf)
        if self.is_anchor.any() and not self.contractor.max_outliers:
            far = np.where(self.arcs.far < np.inf, np.abs(self.arcs.far), 0) * unit
            farthest_anchor = lengths(site.positions[self.is_anchor]).max()
            reach = self._from(self.is_anchor, far) + farthest_anchor
        corners = np.abs([site.area.min, site.area.max]).max(axis=0) if site.area else [np.inf]
        return np.asarray(np.minimum(reach, np.linalg.norm(corners)))

    def _from(self, starts: Mask, weights: Array) -> Array:
        """Return the length of the shortest path to each node, from any of some nodes."""
        if not starts.any():
            return np.full(len(self), np.inf)
        indices = np.flatnonzero(starts)
        return np.asarray(csgraph.dijkstra(self._graph(weights), indices=indices, min_only=True))

    def _graph(self, weights: Array) -> sparse.csr_matrix:
        """Return the arcs as a weighted graph, without those whose weight is 0."""
        arcs = self.arcs
        real = weights > 0
        return sparse.csr_matrix(
            (weights[real], (arcs.node[real], arcs.neighbour[real])), (len(self),) * 2
        )


def _some_place(site: Site) -> Array:
    """Return one point near a network with no anchor, as a row: a corner of an area, or zero."""
    corners = site.limits(np.arange(len(site.fixes))).reshape(-1, site.dimension)
    closed = corners[np.isfinite(corners).all(axis=1)]
    return closed[:1] if len(closed) else np.zeros((1, site.dimension))


@dataclass
class State:
    """The polygons and the counts of one run.

    Attributes:
        supports: each node's polygon, of shape (nodes, directions).
        heard: for each arc, the last polygon that its node has of the neighbour.
        inconsistent: the sensors that no point fits.
        down: the nodes that have crashed and not restarted.
        stopped_early: the status of a run that did not settle, or None.
        solves: the local solves of all nodes, and `changes` how many polygons were news.
        history: with `tracing`, each sensor's boxes over time.
    """

    mesh: Mesh
    supports: Array
    heard: Array
    inconsistent: Mask
    down: Mask
    tracing: bool
    stopped_early: Status | None = None
    rounds: int = 0
    solves: int = 0
    changes: int = 0
    messages: int = 0
    bytes: int = 0
    history: dict[str, list[Snapshot]] = field(default_factory=dict)

    @classmethod
    def first(cls, mesh: Mesh, *, tracing: bool) -> Self:
        """Return the state before any message: each sensor may be anywhere in its area."""
        state = cls(
            mesh=mesh,
            supports=mesh.first_supports(),
            heard=mesh.contractor.anywhere(len(mesh.arcs)),
            inconsistent=np.zeros(len(mesh), bool),
            down=np.zeros(len(mesh), bool),
            tracing=tracing,
        )
        state.trace(0, np.flatnonzero(~mesh.is_anchor))
        return state

    def trace(self, time: float, nodes: Indices) -> None:
        """Add to the history the boxes of these sensors that have changed, if the run is traced."""
        if self.tracing:
            corners = (end.tolist() for end in self.mesh.boxes(nodes, self.supports[nodes]))
            for node, low, high in zip(nodes.tolist(), *corners, strict=True):
                name = self.mesh.site.anchors[node]
                lost = self.inconsistent[node] or self.down[node]
                box = None if lost else Box(tuple(low), tuple(high))
                own = self.history.setdefault(name, [])
                if not own or own[-1].box != box:
                    own.append(Snapshot(time, name, box))

    @property
    def stats(self) -> Stats:
        """The network's traffic. New polygons and solves are means over its nodes."""
        size = max(1, len(self.mesh))
        means = round(self.changes / size, 6), round(self.solves / size, 6)
        return Stats(len(self.mesh), self.rounds, *means, self.messages, self.bytes)
