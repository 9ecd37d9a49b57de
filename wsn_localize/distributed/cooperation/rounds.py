"""Cooperating sensors in lock-step rounds, for the runtimes `rounds`, `mpi` and `central`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rcc_core.hosting import mpi, on_all_ranks, run_in_lock_step
from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.distributed.options import Options
from wsn_localize.results import Status
from .mesh import Mesh
from .state import State

_BATCH = 2_000


def in_rounds(mesh: Mesh, options: Options, report: Callable[[int, int], None]) -> State:
    """Run rounds until no sensor has news. `report` gets the number of idle nodes, and of all."""
    if not mesh.nodes.move:
        return _run_on(State.first(mesh, tracing=options.trace), options, report)
    # Polygons only shrink. So with each instant solved first, none ends wider than by that alone.
    if mesh.site.scenario.bad_readings:  # but spikes are a share of a whole window
        return _run_on(State.first(mesh, tracing=False), options, report)
    alone = _run_on(State.first(mesh.of_each_instant(), tracing=False), options, report)
    return go_on(alone, mesh, options, report)


def go_on(state: State, mesh: Mesh, options: Options, report: Callable[[int, int], None]) -> State:
    """Return the end of a run that starts where another ended, with more arcs among its nodes."""
    supports, inconsistent = state.supports.copy(), state.inconsistent.copy()
    start = replace(state, mesh=mesh, supports=supports, inconsistent=inconsistent)
    return _run_on(start, options, report)


def _run_on(state: State, options: Options, report: Callable[[int, int], None]) -> State:
    network = _Network(state, options, report)
    state.rounds += run_in_lock_step(network, options.max_rounds)
    network.broadcast(state.rounds + 1)  # the last news is sent, though it needs no more step
    state.stopped_early = None if network.is_finished() else Status.NOT_CONVERGED
    state.heard = network.sent[state.mesh.arcs.neighbour]
    return state


class _Network:
    """All nodes as arrays. Those with news broadcast, and the sensors that hear them step."""

    def __init__(self, state: State, options: Options, report: Callable[[int, int], None]) -> None:
        self.state = state
        mesh = state.mesh
        self.sent = mesh.contractor.anywhere(len(mesh))
        self._mesh = mesh
        self._runtime = options.runtime
        self._report = report
        has_news = mesh.contractor.is_news(state.supports, self.sent) & ~state.inconsistent
        self._plan_round(senders=mesh.is_source | has_news)

    def is_finished(self) -> bool:
        return len(self._listeners) == 0

    def broadcast(self, round_number: int) -> None:
        state = self.state
        self.sent[self._senders] = state.supports[self._senders]
        if self._runtime.networked:
            count = int(self._senders.sum())
            state.changes += count
            state.messages += count
            state.bytes += count * self._mesh.contractor.exact_message_size

    def step(self, round_number: int) -> None:
        state = self.state
        nodes = self._listeners
        solve = self._solve_across_ranks if self._runtime.across_ranks else self._solve
        state.supports[nodes], state.inconsistent[nodes] = solve(nodes)
        state.solves += len(nodes)
        state.trace(round_number, nodes)
        has_news = self._mesh.contractor.is_news(state.supports, self.sent)
        self._plan_round(senders=has_news & ~state.inconsistent)

    def _plan_round(self, senders: Mask) -> None:
        mesh = self._mesh
        hears_news = np.zeros(len(mesh), bool)
        hears_news[mesh.arcs.node[senders[mesh.arcs.neighbour]]] = True
        self._senders = senders
        self._listeners = np.flatnonzero(hears_news & ~mesh.is_anchor & ~self.state.inconsistent)
        self._report(len(mesh) - len(self._listeners), len(mesh))

    def _solve(self, nodes: Indices) -> tuple[Array, Mask]:
        """Return these sensors' new supports, and for which of them no point fits."""
        mesh = self._mesh
        supports = self.state.supports[nodes]
        empty = np.zeros(len(nodes), bool)
        for start in range(0, len(nodes), _BATCH):
            batch = slice(start, start + _BATCH)
            arcs = mesh.arcs.of_nodes(nodes[batch])
            # Each neighbour's polygon is passed once, however many sensors of the batch hear it.
            is_heard = np.bincount(arcs.neighbour, minlength=len(mesh)) > 0
            sources = (np.cumsum(is_heard) - 1)[arcs.neighbour]
            step = mesh.contractor.step(supports[batch], arcs, self.sent[is_heard], sources)
            supports[batch] = step.supports
            empty[batch] = step.empty
        return supports, empty

    def _solve_across_ranks(self, nodes: Indices) -> tuple[Array, Mask]:
        """Do as `_solve`, with a stretch of the nodes on each rank."""
        world = mpi().COMM_WORLD
        own = nodes[nodes * world.size // len(self._mesh) == world.rank]
        supports, empty = zip(*on_all_ranks(world, lambda: self._solve(own)), strict=True)
        return np.concatenate(supports), np.concatenate(empty)
