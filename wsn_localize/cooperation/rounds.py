"""Lock-step rounds: each node with news speaks, then each sensor that heard some steps."""

from collections.abc import Callable

import numpy as np

from rcc_core.hosting import mpi, on_all_ranks
from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.cooperation.frames import frame_size
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.cooperation.state import State
from wsn_localize.network.options import Options, Runtime
from wsn_localize.results.fix import Status

_BATCH = 2_000


def in_rounds(mesh: Mesh, options: Options, report: Callable[[int, int], None]) -> State:
    """The central runtime does the same steps, and counts no traffic."""
    state = State.first(mesh, tracing=options.trace)
    arcs = mesh.arcs
    contractor = mesh.contractor
    sent = contractor.anywhere(len(mesh))
    speaking = mesh.fixed.copy()
    step = _on_ranks if options.runtime is Runtime.MPI else _step
    while True:
        sent[speaking] = state.supports[speaking]
        if options.runtime is not Runtime.CENTRAL:
            state.news = state.messages = state.messages + int(speaking.sum())
            state.bytes = state.messages * frame_size(len(contractor.template))
        told = np.bincount(arcs.node[speaking[arcs.neighbour]], minlength=len(mesh)) > 0
        nodes = np.flatnonzero(told & ~mesh.fixed & ~state.inconsistent)
        report(len(mesh) - len(nodes), len(mesh))
        if not len(nodes) or state.rounds == options.max_rounds:
            state.stopped_early = Status.NOT_CONVERGED if len(nodes) else None
            state.heard = sent[arcs.neighbour]
            return state
        state.supports[nodes], state.inconsistent[nodes] = step(state, sent, nodes)
        state.rounds = state.rounds + 1
        state.solves = state.solves + len(nodes)
        state.trace(state.rounds, nodes)
        speaking = contractor.is_news(state.supports, sent) & ~state.inconsistent


def _step(state: State, sent: Array, nodes: Indices) -> tuple[Array, Mask]:
    mesh = state.mesh
    supports = state.supports[nodes]
    empty = np.zeros(len(nodes), bool)
    for start in range(0, len(nodes), _BATCH):
        some = slice(start, start + _BATCH)
        arcs = mesh.arcs.of_nodes(nodes[some])
        heard = np.bincount(arcs.neighbour, minlength=len(mesh)) > 0
        sources = (np.cumsum(heard) - 1)[arcs.neighbour]
        supports[some], empty[some] = mesh.contractor.step(
            supports[some], arcs, sent[heard], sources
        )
    return supports, empty


def _on_ranks(state: State, sent: Array, nodes: Indices) -> tuple[Array, Mask]:
    """Each rank hosts a stretch of the nodes, and tells the others what they have come to."""
    world = mpi().COMM_WORLD
    own = nodes[nodes * world.size // len(state.mesh) == world.rank]
    supports, empty = zip(*on_all_ranks(world, lambda: _step(state, sent, own)), strict=True)
    return np.concatenate(supports), np.concatenate(empty)
