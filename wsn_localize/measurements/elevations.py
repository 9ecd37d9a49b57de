"""The angle above the level plane, from the anchor to the target."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, lengths
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.measurements.readings import (
    ROUNDING,
    Misreading,
    Outline,
    Readings,
    typical_error,
)
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.errors import Fault
from wsn_localize.model.units import DEGREES
from wsn_localize.scenario import Scenario

_STEEPEST = 89.99
"""A cone about the vertical is no narrower than this leaves it."""


class Elevations(Readings):
    """The angle is from `low` to `high` degrees."""

    FIELD = "elevation_deg"
    NEEDS = ("elevation_error_deg",)
    NOMINAL: ClassVar[dict[str, Any]] = {"elevation_error_deg": 0}
    NOUN = "elevations"
    UNIT = "°"
    LABEL = "elevation"
    WIDEST = 90
    OPTIONAL = SYMMETRIC = CUT = True

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        if resolved.scenario.dimension == 2:
            message = "needs positions with a height; give them one, or drop elevation_error_deg"
            yield Fault(("observations", int(resolved.rows[0]), cls.FIELD), message)

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        measured = resolved["elevation_deg"]
        bounds = resolved["elevation_error_deg"]
        return {
            "low": measured - bounds[:, 1] - 360 * ROUNDING,
            "high": measured - bounds[:, 0] + 360 * ROUNDING,
            "typical": measured - typical_error(bounds),
        }

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        yield Misreading.of_sign(cls.FIELD, "above the anchor")

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Each limit is a cone. Moving its apex along the vertical grows it by the margin."""
        apex = coords.local(self.position)
        margin = self.margin(coords, sure=sure)
        for sign, most in ((1.0, self.high), (-1.0, -self.low)):
            up = np.tile([0, 0, sign], (len(self), 1))
            angle = np.radians(most.clip(-_STEEPEST, 90))
            foci = apex + up * (margin / np.cos(angle))[:, None]
            cones = ConstraintTable.sheets(
                self.fix, self.anchor, foci, up, np.zeros(len(self)), np.sin(angle)
            )
            yield cones[most < _STEEPEST]
            tops = sign * apex[:, 2] + margin
            yield ConstraintTable.half_spaces(self.fix, self.anchor, up, tops)[most < 0]
            nowhere = ConstraintTable.balls(self.fix, self.anchor, apex, -np.ones(len(self)))
            yield nowhere[most < -90]

    def on_map(self, distortion: Distortion) -> Self:
        return self  # a map has no heights, so `faults` has refused it

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """From above, a cone covers everything."""
        yield from ()

    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        level = lengths(offsets[:, :2])
        height = offsets[:, 2]
        turning = DEGREES["rad"] / (level**2 + height**2 + 1e-100)
        outward = -offsets[:, :2] * (height / (level + 1e-100))[:, None]
        gradients = np.column_stack([outward, level]) * turning[:, None]
        return np.degrees(np.arctan2(height, level)), gradients

    @property
    def position_slack(self) -> Array:
        return np.zeros(len(self))

    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        return resolved["elevation_deg"] - self.quantity(offsets)[0]
