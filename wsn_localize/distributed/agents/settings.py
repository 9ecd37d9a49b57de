"""What all agents of a network agree on beforehand."""

from dataclasses import dataclass, field

from rcc_core.errors import InputError, check_at_least, choose
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.options import Mode, check_outliers
from wsn_localize.geometry import Box, LocalCoordinates
from wsn_localize.scenario.limits import SMALLEST_FRAME

_SHORTEST_KEY = 16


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
        max_targets: in an open network, how many targets an agent holds.
        lifetime: in an open network, for how many periods from its first reading a target lasts.
        mode: "enclosing", or with `nodes` also "robust" or "both".
        max_outliers: how many anchors may be wrong about a target.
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
        sound = isinstance(self.key, bytes) and len(self.key) >= _SHORTEST_KEY
        if self.key is not None and not sound:
            raise InputError(f"key must be at least {_SHORTEST_KEY} bytes, as from os.urandom")
        if self.nodes is None and self.mode != Mode.ENCLOSING:
            raise InputError("the robust box needs nodes: its levels are shared out among them")


def coordinates_of(settings: AgentSettings) -> LocalCoordinates:
    """Return the local coordinates that all agents with these settings share."""
    corners = (tuple(map(float, corner)) for corner in (settings.area.min, settings.area.max))
    return LocalCoordinates.of_area(Box(*corners))


def envelope_of(settings: AgentSettings) -> Envelope:
    """Return the envelope for the frames of a network with these settings."""
    context = [*settings.area.min, *settings.area.max, settings.max_outliers]
    return Envelope(context, settings.max_frame, settings.key)


def checked_address(address: int, bits: int = 64) -> int:
    """Return an address as an int. Raises `InputError` unless it fits in so many bits."""
    if not 0 <= int(address) < 2**bits:
        raise InputError(f"addresses must be whole numbers from 0 to {2**bits - 1}")
    return int(address)
