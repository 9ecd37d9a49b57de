"""One anchor, for a host that owns the clock and the radio."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rcc_core.errors import InputError, WireError
from rcc_core.spatial import Point
from wsn_localize.distributed.guessing import guess_of
from wsn_localize.distributed.moving.network import MovingNetwork
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import FixConstraints, Regions
from wsn_localize.results import Status
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.records import Anchor
from .certified import CertifiedNetwork
from .observing import OwnSite, check_alone, check_id, timed_constraints
from .open_network import OpenNetwork
from .settings import (
    AgentSettings,
    checked_address,
    checked_time,
    coordinates_of,
    envelope_of,
    moving_network_of,
)


class AnchorAgent:
    """One anchor for a simulator. It knows only its position, its observations and `settings`.

    The host hands it frames with `receive`, calls `broadcast` about once a period, and may read a
    `box` at any time.

    Args:
        address: its number in the network: below 2**64, or below 2**32 if `settings` has `nodes`.
        position: where it reports to be.
        in_neighbours: None in an open network. If `settings` has `nodes`, the addresses that it
            hears.
        settings: what all agents of the network agree on.
        position_error: it really stands within this distance of `position`.
        references: the other anchors that its time differences name, as a scenario lists them.
    """

    def __init__(
        self,
        address: int,
        position: Sequence[float],
        in_neighbours: Iterable[int] | None,
        settings: AgentSettings,
        *,
        position_error: float = 0.0,
        references: Iterable[Anchor | Mapping[str, Any]] = (),
    ) -> None:
        self.address = checked_address(address, 32 if settings.nodes else 64)
        self.settings = settings
        self.dropped = 0
        """Frames passed over: damaged, foreign, or for a target that it will not take."""
        self._own = OwnSite(self.address, position, position_error, settings, references)
        self._coords = coordinates_of(settings)
        self._network: OpenNetwork | CertifiedNetwork | MovingNetwork
        if settings.max_speed is not None:
            self._network = moving_network_of(self.address, settings, envelope_of(settings))
        elif settings.nodes is None:
            self._network = OpenNetwork(self.address, settings)
        elif in_neighbours is None:
            raise InputError("give in_neighbours, or for an open network leave nodes out")
        else:
            senders = frozenset(checked_address(each, 32) for each in in_neighbours)
            error = self._own.position_error
            self._network = CertifiedNetwork(
                self.address, senders - {self.address}, error, settings
            )

    @property
    def targets(self) -> tuple[str, ...]:
        """The ids of the targets that it holds now."""
        return tuple(self._network.targets)

    def observe(self, target: str | int, observations: Iterable[Mapping[str, Any]]) -> None:
        """Take readings of a target, each like `{"range": 3.3, "range_error": 0.2}`.

        In an open network it may be called again and again. With `nodes`, call it once for a
        target. With `max_speed`, each needs the `time` at which it was taken, on the node's clock.
        """
        check_id(str(target))
        site = self._own.with_log(observations)
        check_alone(site, self.settings)
        fixes = np.arange(len(site.fixes))
        coords = self._coords.repeated(len(fixes))
        regions = Regions.of(site, fixes, self.settings.max_outliers, coords)
        if isinstance(self._network, MovingNetwork):
            self._network.observe(str(target), timed_constraints(site, regions))
        else:
            self._network.observe(str(target), regions)

    def start(self, target: str | int, observations: Iterable[Mapping[str, Any]] = ()) -> None:
        """Begin work on a target, as `observe` does.

        With `nodes`, every anchor must start each target, even if it saw nothing and only relays.
        """
        self.observe(target, observations)

    def forget(self, target: str | int) -> None:
        """Free all that is held for a target. Neighbours that have not halted then never will."""
        self._network.forget(self._held(target))

    def receive(self, frame: bytes) -> None:
        """Take one frame from the radio. Any bytes are safe to pass."""
        try:
            self._network.receive(bytes(frame))
        except WireError:
            self.dropped += 1

    def broadcast(self, now: float) -> list[bytes]:
        """Do one step of work, and return the frames to send now. Call it about once a period."""
        return self._network.broadcast(now)

    def box(self, target: str | int, now: float | None = None) -> Box | None:
        """Return a target's enclosing box so far, or None if no point fits.

        It holds the target at every moment, as long as the error bounds do. With `max_speed` it
        holds it at the time `now`, and is the whole area for a target that nothing is known of.
        """
        if isinstance(self._network, MovingNetwork):
            return self._network.at(str(target), checked_time(now)).box
        return self._network.box(self._held(target))

    def best(self, target: str | int, now: float | None = None) -> Point | None:
        """Return the anchor's best guess of where a target is, or None if no point fits.

        It lies in the box, and is no guarantee. `now` is needed with `max_speed`.
        """
        if isinstance(self._network, MovingNetwork):
            instant = self._network.at(str(target), checked_time(now))
            box = instant.box
            point = box and guess_of(instant.region, instant.stated, instant.lags)
        else:
            box = self.box(target)
            known = self._network.constraints(str(target))
            point = box and guess_of(
                FixConstraints(self._coords, known, self.settings.max_outliers)
            )
        return tuple(np.clip(point, box.min, box.max).tolist()) if box and point else None

    def robust_box(self, target: str | int) -> Box | None:
        """Return a target's robust box so far, or None if it is empty. It may miss the target."""
        if not isinstance(self._network, CertifiedNetwork):
            raise InputError("an open network computes no robust box")
        return self._network.robust_box(self._held(target))

    def status(self, target: str | int) -> Status:
        """Return how far a target has come.

        That is `not_converged` at first, and then `settled` or, with `nodes`, `ok`. If no point
        fits it is `inconsistent`, or for the robust box `empty`. With `max_speed`, a target that
        nothing is known of is `unobserved`, and one that is being measured never settles.
        """
        return self._network.status(self._held(target))

    def _held(self, target: str | int) -> str:
        # With time, targets come and go by themselves, so it is no fault to ask for any.
        if self.settings.max_speed is None and str(target) not in self._network.targets:
            raise InputError(f"the target {show(target)} is not started")
        return str(target)
