"""An anchor's targets in an open network: learned from frames, limited in number and in age."""

import math
from dataclasses import dataclass

import numpy as np

from rcc_core.errors import InputError, WireError
from rcc_core.spatial import ConstraintTable
from wsn_localize.distributed.gossip.quantizing import Lattice
from wsn_localize.distributed.gossip.state import GossipState, Message, room_for_rows
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import Regions
from wsn_localize.results import Status
from wsn_localize.scenario.errors import show
from .settings import AgentSettings, coordinates_of, envelope_of

_AGES = 255
"""A frame tells its target's age in these parts of the lifetime."""
_REMEMBERED = 4096
"""So many ids of forgotten targets are kept, and as many of expired ones."""


@dataclass
class _Target:
    """One target of an anchor.

    Attributes:
        observed: the anchor has readings of its own, and did not only hear of it.
        born: the time of its first reading anywhere, in periods.
        told_age: the greatest age that a neighbour has told.
    """

    gossip: GossipState
    observed: bool = False
    born: float = math.inf
    told_age: int = 0


class OpenNetwork:
    """What an `AnchorAgent` holds in an open network: the gossip about each of its targets."""

    def __init__(self, address: int, settings: AgentSettings) -> None:
        self._address = address
        self._settings = settings
        self._lattice = Lattice(coordinates_of(settings), settings.max_outliers)
        self._envelope = envelope_of(settings)
        self._rng = np.random.default_rng([settings.seed, address])
        self.targets: dict[str, _Target] = {}
        # Apart, so that a stream of new ids cannot push out those that the host has forgotten.
        self._forgotten: dict[str, None] = {}
        self._lapsed: dict[str, None] = {}

    def observe(self, target: str, region: Regions) -> None:
        """Add the anchor's constraints. Raises `InputError` if they do not fit in a frame."""
        rows = self._lattice.rounded(region.constraints, self._address)
        needed = max((len(self._lattice.encode(row)) for row in rows), default=0)
        if (lacking := needed - room_for_rows(target, self._envelope)) > 0:
            raise InputError(
                f"the id {show(target)} leaves too little of a frame for these readings; shorten "
                f"it by {lacking:.0f} bytes, or raise max_frame"
            )
        self._forgotten.pop(target, None)
        self._lapsed.pop(target, None)
        if target not in self.targets:
            self._admit(target, [*self._learned(), *self.targets])
        self.targets[target].observed = True
        self.targets[target].gossip.known.add(rows, own=True)

    def forget(self, target: str) -> None:
        """Drop a target, and ignore frames about it from now on."""
        self._close(target, self._forgotten)

    def receive(self, frame: bytes) -> None:
        """Take a frame, which may bring a new target. Raises `WireError` if it is passed over."""
        message = Message.of(frame, self._envelope, self._lattice)
        if (target := message.target) not in self.targets:
            if target in self._forgotten or target in self._lapsed:
                raise WireError("the target is forgotten")
            self._admit(target, self._learned())
        own = self.targets[target]
        own.told_age = max(own.told_age, message.age)
        own.gossip.hear(message)

    def broadcast(self, now: float) -> list[bytes]:
        """Let old targets expire, and return the frames to send about the others."""
        now = now / self._settings.period
        tick = self._settings.lifetime / _AGES
        frames = []
        for target, own in list(self.targets.items()):
            own.born = min(own.born, now - own.told_age * tick if own.told_age else now)
            if (age := int((now - own.born) / tick)) < _AGES:
                frames += own.gossip.frames(now, age)
            else:
                self._close(target, self._lapsed)
        return frames

    def box(self, target: str) -> Box | None:
        """Return a target's enclosing box so far, or None if no point fits."""
        known = self.targets[target].gossip.known
        known.refresh()
        return known.box

    def constraints(self, target: str) -> ConstraintTable:
        """Return all that it knows of a target."""
        return self.targets[target].gossip.known.constraints

    def status(self, target: str) -> Status:
        """Return `not_converged`, `settled` or `inconsistent` for a target."""
        if not self.box(target):
            return Status.INCONSISTENT
        return Status.SETTLED if self.targets[target].gossip.settled else Status.NOT_CONVERGED

    def _learned(self) -> list[str]:
        return [target for target, own in self.targets.items() if not own.observed]

    def _admit(self, target: str, replaceable: list[str]) -> None:
        if len(self.targets) >= self._settings.max_targets:
            if not replaceable:
                raise WireError("the anchor's own targets leave no room")
            self._close(replaceable[0], self._lapsed)
        self.targets[target] = _Target(
            GossipState(target, self._lattice, self._envelope, self._rng)
        )

    def _close(self, target: str, closed: dict[str, None]) -> None:
        del self.targets[target]
        closed[target] = None
        if len(closed) > _REMEMBERED:
            del closed[next(iter(closed))]
