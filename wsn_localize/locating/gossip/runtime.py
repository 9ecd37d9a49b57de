"""The runtime `gossip` for one fix: its anchors as an open network, over a radio with faults."""

import math

import numpy as np

from rcc_core.hosting import ether
from rcc_core.spatial import ConstraintTable
from wsn_localize.locating.enclosing_box import Enclosure, status_of
from wsn_localize.locating.exchange import Exchange
from wsn_localize.locating.gossip.envelope import Envelope
from wsn_localize.locating.gossip.grid import Grid
from wsn_localize.locating.gossip.rumour import Message, Rumour
from wsn_localize.locating.gossip.trickle import LONGEST
from wsn_localize.locating.network import Team
from wsn_localize.locating.radio import faults_of
from wsn_localize.model.fix import Box, Stats, Status
from wsn_localize.model.result import Snapshot

_NAME = "T"


def enclose_by_gossip(exchange: Exchange, rows: ConstraintTable) -> Enclosure:
    runs = [_Run(exchange, team, rows) for team in exchange.teams]
    live = [station.rumour for run in runs for station in run.live]
    nodes = sum(len(team.anchors) for team in exchange.teams)
    changes = round(sum(rumour.changes for rumour in live) / nodes, 6)
    sizes = [size for run in runs for size in run.sizes]
    stats = Stats(nodes, max(run.agreed for run in runs), changes, changes, len(sizes), sum(sizes))
    history = sorted((each for run in runs for each in run.history), key=lambda each: each.time)
    boxes = [rumour.evidence.box for rumour in live]
    if None in boxes:
        return Enclosure(Status.INCONSISTENT, None, stats, history)
    box = min(filter(None, boxes), key=lambda each: each.diagonal, default=None)
    if len(runs) > 1 or len(live) < nodes or (runs[0].air.lasting and not runs[0].over):
        return Enclosure(Status.PARTITIONED, box, stats, history)
    return Enclosure(status_of(box) if runs[0].over else Status.NOT_CONVERGED, box, stats, history)


class _Station:
    """One that has no reading keeps silent until it has heard of the target."""

    def __init__(self, name: str, rumour: Rumour, *, aware: bool) -> None:
        self.name, self.rumour, self.aware = name, rumour, aware
        self.shown: Box | None = None


class _Run:
    """It is over when all live anchors agree and have settled, which none of them can know."""

    def __init__(self, exchange: Exchange, team: Team, rows: ConstraintTable) -> None:
        self._exchange, self._anchors, self._rows = exchange, team.anchors, rows
        options, names = exchange.options, [exchange.names[anchor] for anchor in team.anchors]
        self._grid = Grid(exchange.frame, options.max_outliers)
        self._envelope = Envelope((), options.radio.max_frame, None)
        self.sizes: list[int] = []
        self.history: list[Snapshot] = []
        self.agreed, self.over = 0, False
        self.air = ether(faults_of(options.radio, names), team.topology.listeners, exchange.seed)
        self.air.run(self, options.max_rounds, self._is_over)

    @property
    def live(self) -> list[_Station]:
        return list(filter(None, self.air.stations))

    def boot(self, index: int, life: int, pace: float) -> _Station:
        anchor = self._anchors[index]
        rng = np.random.default_rng([*self._exchange.seed, index, life])
        rumour = Rumour(_NAME, self._grid, self._envelope, rng)
        own = self._rows[self._rows.owners == anchor]
        rumour.evidence.add(self._grid.rounded(own, anchor), own=True)
        rumour.evidence.refresh()
        return _Station(self._exchange.names[anchor], rumour, aware=bool(len(own)))

    def wake(self, station: _Station, mail: list[Message]) -> list[Message]:
        rumour, before = station.rumour, station.rumour.changes
        for message in mail:
            rumour.hear(message)
        station.aware |= bool(mail)
        frames = rumour.frames(self.air.now) if station.aware else []
        self.sizes += map(len, frames)
        if rumour.changes > before:
            self.agreed = math.ceil(self.air.now)
        self._show(station, rumour.evidence.box)
        return [Message.of(frame, self._envelope, self._grid) for frame in frames]

    def crash(self, station: _Station) -> None:
        self._show(station, None)

    def _show(self, station: _Station, box: Box | None) -> None:
        if self._exchange.options.trace and box != station.shown:
            station.shown = box
            self.history.append(Snapshot(self.air.now, station.name, box))

    def _is_over(self) -> bool:
        air, live = self.air, self.live
        self.over = (
            air.now > air.last_reboot
            and all(station.rumour.settled or not station.aware for station in live)
            and len({station.rumour.evidence.digest for station in live}) <= 1
        )
        return self.over or air.now > max(self.agreed, air.last_repair) + air.patience(LONGEST)
