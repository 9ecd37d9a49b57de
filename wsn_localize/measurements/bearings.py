"""Bearings: the level direction from the anchor to the target, which puts it in a wedge."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Groups, Indices, Mask, lengths
from wsn_localize.geometry import (
    Distortion,
    LocalCoordinates,
    Verticals,
    directions,
    from_local_vertical,
)
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.units import DEGREES
from .abilities import FittedFields, Mergeable
from .angles import Angles
from .noise import least_error, typical_error
from .readings import ROUNDING, Geometry, Misreading, Outline
from .resolved import ResolvedObservations

_RAY = 1e-9
"""A wedge of fewer degrees is a ray, widened only for rounding."""
_RADIANS = 'if so, give their table "units": {"%s": "rad"}'


@dataclass(frozen=True, kw_only=True)
class Bearings(Angles):
    """Directions that lie from `low` to `high` degrees off `ahead`, counter-clockwise.

    Attributes:
        ahead: the measured direction, in degrees counter-clockwise from +x.
        depth: the target is at most this far along `ahead`.
        cap: other readings of the same row put the target within this distance.
    """

    FIELD = "bearing_deg"
    BOUND = "bearing_error_deg"
    FITTED = FittedFields(nominal={BOUND: 0}, unit="°", is_symmetric=True, widest=90)
    GEOMETRY = Geometry.AZIMUTH
    NOUN = "bearings"
    LABEL = "bearing: wedge"

    ahead: Array
    depth: Array
    cap: Array

    @classmethod
    def measured(cls, resolved: ResolvedObservations) -> Array:
        """Return each observation's direction in degrees, in the scenario's convention."""
        return resolved["bearing_deg"]

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the columns, with compass bearings turned into angles from +x."""
        measured = cls.measured(resolved)
        compass = resolved.scenario.bearings == "compass"
        low, high = resolved["bearing_error_deg"].T
        rounding = ROUNDING * (45 + np.abs(measured) / 16)
        low, high = (low, high) if compass else (-high, -low)
        return {
            "low": low - rounding,
            "high": high + rounding,
            "typical": typical_error(np.column_stack([low, high])),
            "ahead": (90 - measured if compass else measured) % 360,
            "depth": resolved.get("laser_range", np.inf) * (1 + ROUNDING),
            "cap": far,
            **cls.upright(len(resolved)),
        }

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the direction of each offset, or NaN beyond the anchor's `laser_range`."""
        east, north = offsets[:, :2].T
        compass = resolved.scenario.bearings == "compass"
        angles = np.degrees(np.arctan2(east, north) if compass else np.arctan2(north, east))
        angles[np.hypot(east, north) > resolved.get("laser_range", np.inf)] = np.nan
        return {"bearing_deg": angles + least_error(resolved["bearing_error_deg"])}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return wedges about the true directions. A wedge grows by √2 errors at its corners."""
        level = lengths(offsets[:, :2])
        widest = self._widest_error(resolved["bearing_error_deg"], level)
        widest[level + self.error > self.depth] = 180  # it may not be seen at all
        return replace(
            self,
            ahead=np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0])) % 360,
            low=-widest,
            high=widest,
            depth=np.full(len(self), np.inf),
            error=np.sqrt(2) * self.error,
        )

    def merged(self, groups: Groups, spikes: Indices) -> Self:
        """Return one wedge for each group, with the angles ranked about the group's mean direction.

        A reading that is too far round from that mean counts as fitting anything.
        """
        pointers = np.add.reduceat(
            directions(self.ahead + (self.low + self.high) / 2), groups.starts
        )
        mean = np.degrees(np.arctan2(pointers[:, 1], pointers[:, 0]))
        off = (self.ahead - mean[groups.numbers] + 180) % 360 - 180
        low = off + self.low - 360 * ROUNDING
        high = off + self.high + 360 * ROUNDING
        # A point near two rays is near those between them only if they span at most half a turn.
        drifting = groups.greatest(self.drift) > 0
        astray = np.maximum(-low, high) >= np.where(drifting, 90, 180)[groups.numbers]
        about = replace(self, low=np.where(astray, -180, low), high=np.where(astray, 180, high))
        merged = Mergeable.merged(about, groups, spikes)
        crossed = drifting & (merged.low > merged.high)
        low = np.where(crossed, merged.high, merged.low)
        high = np.where(crossed, merged.low, merged.high)
        unlimited = np.full(len(merged), np.inf)
        return replace(merged, ahead=mean, low=low, high=high, depth=unlimited, cap=unlimited)

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistakes: radians, and the other convention for bearings."""
        yield Misreading(
            f"the observations would agree if the angles were in radians; {_RADIANS % cls.FIELD}",
            scales={cls.FIELD: DEGREES["rad"], "heading_deg": DEGREES["rad"]},
        )
        other = "math" if scenario.bearings == "compass" else "compass"
        doubt = f', but the scenario states "{scenario.bearings}"; look for other causes first'
        yield Misreading(
            f'the observations would agree with "bearings": "{other}"'
            + (doubt if scenario.bearings else "; check the convention"),
            keys={"bearings": other},
        )

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """Return a warning if all angles are small enough to be radians."""
        angles = np.unique(resolved[cls.FIELD])
        if len(angles) > 1 and np.abs(angles).max() <= 2 * np.pi and (angles % 0.5).any():
            return (
                f"no {cls.FIELD} is beyond 6.3, so they look like radians; {_RADIANS % cls.FIELD}"
            )
        return None

    @property
    def reach(self) -> Array:
        """Each wedge's length if it has one, plus the position error."""
        bound = np.minimum(self.depth, self.cap)
        return np.where(np.isinf(bound), 0.0, np.abs(bound)) + self.error

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield each wedge as half-spaces: its edges and, if needed, its far end and back."""
        apex = coords.local(self.position)
        margin = self.margin(coords, sure=sure)
        width = self.high - self.low
        faces: list[tuple[Array, Array | float, Mask | bool]] = [
            (self.ahead + self.high + 90, 0.0, True),
            (self.ahead + self.low - 90, 0.0, True),
            # Where the disc does not imply it, the paper's third half-space.
            (self.ahead, self.depth / coords.unit, self.depth < self.cap),
            # Without this the apex would run back by margin / sin(width / 2).
            (self.ahead + (self.low + self.high) / 2 + 180, 0.0, sure | (width < _RAY)),
        ]
        for angles, distance, wanted in faces:
            normals = from_local_vertical(directions(angles, apex.shape[1]), self.tilt)
            offsets = (normals * apex).sum(axis=1) + distance + margin
            rows = ConstraintTable.half_spaces(self.fix, self.anchor, normals, offsets)
            yield rows[wanted & (width <= 180)]

    def on_map(self, distortion: Distortion) -> Self:
        """Return the wedges turned to the map's north and widened: at a pole, to all around."""
        bend = distortion.bend(self.cap)
        slant = self.depth / np.cos(np.radians(np.maximum(-self.low, self.high).clip(max=90)))
        with np.errstate(invalid="ignore"):
            depth = distortion.longest(self.depth + slant * np.radians(bend), slant)
        return replace(
            self,
            low=self.low - bend,
            high=self.high + bend,
            ahead=self.ahead - distortion.north,
            depth=depth,
            cap=distortion.longest(self.cap),
        )

    def in_space(self, verticals: Verticals) -> Self:
        """Return the wedges about each anchor's own vertical and north."""
        swing = verticals.swing
        slant = self.depth / np.cos(np.radians(np.maximum(-self.low, self.high).clip(max=90)))
        with np.errstate(invalid="ignore"):
            depth = np.where(swing > 0, self.depth + slant * np.radians(swing), self.depth)
        return replace(
            super().in_space(verticals),
            low=self.low - swing,
            high=self.high + swing,
            ahead=self.ahead - verticals.north,
            depth=depth,
        )

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """Yield each wedge, cut off where it leaves the view."""
        for place, apex in enumerate(self.position[:, :2]):
            beyond = np.hypot(*(apex - middle)) + 2 * reach
            length = max(0.0, min(self.cap[place], self.depth[place], beyond))
            angles = self.ahead[place] + np.linspace(self.low[place], self.high[place], 90)
            wedge = np.vstack([apex, apex + length * directions(angles), apex])
            yield Outline([wedge], wedge)

    def _angles(self, offsets: Array) -> tuple[Array, Array]:
        """Return the degrees from `ahead` to a target at each offset, and their gradient."""
        east = offsets[:, 0]
        north = offsets[:, 1]
        gradients = np.zeros_like(offsets)
        turning = DEGREES["rad"] / (east**2 + north**2 + 1e-100)
        gradients[:, 0] = -north * turning
        gradients[:, 1] = east * turning
        return (np.degrees(np.arctan2(north, east)) - self.ahead + 180) % 360 - 180, gradients

    @property
    def reference(self) -> Array:
        """A unit vector in each measured direction."""
        return directions(self.ahead, self.position.shape[1])

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for measured minus true direction, in the scenario's convention."""
        sign = 1.0 if resolved.scenario.bearings == "compass" else -1.0
        return np.zeros(len(self)), np.full(len(self), sign)


class Azimuths(Bearings):
    """Bearings from the way that the observer faces. A `bearing_deg` on the same row wins."""

    FIELD = "azimuth_deg"
    NEEDS = ("heading_deg",)
    OPTIONAL = True

    @classmethod
    def is_measured(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have an azimuth, and no absolute bearing."""
        return resolved.has(cls.FIELD) & ~resolved.has("bearing_deg")

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return no field, as `Bearings` gives the same directions."""
        return {}

    @classmethod
    def measured(cls, resolved: ResolvedObservations) -> Array:
        """Return each observation's azimuth plus its heading."""
        return resolved["azimuth_deg"] + resolved["heading_deg"]
