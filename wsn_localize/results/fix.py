"""What is known of one fix: its status, its box, and all that goes with them."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from rcc_core.spatial import Point
from rcc_core.spatial import Stats as Stats
from wsn_localize.geometry import Box, GeoBounds, GeoBounds3D


class Status(StrEnum):
    """What became of a fix. Only with `ok` have the anchors agreed on a finite box."""

    OK = "ok"
    """The anchors agree on the box."""
    INCONSISTENT = "inconsistent"
    """No point fits the observations."""
    EMPTY = "empty"
    """No point fits every possible anchor position. Only a robust box can be empty."""
    UNBOUNDED = "unbounded"
    """Nothing limits the target on some side."""
    UNOBSERVED = "unobserved"
    """No anchor has a reading of the target."""
    PARTITIONED = "partitioned"
    """The observers could not all reach each other. The box holds, but may be wide."""
    NOT_CONVERGED = "not_converged"
    """The run was cut short. The box holds, but may be wide."""
    SETTLED = "settled"
    """An agent of an open network has heard nothing new for a while. That is no certificate."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RobustResult:
    """The paper's box, around the points that fit every anchor position. It may miss the target."""

    status: Status
    box: Box | None = None
    extreme_points: tuple[Point, ...] = ()
    epsilon: float
    delta: float
    empirical_violation: float | None = None
    stats: Stats = field(default_factory=Stats)


@dataclass(frozen=True, slots=True)
class Zones:
    """The zones of a fix, by name. The two lists hold whenever the stated error bounds do.

    Attributes:
        inside: the target is in each of these.
        possible: it is in no others. They include those of `inside`.
        best: the zone that the best guess lies in, or the smallest of several. It is no guarantee.
    """

    inside: tuple[str, ...]
    possible: tuple[str, ...]
    best: str | None = None


@dataclass(frozen=True, slots=True)
class LikelyZones:
    """The zones that all of a likely region is `inside`, and those that it touches."""

    inside: tuple[str, ...]
    possible: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class LikelyResult:
    """Where the target probably is, by the errors that a survey showed. It is no guarantee.

    Attributes:
        coverage: the share of the fixes, among those that resemble the survey, whose likely region
            holds the target.
        box: the box around the likely region. It may reach beyond the enclosing box.
        region: if asked for, the vertices of a convex polygon around the likely region.
        pieces: if asked for, its separate parts. Each is an outline, followed by any holes. In 3-D,
            these and `region` are seen from above.
        contains_truth: whether `box` holds the target's `true_position`, if it has one.
        geo: with latitudes and longitudes, `box` in degrees.
        zones: if the scenario has zones, which of them the region lies in.
    """

    coverage: float
    box: Box
    region: tuple[Point, ...] | None = None
    pieces: tuple[tuple[tuple[Point, ...], ...], ...] | None = None
    contains_truth: bool | None = None
    geo: GeoBounds3D | GeoBounds | None = None
    zones: LikelyZones | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """A track has entered or left a zone.

    Attributes:
        id: the target's id.
        time: that of the fix which showed it, in seconds.
        sure: it is so whenever the stated error bounds hold. Otherwise it follows the best guess.
    """

    id: str
    time: float
    zone: str
    kind: Literal["enter", "leave"]
    sure: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Fix:
    """One fix: what is known of one target at one time.

    Attributes:
        id: the target's id.
        time: in seconds, or None for a target that stands still.
        status: `ok`, or why the box is missing or may be wider than it has to be.
        box: it contains the target whenever the stated error bounds hold.
        estimate: the centre of the box.
        radius: half the box's diagonal, which is the most that the estimate can be off.
        best: the most likely position. It lies in the box, and is no guarantee.
        region: if asked for, the vertices of a convex polygon with the promise of `box`.
        contains_truth: whether the box holds the target's `true_position`, if it has one.
        conflict: for an inconsistent fix, a minimal set of anchors that disagree.
        outliers: the anchors whose readings no point of the box fits.
        warnings: what to know about the box, or what to try if there is none.
        geo: with latitudes and longitudes, the box in degrees.
        stats: the anchors that took part, their rounds and their traffic.
        robust: the paper's robust box, in the modes "robust" and "both".
        likely: after calibration, a smaller region that holds the target in most fixes.
        zones: if the scenario has zones, which of them the target is surely or possibly in.
        inside_for: on a track, for each zone that it is `inside`, the seconds before and after this
            fix in which it is surely there too, as `max_speed` does not let it reach the edge.
        velocity: on a track with `memory`, its likely velocity in lengths a second.
        events: on a track with zones, those that it has entered or left with this fix.
    """

    id: str
    time: float | None = None
    status: Status
    box: Box | None = None
    estimate: Point | None = None
    radius: float | None = None
    best: Point | None = None
    region: tuple[Point, ...] | None = None
    contains_truth: bool | None = None
    conflict: tuple[str, ...] = ()
    outliers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    geo: GeoBounds3D | GeoBounds | None = None
    stats: Stats = field(default_factory=Stats)
    robust: RobustResult | None = None
    likely: LikelyResult | None = None
    zones: Zones | None = None
    inside_for: tuple[float, ...] | None = None
    velocity: Point | None = None
    events: tuple[Event, ...] | None = None


TargetResult = Fix
"""The earlier name of `Fix`."""
AFTER_A_STEP = "the clock may have stepped back before this fix, so it uses no reading from before"
"""The warning on a track's first fix after a step of its clock."""
