"""One anchor, for a host that owns the clock and the radio."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rcc_core.errors import InputError, WireError
from wsn_localize.distributed.options import Mode
from wsn_localize.distributed.support import check_sheets
from wsn_localize.geometry import Box
from wsn_localize.measurements import OfSignals
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import Status
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.records import Anchor
from .certified import CertifiedNetwork
from .open_network import OpenNetwork
from .settings import AgentSettings, checked_address, coordinates_of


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
        self._own = scenario_of_one_anchor(
            self.address, position, position_error, settings, references
        )
        self._network: OpenNetwork | CertifiedNetwork
        if settings.nodes is None:
            self._network = OpenNetwork(self.address, settings)
        elif in_neighbours is None:
            raise InputError("give in_neighbours, or for an open network leave nodes out")
        else:
            senders = frozenset(checked_address(each, 32) for each in in_neighbours)
            error = self._own.anchors[0].position_error or 0.0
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
        target.
        """
        rows = [{**seen, "target": str(target), "anchor": self.address} for seen in observations]
        site = Site.of(self._own.replace(observations=rows, targets=[{"id": str(target)}]))
        if any(isinstance(each, OfSignals) for each in site.sample):
            raise InputError(
                "one anchor's arrival_time says nothing without the others'; use `localize`"
            )
        check_sheets(site, Mode(self.settings.mode))
        coords = coordinates_of(self.settings)
        region = Regions.of(site, np.zeros(1, np.int64), self.settings.max_outliers, coords)
        self._network.observe(str(target), region)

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

    def box(self, target: str | int) -> Box | None:
        """Return a target's enclosing box so far, or None if no point fits.

        It holds the target at every moment, as long as the error bounds do.
        """
        return self._network.box(self._held(target))

    def robust_box(self, target: str | int) -> Box | None:
        """Return a target's robust box so far, or None if it is empty. It may miss the target."""
        if isinstance(self._network, OpenNetwork):
            raise InputError("an open network computes no robust box")
        return self._network.robust_box(self._held(target))

    def status(self, target: str | int) -> Status:
        """Return how far a target has come.

        That is `not_converged` at first, and then `settled` or, with `nodes`, `ok`. If no point
        fits it is `inconsistent`, or for the robust box `empty`.
        """
        return self._network.status(self._held(target))

    def _held(self, target: str | int) -> str:
        if str(target) not in self._network.targets:
            raise InputError(f"the target {show(target)} is not started")
        return str(target)


def scenario_of_one_anchor(
    address: int,
    position: Sequence[float],
    error: float,
    settings: AgentSettings,
    others: Iterable[Anchor | Mapping[str, Any]] = (),
) -> Scenario:
    """Return what an agent knows at the start, as a checked scenario with no observations."""
    return Scenario(
        area={"min": settings.area.min, "max": settings.area.max},
        anchors=[{"id": address, "position": position, "position_error": error}, *others],
        observations=[],
        **{key: getattr(settings, key) for key in ("bearings", "epsilon", "delta", "seed")},
    )
