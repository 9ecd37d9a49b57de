"""Cooperating sensors, each at its own pace, over links with faults."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rcc_core.hosting import ether
from rcc_core.spatial import Array, Indices
from wsn_localize.locating.cooperation import frames
from wsn_localize.locating.cooperation.mesh import Mesh
from wsn_localize.locating.cooperation.state import State
from wsn_localize.locating.options import Options
from wsn_localize.locating.radio import faults_of
from wsn_localize.model.fix import Status

_FIRST_GAP, _LONGEST_GAP = 2, 16

_Message = tuple[int, Array, bool]


@dataclass
class _Node:
    """`arcs` are its own, and `sent` is the polygon that it last called news."""

    index: int
    arcs: Indices
    sent: Array
    pace: float
    asking: bool
    """It has lost its memory, and wants its neighbours to repeat themselves."""
    gap: int = _FIRST_GAP
    due: float = 0.0


class Lossy:
    """A node repeats its polygon after pauses that double, as it cannot know who has heard it."""

    def __init__(self, mesh: Mesh, options: Options) -> None:
        self._mesh, self._options = mesh, options
        self._state = State.first(mesh, tracing=options.trace)
        self._first = self._state.supports.copy()
        self._sent = mesh.contractor.anywhere(len(mesh))
        self._ether = ether(faults_of(options.radio, mesh.site.anchors), mesh.links, [options.seed])
        self._last_news, self._settled = 0.0, False

    def run(self) -> State:
        state, air = self._state, self._ether
        air.run(self, self._options.max_rounds, self._is_over)
        state.rounds = math.ceil(air.now)
        if state.down.any() or not self._settled:
            cut_off = state.down.any() or air.lasting
            state.cut_short = Status.PARTITIONED if cut_off else Status.NOT_CONVERGED
        return state

    def boot(self, index: int, life: int, pace: float) -> _Node:
        state, own = self._state, np.array([index])
        arcs, nothing = self._mesh.arcs.into(own)[1], self._mesh.contractor.anywhere(1)
        state.supports[index], state.heard[arcs], self._sent[index] = (
            self._first[index],
            nothing,
            nothing,
        )
        state.down[index] = state.inconsistent[index] = False
        if not self._mesh.fixed[index]:
            state.trace(self._ether.now, own)
        node = _Node(index, arcs, self._sent[index : index + 1], pace, asking=bool(life))
        if self._mesh.fixed[index]:
            node.sent[:] = self._first[index]
            state.news += 1
        return node

    def wake(self, station: _Node, mail: list[_Message]) -> list[_Message]:
        state, now = self._state, self._ether.now
        if state.inconsistent[station.index]:
            return []
        if any(asking for _, _, asking in mail):
            station.gap, station.due = _FIRST_GAP, min(station.due, now)
        if not self._mesh.fixed[station.index] and self._learn(station, mail):
            self._step(station)
        knows = (station.sent != self._mesh.contractor.anywhere(1)).any()
        if now < station.due or state.inconsistent[station.index] or not (knows or station.asking):
            return []
        frame = frames.encode(station.index, station.sent[0], asking=station.asking)
        station.asking &= station.gap < _LONGEST_GAP
        station.due, station.gap = (
            now + station.gap * station.pace,
            min(2 * station.gap, _LONGEST_GAP),
        )
        state.messages, state.bytes = state.messages + 1, state.bytes + len(frame)
        return [frames.decode(frame)]

    def crash(self, station: _Node) -> None:
        self._state.down[station.index] = True
        if not self._mesh.fixed[station.index]:
            self._state.trace(self._ether.now, np.array([station.index]))

    def _learn(self, station: _Node, mail: list[_Message]) -> bool:
        """Every polygon that was ever sent stays true, so a late one does no harm."""
        heard, learned = self._state.heard, False
        for sender, support, _ in mail:
            arc = station.arcs[np.searchsorted(self._mesh.arcs.neighbour[station.arcs], sender)]
            if self._mesh.fixed[sender]:  # an anchor may stand outside the area
                learned, heard[arc] = learned or (support != heard[arc]).any(), support
            elif (support < heard[arc]).any():
                learned, heard[arc] = True, np.minimum(support, heard[arc])
        return bool(learned)

    def _step(self, station: _Node) -> None:
        state, contractor, own = self._state, self._mesh.contractor, np.array([station.index])
        arcs = replace(self._mesh.arcs[station.arcs], node=np.zeros_like(station.arcs))
        step = contractor.step(state.supports[own], arcs, state.heard[station.arcs])
        state.supports[own], state.inconsistent[own] = step.supports, step.empty
        state.solves, self._last_news = state.solves + 1, self._ether.now
        state.trace(self._ether.now, own)
        if contractor.is_news(step.supports, station.sent)[0] and not step.empty[0]:
            station.sent[:], station.gap, station.due = step.supports, _FIRST_GAP, 0.0
            state.news += 1

    def _is_over(self) -> bool:
        state, arcs, air = self._state, self._mesh.arcs, self._ether
        silent = state.down | state.inconsistent
        waiting = ~(silent | self._mesh.fixed)[arcs.node] & ~silent[arcs.neighbour]
        behind = (state.heard[waiting] > self._sent[arcs.neighbour[waiting]]).any()
        self._settled = air.now > air.last_reboot and not behind
        return self._settled or air.now > max(self._last_news, air.last_repair) + air.patience(
            _LONGEST_GAP
        )
