"""The protocol of a kind of measurement. Everything else knows the kinds only through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, lengths
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.geometry.verticals import Verticals
from wsn_localize.measurements.noise import precisions
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.errors import Fault
from wsn_localize.model.groups import Groups
from wsn_localize.scenario import Scenario

ROUNDING = 2.0**-46
"""Readings are widened by this share of a length, or of a turn, to cover their own rounding."""
LEAST_DISTANCE = 1e-12
"""A target at the anchor counts as this far away, so that the distance has a logarithm."""


class Outline(NamedTuple):
    """One reading, to be drawn: its edges, and the polygon between them if it has an inside."""

    edges: list[Array]
    inside: Array | None


class Geometry(Enum):
    """What a kind's `quantity` is, in the terms that the search for the likely region knows."""

    DISTANCE = auto()
    DIFFERENCE = auto()
    """The distance from the anchor, less that from the point at `reference`."""
    AZIMUTH = auto()
    """The level angle from the direction `reference`, in degrees counter-clockwise."""
    ELEVATION = auto()
    """The angle above the level plane, in degrees."""


class Misreading(NamedTuple):
    """A usual mistake, as another way to read a scenario.

    Attributes:
        message: the advice to give if the observations agree when they are read this way.
        keys: other values for keys of the scenario.
        scales: factors on fields of the observations.
    """

    message: str
    keys: Mapping[str, Any] = {}
    scales: Mapping[str, float] = {}

    @classmethod
    def of_sign(cls, field: str, positive: str) -> "Misreading":
        """Return the mistake of a flipped sign. `positive` says where the field is positive."""
        message = f"the observations would agree if {field} had the other sign"
        return cls(f"{message}: it is positive where the target is {positive}", scales={field: -1})


class Partners(NamedTuple):
    """For readings that name a second anchor: its number, its position and its position error."""

    partner: Indices
    partner_position: Array
    partner_error: Array


