"""Cooperating sensors, each at its own pace, over links with faults."""

from dataclasses import dataclass

import numpy as np

from rcc_core.spatial import Array, Indices
from wsn_localize.cooperation import frames
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.cooperation.simulation import Host
from wsn_localize.network.options import Options

_FIRST_GAP = 2
_LONGEST_GAP = 16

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


class Lossy(Host):
    """A node repeats its polygon after pauses that double, as it cannot know who has heard it."""

    LONGEST_PAUSE = _LONGEST_GAP

    def __init__(self, mesh: Mesh, options: Options) -> None:
        super().__init__(mesh, options)
        self._sent = mesh.contractor.anywhere(len(mesh))

    def boot(self, index: int, restarts: int, pace: float) -> _Node:
        state = self._state
        arcs = self._mesh.arcs.into(np.array([index]))
        state.heard[arcs] = self._sent[index] = self._mesh.contractor.anywhere(1)
        state.supports[index] = self._first[index]
        state.down[index] = state.inconsistent[index] = False
        self._trace(index)
        node = _Node(index, arcs, self._sent[index : index + 1], pace, asking=bool(restarts))
        if self._mesh.fixed[index]:
            node.sent[:] = self._first[index]
            state.news += 1
        return node

    def wake(self, station: _Node, mail: list[_Message]) -> list[_Message]:
        state = self._state
        now = self._air.now
        if state.inconsistent[station.index]:
            return []
        if any(asking for _, _, asking in mail):
            station.gap = _FIRST_GAP
            station.due = min(station.due, now)
        if not self._mesh.fixed[station.index] and self._learn(station, mail):
            self._step(station)
        knows = (station.sent != self._mesh.contractor.anywhere(1)).any()
        if now < station.due or state.inconsistent[station.index] or not (knows or station.asking):
            return []
        frame = frames.encode(station.index, station.sent[0], asking=station.asking)
        station.asking &= station.gap < _LONGEST_GAP
        station.due = now + station.gap * station.pace
        station.gap = min(2 * station.gap, _LONGEST_GAP)
        state.messages = state.messages + 1
        state.bytes = state.bytes + len(frame)
        return [frames.decode(frame)]

    def crash(self, station: _Node) -> None:
        self._state.down[station.index] = True
        self._trace(station.index)

    def _learn(self, station: _Node, mail: list[_Message]) -> bool:
        """Every polygon that was ever sent stays true, so a late one does no harm."""
        heard = self._state.heard
        learned = False
        for sender, support, _ in mail:
            arc = station.arcs[np.searchsorted(self._mesh.arcs.neighbour[station.arcs], sender)]
            if self._mesh.fixed[sender]:  # an anchor may stand outside the area
                learned = learned or (support != heard[arc]).any()
                heard[arc] = support
            elif (support < heard[arc]).any():
                learned = True
                heard[arc] = np.minimum(support, heard[arc])
        return bool(learned)

    def _step(self, station: _Node) -> None:
        state = self._state
        contractor = self._mesh.contractor
        own = np.array([station.index])
        arcs = self._mesh.arcs.of_nodes(own)
        step = contractor.step(state.supports[own], arcs, state.heard[station.arcs])
        state.supports[own] = step.supports
        state.inconsistent[own] = step.empty
        state.solves = state.solves + 1
        self._last_news = self._air.now
        self._trace(station.index)
        if contractor.is_news(step.supports, station.sent)[0] and not step.empty[0]:
            station.sent[:] = step.supports
            station.gap = _FIRST_GAP
            station.due = 0.0
            state.news += 1

    def _all_have_heard(self) -> bool:
        state = self._state
        arcs = self._mesh.arcs
        silent = state.down | state.inconsistent
        waiting = ~(silent | self._mesh.fixed)[arcs.node] & ~silent[arcs.neighbour]
        return not (state.heard[waiting] > self._sent[arcs.neighbour[waiting]]).any()
