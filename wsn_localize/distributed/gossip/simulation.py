"""The runtime `gossip` for one fix: its anchors as an open network, on a simulated radio."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rcc_core.hosting import Broadcast, radio_medium
from rcc_core.spatial import ConstraintTable
from wsn_localize.distributed.exchange.enclosing_box import Enclosure, smallest, status_of
from wsn_localize.distributed.exchange.sides import Exchange
from wsn_localize.distributed.links import Subnetwork
from wsn_localize.distributed.radio import impairments_of
from wsn_localize.geometry import Box
from wsn_localize.results import Snapshot, Stats, Status
from .envelope import Envelope
from .quantizing import Lattice
from .state import GossipState, Message
from .trickle import LONGEST

if TYPE_CHECKING:
    from rcc_core.hosting import RadioMedium

_TARGET = "T"
"""The id in the frames. It is short, so that the traffic does not depend on the user's ids."""


def enclose_by_gossip(exchange: Exchange, rows: ConstraintTable) -> Enclosure:
    """Return the enclosing box that the anchors reach by gossiping these constraints.

    It holds the target whenever the error bounds do, however the run ends.
    """
    history: list[Snapshot] = []
    runs = [_simulate(exchange, subnetwork, rows, history) for subnetwork in exchange.subnetworks]
    history.sort(key=lambda snapshot: snapshot.time)
    live = [station.gossip for run in runs for station in run.live]
    nodes = sum(len(run.stations) for run in runs)
    changes = round(sum(gossip.changes for gossip in live) / nodes, 6)
    stats = Stats(
        nodes=nodes,
        rounds=int(max(run.last_news for run in runs)),
        transmissions=changes,
        verifications=changes,
        messages=sum(run.messages for run in runs),
        bytes=sum(run.bytes for run in runs),
    )

    boxes = [gossip.known.box for gossip in live]
    if None in boxes:
        return Enclosure(Status.INCONSISTENT, None, stats, history)
    box = smallest(boxes)
    settled = runs[0].settled
    if len(runs) > 1 or len(live) < nodes or (runs[0].lasting_outages and not settled):
        return Enclosure(Status.PARTITIONED, box, stats, history)
    return Enclosure(status_of(box) if settled else Status.NOT_CONVERGED, box, stats, history)


def _simulate(
    exchange: Exchange, subnetwork: Subnetwork, rows: ConstraintTable, history: list[Snapshot]
) -> "RadioMedium[_Station]":
    """Run one subnetwork until its live anchors have settled on one basis, or give up."""
    options = exchange.options
    names = [exchange.names[anchor] for anchor in subnetwork.anchors]
    lattice = Lattice(exchange.coords, options.max_outliers)
    envelope = Envelope((), options.radio.max_frame, None)
    impairments = impairments_of(options.radio, names)
    medium = radio_medium(impairments, subnetwork.topology.listeners, exchange.seed)

    def boot(index: int, restarts: int, pace: float) -> _Station:
        anchor = subnetwork.anchors[index]
        rng = np.random.default_rng([*exchange.seed, index, restarts])
        gossip = GossipState(_TARGET, lattice, envelope, rng)
        own = rows[rows.owners == anchor]
        gossip.known.add(lattice.rounded(own, anchor), own=True)
        gossip.known.refresh()
        return _Station(
            names[index],
            gossip,
            decode=lambda frame: Message.of(frame, envelope, lattice),
            history=history if options.trace else None,
            knows_target=len(own) > 0,
        )

    def have_settled() -> bool:
        live = medium.live
        quiet = all(station.gossip.settled or not station.knows_target for station in live)
        return quiet and len({station.gossip.known.digest for station in live}) <= 1

    patience = medium.unlikely_silence(LONGEST)
    medium.run(boot, have_settled, until=options.max_rounds, patience=patience)
    return medium


@dataclass
class _Station:
    """One anchor on the radio. With no reading, it is silent until it hears of the target."""

    name: str
    gossip: GossipState
    decode: Callable[[bytes], Message]
    history: list[Snapshot] | None
    knows_target: bool
    last_news: float = 0
    last_box: Box | None = None

    def wake(self, now: float, inbox: list[Message]) -> list[Broadcast]:
        changes_before = self.gossip.changes
        for message in inbox:
            self.gossip.hear(message)
            self.knows_target = True
        frames = self.gossip.frames(now) if self.knows_target else []
        if self.gossip.changes > changes_before:
            self.last_news = math.ceil(now)
        self._record(now, self.gossip.known.box)
        return [Broadcast(self.decode(frame), len(frame)) for frame in frames]

    def crash(self, now: float) -> None:
        self._record(now, None)

    def _record(self, now: float, box: Box | None) -> None:
        if self.history is not None and box != self.last_box:
            self.last_box = box
            self.history.append(Snapshot(now, self.name, box))
