"""What a kind of measurement may opt in to, each by subclassing one of these beside `Readings`."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, changed, lengths
from .noise import precisions
from .readings import Readings
from .resolved import ResolvedObservations

LEAST_DISTANCE = 1e-12
"""A target at the anchor counts as this far away, so that the distance has a logarithm."""


class Mergeable(Readings):
    """A kind whose repeats by one anchor merge into one reading, which outvotes their spikes."""

    NESTED: ClassVar[bool] = False
    """Whether the readings from one place merge with no loss, however they drift."""

    @property
    def series(self) -> Indices | None:
        """A number for each reading's quantity if one anchor's can differ, and otherwise None."""
        return None

    def from_one_place(self, groups: Groups) -> Self:
        """Return the readings as if each group's were taken from the place of its first.

        They get the least position error of their group, and as much more drift as that takes.
        """
        position, error, moved = at_one_place(self.position, self.error, groups)
        return changed(self, position=position, error=error, drift=self.drift + moved)

    def merged(self, groups: Groups, spikes: Indices) -> Self:
        """Return for each group one reading that holds if all but `spikes[group]` of its own do."""
        low = -groups.ranked(-self.low, spikes)
        high = groups.ranked(self.high, spikes)
        return changed(self[groups.starts], low=low, high=high, drift=groups.greatest(self.drift))


@dataclass(frozen=True, kw_only=True)
class WithPartner(Readings):
    """A kind whose readings name a second anchor, in their field `reference`.

    Attributes:
        partner: that anchor's number. Its position and its position error go with it.
    """

    partner: Indices
    partner_position: Array
    partner_error: Array


class Mutual(WithPartner):
    """A kind whose readings both anchors have taken, so that either may be the one that errs."""

    @abstractmethod
    def spikes(self, share: float) -> Indices:
        """Return how many of each pair's readings may be wrong, if a share of an anchor's may."""


@dataclass(frozen=True, kw_only=True)
class OfSignals(Readings):
    """A kind that says nothing alone, but only `paired` with another reading of the same signal.

    Attributes:
        signal: a number for the emission that was heard.
    """

    signal: Indices


class Noisy(Readings):
    """A kind whose errors have a likelihood, so that it shapes `best` and the likely region.

    Its GEOMETRY must not be OTHER.
    """

    LOGARITHMIC: ClassVar[bool] = False
    """Whether its error follows the natural logarithm of its `quantity`, as decibels do."""

    @abstractmethod
    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Return the measured quantity and its gradient, for a target at offsets from `position`.

        `offsets` and the gradients have shape (readings, dimension).
        """

    @abstractmethod
    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the intercept and the slope of measured minus true, as a line in `abscissa`."""

    def abscissa(self, offsets: Array) -> Array:
        """Return what `error_line` is a line in: `quantity`, or its logarithm if LOGARITHMIC."""
        values = self.quantity(offsets)[0]
        return np.log(np.maximum(values, LEAST_DISTANCE)) if self.LOGARITHMIC else values

    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return measured minus true under the scenario's model, for targets at these offsets."""
        intercepts, slopes = self.error_line(resolved)
        return intercepts + slopes * self.abscissa(offsets)

    def residuals(self, offsets: Array) -> tuple[Array, Array]:
        """Return how far `quantity` is from `typical` in standard deviations, and its gradient."""
        values, gradients = self.quantity(offsets)
        weights = np.where(values < self.typical, *self.precisions)
        return (values - self.typical) * weights, gradients * weights[:, None]

    @property
    def weight(self) -> Array:
        """How much each reading counts for the likely region: less, if others repeat its error."""
        return np.ones(len(self))

    @property
    def bias(self) -> Array:
        """By how much each distance would read too long if its error were mid-way in its bounds."""
        return np.zeros(len(self))

    @cached_property
    def precisions(self) -> tuple[Array, Array]:
        """One over the standard deviation of `abscissa`, below and above the typical value."""
        return precisions(self.typical - self.low, self.high - self.typical, self.position_slack)


class FittedFields(NamedTuple):
    """The fields that `calibrate` fits for a kind, beside its BOUND, and how it reports them.

    Attributes:
        nominal: values for the bound, offset and slope, to read a survey with before any is known.
        unit: the readings' unit, if it is no length.
        offset: the field for a bias of the readings.
        slope: the field that `regressor` is multiplied by.
        share: the field by which the error bound grows with distance.
        digits: how many significant digits an anchor's own offset and slope are given.
        is_symmetric: its error bound is one number, unless a survey shows a bias.
        widest: what its error bound must stay below.
    """

    nominal: Mapping[str, Any]
    unit: str = ""
    offset: str | None = None
    slope: str | None = None
    share: str | None = None
    digits: int = 5
    is_symmetric: bool = False
    widest: float = np.inf


class Calibrated(Readings):
    """A kind whose bounds and biases `calibrate` fits. Its `paired` readings must be `Noisy`."""

    FITTED: ClassVar[FittedFields]
    NOUN: ClassVar[str]
    """What reports call the readings."""

    @abstractmethod
    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return measured minus true under the scenario's model, for targets at these offsets."""

    def error_bounds(self, resolved: ResolvedObservations) -> Array:
        """Return each observation's [low, high] bounds on measured minus true."""
        return resolved[self.BOUND]

    def regressor(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return by how much each reading grows with the slope, for targets at these offsets."""
        return np.zeros(len(self))

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        """Return a fitted model as phrases that follow NOUN. `shift` is the bias in its bound."""
        side = "high" if shift > 0 else "low"
        return [f"read {abs(shift):.2g}{unit} too {side}"] if shift else []


class Plannable(Readings):
    """A kind whose readings `plan` can make up, for a target at any point."""

    NOUN: ClassVar[str]

    @classmethod
    def can_be_taken(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations lack only the reading, and perhaps its `reference`."""
        needs = [resolved.has(need) for need in cls.needs() if need != "reference"]
        return np.asarray(np.all(needs, axis=0))

    @classmethod
    @abstractmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the fields of observations that read a target at each offset with no error.

        An offset is east, north and up from the anchor. Where the bounds rule out an error of 0,
        it is mid-way in them. A kind that only spells another one differently returns no field.
        """

    @abstractmethod
    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return `exact` readings widened to allow all that any reading within the bounds would.

        That is so for every place within its position error at which the anchor may stand.
        """


def spikes_among(counts: Indices, share: float) -> Indices:
    """Return how many of so many readings may be wrong, if a share of them may."""
    return np.floor(share * counts + 1e-9).astype(np.int64)


def at_one_place(positions: Array, errors: Array, groups: Groups) -> tuple[Array, Array, Array]:
    """Return for each row its group's first position and least error, and what that leaves out."""
    firsts = positions.take(groups.starts[groups.numbers], axis=0)
    least = -groups.greatest(-errors)[groups.numbers]
    return firsts, least, lengths(positions - firsts) + (errors - least)
