"""One cooperating sensor, for a host that owns the clock and the radio."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rcc_core.errors import InputError, WireError
from rcc_core.spatial import Array, Point, changed, lengths
from wsn_localize.distributed.cooperation.arcs import Arcs
from wsn_localize.distributed.cooperation.contraction import Contractor
from wsn_localize.distributed.cooperation.gossiping_node import GossipingNode
from wsn_localize.distributed.cooperation.own_guess import links_of, own_guess
from wsn_localize.distributed.moving.sensor import MovingSensor
from wsn_localize.geometry import Box
from wsn_localize.measurements import Readings, merge_repeats
from wsn_localize.results import Status
from .observing import OwnSite
from .settings import (
    AgentSettings,
    checked_address,
    checked_time,
    coordinates_of,
    envelope_of,
    timing_of,
)

_MOST_MEASURED = 1_000


class SensorAgent:
    """One node of an open network for a simulator. It locates itself through its neighbours.

    The host hands it frames with `receive`, calls `broadcast` about once a period, and may read its
    `box` at any time.

    Args:
        address: its number in the network, below 2**64.
        settings: what all agents of the network agree on.
        position: if given, the node is an anchor, and only tells where it is.
        position_error: an anchor really stands within this distance of `position`.
    """

    def __init__(
        self,
        address: int,
        settings: AgentSettings,
        *,
        position: Sequence[float] | None = None,
        position_error: float = 0.0,
    ) -> None:
        if settings.nodes is not None:
            raise InputError("sensors form an open network; leave nodes out of their settings")
        self.address = checked_address(address)
        self.settings = settings
        self.dropped = 0
        """Frames passed over: damaged or foreign."""
        place = settings.area.center if position is None else position
        self._own = OwnSite(self.address, place, position_error, settings)
        self._contractor = contractor = Contractor(coordinates_of(settings), settings.max_outliers)
        self._position = None if position is None else np.array(position, float)
        support = contractor.anywhere(1)[0]
        coords = contractor.coords
        point = coords.local(np.array([place], float))
        if position is not None:
            support = contractor.template.through(np.repeat(point[None], len(support), axis=1))[0]
            support += position_error / coords.unit + coords.slack
        rng = np.random.default_rng([settings.seed, self.address])
        envelope = envelope_of(settings)
        self._node: GossipingNode | MovingSensor
        if settings.max_speed is None:
            is_anchor = position is not None
            self._node = GossipingNode(
                self.address, support, contractor, envelope, rng, is_anchor=is_anchor
            )
        else:
            known = None if position is None else (support, point[0])
            parts = contractor, timing_of(settings), envelope, rng, settings.max_targets
            self._node = MovingSensor(self.address, known, *parts)
        self._numbers: dict[int, int] = {}
        self._readings: list[Readings] = []
        self._measured: list[Readings] = []
        """The last readings as they were taken, for the best guess. The others are merged."""

    def observe(self, neighbour: int, observations: Iterable[Mapping[str, Any]]) -> None:
        """Take a measurement of a neighbour, such as `{"range": 3.3, "range_error": 0.2}`.

        With `max_speed`, each needs the `time` at which it was taken, on this node's clock.
        """
        self._link(neighbour, observations, is_observer=True)

    def observed_by(self, neighbour: int, observations: Iterable[Mapping[str, Any]]) -> None:
        """Take what a neighbour measured of this sensor. Only bearings differ from `observe`."""
        self._link(neighbour, observations, is_observer=False)

    def receive(self, frame: bytes) -> None:
        """Take one frame from the radio. Any bytes are safe to pass."""
        try:
            self._node.hear(bytes(frame))
        except WireError:
            self.dropped += 1

    def broadcast(self, now: float) -> list[bytes]:
        """Do one step of work, and return the frames to send now. Call it about once a period."""
        if isinstance(self._node, MovingSensor):
            return self._node.broadcast(checked_time(now))
        return [frame for frame, _ in self._node.broadcasts(now / self.settings.period)]

    def box(self, now: float | None = None) -> Box | None:
        """Return its own box so far, or None if no point fits.

        It holds the sensor at every moment, as long as the error bounds do. With `max_speed` it
        holds it at the time `now`.
        """
        node = self._node
        support = (
            node.supports_at(checked_time(now)) if isinstance(node, MovingSensor) else node.support
        )
        if node.inconsistent:
            return None
        low, high = self._contractor.boxes(support[None])
        return Box(tuple(low[0].tolist()), tuple(high[0].tolist()))

    def best(self, now: float | None = None) -> Point | None:
        """Return its best guess of its own place, or None if no point fits.

        It lies in the box, and is no guarantee. `now` is needed with `max_speed`.
        """
        if not (box := self.box(now)):
            return None
        if self._position is not None:
            point = self._position
        elif isinstance(self._node, MovingSensor):
            point = self._contractor.coords.world(self._node.guess_at(checked_time(now))[None])[0]
        else:
            point = self._guess_by_centres(self._node, box)
        return tuple(np.clip(point, box.min, box.max).tolist())

    def status(self) -> Status:
        """Return `not_converged`, `settled` or `inconsistent`."""
        if self._node.inconsistent:
            return Status.INCONSISTENT
        return Status.SETTLED if self._node.settled else Status.NOT_CONVERGED

    def _link(
        self, neighbour: int, observations: Iterable[Mapping[str, Any]], *, is_observer: bool
    ) -> None:
        """Keep readings between this sensor, which is node 0 among its arcs, and a neighbour."""
        neighbour = checked_address(neighbour)
        if neighbour == self.address:
            raise InputError("a sensor cannot observe itself")
        site = self._own.with_log(observations)
        readings = site.readings(np.arange(len(site.fixes)))
        for each in readings:
            if each.HAS_SHEETS:
                raise InputError(f"cooperating sensors cannot use {each.FIELD}")
        if isinstance(self._node, MovingSensor):
            for fix, time in enumerate(site.fixes.time.tolist()):
                own = (each[np.flatnonzero(each.fix == fix)] for each in readings)
                linked = [_between(each, 1, is_observer) for each in own if len(each)]
                self._node.link(neighbour, time, linked)
            return
        number = self._numbers.setdefault(neighbour, len(self._numbers) + 1)
        linked = [_between(each, number, is_observer) for each in readings]
        self._readings += linked
        self._measured = [*self._measured, *linked][-_MOST_MEASURED:]
        self._node.link([neighbour] if readings else [], self._arcs)

    def _guess_by_centres(self, node: GossipingNode, box: Box) -> Array:
        """Return a still sensor's guess. Its neighbours tell none, so their centres stand in."""
        anywhere = self._contractor.anywhere(1)[0]
        heard = [
            np.minimum(node.heard.get(address, anywhere), anywhere) for address in self._numbers
        ]
        low, high = self._contractor.boxes(np.reshape(heard, (-1, len(anywhere))))
        links = links_of(self._measured, (low + high) / 2, lengths(high - low))
        return own_guess(links, [np.array(box.center)], np.array(box.min), np.array(box.max))

    def _arcs(self) -> tuple[Arcs, list[int]]:
        """Return this sensor's arcs, and the address at the other end of each."""
        self._readings = merge_repeats(self._readings, 0.0).readings
        arcs = Arcs.of(self._readings, 0.0, self._contractor.coords)
        arcs = arcs.of_nodes(np.zeros(1, np.int64))
        addresses = list(self._numbers)
        return arcs, [addresses[number - 1] for number in arcs.neighbour]


def _between(readings: Readings, neighbour: int, is_observer: bool) -> Readings:
    """Return readings as those between node 0, which is the sensor, and another node."""
    observer, observed = (0, neighbour) if is_observer else (neighbour, 0)
    count = len(readings)
    ends = {"anchor": np.full(count, observer), "fix": np.full(count, observed)}
    return changed(readings, **ends, error=np.zeros(count))  # position errors are in the polygons
