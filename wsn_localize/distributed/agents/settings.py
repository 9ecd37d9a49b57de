"""What all agents of a network agree on beforehand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from rcc_core.errors import InputError, check_at_least, choose
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.moving.frames import MARK
from wsn_localize.distributed.moving.network import MovingNetwork
from wsn_localize.distributed.moving.timing import Timing
from wsn_localize.distributed.options import Mode, check_outliers
from wsn_localize.geometry import Box, LocalCoordinates
from wsn_localize.scenario.limits import MAX_MAGNITUDE, SMALLEST_FRAME

SHORTEST_KEY = 16


@dataclass(frozen=True, kw_only=True)
class AgentSettings:
    """What all agents of a network agree on beforehand.

    Args:
        area: where targets are known to be. It also gives the agents their common coordinates.
        nodes: None for an open network. For certified halting, at least the number of anchors; each
            gets this share of `epsilon` and `delta`.
        hops: at least the network's diameter; by default `nodes - 1`. Halting takes this many
            exchanges, and a value that is too low can halt on a box that is too wide.
        two_way: every link works both ways. Then frames are shorter, and halted anchors are silent.
        period: how often the host calls `broadcast`, in its own unit of time.
        max_frame: the most bytes in a frame.
        key: a shared secret. Frames that were not authenticated with it are dropped.
        max_targets: in an open network, how many targets, or links, an agent holds.
        lifetime: in an open network, for how many periods from its first reading a target lasts.
            With `max_speed`, it is for how many periods each reading lasts at most.
        max_speed: targets, and sensors with no position, go at most so far in one unit of the
            host's time. With it, even if it is 0, readings have times and frames are of version 3.
        clock_error: with `max_speed`, the most by which any two nodes' clocks differ.
        mode: "enclosing", or with `nodes` also "robust" or "both".
        max_outliers: how many anchors may be wrong about a target, with `max_speed` within `span`.
        bearings: "math" for counter-clockwise from +x, or "compass" for clockwise from +y.
        epsilon: the share of anchor positions that the robust box may fail.
        delta: one minus the confidence of the robust box.
        policy: how the robust box is verified.
        seed: the seed of all randomness.
    """

    area: Box
    nodes: int | None = None
    hops: int | None = None
    two_way: bool = False
    period: float = 1.0
    max_frame: int | None = None
    key: bytes | None = field(default=None, repr=False)
    max_targets: int = 64
    lifetime: float = 100_000
    max_speed: float | None = None
    clock_error: float = 0.0
    mode: str = "enclosing"
    max_outliers: int = 0
    bearings: str = "math"
    epsilon: float = 0.1
    delta: float = 1e-9
    policy: str = "tuned"
    seed: int = 0

    def __post_init__(self) -> None:
        check_outliers(self.max_outliers, choose(Mode, self.mode))
        has_no_nodes = self.nodes is not None and self.nodes < 1
        if has_no_nodes or (self.hops or 0) < 0 or not self.period > 0:
            raise InputError("nodes and period must be positive, and hops must not be negative")
        check_at_least(SMALLEST_FRAME, max_frame=self.max_frame)
        check_at_least(1, max_targets=self.max_targets)
        if not self.lifetime > 0:
            raise InputError(f"lifetime must be positive, but is {self.lifetime}")
        sound = isinstance(self.key, bytes) and len(self.key) >= SHORTEST_KEY
        if self.key is not None and not sound:
            raise InputError(f"key must be at least {SHORTEST_KEY} bytes, as from os.urandom")
        if self.nodes is None and self.mode != Mode.ENCLOSING:
            raise InputError("the robust box needs nodes: its levels are shared out among them")
        for name in ("max_speed", "clock_error"):
            if not 0 <= (getattr(self, name) or 0) <= MAX_MAGNITUDE:
                raise InputError(f"{name} must be a number from 0 up, but is {getattr(self, name)}")
        if self.max_speed is not None and self.nodes is not None:
            raise InputError("a network that follows what moves never halts; leave nodes out")
        if self.clock_error and self.max_speed is None:
            raise InputError("clock_error needs max_speed, as readings have no times without it")

    @property
    def span(self) -> float:
        """With `max_speed`, for how long a reading is kept, in the host's unit of time.

        That is its `lifetime`, or the time that it takes to cross the area if that is shorter.
        """
        crossing = self.area.diagonal / self.max_speed if self.max_speed else math.inf
        return min(self.lifetime * self.period, crossing)


def coordinates_of(settings: AgentSettings) -> LocalCoordinates:
    """Return the local coordinates that all agents with these settings share."""
    corners = (tuple(map(float, corner)) for corner in (settings.area.min, settings.area.max))
    return LocalCoordinates.of_area(Box(*corners))


def envelope_of(settings: AgentSettings, more: Sequence[float] = ()) -> Envelope:
    """Return the envelope for a network's frames. With `max_speed`, it also checks `more`."""
    context = [*settings.area.min, *settings.area.max, settings.max_outliers]
    if settings.max_speed is None:
        return Envelope(context, settings.max_frame, settings.key)
    context += [settings.max_speed, settings.clock_error, settings.period, settings.lifetime]
    return Envelope([*context, *more], settings.max_frame, settings.key, MARK)


def timing_of(settings: AgentSettings) -> Timing:
    """Return the speed limit and the clocks of a network whose settings have `max_speed`."""
    speed = (settings.max_speed or 0.0) / float(coordinates_of(settings).unit[0])
    return Timing(speed, settings.period, settings.clock_error, settings.span)


def moving_network_of(address: int, settings: AgentSettings, envelope: Envelope) -> MovingNetwork:
    """Return what an anchor holds at the start, in a network whose settings have `max_speed`."""
    limits = {key: getattr(settings, key) for key in ("max_outliers", "max_targets", "seed")}
    return MovingNetwork(address, coordinates_of(settings), timing_of(settings), envelope, **limits)


def checked_time(now: float | None) -> float:
    """Return the time of a question to an agent with `max_speed`. Raises `InputError` if none."""
    if now is None or not math.isfinite(now):
        raise InputError(f"with max_speed, an answer is for some time; give now, which is {now}")
    return float(now)


def checked_address(address: int, bits: int = 64) -> int:
    """Return an address as an int. Raises `InputError` unless it fits in so many bits."""
    if not 0 <= int(address) < 2**bits:
        raise InputError(f"addresses must be whole numbers from 0 to {2**bits - 1}")
    return int(address)
