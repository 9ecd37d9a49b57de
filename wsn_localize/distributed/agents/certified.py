"""An anchor's targets in a network of known size, which halts with a certificate."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from rcc_core.errors import InputError, WireError, choose
from rcc_core.hosting import Policy, Transceiver, Verification, Verifier, hosted_node, topic_of
from rcc_core.spatial import Constraint, ConstraintTable, exact_solver
from wsn_localize.distributed.exchange.enclosing_box import box_of
from wsn_localize.distributed.exchange.robust_box import (
    UncertainAnchor,
    UncertainPositions,
    unless_crossed,
)
from wsn_localize.distributed.exchange.sides import stable_hash
from wsn_localize.distributed.gossip.envelope import Envelope, Kind
from wsn_localize.distributed.options import Mode
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import Regions
from wsn_localize.results import Status
from wsn_localize.scenario.errors import show
from .settings import AgentSettings, coordinates_of, envelope_of

_LABEL_BYTES = 4
_MOST_OPEN = 1024


class CertifiedNetwork:
    """What an `AnchorAgent` holds if its settings have `nodes`: an engine node for each box side.

    Args:
        senders: the addresses that the anchor hears.
        error: its position error.
    """

    def __init__(
        self, address: int, senders: frozenset[int], error: float, settings: AgentSettings
    ) -> None:
        self._address = address
        self._senders = senders
        self._error = error
        self._settings = settings
        self._coords = coordinates_of(settings)
        needs_envelope = settings.max_frame or settings.key
        self._fragmenter = Fragmenter(envelope_of(settings)) if needs_envelope else None
        self.targets: dict[str, dict[Mode, list[Transceiver]]] = {}
        self._by_topic: dict[bytes, list[Transceiver]] = {}

    def observe(self, target: str, region: Regions) -> None:
        """Start a target with the anchor's own region. Raises `InputError` if it has begun."""
        if target in self.targets:
            raise InputError(f"the target {show(target)} is started already; use a new id")
        mode = Mode(self._settings.mode)
        modes = (Mode.ENCLOSING, Mode.ROBUST) if mode is Mode.BOTH else (mode,)
        self.targets[target] = {each: self._sides(target, each, region) for each in modes}
        for transceiver in self._transceivers(target):
            self._by_topic.setdefault(transceiver.channel.topic, []).append(transceiver)

    def forget(self, target: str) -> None:
        """Drop the nodes of a target."""
        for transceiver in self._transceivers(target):
            self._by_topic[transceiver.channel.topic].remove(transceiver)
            if not self._by_topic[transceiver.channel.topic]:
                del self._by_topic[transceiver.channel.topic]
        del self.targets[target]

    def receive(self, frame: bytes) -> None:
        """Hand a frame to the node that it is for. Raises `WireError` if there is none."""
        if (whole := self._fragmenter.join(frame) if self._fragmenter else frame) is None:
            return
        for transceiver in self._by_topic.get(topic_of(whole), ()):
            if message := transceiver.decoded(whole):
                transceiver.hear(message)
                return
        raise WireError("no started target takes the frame")

    def broadcast(self, now: float) -> list[bytes]:
        """Step every node, and return the frames to send."""
        frames = []
        for target in self.targets:
            for transceiver in self._transceivers(target):
                if frame := transceiver.poll(now):
                    frames += self._fragmenter.cut(frame) if self._fragmenter else [frame]
        return frames

    def box(self, target: str) -> Box | None:
        """Return a target's enclosing box so far, or None if no point fits."""
        transceivers = self._of(target, Mode.ENCLOSING)
        return box_of(self._coords, [transceiver.node.candidate for transceiver in transceivers])

    def constraints(self, target: str) -> ConstraintTable:
        """Return the constraints in the bases of a target's enclosing box."""
        bases = (each.node.candidate.basis for each in self._of(target, Mode.ENCLOSING))
        rows = sorted({row for basis in bases for row in basis})
        return ConstraintTable.of_constraints(rows, self._coords.origin.shape[1])

    def robust_box(self, target: str) -> Box | None:
        """Return a target's robust box so far, or None if it is empty."""
        points = [transceiver.node.candidate.point for transceiver in self._of(target, Mode.ROBUST)]
        return unless_crossed(self._coords, [p for p in points if p]) if all(points) else None

    def status(self, target: str) -> Status:
        """Return `not_converged` until a target's nodes have all halted, then their verdict."""
        if not all(transceiver.node.halted for transceiver in self._transceivers(target)):
            return Status.NOT_CONVERGED
        if self._settings.mode == Mode.ROBUST:
            return Status.OK if self.robust_box(target) else Status.EMPTY
        return Status.OK if self.box(target) else Status.INCONSISTENT

    def _sides(self, target: str, mode: Mode, region: Regions) -> list[Transceiver]:
        settings = self._settings
        coords = self._coords
        transceivers = []
        nodes = settings.nodes or 1
        hops = nodes - 1 if settings.hops is None else settings.hops
        levels = settings.epsilon / nodes, settings.delta / nodes
        verification = Verification(*levels, choose(Policy, settings.policy))
        # The name carries the coordinates, so anchors with another area never mix their numbers.
        place = " ".join(float(x + 0.0).hex() for x in (*coords.origin[0], *coords.unit))
        held: Sequence[Constraint | Verifier] = region.constraints.constraints()
        for side, problem in enumerate(coords.problems(settings.max_outliers)):
            if mode is Mode.ROBUST:
                error = self._error / float(coords.unit[0])
                anchor = UncertainAnchor(region.nominal.constraints(), error)
                rng = np.random.default_rng(
                    [settings.seed, stable_hash(target), side, self._address]
                )
                held = [
                    Verifier(UncertainPositions([anchor], problem.dimension), verification, rng)
                ]
            transceivers.append(
                hosted_node(
                    self._address,
                    problem,
                    held,
                    exact_solver,
                    channel=f"{mode} {place} {target}",
                    senders=self._senders,
                    hops=hops,
                    nodes=nodes,
                    period=settings.period,
                    two_way=settings.two_way,
                )
            )
        return transceivers

    def _transceivers(self, target: str) -> list[Transceiver]:
        return [transceiver for sides in self.targets[target].values() for transceiver in sides]

    def _of(self, target: str, mode: Mode) -> list[Transceiver]:
        if mode not in self.targets[target]:
            raise InputError(f"the mode {self._settings.mode!r} computes no {mode} box")
        return self.targets[target][mode]


