"""A cooperative scenario as a graph of nodes and arcs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, lengths
from wsn_localize.geometry import LocalCoordinates
from wsn_localize.measurements import Readings
from wsn_localize.regions.site import Site
from .arcs import Arcs, offset_limits
from .contraction import Contractor
from .tracks import Nodes


@dataclass(frozen=True)
class Mesh:
    """The nodes and arcs of a cooperative site.

    Attributes:
        is_anchor: which nodes know their position.
        readings: all readings that involve a sensor, with nodes as their `fix` and `anchor`. With
            tracks they limit only the node that was observed, and those in `seeing` the observer.
    """

    site: Site
    nodes: Nodes
    is_anchor: Mask
    readings: Sequence[Readings]
    seeing: Sequence[Readings]
    arcs: Arcs
    contractor: Contractor

    @classmethod
    def of(cls, site: Site, max_outliers: int) -> Self:
        """Return the mesh of a site in which each sensor may have `max_outliers` wrong links."""
        mesh = cls._of(site, max_outliers)
        if site.observers.distortion:  # that is less, the nearer a sensor is to the map's centre
            reaches = np.zeros(len(site.anchors))
            np.maximum.at(reaches, mesh.nodes.members, mesh._reaches())
            observers = site.observers.with_sensors_within(reaches)
            mesh = cls._of(replace(site, observers=observers), max_outliers)
        return mesh

    @classmethod
    def _of(cls, site: Site, max_outliers: int) -> Self:
        nodes = Nodes.of(site)
        is_anchor = site.observers.listed[nodes.members]
        if nodes.move:
            readings, seeing = nodes.links(instant=False)
            coords = _coordinates(site, [*readings, *seeing])
            arcs = _directed_arcs(nodes, readings, seeing, coords)
        else:
            readings, seeing = _still_links(nodes, is_anchor), []
            coords = _coordinates(site, readings)
            arcs = Arcs.of(readings, site.scenario.bad_readings, coords)
        return cls(site, nodes, is_anchor, readings, seeing, arcs, Contractor(coords, max_outliers))

    def of_each_instant(self) -> Self:
        """Return the mesh in which each fix of a track has only the readings of its own time."""
        links = self.nodes.links(instant=True)
        return replace(self, arcs=_directed_arcs(self.nodes, *links, self.contractor.coords))

    def with_memory(self) -> Self:
        """Return the mesh in which the fixes of a track also limit each other."""
        coords = self.contractor.coords
        node, neighbour, ways = self.nodes.steps()
        centers = np.zeros((len(node), self.site.dimension))
        steps = ConstraintTable.balls(node, neighbour, centers, ways / coords.unit + coords.slack)
        arcs = _directed_arcs(self.nodes, self.readings, self.seeing, coords, steps)
        return replace(self, arcs=arcs)

    @property
    def positions(self) -> Array:
        """Each node's position. Only those of anchors mean anything."""
        return self.site.positions[self.nodes.members]

    def names(self, nodes: Indices) -> list[str]:
        """Return the id of each of some nodes."""
        return [self.site.anchors[member] for member in self.nodes.members[nodes].tolist()]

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
        places = coords.local(self.positions[self.is_anchor])
        supports[self.is_anchor] = self.contractor.template.of_boxes(places, places)
        return supports

    @cached_property
    def limits(self) -> Array:
        """The corners of each node's area, in shape (nodes, 2, dimension)."""
        limits = self.contractor.coords.limits.repeat(len(self), axis=0)
        limits[self.nodes.of_fixes] = self.site.limits(np.arange(len(self.site.fixes)))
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
            farthest_anchor = lengths(self.positions[self.is_anchor]).max()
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
            (weights[real], (arcs.neighbour[real], arcs.node[real])), (len(self),) * 2
        )


def _still_links(nodes: Nodes, is_anchor: Mask) -> list[Readings]:
    """Return the readings that involve a sensor, in a network where nothing moves."""
    site = nodes.site
    readings = []
    for each in site.readings(np.arange(len(site.fixes))):
        each = replace(each, fix=nodes.of_fixes[each.fix])
        each = each[np.flatnonzero(~(is_anchor[each.fix] & is_anchor[each.anchor]))]
        readings.append(replace(each, error=each.error + site.observers.errors[each.fix]))
    return readings


def _directed_arcs(
    nodes: Nodes,
    seen: Sequence[Readings],
    seeing: Sequence[Readings],
    coords: LocalCoordinates,
    *more: ConstraintTable,
) -> Arcs:
    """Return the arcs of readings that each limit only one of their ends."""
    share = nodes.site.scenario.bad_readings
    limits = offset_limits(seen, share, coords), offset_limits(seeing, share, coords).reversed()
    return Arcs.of_limits([*limits, *more], nodes.members)


def _coordinates(site: Site, readings: Sequence[Readings]) -> LocalCoordinates:
    """Return the local coordinates that a whole network shares."""
    is_anchor = site.observers.listed
    places = site.positions[is_anchor] if is_anchor.any() else _some_place(site)
    reaches = np.concatenate([np.zeros(len(places)), *(each.reach for each in readings)])
    positions = np.vstack([places, np.repeat(places[:1], len(reaches) - len(places), axis=0)])
    horizon = site.projection.horizon if site.projection else None
    if site.own_areas:  # the horizon must lie beyond them all
        stated = np.where(np.isfinite(site.own_areas.limits), site.own_areas.limits, places[0])
        ends = np.array([stated.min(axis=(0, 1)), stated.max(axis=(0, 1))])
        positions = np.vstack([positions, ends])
        reaches = np.append(reaches, [0, 0])
    return LocalCoordinates.around(
        places[:1], np.zeros(len(reaches), np.int64), positions, reaches, site.area, horizon
    )


def _some_place(site: Site) -> Array:
    """Return one point near a network with no anchor, as a row: a corner of an area, or zero."""
    corners = site.limits(np.arange(len(site.fixes))).reshape(-1, site.dimension)
    closed = corners[np.isfinite(corners).all(axis=1)]
    return closed[:1] if len(closed) else np.zeros((1, site.dimension))
