"""The angle above the level plane, from the anchor to the target."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, lengths
from wsn_localize.geometry import Distortion, LocalCoordinates, from_local_vertical
from wsn_localize.scenario.errors import Fault
from wsn_localize.scenario.heights import how_to_add_heights
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.units import DEGREES
from .abilities import FittedFields
from .angles import Angles
from .noise import least_error, typical_error
from .readings import ROUNDING, Geometry, Misreading
from .resolved import ResolvedObservations

_STEEPEST = 89.99
"""In degrees. Steeper limits count as this one, so that no cone closes to a line."""
_FLATTER = (-22.5, -45.0, -67.5)
"""The angles of the cones that round off a steeper one's tip, to within 2% of its margin."""


class Elevations(Angles):
    """Angles above the level plane, which lie from `low` to `high` degrees."""

    FIELD = "elevation_deg"
    BOUND = "elevation_error_deg"
    FITTED = FittedFields(nominal={BOUND: 0}, unit="°", is_symmetric=True, widest=90)
    GEOMETRY = Geometry.ELEVATION
    NOUN = "elevations"
    OPTIONAL = HAS_SHEETS = True

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """Yield a fault if the scenario has no heights."""
        if resolved.scenario.dimension == 2:
            cure = how_to_add_heights(resolved.scenario)
            message = f"needs positions with a height; {cure}, or drop elevation_error_deg"
            yield Fault(("observations", int(resolved.rows[0]), cls.FIELD), message)

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the least, the greatest and the typical angle that each observation allows."""
        measured = resolved["elevation_deg"]
        bounds = resolved["elevation_error_deg"]
        return {
            "low": measured - bounds[:, 1] - 360 * ROUNDING,
            "high": measured - bounds[:, 0] + 360 * ROUNDING,
            "typical": measured - typical_error(bounds),
            **cls.upright(len(resolved)),
        }

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the elevation of each offset. In the plane that is 0, which `faults` refuses."""
        return {cls.FIELD: _elevations(offsets) + least_error(resolved["elevation_error_deg"])}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return the widest limits about the true elevations."""
        widest = self._widest_error(resolved["elevation_error_deg"], lengths(offsets))
        return replace(self, low=_elevations(offsets) - widest, high=_elevations(offsets) + widest)

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistake: angles that count downward."""
        yield Misreading.of_sign(cls.FIELD, "above the anchor")

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield a cone for each end of the bounds.

        Moving its apex up or down grows it by the margin. A convex cone then has too long a tip,
        which a plane and some flatter cones trim to the ball in which the anchor may stand.
        """
        apex = coords.local(self.position)
        margin = self.margin(coords, sure=sure)
        is_grown = self.error + self.drift > 0

        def cones(up: Array, degrees: Array) -> ConstraintTable:
            angle = np.radians(degrees)
            foci = apex + up * (margin / np.cos(angle))[:, None]
            bounds = np.zeros(len(self))
            return ConstraintTable.sheets(self.fix, self.anchor, foci, up, bounds, np.sin(angle))

        for sign, most in ((1.0, self.high), (-1.0, -self.low)):
            up = from_local_vertical(np.tile([0, 0, sign], (len(self), 1)), self.tilt)
            yield cones(up, most.clip(-_STEEPEST, 90))[most < _STEEPEST]
            for flatter in _FLATTER:
                if (is_steeper := is_grown & (most < flatter)).any():
                    yield cones(up, np.full(len(self), flatter))[is_steeper]
            tops = (up * apex).sum(axis=1) + margin
            yield ConstraintTable.half_spaces(self.fix, self.anchor, up, tops)[most < 0]
            nowhere = ConstraintTable.balls(self.fix, self.anchor, apex, -np.ones(len(self)))
            yield nowhere[most < -90]

    def on_map(self, distortion: Distortion) -> Self:
        """Return the readings as they are. A map has no heights, so `faults` has refused them."""
        return self

    def _angles(self, offsets: Array) -> tuple[Array, Array]:
        """Return the elevation in degrees of a target at each offset, and its gradient."""
        level = lengths(offsets[:, :2])
        height = offsets[:, 2]
        turning = DEGREES["rad"] / (level**2 + height**2 + 1e-100)
        outward = -offsets[:, :2] * (height / (level + 1e-100))[:, None]
        gradients = np.column_stack([outward, level]) * turning[:, None]
        return np.degrees(np.arctan2(height, level)), gradients

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for measured minus true elevation, in degrees."""
        return resolved["elevation_deg"], -np.ones(len(self))


def _elevations(offsets: Array) -> Array:
    return np.asarray(np.degrees(np.arctan2(offsets[:, 2:].sum(axis=1), lengths(offsets[:, :2]))))