class Fragmenter:
    """Cuts frames into fragments, and joins the fragments that arrive.

    A repeat of a frame has the same label, so it fills the gaps that loss has left.
    """

    def __init__(self, envelope: Envelope) -> None:
        self._envelope = envelope
        self._open: dict[tuple[bytes, int], dict[int, bytes]] = {}

    def cut(self, frame: bytes) -> list[bytes]:
        """Return the fragments of a frame, each a frame of wire version 2."""
        label = blake2b(frame, digest_size=_LABEL_BYTES).digest()
        size = int(min(len(frame), self._envelope.room - _LABEL_BYTES - 2))
        parts = [frame[start : start + size] for start in range(0, len(frame), size)]
        bodies = (label + bytes([place, len(parts)]) + part for place, part in enumerate(parts))
        return [self._envelope.wrap(Kind.FRAGMENT, body) for body in bodies]

    def join(self, fragment: bytes) -> bytes | None:
        """Take a fragment, and return its frame if that is now whole. Raises `WireError`."""
        _, reader = self._envelope.unwrap(fragment, Kind.FRAGMENT)
        label = reader.take(_LABEL_BYTES)
        place = reader.byte()
        count = reader.byte()
        if place >= count:
            raise WireError("the fragment lies beyond its frame")
        parts = self._open.pop((label, count), {}) | {place: reader.rest}
        if len(parts) == count:
            return b"".join(parts[place] for place in range(count))
        self._open[label, count] = parts
        if len(self._open) > _MOST_OPEN:
            del self._open[next(iter(self._open))]
        return None
