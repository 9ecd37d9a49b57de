"""An anchor's targets in a network of known size, which halts with a certificate."""

from collections.abc import Sequence

import numpy as np

from rcc_core.errors import InputError, WireError, choose
from rcc_core.hosting import Policy, Transceiver, Verification, Verifier, hosted_node, topic_of
from rcc_core.spatial import Constraint, exact_solver
from wsn_localize.locating.regions import Regions
from wsn_localize.model.errors import show
from wsn_localize.network.enclosing_box import box_of
from wsn_localize.network.exchange import stable_hash
from wsn_localize.network.options import Mode
from wsn_localize.network.robust_box import unless_crossed
from wsn_localize.network.uncertain_positions import Observer, UncertainPositions
from wsn_localize.results.fix import Box, Status
from wsn_localize.simulators.fragments import Fragmenter
from wsn_localize.simulators.settings import AgentSettings, coordinates_of, envelope_of


class CertifiedNetwork:
    def __init__(
        self, address: int, senders: frozenset[int], error: float, settings: AgentSettings
    ) -> None:
        self._address = address
        self._senders = senders
        self._error = error
        self._settings = settings
        self._coords = coordinates_of(settings)
        self._fragmenter = (
            Fragmenter(envelope_of(settings)) if settings.max_frame or settings.key else None
        )
        self.targets: dict[str, dict[Mode, list[Transceiver]]] = {}
        self._by_topic: dict[bytes, list[Transceiver]] = {}

    def observe(self, target: str, region: Regions) -> None:
        if target in self.targets:
            raise InputError(f"the target {show(target)} is started already; use a new id")
        mode = Mode(self._settings.mode)
        modes = (Mode.ENCLOSING, Mode.ROBUST) if mode is Mode.BOTH else (mode,)
        self.targets[target] = {each: self._sides(target, each, region) for each in modes}
        for radio in self._radios(target):
            self._by_topic.setdefault(radio.channel.topic, []).append(radio)

    def forget(self, target: str) -> None:
        for radio in self._radios(target):
            self._by_topic[radio.channel.topic].remove(radio)
            if not self._by_topic[radio.channel.topic]:
                del self._by_topic[radio.channel.topic]
        del self.targets[target]

    def receive(self, frame: bytes) -> None:
        """Raises `WireError` for a frame that is passed over."""
        if (whole := self._fragmenter.join(frame) if self._fragmenter else frame) is None:
            return
        for radio in self._by_topic.get(topic_of(whole), ()):
            if message := radio.decoded(whole):
                radio.hear(message)
                return
        raise WireError("no started target takes the frame")

    def broadcast(self, now: float) -> list[bytes]:
        polled = [radio.poll(now) for target in self.targets for radio in self._radios(target)]
        frames = filter(None, polled)
        pieces = self._fragmenter
        return [piece for frame in frames for piece in (pieces.cut(frame) if pieces else [frame])]

    def box(self, target: str) -> Box | None:
        radios = self._of(target, Mode.ENCLOSING)
        return box_of(self._coords, [radio.node.candidate for radio in radios])

    def robust_box(self, target: str) -> Box | None:
        points = [radio.node.candidate.point for radio in self._of(target, Mode.ROBUST)]
        return unless_crossed(self._coords, [p for p in points if p]) if all(points) else None

    def status(self, target: str) -> Status:
        if not all(radio.node.halted for radio in self._radios(target)):
            return Status.NOT_CONVERGED
        if self._settings.mode == Mode.ROBUST:
            return Status.OK if self.robust_box(target) else Status.EMPTY
        return Status.OK if self.box(target) else Status.INCONSISTENT

    def _sides(self, target: str, mode: Mode, region: Regions) -> list[Transceiver]:
        settings = self._settings
        frame = self._coords
        radios = []
        nodes = settings.nodes or 1
        hops = nodes - 1 if settings.hops is None else settings.hops
        levels = settings.epsilon / nodes, settings.delta / nodes
        verification = Verification(*levels, choose(Policy, settings.policy))
        # The name carries the frame, so anchors with another area never mix their numbers.
        place = " ".join(float(x + 0.0).hex() for x in (*frame.origin[0], *frame.unit))
        held: Sequence[Constraint | Verifier] = region.constraints.constraints()
        for side, problem in enumerate(frame.problems(settings.max_outliers)):
            if mode is Mode.ROBUST:
                error = self._error / float(frame.unit[0])
                observer = Observer(region.nominal.constraints(), error)
                rng = np.random.default_rng(
                    [settings.seed, stable_hash(target), side, self._address]
                )
                held = [
                    Verifier(UncertainPositions([observer], problem.dimension), verification, rng)
                ]
            radios.append(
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
        return radios

    def _radios(self, target: str) -> list[Transceiver]:
        return [radio for sides in self.targets[target].values() for radio in sides]

    def _of(self, target: str, mode: Mode) -> list[Transceiver]:
        if mode not in self.targets[target]:
            raise InputError(f"the mode {self._settings.mode!r} computes no {mode} box")
        return self.targets[target][mode]