@dataclass(frozen=True, kw_only=True)
class Readings(ABC):
    """Readings of one kind of measurement, as columns with one entry a reading.

    Each says that some quantity, such as a distance or an angle, lies from `low` to `high`. Lengths
    are in the scenario's unit, and angles in degrees. A subclass is a kind; its class variables
    tell the rest of the package what it needs and what it can do.

    Attributes:
        row: the observation that it came from.
        fix: the fix that it is used for.
        anchor: the number of the anchor that took it.
        position: where the anchor says it stood, of shape (readings, dimension).
        error: how far from there the anchor may really have stood.
        drift: how far the target can have moved between the reading and its fix.
        lag: that drift, negative if the reading was taken before the fix.
        typical: the likeliest value of the quantity.
    """

    FIELD: ClassVar[str]
    """The observation's field that holds the reading."""
    GEOMETRY: ClassVar[Geometry]
    """What its `quantity` is."""
    LOGARITHMIC: ClassVar[bool] = False
    """Whether its error follows the natural logarithm of that quantity, as decibels do."""
    NEEDS: ClassVar[tuple[str, ...]] = ()
    """The fields without which a reading says nothing. The last is its error bound."""
    OFFSET: ClassVar[str | None] = None
    """The field for a bias of the readings, if there is one. `calibrate` fits it."""
    OFFSET_DIGITS: ClassVar[int] = 5
    """How many significant digits an anchor's fitted terms are given."""
    SLOPE: ClassVar[str | None] = None
    """The field that `regressor` is multiplied by, if there is one. `calibrate` fits it."""
    SHARE: ClassVar[str | None] = None
    """The field by which the error bound grows with distance, if any. `calibrate` fits it."""
    NOMINAL: ClassVar[dict[str, Any]] = {}
    """Values for the bound, the offset and the slope, to read a survey with before any is known."""
    NOUN: ClassVar[str] = ""
    """What reports call the readings."""
    UNIT: ClassVar[str] = ""
    """Their unit in reports, if it is no length."""
    OPTIONAL: ClassVar[bool] = False
    """Whether a row that lacks some of NEEDS is let through, if it measures something else."""
    SYMMETRIC: ClassVar[bool] = False
    """Whether its error bound is one number, unless a survey shows a bias."""
    WIDEST: ClassVar[float] = np.inf
    """What its error bound must stay below."""
    NESTED: ClassVar[bool] = False
    """Whether the readings from one place merge with no loss, however they drift."""
    BLIND_SPOT: ClassVar[bool] = False
    """Whether a target at the anchor itself fits every reading."""
    HAS_SHEETS: ClassVar[bool] = False
    """Whether its constraints are sheets, which the exact solver takes by cuts."""
    PARTNER: ClassVar[str | None] = None
    """The field that names a second anchor, if any. Such a kind has the columns of `Partners`."""
    MUTUAL: ClassVar[bool] = False
    """Whether a reading is wrong if its anchor or its `partner` is, as both have taken it."""
    LABEL: ClassVar[str]
    """Its entry in a plot's legend. Kinds with the same label are drawn alike."""

    row: Indices
    fix: Indices
    anchor: Indices
    position: Array
    error: Array
    drift: Array
    low: Array
    high: Array
    typical: Array
    lag: Array

    @classmethod
    def is_measured(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a value of this kind."""
        return resolved.has(cls.FIELD)

    @classmethod
    def is_usable(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a value of this kind, and all that it NEEDS."""
        usable = cls.is_measured(resolved)
        for need in cls.NEEDS if usable.any() else ():
            usable &= resolved.has(need)
        return usable

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """Yield what is wrong with these usable observations, beyond what their fields show."""
        yield from ()

    @classmethod
    @abstractmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the columns `low`, `high`, `typical` and the kind's own, for usable observations.

        `far` is the greatest distance that the kinds read before allow on each row.
        """

    @abstractmethod
    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield the readings as constraints. `coords` has a row for each reading.

        If `sure`, the target meets them wherever in its error ball the anchor really stands.
        Otherwise they are the paper's, for an anchor at its reported position.
        """

    @classmethod
    def can_be_taken(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have all that this kind NEEDS, and lack only the reading."""
        needs = [resolved.has(need) for need in cls.NEEDS if need != cls.PARTNER]
        return np.asarray(np.all([np.full(len(resolved), bool(cls.NEEDS)), *needs], axis=0))

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the fields of observations that read a target at each offset with no error.

        An offset is east, north and up from the anchor. Where the bounds rule out an error of 0,
        it is mid-way in them. A kind that only spells another one differently returns no field.
        """
        return {}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return `exact` readings widened to allow all that any reading within the bounds would.

        That is so for every place within its position error at which the anchor may stand.
        """
        return self

    def paired(self, *, across_fixes: bool = False) -> "Readings":
        """Return the readings in the form that limits a position. Most kinds have it already.

        Those that say something only in pairs are paired within each fix, or `across_fixes`.
        """
        return self

    def among(self, anchors: Indices) -> Mask:
        """Return which readings were taken by none but these anchors."""
        return np.isin(self.anchor, anchors)

    def spikes(self, share: float, by_anchor: Groups) -> Indices:
        """Return for each reading how many of its series may be wrong.

        `share` of each anchor's readings for a fix may be, and `by_anchor` groups those.
        """
        return spikes_among(by_anchor.counts, share)[by_anchor.numbers]

    def from_one_place(self, groups: Groups) -> Self:
        """Return the readings as if each group's were taken from the place of its first.

        They get the least position error of their group, and as much more drift as that takes.
        """
        position, error, moved = at_one_place(self.position, self.error, groups)
        return replace(self, position=position, error=error, drift=self.drift + moved)

    def merged(self, groups: Groups, spikes: Indices) -> Self:
        """Return for each group one reading that holds if all but `spikes[group]` of its own do."""
        low = -groups.ranked(-self.low, spikes)
        high = groups.ranked(self.high, spikes)
        return replace(self[groups.starts], low=low, high=high, drift=groups.greatest(self.drift))

    @property
    def series(self) -> Indices | None:
        """A number for each reading's quantity if one anchor's can differ, and otherwise None."""
        return None

    @property
    def signals(self) -> Indices | None:
        """For times of arrival, a number for the signal that each is of. Otherwise None."""
        return None

    @property
    def weight(self) -> Array:
        """How much each reading counts for the likely region: less, if others repeat its error."""
        return np.ones(len(self))

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        """Yield the usual mistakes of unit or convention, to be tried when nothing fits."""
        yield from ()

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """Return a warning if the numbers look like a mistake of unit even where they fit."""
        return None

    @abstractmethod
    def on_map(self, distortion: Distortion) -> Self:
        """Return the readings turned and widened, so that what holds on the globe holds on the
        map.
        """

    def in_space(self, verticals: Verticals) -> Self:
        """Return the readings for 3-D on the globe, where each anchor has its own vertical."""
        return self

    @property
    def tilt(self) -> Array:
        """The x and y of the unit vertical that each reading is about, in shape (readings, 2)."""
        return np.zeros((len(self), 2))

    @abstractmethod
    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """Yield each reading as seen from above, for a view that lies within `reach` of
        `middle`.
        """

    @abstractmethod
    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Return the measured quantity and its gradient, for a target at offsets from `position`.

        `offsets` and the gradients have shape (readings, dimension).
        """

    def residuals(self, offsets: Array) -> tuple[Array, Array]:
        """Return how far `quantity` is from `typical` in standard deviations, and its gradient."""
        values, gradients = self.quantity(offsets)
        weights = np.where(values < self.typical, *self._precisions)
        return (values - self.typical) * weights, gradients * weights[:, None]

    @cached_property
    def _precisions(self) -> tuple[Array, Array]:
        return precisions(self.typical - self.low, self.high - self.typical, self.position_slack)

    @property
    def position_slack(self) -> Array:
        """By how much position errors widen each reading's bounds, for the best guess."""
        return self.error

    @property
    def lean(self) -> Array:
        """By how much each distance would read too long if its error were mid-way in its bounds.

        The best guess allows for a share of that as a scale error which all readings of a fix have.
        """
        return np.zeros(len(self))

    def error_bounds(self, resolved: ResolvedObservations) -> Array:
        """Return each observation's [low, high] bounds on measured minus true."""
        return resolved[self.NEEDS[-1]]

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the intercept and the slope of each reading's error, as a line in `abscissa`.

        The error is measured minus true, under the scenario's model. Only a kind with an error
        bound has one.
        """
        raise NotImplementedError

    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return measured minus true under the scenario's model, for targets at these offsets."""
        intercepts, slopes = self.error_line(resolved)
        return intercepts + slopes * self.abscissa(offsets)

    def abscissa(self, offsets: Array) -> Array:
        """Return what `error_line` is a line in: `quantity`, or its logarithm if LOGARITHMIC."""
        values = self.quantity(offsets)[0]
        return np.log(np.maximum(values, LEAST_DISTANCE)) if self.LOGARITHMIC else values

    @property
    def reference(self) -> Array:
        """The vector from each anchor that its GEOMETRY refers to, or zero if it needs none."""
        return np.zeros_like(self.position)

    def regressor(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return by how much each reading grows with the field SLOPE, for targets at these
        offsets.
        """
        return np.zeros(len(self))

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        """Return a fitted model in words, as phrases that follow NOUN.

        `shift` is the bias that was left in the error bound.
        """
        return (
            [f"read {abs(shift):.2g}{unit} too {'high' if shift > 0 else 'low'}"] if shift else []
        )

    @property
    def far(self) -> Array:
        """The greatest distance from the anchor that each reading allows."""
        return np.full(len(self), np.inf)

    @property
    def near(self) -> Array:
        """The least distance from the anchor that each reading allows."""
        return np.zeros(len(self))

    @property
    def reach(self) -> Array:
        """About how large each reading's region is, which sets the unit of the local
        coordinates.
        """
        return np.where(np.isinf(self.far), self.near, np.abs(self.far)) + self.error

    def margin(self, coords: LocalCoordinates, *, sure: bool) -> Array:
        """Return by how much each reading's constraints are grown, in local units."""
        return (self.error + self.drift) / coords.unit + coords.slack if sure else coords.slack

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return the readings of all `parts`, which must have the same columns, in turn."""
        columns = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in cls.__dataclass_fields__.keys() & vars(parts[0]).keys()
        }
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices) -> Self:
        names = self.__dataclass_fields__.keys() & vars(self).keys()
        return type(self)(**{name: getattr(self, name).take(chosen, axis=0) for name in names})


def spikes_among(counts: Indices, share: float) -> Indices:
    """Return how many of so many readings may be wrong, if a share of them may."""
    return np.floor(share * counts + 1e-9).astype(np.int64)


def at_one_place(positions: Array, errors: Array, groups: Groups) -> tuple[Array, Array, Array]:
    """Return for each row its group's first position and least error, and what that leaves out."""
    firsts = positions.take(groups.starts[groups.numbers], axis=0)
    least = -groups.greatest(-errors)[groups.numbers]
    return firsts, least, lengths(positions - firsts) + (errors - least)
