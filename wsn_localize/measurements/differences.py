"""The distance to the anchor less that to a reference anchor: a time difference of arrival."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Groups, Indices, Mask, lengths
from wsn_localize.geometry import Distortion, LocalCoordinates, stretch
from wsn_localize.scenario.errors import Fault, show
from wsn_localize.scenario.keys import ScenarioKeys
from .abilities import Calibrated, FittedFields, Mergeable, Noisy, Plannable, WithPartner
from .noise import least_error, typical_error
from .readings import ROUNDING, Geometry, Misreading, Outline
from .resolved import ResolvedObservations

_ROOM = 1e-10
"""In local units. It keeps a region on the baseline's extension from closing to a ray."""


@dataclass(frozen=True, kw_only=True)
class Differences(WithPartner, Mergeable, Noisy, Calibrated, Plannable):
    """Distances to the anchor minus those to its partner, which lie from `low` to `high`.

    `metres` is the metres in one length of a map, or 0 for plain positions.
    """

    FIELD = "range_difference"
    BOUND = "range_difference_error"
    NEEDS: ClassVar[tuple[str, ...]] = ("reference",)
    FITTED = FittedFields(nominal={BOUND: [None, None]}, is_symmetric=True)
    GEOMETRY = Geometry.DIFFERENCE
    NOUN = "range differences"
    LABEL = "difference: hyperbola"
    OPTIONAL = NESTED = HAS_SHEETS = True

    metres: Array

    @classmethod
    def is_measured(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a difference. The reference's own row of 0 has none."""
        measured = resolved.has(cls.FIELD)
        if measured.any() and len(zeros := np.flatnonzero(resolved[cls.FIELD] == 0)):
            own = resolved.where(zeros)
            measured[zeros] = ~own.has("reference") | (own["anchor"] != own["reference"])
        return measured

    @classmethod
    def measured(cls, resolved: ResolvedObservations) -> Array:
        """Return each observation's difference as a length."""
        return resolved["range_difference"]

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """Yield faults for a reference that is the anchor itself, or that is not listed."""
        names = resolved["reference"]
        listed = set(resolved.anchors.column("id").tolist())
        own = resolved.scenario.observations.column("anchor")[resolved.rows]
        for place in np.flatnonzero(names == own)[:1]:
            message = f"{show(names[place])} is the anchor itself; name the other end, or give 0"
            yield Fault(("observations", int(resolved.rows[place]), "reference"), message)
        for name in sorted(set(names.tolist()) - listed):
            path = "observations", int(resolved.rows[names == name][0]), "reference"
            yield Fault(path, f"{show(name)} is not among the anchors")

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return each observation's least, greatest and typical difference."""
        measured = cls.measured(resolved)
        bounds = resolved["range_difference_error"]
        rounding = ROUNDING * np.abs(measured)
        return {
            "low": measured - bounds[:, 1] - rounding,
            "high": measured - bounds[:, 0] + rounding,
            "typical": measured - typical_error(bounds),
            "metres": np.zeros(len(resolved)),
        }

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return each difference against the anchor of its target's first row.

        The rows of a target must stand together.
        """
        groups = Groups.of(resolved.scenario.observations.numbered("target")[1][resolved.rows])
        firsts = groups.starts[groups.numbers]
        distances = lengths(offsets)
        error = least_error(resolved["range_difference_error"])
        error[groups.starts] = 0
        differences = distances - distances[firsts] + error
        return {"range_difference": differences, "reference": resolved["anchor"][firsts]}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return limits that lie the bounds' whole width, and both errors, off the truth."""
        bounds = resolved["range_difference_error"]
        true = self.measured(resolved) - least_error(bounds)
        widest = np.diff(bounds)[:, 0] + self.position_slack + ROUNDING * np.abs(true)
        return replace(self, low=true - widest, high=true + widest)

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistake: the two anchors the other way round."""
        yield Misreading.of_sign(cls.FIELD, "nearer to the reference than to the anchor")

    @property
    def series(self) -> Indices:
        """Each reading's reference. Only differences against the same one can be merged."""
        return self.partner

    @property
    def reach(self) -> Array:
        """The distance between the two anchors, plus their position errors."""
        return lengths(self.partner_position - self.position) + self.position_slack

    @property
    def position_slack(self) -> Array:
        """The position errors of both anchors together."""
        return self.error + self.partner_error

    def merged(self, groups: Groups, spikes: Indices) -> Self:
        """Return one difference for each group. A difference changes by up to twice the drift."""
        low, high = self.low - 2 * self.drift, self.high + 2 * self.drift
        grown = replace(self, low=low, high=high, drift=np.zeros(len(self)))
        return Mergeable.merged(grown, groups, spikes)

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield two sheets for each reading: one for each end of its bounds."""
        own = coords.local(self.position)
        other = coords.local(self.partner_position)
        margin = (self.position_slack + 2 * self.drift + self._stretch(coords)) / coords.unit
        margin += 2 * coords.slack + _ROOM
        yield from self._at_most(own, other, self.high / coords.unit + margin)
        yield from self._at_most(other, own, margin - self.low / coords.unit)

    def _at_most(self, first: Array, second: Array, most: Array) -> Iterator[ConstraintTable]:
        """Yield constraints for |x - first| - |x - second| <= most.

        Squared, that is a sheet about the nearer of the two. If no point can meet it, it is an
        empty ball.
        """
        apart = lengths(second - first)
        never = most <= -apart
        binding = np.abs(most) < apart
        yield ConstraintTable.balls(self.fix, self.anchor, first, np.full(len(self), -1.0))[never]
        apart = np.where(binding, apart, 1.0)
        most = np.where(binding, most, 0.0)
        height = (apart - most) * (apart + most) / (2 * apart)
        foci = np.where((most > 0)[:, None], second, first)
        bounds = np.where(most > 0, 1, -1)
        axes = (second - first) / apart[:, None]
        yield ConstraintTable.sheets(
            self.fix, self.anchor, foci, axes, bounds * height, most / apart
        )[binding]

    def _stretch(self, coords: LocalCoordinates) -> Array | float:
        """Return the most that a map adds to either distance, for a target in the domain."""
        if not self.metres.any():
            return 0.0
        corners = np.array([coords.world(coords.lower), coords.world(coords.upper)])
        ends = np.array([self.position, self.partner_position])
        reach = np.maximum(lengths(np.abs(corners).max(axis=0)), lengths(ends).max(axis=0))
        run = lengths(np.abs(corners[:, None] - ends).max(axis=0)).max(axis=0)
        slack = self.position_slack + self.drift
        return np.asarray((stretch((reach + slack) * self.metres) - 1) * (run + slack))

    def on_map(self, distortion: Distortion) -> Self:
        """Return the readings marked as being on a map. `constraints` then widens them."""
        return replace(self, metres=np.full(len(self), distortion.metres))

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """Yield the two hyperbolas of each reading. In space a sheet has no outline from above."""
        for place in range(len(self) if self.position.shape[1] == 2 else 0):
            own = self.position[place]
            other = self.partner_position[place]
            half = lengths(other - own) / 2
            center = (own + other) / 2
            if half > 0:
                x, y = (other - own) / (2 * half)
                far = np.arcsinh((lengths(center - middle) + 2 * reach) / half)
                turns = np.linspace(-far, far, 400)
                ends = [self.low[place], self.high[place]]
                curves = []
                for major in np.clip(np.divide(ends, 2), -half, half):
                    minor = np.sqrt(half**2 - major**2)
                    branch = np.column_stack([major * np.cosh(turns), minor * np.sinh(turns)])
                    curves.append(branch @ [[x, y], [-y, x]] + center)
                yield Outline(curves, np.vstack([curves[0], curves[1][::-1]]))

    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Return the difference for a target at each offset, and its gradient."""
        others = offsets + self.position - self.partner_position
        own = lengths(offsets)
        other = lengths(others)
        return own - other, offsets / (own[:, None] + 1e-300) - others / (other[:, None] + 1e-300)

    @property
    def reference(self) -> Array:
        """The vector from each anchor to its partner."""
        return self.partner_position - self.position

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for measured minus true difference, as lengths."""
        return self.measured(resolved), -np.ones(len(self))


class Delays(Differences):
    """Differences given in seconds. A `range_difference` on the same row wins."""

    FIELD = "time_difference"
    NEEDS = ("reference", "propagation_speed")

    @classmethod
    def is_measured(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a time difference, and no range difference."""
        return super().is_measured(resolved) & ~resolved.has("range_difference")

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return no field, as `Differences` gives the same as lengths."""
        return {}

    @classmethod
    def measured(cls, resolved: ResolvedObservations) -> Array:
        """Return each time difference times its propagation speed."""
        return resolved["time_difference"] * resolved["propagation_speed"]
