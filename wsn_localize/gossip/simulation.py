"""The runtime `gossip` for one fix: its anchors as an open network, over a radio with faults."""

import math

import numpy as np

from rcc_core.hosting import ether
from rcc_core.spatial import ConstraintTable
from wsn_localize.gossip.envelope import Envelope
from wsn_localize.gossip.grid import Grid
from wsn_localize.gossip.state import GossipState, Message
from wsn_localize.gossip.trickle import LONGEST
from wsn_localize.network.enclosing_box import Enclosure, status_of
from wsn_localize.network.exchange import Exchange
from wsn_localize.network.links import Subnetwork
from wsn_localize.network.radio import impairments_of
from wsn_localize.results.fix import Box, Stats, Status
from wsn_localize.results.result import Snapshot

_NAME = "T"


def enclose_by_gossip(exchange: Exchange, rows: ConstraintTable) -> Enclosure:
    runs = [_Run(exchange, subnetwork, rows) for subnetwork in exchange.subnetworks]
    live = [station.gossip for run in runs for station in run.live]
    nodes = sum(len(subnetwork.anchors) for subnetwork in exchange.subnetworks)
    changes = round(sum(gossip.changes for gossip in live) / nodes, 6)
    sizes = [size for run in runs for size in run.sizes]
    stats = Stats(nodes, max(run.agreed for run in runs), changes, changes, len(sizes), sum(sizes))
    history = sorted((each for run in runs for each in run.history), key=lambda each: each.time)
    boxes = [gossip.known.box for gossip in live]
    if None in boxes:
        return Enclosure(Status.INCONSISTENT, None, stats, history)
    box = min(filter(None, boxes), key=lambda each: each.diagonal, default=None)
    if len(runs) > 1 or len(live) < nodes or (runs[0].air.lasting and not runs[0].over):
        return Enclosure(Status.PARTITIONED, box, stats, history)
    return Enclosure(status_of(box) if runs[0].over else Status.NOT_CONVERGED, box, stats, history)


class _Station:
    """One that has no reading keeps silent until it has heard of the target."""

    def __init__(self, name: str, gossip: GossipState, *, aware: bool) -> None:
        self.name = name
        self.gossip = gossip
        self.aware = aware
        self.shown: Box | None = None


class _Run:
    """It is over when all live anchors agree and have settled, which none of them can know."""

    def __init__(self, exchange: Exchange, subnetwork: Subnetwork, rows: ConstraintTable) -> None:
        self._exchange = exchange
        self._anchors = subnetwork.anchors
        self._rows = rows
        options = exchange.options
        names = [exchange.names[anchor] for anchor in subnetwork.anchors]
        self._grid = Grid(exchange.coords, options.max_outliers)
        self._envelope = Envelope((), options.radio.max_frame, None)
        self.sizes: list[int] = []
        self.history: list[Snapshot] = []
        self.agreed = 0
        self.over = False
        self.air = ether(
            impairments_of(options.radio, names), subnetwork.topology.listeners, exchange.seed
        )
        self.air.run(self, options.max_rounds, self._is_over)

    @property
    def live(self) -> list[_Station]:
        return list(filter(None, self.air.stations))

    def boot(self, index: int, restarts: int, pace: float) -> _Station:
        anchor = self._anchors[index]
        rng = np.random.default_rng([*self._exchange.seed, index, restarts])
        gossip = GossipState(_NAME, self._grid, self._envelope, rng)
        own = self._rows[self._rows.owners == anchor]
        gossip.known.add(self._grid.rounded(own, anchor), own=True)
        gossip.known.refresh()
        return _Station(self._exchange.names[anchor], gossip, aware=bool(len(own)))

    def wake(self, station: _Station, mail: list[Message]) -> list[Message]:
        gossip = station.gossip
        before = station.gossip.changes
        for message in mail:
            gossip.hear(message)
        station.aware |= bool(mail)
        frames = gossip.frames(self.air.now) if station.aware else []
        self.sizes += map(len, frames)
        if gossip.changes > before:
            self.agreed = math.ceil(self.air.now)
        self._show(station, gossip.known.box)
        return [Message.of(frame, self._envelope, self._grid) for frame in frames]

    def crash(self, station: _Station) -> None:
        self._show(station, None)

    def _show(self, station: _Station, box: Box | None) -> None:
        if self._exchange.options.trace and box != station.shown:
            station.shown = box
            self.history.append(Snapshot(self.air.now, station.name, box))

    def _is_over(self) -> bool:
        air = self.air
        live = self.live
        self.over = (
            air.now > air.last_reboot
            and all(station.gossip.settled or not station.aware for station in live)
            and len({station.gossip.known.digest for station in live}) <= 1
        )
        return self.over or air.now > max(self.agreed, air.last_repair) + air.patience(LONGEST)
