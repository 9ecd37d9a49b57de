"""One anchor, for a host that owns the clock and the radio."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcc_core.errors import InputError, choose
from rcc_core.hosting import Policy, Transceiver, Verification, Verifier, hosted_node, topic_of
from rcc_core.spatial import Constraint, Sheet, exact_solver
from wsn_localize.geometry.frames import Frames
from wsn_localize.locating.enclosing_box import box_of
from wsn_localize.locating.exchange import stable_hash
from wsn_localize.locating.options import Mode, check_outliers
from wsn_localize.locating.regions import Regions
from wsn_localize.locating.robust_box import unless_crossed
from wsn_localize.locating.site import Site
from wsn_localize.locating.support import check_cuts
from wsn_localize.locating.uncertain_positions import Observer, UncertainPositions
from wsn_localize.model.errors import show
from wsn_localize.model.fix import Box, Status
from wsn_localize.model.records import Anchor
from wsn_localize.model.scenario import Scenario

_MAX_ADDRESS = 2**32 - 1


@dataclass(frozen=True, kw_only=True)
class AgentSettings:
    """What all anchors of a network agree on beforehand.

    Args:
        area: where targets are known to be. It also fixes the shared frame.
        nodes: at least the number of anchors. Each gets this share of `epsilon` and `delta`.
        hops: at least the network's diameter; by default `nodes - 1`. Halting takes this many
            exchanges, and a value that is too low can halt on a box that is too wide.
        two_way: every link works both ways. Then frames are shorter, and halted anchors are silent.
        period: how often the host calls `broadcast`, in its own unit of time.
    """

    area: Box
    nodes: int
    hops: int | None = None
    two_way: bool = False
    period: float = 1.0
    mode: str = "enclosing"
    max_outliers: int = 0
    bearings: str = "math"
    epsilon: float = 0.1
    delta: float = 1e-9
    policy: str = "tuned"
    seed: int = 0

    def __post_init__(self) -> None:
        check_outliers(self.max_outliers, choose(Mode, self.mode))
        if self.nodes < 1 or (self.hops or 0) < 0 or not self.period > 0:
            raise InputError("nodes and period must be positive, and hops must not be negative")


class AnchorAgent:
    """An anchor that knows only its position, its observations, its in-neighbours and `settings`.

    `address` is its number in the network, and `in_neighbours` are the addresses that it hears.
    With addresses that count up from 0, the network halts even if some link is gone for good.
    `references` are the other anchors that its time differences name, as a scenario lists them.
    """

    def __init__(
        self,
        address: int,
        position: Sequence[float],
        in_neighbours: Iterable[int],
        settings: AgentSettings,
        *,
        position_error: float = 0.0,
        references: Iterable[Anchor | Mapping[str, Any]] = (),
    ) -> None:
        self.address = int(address)
        self.settings = settings
        self.dropped = 0
        """Frames passed over: damaged, foreign, from a stranger, or for a target not started."""
        self._senders = frozenset(map(int, in_neighbours)) - {self.address}
        if not all(0 <= each <= _MAX_ADDRESS for each in (self.address, *self._senders)):
            raise InputError(f"addresses must be whole numbers from 0 to {_MAX_ADDRESS}")
        self._own = Scenario(
            area={"min": settings.area.min, "max": settings.area.max},
            anchors=[
                {"id": address, "position": position, "position_error": position_error},
                *references,
            ],
            observations=[],
            **{key: getattr(settings, key) for key in ("bearings", "epsilon", "delta", "seed")},
        )
        corners = (tuple(map(float, corner)) for corner in (settings.area.min, settings.area.max))
        self._frame = Frames.of_area(Box(*corners))
        self._targets: dict[str, dict[Mode, list[Transceiver]]] = {}
        self._by_topic: dict[bytes, list[Transceiver]] = {}

    @property
    def targets(self) -> tuple[str, ...]:
        """The targets that are started and not forgotten."""
        return tuple(self._targets)

    def start(self, target: str | int, observations: Iterable[Mapping[str, Any]] = ()) -> None:
        """Take part for a target, with observations like `{"range": 3.3, "range_error": 0.2}`.

        Every anchor of the network must start it; one that saw nothing relays.
        """
        target = str(target)
        if target in self._targets:
            raise InputError(f"the target {show(target)} is started already; use a new id")
        region = self._region(target, observations)
        mode = Mode(self.settings.mode)
        modes = (Mode.ENCLOSING, Mode.ROBUST) if mode is Mode.BOTH else (mode,)
        self._targets[target] = {each: self._sides(target, each, region) for each in modes}
        for radio in self._radios(target):
            self._by_topic.setdefault(radio.channel.topic, []).append(radio)

    def forget(self, target: str | int) -> None:
        """Free all that is held for a target. Neighbours that have not halted then never will."""
        for radio in self._radios(target):
            self._by_topic[radio.channel.topic].remove(radio)
            if not self._by_topic[radio.channel.topic]:
                del self._by_topic[radio.channel.topic]
        del self._targets[str(target)]

    def receive(self, frame: bytes) -> None:
        """Take one frame from the radio. Any bytes are safe to pass."""
        frame = bytes(frame)
        for radio in self._by_topic.get(topic_of(frame), ()):
            if message := radio.decoded(frame):
                radio.hear(message)
                return
        self.dropped += 1

    def broadcast(self, now: float) -> list[bytes]:
        """Do one step of work, and return the frames to send now. Call it about once a period."""
        frames = [radio.poll(now) for target in self._targets for radio in self._radios(target)]
        return [frame for frame in frames if frame]

    def box(self, target: str | int) -> Box | None:
        """The enclosing box so far, which holds at every moment. None if no point fits."""
        return box_of(
            self._frame, [radio.node.candidate for radio in self._of(target, Mode.ENCLOSING)]
        )

    def robust_box(self, target: str | int) -> Box | None:
        """The robust box so far, or None if it is empty. It is no guarantee of position."""
        points = [radio.node.candidate.point for radio in self._of(target, Mode.ROBUST)]
        return unless_crossed(self._frame, [p for p in points if p]) if all(points) else None

    def status(self, target: str | int) -> Status:
        """`not_converged` until this anchor has halted; then `ok`, `inconsistent` or `empty`."""
        if not all(radio.node.halted for radio in self._radios(target)):
            return Status.NOT_CONVERGED
        if self.settings.mode == Mode.ROBUST:
            return Status.OK if self.robust_box(target) else Status.EMPTY
        return Status.OK if self.box(target) else Status.INCONSISTENT

    def _region(self, target: str, observations: Iterable[Mapping[str, Any]]) -> Regions:
        rows = [{**seen, "target": target, "anchor": self.address} for seen in observations]
        site = Site.of(self._own.replace(observations=rows, targets=[{"id": target}]))
        check_cuts(site, Mode(self.settings.mode))
        return Regions.of(site, np.zeros(1, np.int64), self._frame)

    def _sides(self, target: str, mode: Mode, region: Regions) -> list[Transceiver]:
        settings, frame, radios = self.settings, self._frame, []
        hops = settings.nodes - 1 if settings.hops is None else settings.hops
        levels = settings.epsilon / settings.nodes, settings.delta / settings.nodes
        verification = Verification(*levels, choose(Policy, settings.policy))
        # The name carries the frame, so anchors with another area never mix their numbers.
        place = " ".join(float(x + 0.0).hex() for x in (*frame.origin[0], *frame.unit))
        held: Sequence[Constraint | Sheet | Verifier] = region.constraints.held()
        for side, problem in enumerate(frame.problems(settings.max_outliers)):
            if mode is Mode.ROBUST:
                error = (self._own.anchors[0].position_error or 0.0) / float(frame.unit[0])
                observer = Observer(region.nominal.constraints(), error)
                rng = np.random.default_rng(
                    [settings.seed, stable_hash(target), side, self.address]
                )
                held = [
                    Verifier(UncertainPositions([observer], problem.dimension), verification, rng)
                ]
            radios.append(
                hosted_node(
                    self.address,
                    problem,
                    held,
                    exact_solver,
                    channel=f"{mode} {place} {target}",
                    senders=self._senders,
                    hops=hops,
                    nodes=settings.nodes,
                    period=settings.period,
                    two_way=settings.two_way,
                )
            )
        return radios

    def _started(self, target: str | int) -> dict[Mode, list[Transceiver]]:
        if str(target) not in self._targets:
            raise InputError(f"the target {show(target)} is not started")
        return self._targets[str(target)]

    def _radios(self, target: str | int) -> list[Transceiver]:
        return [radio for sides in self._started(target).values() for radio in sides]

    def _of(self, target: str | int, mode: Mode) -> list[Transceiver]:
        if mode not in self._started(target):
            raise InputError(f"the mode {self.settings.mode!r} computes no {mode} box")
        return self._started(target)[mode]
