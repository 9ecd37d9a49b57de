"""Where a run of cooperating sensors stands."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.results.fix import Box, Stats, Status
from wsn_localize.results.result import Snapshot


@dataclass
class State:
    """`heard` has, for each arc, the last that its node knows of the neighbour."""

    mesh: Mesh
    supports: Array
    heard: Array
    inconsistent: Mask
    down: Mask
    tracing: bool
    stopped_early: Status | None = None
    rounds: int = 0
    solves: int = 0
    news: int = 0
    messages: int = 0
    bytes: int = 0
    history: dict[str, list[Snapshot]] = field(default_factory=dict)

    @classmethod
    def first(cls, mesh: Mesh, *, tracing: bool) -> Self:
        heard = mesh.contractor.anywhere(len(mesh.arcs))
        flags = np.zeros((2, len(mesh)), bool)
        state = cls(mesh, mesh.first_supports(), heard, flags[0], flags[1], tracing)
        state.trace(0, np.flatnonzero(~mesh.fixed))
        return state

    def trace(self, time: float, nodes: Indices) -> None:
        if self.tracing:
            corners = (end.tolist() for end in self.mesh.contractor.boxes(self.supports[nodes]))
            for node, low, high in zip(nodes.tolist(), *corners, strict=True):
                name = self.mesh.site.anchors[node]
                lost = self.inconsistent[node] or self.down[node]
                box = None if lost else Box(tuple(low), tuple(high))
                own = self.history.setdefault(name, [])
                if not own or own[-1].box != box:
                    own.append(Snapshot(time, name, box))

    @property
    def stats(self) -> Stats:
        size = max(1, len(self.mesh))
        means = round(self.news / size, 6), round(self.solves / size, 6)
        return Stats(len(self.mesh), self.rounds, *means, self.messages, self.bytes)
