"""A cooperative scenario as a graph: anchors and sensors as nodes, and their readings as arcs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rcc_core.spatial import Array, Indices, Mask, lengths
from wsn_localize.cooperation.arcs import Arcs
from wsn_localize.cooperation.contraction import Contractor
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.locating.site import Site
from wsn_localize.measurements.readings import Readings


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
        places = site.positions[is_anchor] if is_anchor.any() else np.zeros((1, site.dimension))
        reaches = np.concatenate([np.zeros(len(places)), *(each.reach for each in readings)])
        positions = np.vstack([places, np.repeat(places[:1], len(reaches) - len(places), axis=0)])
        horizon = site.projection.horizon if site.projection else None
        coords = LocalCoordinates.around(
            places[:1], np.zeros(len(reaches), np.int64), positions, reaches, site.area, horizon
        )
        arcs = Arcs.of(readings, site.scenario.bad_readings, coords)
        return cls(site, is_anchor, nodes, readings, arcs, Contractor(coords, max_outliers))

    def __len__(self) -> int:
        return len(self.is_anchor)

    def first_supports(self) -> Array:
        """Return each node's polygon before any message.

        A sensor may be anywhere. An anchor is a point, as its position error is in its arcs.
        """
        supports = self.contractor.anywhere(len(self))
        coords = self.contractor.coords
        places = coords.local(self.site.positions[self.is_anchor])
        supports[self.is_anchor] = self.contractor.template.of_boxes(places, places)
        return supports

    @property
    def links(self) -> tuple[tuple[int, ...], ...]:
        """Each node's neighbours."""
        starts = np.searchsorted(self.arcs.node, np.arange(1, len(self)))
        runs = np.split(self.arcs.neighbour, starts)[: len(self)]
        return tuple(tuple(own.tolist()) for own in runs)

    @cached_property
    def hops(self) -> Array:
        """The number of links from each node to the nearest anchor, or infinity if there is no
        path.
        """
        return self._from_anchors(np.ones(len(self.arcs)))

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
            reach = self._from_anchors(far) + lengths(site.positions[self.is_anchor]).max()
        corners = np.abs([site.area.min, site.area.max]).max(axis=0) if site.area else [np.inf]
        return np.asarray(np.minimum(reach, np.linalg.norm(corners)))

    def _from_anchors(self, weights: Array) -> Array:
        if not self.is_anchor.any():
            return np.full(len(self), np.inf)
        anchors = np.flatnonzero(self.is_anchor)
        return np.asarray(csgraph.dijkstra(self._graph(weights), indices=anchors, min_only=True))

    def _graph(self, weights: Array) -> sparse.csr_matrix:
        """Return the arcs as a weighted graph, without those whose weight is 0."""
        arcs = self.arcs
        real = weights > 0
        return sparse.csr_matrix(
            (weights[real], (arcs.node[real], arcs.neighbour[real])), (len(self),) * 2
        )
