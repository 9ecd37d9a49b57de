"""The level direction from the anchor to the target."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Mask
from wsn_localize.geometry.curves import directions
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.geometry.frames import Frames
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import ROUNDING, Outline, Readings

_RAY = 1e-9
"""A wedge of fewer degrees is a ray, widened only for rounding."""


@dataclass(frozen=True, kw_only=True)
class Bearings(Readings):
    """The direction is from `low` to `high` degrees off `ahead`, counter-clockwise from +x.

    The target is at most `depth` along `ahead`. Other readings put it within `cap`.
    """

    FIELD = "bearing_deg"
    NEEDS = ("bearing_error_deg",)
    UNLIMITED: ClassVar[dict[str, Any]] = {"bearing_error_deg": 0}
    SYMMETRIC = True
    WIDEST = 90
    LABEL = "bearing: wedge"

    ahead: Array
    depth: Array
    cap: Array

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        measured, compass = given["bearing_deg"], given.scenario.bearings == "compass"
        spread = given["bearing_error_deg"] + ROUNDING * (45 + np.abs(measured) / 16)
        return {
            "low": -np.minimum(spread, 90),
            "high": np.minimum(spread, 90),
            "ahead": (90 - measured if compass else measured) % 360,
            "depth": given.get("laser_range", np.inf) * (1 + ROUNDING),
            "cap": far,
        }

    @property
    def reach(self) -> Array:
        bound = np.minimum(self.depth, self.cap)
        return np.where(np.isinf(bound), 0.0, np.abs(bound)) + self.error

    def constraints(self, frames: Frames, *, sure: bool) -> Iterator[ConstraintTable]:
        apex, margin = frames.local(self.position), self.margin(frames, sure=sure)
        width = self.high - self.low
        faces: list[tuple[Array, Array | float, Mask | bool]] = [
            (self.ahead + self.high + 90, 0.0, True),
            (self.ahead + self.low - 90, 0.0, True),
            # Where the disc does not imply it, the paper's third half-space.
            (self.ahead, self.depth / frames.unit, self.depth < self.cap),
            # Without this the apex would run back by margin / sin(width / 2).
            (self.ahead + (self.low + self.high) / 2 + 180, 0.0, sure | (width < _RAY)),
        ]
        for angles, distance, wanted in faces:
            normals = directions(angles, apex.shape[1])
            offsets = normals[:, 0] * apex[:, 0] + normals[:, 1] * apex[:, 1] + distance + margin
            rows = ConstraintTable.half_spaces(self.fix, self.anchor, normals, offsets)
            yield rows[wanted & (width <= 180)]

    def on_map(self, distortion: Distortion) -> Self:
        """At a pole the wedge grows past 180 degrees, and then says nothing."""
        bend = distortion.bend(self.cap)
        slant = self.depth / np.cos(np.radians(np.maximum(-self.low, self.high)))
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

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        for place, apex in enumerate(self.position[:, :2]):
            beyond = np.hypot(*(apex - middle)) + 2 * reach
            length = max(0.0, min(self.cap[place], self.depth[place], beyond))
            angles = self.ahead[place] + np.linspace(self.low[place], self.high[place], 90)
            wedge = np.vstack([apex, apex + length * directions(angles), apex])
            yield Outline([wedge], wedge)

    def residuals(self, given: Given, offsets: Array, model: dict[str, float]) -> Array:
        true = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
        return np.asarray((self.ahead - true + 180) % 360 - 180)

    def is_beyond(self, offsets: Array) -> Mask:
        along = (directions(self.ahead) * offsets[:, :2]).sum(axis=1)
        return np.asarray(along > self.depth + self.error)
