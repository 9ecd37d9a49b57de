"""What bearings and elevations have in common: they are about the anchor's own vertical."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Groups, lengths
from wsn_localize.geometry import Verticals, from_local_vertical, to_local_vertical
from .abilities import Calibrated, Mergeable, Noisy, Plannable
from .readings import ROUNDING


@dataclass(frozen=True, kw_only=True)
class Angles(Mergeable, Noisy, Calibrated, Plannable):
    """Directions from the anchor to the target, which lie from `low` to `high` degrees.

    Attributes:
        vertical: the x and y of the anchor's unit vertical. They are 0 unless the earth curves.
        span: where it does, the target is at most this far away.
    """

    vertical: Array
    span: Array

    @staticmethod
    def upright(count: int) -> dict[str, Array]:
        """Return the columns for so many readings whose vertical is the z axis."""
        return {"vertical": np.zeros((count, 2)), "span": np.zeros(count)}

    @property
    def tilt(self) -> Array:
        """The x and y of each anchor's unit vertical."""
        return self.vertical

    @property
    def position_slack(self) -> Array:
        """Zero: a position error is a length, and is not added to an angle."""
        return np.zeros(len(self))

    def _widest_error(self, bounds: Array, distances: Array) -> Array:
        """Return the degrees by which any reading's limits can lie off the angle to a target.

        That is the bounds' whole width, and the angle that the position error fills.
        """
        filled = np.arcsin(self.error / np.maximum(distances, self.error + 1e-300))
        filled[distances <= self.error] = np.pi
        return np.asarray(bounds[:, 1] - bounds[:, 0] + np.degrees(filled) + 360 * ROUNDING)

    def in_space(self, verticals: Verticals) -> Self:
        """Return the readings about each anchor's vertical.

        An anchor that stands elsewhere than reported has another vertical, which adds to its error.
        """
        span = np.full(len(self), verticals.span)
        error = self.error + verticals.turn * span
        return replace(self, vertical=verticals.tilt, span=span, error=error)

    def from_one_place(self, groups: Groups) -> Self:
        """Return the readings as if each group's had the place and the vertical of its first."""
        gathered = super().from_one_place(groups)
        firsts = self.vertical.take(groups.starts[groups.numbers], axis=0)
        turned = 2 * lengths(self.vertical - firsts) * self.span
        return replace(gathered, vertical=firsts, drift=gathered.drift + turned)

    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Return the angle in degrees of a target at each offset, and its gradient."""
        angles, gradients = self._angles(to_local_vertical(offsets, self.vertical))
        return angles, from_local_vertical(gradients, self.vertical)

    @abstractmethod
    def _angles(self, offsets: Array) -> tuple[Array, Array]:
        """Return what `quantity` does, in axes whose z is each anchor's vertical."""
