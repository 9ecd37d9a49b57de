"""The distance to the anchor less that to a reference anchor: a time difference of arrival."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, lengths
from wsn_localize.geometry.distortion import Distortion, stretch
from wsn_localize.geometry.frames import Frames
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import (
    ROUNDING,
    Groups,
    Misreading,
    Outline,
    Readings,
    typical_error,
)
from wsn_localize.model.errors import Fault, show
from wsn_localize.model.scenario import Scenario

_ROOM = 1e-10
"""In a frame's units. It keeps a region on the baseline's extension from closing to a ray."""


@dataclass(frozen=True, kw_only=True)
class Differences(Readings):
    """The difference is from `low` to `high`. On a map, a length is so many `metres`."""

    FIELD = "range_difference"
    NEEDS: ClassVar[tuple[str, ...]] = ("reference", "range_difference_error")
    NOMINAL: ClassVar[dict[str, Any]] = {"range_difference_error": [None, None]}
    NOUN, LABEL = "range differences", "difference: hyperbola"
    PARTNER = "reference"
    OPTIONAL = SYMMETRIC = NESTED = CUT = True

    partner: Indices
    partner_position: Array
    partner_error: Array
    metres: Array

    @classmethod
    def measured(cls, given: Given) -> Array:
        return given["range_difference"]

    @classmethod
    def faults(cls, given: Given) -> Iterator[Fault]:
        names, listed = given["reference"], set(given.anchors.column("id").tolist())
        own = given.scenario.observations.column("anchor")[given.rows]
        for place in np.flatnonzero(names == own)[:1]:
            message = f"{show(names[place])} is the anchor itself; name the other end"
            yield Fault(("observations", int(given.rows[place]), "reference"), message)
        for name in sorted(set(names.tolist()) - listed):
            path = "observations", int(given.rows[names == name][0]), "reference"
            yield Fault(path, f"{show(name)} is not among the anchors")

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        measured, bounds = cls.measured(given), given["range_difference_error"]
        blur = ROUNDING * np.abs(measured)
        return {
            "low": measured - bounds[:, 1] - blur,
            "high": measured - bounds[:, 0] + blur,
            "typical": measured - typical_error(bounds),
            "metres": np.zeros(len(given)),
        }

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        yield Misreading.of_sign(cls.FIELD, "nearer to the reference than to the anchor")

    @property
    def series(self) -> Indices:
        return self.partner

    @property
    def reach(self) -> Array:
        return lengths(self.partner_position - self.position) + self.blur

    @property
    def blur(self) -> Array:
        return self.error + self.partner_error

    def agreed(self, groups: Groups, spare: Indices) -> Self:
        """A difference changes by up to twice the distance moved."""
        low, high = self.low - 2 * self.drift, self.high + 2 * self.drift
        grown = replace(self, low=low, high=high, drift=np.zeros(len(self)))
        return Readings.agreed(grown, groups, spare)

    def constraints(self, frames: Frames, *, sure: bool) -> Iterator[ConstraintTable]:
        own, other = frames.local(self.position), frames.local(self.partner_position)
        margin = (self.blur + 2 * self.drift + self._stretch(frames)) / frames.unit
        margin += 2 * frames.slack + _ROOM
        yield from self._at_most(own, other, self.high / frames.unit + margin)
        yield from self._at_most(other, own, margin - self.low / frames.unit)

    def _at_most(self, first: Array, second: Array, most: Array) -> Iterator[ConstraintTable]:
        """|x - first| - |x - second| <= most. Squared, that is a sheet about the nearer of them."""
        apart = lengths(second - first)
        never, binding = most <= -apart, np.abs(most) < apart
        yield ConstraintTable.balls(self.fix, self.anchor, first, np.full(len(self), -1.0))[never]
        apart, most = np.where(binding, apart, 1.0), np.where(binding, most, 0.0)
        height = (apart - most) * (apart + most) / (2 * apart)
        foci, bounds = np.where((most > 0)[:, None], second, first), np.where(most > 0, 1, -1)
        axes = (second - first) / apart[:, None]
        yield ConstraintTable.sheets(
            self.fix, self.anchor, foci, axes, bounds * height, most / apart
        )[binding]

    def _stretch(self, frames: Frames) -> Array | float:
        """The most that a map adds to either distance, for a target in the domain."""
        if not self.metres.any():
            return 0.0
        corners = np.array([frames.world(frames.lower), frames.world(frames.upper)])
        ends = np.array([self.position, self.partner_position])
        reach = np.maximum(lengths(np.abs(corners).max(axis=0)), lengths(ends).max(axis=0))
        run = lengths(np.abs(corners[:, None] - ends).max(axis=0)).max(axis=0)
        spare = self.blur + self.drift
        return np.asarray((stretch((reach + spare) * self.metres) - 1) * (run + spare))

    def on_map(self, distortion: Distortion) -> Self:
        return replace(self, metres=np.full(len(self), distortion.metres))

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """In space a sheet has no outline from above."""
        for place in range(len(self) if self.position.shape[1] == 2 else 0):
            own, other = self.position[place], self.partner_position[place]
            half, center = lengths(other - own) / 2, (own + other) / 2
            if half > 0:
                x, y = (other - own) / (2 * half)
                far = np.arcsinh((lengths(center - middle) + 2 * reach) / half)
                turns, ends = np.linspace(-far, far, 400), [self.low[place], self.high[place]]
                curves = [
                    np.column_stack([end * np.cosh(turns), side * np.sinh(turns)])
                    @ [[x, y], [-y, x]]
                    + center
                    for end in np.clip(np.divide(ends, 2), -half, half)
                    for side in [np.sqrt(half**2 - end**2)]
                ]
                yield Outline(curves, np.vstack([curves[0], curves[1][::-1]]))

    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        others = offsets + self.position - self.partner_position
        own, other = lengths(offsets), lengths(others)
        return own - other, offsets / (own[:, None] + 1e-300) - others / (other[:, None] + 1e-300)

    def errors(self, given: Given, offsets: Array) -> Array:
        return self.measured(given) - self.quantity(offsets)[0]


class Delays(Differences):
    """The same in seconds. It gives way to a `range_difference` beside it."""

    FIELD = "time_difference"
    NEEDS = ("reference", "propagation_speed", "range_difference_error")

    @classmethod
    def is_measured(cls, given: Given) -> Mask:
        return given.has(cls.FIELD) & ~given.has("range_difference")

    @classmethod
    def measured(cls, given: Given) -> Array:
        return given["time_difference"] * given["propagation_speed"]
