"""One cooperating sensor, for a host that owns the clock and the radio."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rcc_core.errors import InputError, WireError
from wsn_localize.distributed.cooperation.arcs import Arcs
from wsn_localize.distributed.cooperation.contraction import Contractor
from wsn_localize.distributed.cooperation.gossiping_node import GossipingNode
from wsn_localize.geometry import Box
from wsn_localize.measurements import Readings, merge_repeats
from wsn_localize.regions.site import Site
from wsn_localize.results import Status
from .anchor import scenario_of_one_anchor
from .settings import AgentSettings, checked_address, coordinates_of, envelope_of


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
        self._own = scenario_of_one_anchor(self.address, place, position_error, settings)
        self._contractor = contractor = Contractor(coordinates_of(settings), settings.max_outliers)
        support = contractor.anywhere(1)[0]
        if position is not None:
            coords = contractor.coords
            point = coords.local(np.array([position], float))
            support = contractor.template.through(np.repeat(point[None], len(support), axis=1))[0]
            support += position_error / coords.unit + coords.slack
        rng = np.random.default_rng([settings.seed, self.address])
        envelope = envelope_of(settings)
        self._node = GossipingNode(
            self.address, support, contractor, envelope, rng, is_anchor=position is not None
        )
        self._numbers: dict[int, int] = {}
        self._readings: list[Readings] = []

    def observe(self, neighbour: int, observations: Iterable[Mapping[str, Any]]) -> None:
        """Take a measurement of a neighbour, such as `{"range": 3.3, "range_error": 0.2}`."""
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
        return [frame for frame, _ in self._node.broadcasts(now / self.settings.period)]

    def box(self) -> Box | None:
        """Return its own box so far, or None if no point fits.

        It holds the sensor at every moment, as long as the error bounds do.
        """
        if self._node.inconsistent:
            return None
        low, high = self._contractor.boxes(self._node.support[None])
        return Box(tuple(low[0].tolist()), tuple(high[0].tolist()))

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
        rows = [{**seen, "target": "other", "anchor": self.address} for seen in observations]
        site = Site.of(self._own.replace(observations=rows, targets=[{"id": "other"}]))
        readings = site.readings(np.zeros(1, np.int64))
        for each in readings:
            if each.HAS_SHEETS:
                raise InputError(f"cooperating sensors cannot use {each.FIELD}")
        number = self._numbers.setdefault(neighbour, len(self._numbers) + 1)
        observer, observed = (0, number) if is_observer else (number, 0)
        for each in readings:
            self._readings.append(
                replace(
                    each,
                    anchor=np.full(len(each), observer),
                    fix=np.full(len(each), observed),
                    error=np.zeros(len(each)),  # position errors are in the polygons
                )
            )
        self._node.link([neighbour] if readings else [], self._arcs)

    def _arcs(self) -> tuple[Arcs, list[int]]:
        """Return this sensor's arcs, and the address at the other end of each."""
        self._readings = merge_repeats(self._readings, 0.0).readings
        arcs = Arcs.of(self._readings, 0.0, self._contractor.coords)
        arcs = arcs.of_nodes(np.zeros(1, np.int64))
        addresses = list(self._numbers)
        return arcs, [addresses[number - 1] for number in arcs.neighbour]
