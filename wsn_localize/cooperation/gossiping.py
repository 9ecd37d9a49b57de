"""The runtime `gossip` for cooperating sensors."""

import math

import numpy as np

from wsn_localize.cooperation.gossiping_node import GossipingNode
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.cooperation.simulation import Host
from wsn_localize.cooperation.state import State
from wsn_localize.gossip.envelope import Envelope
from wsn_localize.gossip.grid import STEPS
from wsn_localize.gossip.trickle import LONGEST
from wsn_localize.network.options import Options

_Station = tuple[int, GossipingNode]


class Gossip(Host):
    """Each node is a `GossipingNode`, as in an open network."""

    LONGEST_PAUSE = LONGEST

    def __init__(self, mesh: Mesh, options: Options) -> None:
        super().__init__(mesh, options)
        self._envelope = Envelope((), options.radio.max_frame, None)

    def run(self) -> State:
        state = super().run()
        air = self._air
        state.rounds = math.ceil(self._last_news)
        for index, node in filter(None, air.stations):
            for arc in self._mesh.arcs.into(np.array([index])) if node.heard else ():
                state.heard[arc] = node.heard[int(self._mesh.arcs.neighbour[arc])]
        return state

    def boot(self, index: int, restarts: int, pace: float) -> _Station:
        mesh = self._mesh
        rng = np.random.default_rng([self._options.seed, index, restarts])
        support = self._first[index]
        fixed = bool(mesh.fixed[index])
        node = GossipingNode(index, support, mesh.contractor, self._envelope, rng, fixed=fixed)
        arcs = mesh.arcs.of_nodes(np.array([index]))
        neighbours = arcs.neighbour.tolist()
        node.link(neighbours, lambda: (arcs, neighbours))
        self._state.down[index] = False
        self._note(index, node)
        return index, node

    def wake(self, station: _Station, mail: list[bytes]) -> list[bytes]:
        state = self._state
        index, node = station
        solves = node.solves
        changes = node.changes
        for frame in mail:
            node.hear(frame)
        frames = node.frames(self._air.now)
        if node.solves > solves:
            state.solves = state.solves + 1
            state.news = state.news + node.changes - changes
            self._last_news = self._air.now
            self._note(index, node)
        state.messages += len(frames)
        state.bytes += sum(map(len, frames))
        return frames

    def crash(self, station: _Station) -> None:
        self._state.down[station[0]] = True
        self._note(*station)

    def _note(self, index: int, node: GossipingNode) -> None:
        state = self._state
        state.supports[index] = node.support
        state.inconsistent[index] = node.inconsistent
        self._trace(index)

    def _all_have_heard(self) -> bool:
        stations = filter(None, self._air.stations)
        live = {index: node for index, node in stations if not node.inconsistent}
        return all(node.settled for node in live.values()) and not any(
            (sides > live[other].told + 1 / STEPS).any()
            for node in live.values()
            for other, sides in node.heard.items()
            if other in live
        )
