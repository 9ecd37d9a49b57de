"""Cooperating sensors on a simulated radio, for the runtimes `async` and `gossip`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcc_core.hosting import Broadcast, radio_medium
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.radio import impairments_of
from wsn_localize.results import Status
from .gossiping_node import GossipingNode
from .mesh import Mesh
from .node import CooperatingNode
from .repeating_node import RepeatingNode
from .state import State


def on_a_radio(mesh: Mesh, options: Options) -> State:
    """Run the nodes until each has the last polygons of its live neighbours, or give up."""
    state = State.first(mesh, tracing=options.trace)
    first_supports = state.supports.copy()
    gossips = options.runtime.gossips
    envelope = Envelope((), options.radio.max_frame, None)
    impairments = impairments_of(options.radio, mesh.site.anchors)
    medium = radio_medium(impairments, mesh.links, [options.seed])
    booted: list[_Station] = []

    def boot(index: int, restarts: int, pace: float) -> _Station:
        start = index, first_supports[index], mesh.contractor
        is_anchor = bool(mesh.is_anchor[index])
        node: CooperatingNode
        if gossips:
            rng = np.random.default_rng([options.seed, index, restarts])
            node = GossipingNode(*start, envelope, rng, is_anchor=is_anchor)
        else:
            node = RepeatingNode(*start, pace, is_anchor=is_anchor, restarted=restarts > 0)
        arcs = mesh.arcs.of_nodes(np.array([index]))
        neighbours = arcs.neighbour.tolist()
        node.link(neighbours, lambda: (arcs, neighbours))
        station = _Station(index, node, state)
        station.record(medium.now, down=False)
        booted.append(station)
        return station

    longest_pause = (GossipingNode if gossips else RepeatingNode).LONGEST_PAUSE
    patience = medium.unlikely_silence(longest_pause)
    medium.run(
        boot, lambda: _have_settled(medium.live), until=options.max_rounds, patience=patience
    )

    for station in booted:
        station.add_to_totals()
    # Gossip needs long to settle after its last change, so there that change is what counts.
    state.rounds = math.ceil(medium.last_news if gossips else medium.now)
    state.messages = medium.messages
    state.bytes = medium.bytes
    if state.down.any() or not medium.settled:
        cut_off = state.down.any() or medium.lasting_outages
        state.stopped_early = Status.PARTITIONED if cut_off else Status.NOT_CONVERGED
    return state


@dataclass
class _Station:
    """One node on the radio. It keeps the run's `state` up to date."""

    index: int
    node: CooperatingNode
    state: State
    last_news: float = 0.0

    def wake(self, now: float, inbox: list[Any]) -> list[Broadcast]:
        solves_before = self.node.solves
        for message in inbox:
            self.node.hear(message)
        broadcasts = self.node.broadcasts(now)
        if self.node.solves > solves_before:
            self.last_news = now
            self.record(now, down=False)
        return broadcasts

    def crash(self, now: float) -> None:
        self.record(now, down=True)

    def record(self, now: float, *, down: bool) -> None:
        state = self.state
        state.supports[self.index] = self.node.support
        state.inconsistent[self.index] = self.node.inconsistent
        state.down[self.index] = down
        if not state.mesh.is_anchor[self.index]:
            state.trace(now, np.array([self.index]))

    def add_to_totals(self) -> None:
        """Enter the node's counts in the state, and what it last heard of its neighbours."""
        state = self.state
        state.solves += self.node.solves
        state.changes += self.node.changes
        if self.node.heard:
            arcs = state.mesh.arcs.into(np.array([self.index]))
            neighbours = state.mesh.arcs.neighbour[arcs].tolist()
            state.heard[arcs] = [self.node.heard[neighbour] for neighbour in neighbours]


def _have_settled(stations: list[_Station]) -> bool:
    """Return whether each node is at rest, and has the last polygons of its live neighbours."""
    nodes = {station.index: station.node for station in stations if not station.node.inconsistent}
    return all(node.settled for node in nodes.values()) and not any(
        (support > nodes[neighbour].announced + node.RESOLUTION).any()
        for node in nodes.values()
        for neighbour, support in node.heard.items()
        if neighbour in nodes
    )
