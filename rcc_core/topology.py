"""A communication graph in the form that the runtimes walk."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from rcc_core.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

Links = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Topology:
    """Who hears whom, with the nodes numbered from 0.

    Attributes:
        senders: for each node, those that it hears.
        listeners: for each node, those that hear it.
        two_way: whether every link works both ways.
        phases: for a graph that varies with a period, the listeners in each round. The other fields
            then describe the union of the phases.
    """

    senders: Links
    listeners: Links
    diameter: int
    two_way: bool
    phases: tuple[Links, ...] = ()

    def __len__(self) -> int:
        return len(self.senders)

    @classmethod
    def of(cls, graphs: nx.Graph | Sequence[nx.Graph]) -> Self:
        """Return the topology of a strongly connected graph, or of a cycle of graphs whose union
        is.

        Nodes labelled 0 to n-1 keep their numbers. Others are numbered in the graph's order.
        """
        import networkx as nx

        phases = [] if isinstance(graphs, nx.Graph) else [g.to_directed() for g in graphs]
        graph = nx.compose_all(phases) if phases else graphs
        if not len(graph):
            raise InputError("the problem is empty: the graph has no nodes")
        labels = range(len(graph)) if set(graph) == set(range(len(graph))) else list(graph)
        numbers: dict[Hashable, int] = {label: number for number, label in enumerate(labels)}

        def links(part: nx.Graph) -> Links:
            heard = dict(part.adjacency())
            others = (set(heard.get(label, ())) - {label} for label in labels)
            return tuple(tuple(sorted(numbers[other] for other in own)) for own in others)

        assert isinstance(graph, nx.Graph)
        try:
            diameter = nx.diameter(graph, usebounds=True)
        except nx.NetworkXError:
            raise InputError(
                "the graph is not strongly connected: some node cannot reach another"
            ) from None
        listeners = links(graph)
        senders = links(graph.reverse(copy=False)) if graph.is_directed() else listeners
        return cls(senders, listeners, diameter, senders == listeners, tuple(map(links, phases)))

    @classmethod
    def complete(cls, size: int) -> Self:
        """Return the topology in which each of `size` nodes hears all others."""
        everyone = tuple(range(size))
        others = tuple(everyone[:index] + everyone[index + 1 :] for index in everyone)
        return cls(others, others, min(1, size - 1), two_way=True)
