"""The runtime `gossip` for cooperating sensors."""

import math

import numpy as np

from wsn_localize.locating.cooperation.beacon import Beacon
from wsn_localize.locating.cooperation.hosting import Host
from wsn_localize.locating.cooperation.mesh import Mesh
from wsn_localize.locating.cooperation.state import State
from wsn_localize.locating.gossip.envelope import Envelope
from wsn_localize.locating.gossip.grid import STEPS
from wsn_localize.locating.gossip.trickle import LONGEST
from wsn_localize.locating.options import Options

_Station = tuple[int, Beacon]


class Gossip(Host):
    """Each node is a `Beacon`, as in an open network."""

    LONGEST_PAUSE = LONGEST

    def __init__(self, mesh: Mesh, options: Options) -> None:
        super().__init__(mesh, options)
        self._envelope = Envelope((), options.radio.max_frame, None)

    def run(self) -> State:
        state, air = super().run(), self._air
        state.rounds = math.ceil(self._last_news)
        for index, beacon in filter(None, air.stations):
            for arc in self._mesh.arcs.into(np.array([index])) if beacon.heard else ():
                state.heard[arc] = beacon.heard[int(self._mesh.arcs.neighbour[arc])]
        return state

    def boot(self, index: int, life: int, pace: float) -> _Station:
        mesh, rng = self._mesh, np.random.default_rng([self._options.seed, index, life])
        support, fixed = self._first[index], bool(mesh.fixed[index])
        beacon = Beacon(index, support, mesh.contractor, self._envelope, rng, fixed=fixed)
        arcs = mesh.arcs.of_nodes(np.array([index]))
        neighbours = arcs.neighbour.tolist()
        beacon.link(neighbours, lambda: (arcs, neighbours))
        self._state.down[index] = False
        self._note(index, beacon)
        return index, beacon

    def wake(self, station: _Station, mail: list[bytes]) -> list[bytes]:
        state, (index, beacon) = self._state, station
        solves, changes = beacon.solves, beacon.changes
        for frame in mail:
            beacon.hear(frame)
        frames = beacon.frames(self._air.now)
        if beacon.solves > solves:
            state.solves, state.news = state.solves + 1, state.news + beacon.changes - changes
            self._last_news = self._air.now
            self._note(index, beacon)
        state.messages += len(frames)
        state.bytes += sum(map(len, frames))
        return frames

    def crash(self, station: _Station) -> None:
        self._state.down[station[0]] = True
        self._note(*station)

    def _note(self, index: int, beacon: Beacon) -> None:
        state = self._state
        state.supports[index], state.inconsistent[index] = beacon.support, beacon.inconsistent
        self._trace(index)

    def _all_have_heard(self) -> bool:
        stations = filter(None, self._air.stations)
        live = {index: beacon for index, beacon in stations if not beacon.inconsistent}
        return all(beacon.settled for beacon in live.values()) and not any(
            (sides > live[other].told + 1 / STEPS).any()
            for beacon in live.values()
            for other, sides in beacon.heard.items()
            if other in live
        )
