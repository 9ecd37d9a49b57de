"""The polygons and the counts of a run on a mesh."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.geometry import Box
from wsn_localize.results import Snapshot, Stats, Status
from .mesh import Mesh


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
        count = len(self.mesh.site.anchors)
        size = max(1, count)
        means = round(self.changes / size, 6), round(self.solves / size, 6)
        return Stats(count, self.rounds, *means, self.messages, self.bytes)
