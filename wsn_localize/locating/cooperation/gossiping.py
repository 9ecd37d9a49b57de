"""The runtime `gossip` for cooperating sensors."""

import math

import numpy as np

from rcc_core.hosting import ether
from wsn_localize.locating.cooperation.beacon import Beacon
from wsn_localize.locating.cooperation.mesh import Mesh
from wsn_localize.locating.cooperation.state import State
from wsn_localize.locating.gossip.envelope import Envelope
from wsn_localize.locating.gossip.grid import STEPS
from wsn_localize.locating.gossip.trickle import LONGEST
from wsn_localize.locating.options import Options
from wsn_localize.locating.radio import faults_of
from wsn_localize.model.fix import Status

_Station = tuple[int, Beacon]


class Gossip:
    """It is over when each sensor has heard the last that its live neighbours told."""

    def __init__(self, mesh: Mesh, options: Options) -> None:
        self._mesh, self._options = mesh, options
        self._state = State.first(mesh, tracing=options.trace)
        self._first = self._state.supports.copy()
        self._envelope = Envelope((), options.radio.max_frame, None)
        self._air = ether(faults_of(options.radio, mesh.site.anchors), mesh.links, [options.seed])
        self._last_news, self._over = 0.0, False

    def run(self) -> State:
        state, air = self._state, self._air
        air.run(self, self._options.max_rounds, self._is_over)
        state.rounds = math.ceil(self._last_news)
        for index, beacon in filter(None, air.stations):
            for arc in self._mesh.arcs.into(np.array([index]))[1] if beacon.heard else ():
                state.heard[arc] = beacon.heard[int(self._mesh.arcs.neighbour[arc])]
        if state.down.any() or not self._over:
            cut_off = state.down.any() or air.lasting
            state.cut_short = Status.PARTITIONED if cut_off else Status.NOT_CONVERGED
        return state

    def boot(self, index: int, life: int, pace: float) -> _Station:
        mesh, rng = self._mesh, np.random.default_rng([self._options.seed, index, life])
        support, fixed = self._first[index], bool(mesh.fixed[index])
        beacon = Beacon(index, support, mesh.contractor, self._envelope, rng, fixed=fixed)
        arcs = mesh.arcs[mesh.arcs.into(np.array([index]))[1]]
        beacon.link(arcs, arcs.neighbour.tolist())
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
        if not self._mesh.fixed[index]:
            state.trace(self._air.now, np.array([index]))

    def _is_over(self) -> bool:
        air = self._air
        live = {i: beacon for i, beacon in filter(None, air.stations) if not beacon.inconsistent}
        self._over = (
            air.now > air.last_reboot
            and all(beacon.settled for beacon in live.values())
            and not any(
                (sides > live[other].told + 1 / STEPS).any()
                for beacon in live.values()
                for other, sides in beacon.heard.items()
                if other in live
            )
        )
        return self._over or air.now > max(self._last_news, air.last_repair) + air.patience(LONGEST)
