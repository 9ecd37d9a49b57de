"""Who hears whom, and which anchors take part for a target."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import lazy_loader
import numpy as np

from rcc_core.errors import InputError
from rcc_core.hosting import Topology
from wsn_localize.regions.site import Site
from wsn_localize.scenario.limits import MAX_ROWS

if TYPE_CHECKING:
    import networkx as nx
else:  # where all hear all, it is never needed
    nx = lazy_loader.load("networkx")

_TREE_PAYS_FROM = 300
_ANCHORS_KEPT = 3_000
"""The subnetworks that are kept for reuse have about so many anchors in all."""


class Subnetwork(NamedTuple):
    """Anchors that can all reach each other. Node i of the topology is `anchors[i]`."""

    anchors: tuple[int, ...]
    topology: Topology


def link_graph(site: Site) -> nx.Graph | None:
    """Return the links between the site's anchors, by their numbers, or None if all hear all."""
    scenario = site.scenario
    if scenario.links is None and scenario.communication_range is None:
        return None
    directed = scenario.directed and scenario.links is not None
    graph = nx.empty_graph(len(site.anchors), create_using=nx.DiGraph if directed else nx.Graph)
    if scenario.links is not None:
        numbers = {name: number for number, name in enumerate(site.anchors)}
        graph.add_edges_from(sorted((numbers[a], numbers[b]) for a, b in scenario.links if a != b))
    elif scenario.communication_range and site.anchors:
        graph.add_edges_from(_close_pairs(site.positions, scenario.communication_range))
    return graph


def _close_pairs(positions: np.ndarray, reach: float) -> list[list[int]]:
    if len(positions) < _TREE_PAYS_FROM:  # quicker than importing SciPy
        pairs = np.column_stack(np.triu_indices(len(positions), 1))
    else:
        from scipy.spatial import KDTree

        tree = KDTree(positions)
        check_links((tree.count_neighbors(tree, reach) - len(positions)) // 2)
        pairs = tree.query_pairs(reach, output_type="ndarray")
        pairs = pairs[np.lexsort(pairs.T[::-1])]
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    close: list[list[int]] = pairs[lengths < reach].tolist()
    return close


def check_links(count: int) -> None:
    """Raise `InputError` if a network has more links than the limit."""
    if count > MAX_ROWS["links"]:
        raise InputError(
            f"the network has {count:,} links, and the limit is {MAX_ROWS['links']:,}. Give a "
            "shorter communication_range, or use the runtime 'central'"
        )


class Network:
    """The links of a site, from which it picks the anchors that take part for each fix."""

    def __init__(self, site: Site) -> None:
        self.size = len(site.anchors)
        self.everyone_relays = site.scenario.relay == "all"
        self._graph = link_graph(site)
        self.all_hear_all = self._graph is None
        self._recent: dict[tuple[int, ...], Subnetwork] = {}
        if self.all_hear_all and self.everyone_relays:
            check_links(self.size * (self.size - 1) // 2)

    def subnetworks(self, observers: Sequence[int]) -> list[Subnetwork]:
        """Return the anchors that take part for a fix with these observers, relays included.

        That is one subnetwork, unless the observers are cut off from each other.
        """
        if self.all_hear_all:
            return [
                self._subnetwork(tuple(range(self.size) if self.everyone_relays else observers))
            ]
        parts: dict[int, list[int]] = {}
        for observer in observers:
            parts.setdefault(id(self._components[observer]), []).append(observer)
        if self.everyone_relays:
            return [self._subnetwork(self._components[part[0]]) for part in parts.values()]
        return [self._subnetwork(self._with_relays(part)) for part in parts.values()]

    @cached_property
    def _components(self) -> dict[int, tuple[int, ...]]:
        members = (tuple(sorted(part)) for part in _strong_components(self._graph))
        return {anchor: part for part in members for anchor in part}

    def _with_relays(self, observers: list[int]) -> tuple[int, ...]:
        """Return the observers, and the anchors on shortest paths between their groups."""
        graph: nx.Graph = self._graph
        members = set(observers)
        while len(groups := sorted(_strong_components(_induced(graph, members)), key=min)) > 1:
            members.update(_shortest_path(graph, groups[0], groups[1]))
            if graph.is_directed():
                members.update(_shortest_path(graph, groups[1], groups[0]))
        return tuple(sorted(members))

    def _subnetwork(self, anchors: tuple[int, ...]) -> Subnetwork:
        """Return these anchors with their topology, which fixes often share, so it is kept."""
        if anchors not in self._recent:
            if sum(map(len, self._recent)) > _ANCHORS_KEPT:
                self._recent.clear()
            if self.all_hear_all:
                check_links(len(anchors) * (len(anchors) - 1) // 2)
                topology = Topology.complete(len(anchors))
            else:
                topology = Topology.of(_induced(self._graph, set(anchors)))
            self._recent[anchors] = Subnetwork(anchors, topology)
        return self._recent[anchors]


def _induced(graph: nx.Graph, members: set[int]) -> nx.Graph:
    """Return a real subgraph with its nodes in order. A view would filter on every look-up."""
    part = nx.empty_graph(sorted(members), create_using=type(graph))
    part.add_edges_from((a, b) for a in sorted(members) for b in graph[a] if b in members)
    return part


def _strong_components(graph: nx.Graph) -> list[set[int]]:
    find = nx.strongly_connected_components if graph.is_directed() else nx.connected_components
    return list(find(graph))


def _shortest_path(graph: nx.Graph, start: set[int], goal: set[int]) -> list[int]:
    """Return a shortest path from one set of anchors to another.

    The search stops at the first anchor of `goal`, so its cost does not grow with the field.
    """
    end = next(a for layer in nx.bfs_layers(graph, sorted(start)) for a in layer if a in goal)
    return list(nx.multi_source_dijkstra(graph, sorted(start), end)[1])
