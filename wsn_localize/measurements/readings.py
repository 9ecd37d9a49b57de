"""The protocol of a kind of measurement. Everything else knows the kinds only through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.errors import Fault
from wsn_localize.scenario import Scenario

ROUNDING = 2.0**-46
"""Of a length, or of a turn. Unlike a frame's slack, this share grows with the distance."""
_EDGE = 0.15
_LOPSIDED = 10
_BOUND_IN_SIGMAS = 3


class Outline(NamedTuple):
    """One reading, to be drawn: its edges, and the polygon between them if it has an inside."""

    edges: list[Array]
    inside: Array | None


class Misreading(NamedTuple):
    """Another way to read a scenario: with other values for some keys, or some fields scaled."""

    message: str
    keys: Mapping[str, Any] = {}
    scales: Mapping[str, float] = {}

    @classmethod
    def of_sign(cls, field: str, positive: str) -> "Misreading":
        message = f"the observations would agree if {field} had the other sign"
        return cls(f"{message}: it is positive where the target is {positive}", scales={field: -1})


class Partners(NamedTuple):
    partner: Indices
    partner_position: Array
    partner_error: Array


class Groups(NamedTuple):
    """The runs of equal values in a column: where each starts, its length, and each row's run."""

    starts: Indices
    counts: Indices
    numbers: Indices

    @classmethod
    def of(cls, keys: Indices) -> Self:
        fresh = np.ones(len(keys), bool)
        fresh[1:] = keys[1:] != keys[:-1]
        starts = np.flatnonzero(fresh)
        return cls(starts, np.diff(starts, append=len(keys)), np.cumsum(fresh) - 1)

    def greatest(self, values: Array | Indices) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def ranked(self, values: Array, places: Indices) -> Array:
        """From each run, the value with that many before it in rising order."""
        if not places.any():
            return np.minimum.reduceat(values, self.starts)
        return np.asarray(values[np.lexsort((values, self.numbers))[self.starts + places]])


@dataclass(frozen=True, kw_only=True)
class Readings(ABC):
    """Readings of one kind, as columns.

    Each says that some quantity, seen from within `error` of `position`, is from `low` to `high`.
    It was so for a point within `drift` of where the target is at its `fix`. `lag` is that drift
    with the sign of the reading's time less the fix's. Most likely the quantity was `typical`.
    """

    FIELD: ClassVar[str]
    """The observation's field that holds the reading."""
    NEEDS: ClassVar[tuple[str, ...]] = ()
    """The fields without which it says nothing. The last is its error bound."""
    OFFSET: ClassVar[str | None] = None
    SLOPE: ClassVar[str | None] = None
    SHARE: ClassVar[str | None] = None
    """The fields, if it has them, for a bias, for what `regressor` is multiplied by, and for the
    growth of its error bound with distance. `calibrate` fits them."""
    NOMINAL: ClassVar[dict[str, Any]] = {}
    """Values for all of these fields, to read a survey with before any is known."""
    NOUN: ClassVar[str] = ""
    UNIT: ClassVar[str] = ""
    """For reports: the readings' name, and their unit if it is no length."""
    OPTIONAL: ClassVar[bool] = False
    """Whether a row that lacks them is let through, if it measures something else."""
    SYMMETRIC: ClassVar[bool] = False
    """Whether its error bound is one number, unless a survey shows a bias."""
    WIDEST: ClassVar[float] = np.inf
    """What its error bound must stay below."""
    NESTED: ClassVar[bool] = False
    """Whether the readings from one place merge with no loss, however they drift."""
    BLIND_SPOT: ClassVar[bool] = False
    """Whether a target at the anchor itself fits every reading."""
    CUT: ClassVar[bool] = False
    """Whether its constraints are sheets, which the exact solver takes by cuts."""
    PARTNER: ClassVar[str | None] = None
    """The field that names a second anchor. Its kind has the three columns of `Partners`."""
    LABEL: ClassVar[str]
    """In a legend. Kinds with one label are drawn alike."""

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
        return resolved.has(cls.FIELD)

    @classmethod
    def is_usable(cls, resolved: ResolvedObservations) -> Mask:
        usable = cls.is_measured(resolved)
        for need in cls.NEEDS if usable.any() else ():
            usable &= resolved.has(need)
        return usable

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """What else is wrong with these usable observations."""
        yield from ()

    @classmethod
    @abstractmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """`low`, `high`, `typical` and the kind's own columns. Earlier kinds' limit is `far`."""

    @abstractmethod
    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """In `frames`, one for each reading.

        If `sure`, the target meets them wherever in its error ball the anchor really stands.
        Otherwise they are the paper's, for an anchor at its reported position.
        """

    def merged(self, groups: Groups, spare: Indices) -> Self:
        """For each group, one reading that holds if all but `spare` of the group's do."""
        low = -groups.ranked(-self.low, spare)
        high = groups.ranked(self.high, spare)
        return replace(self[groups.starts], low=low, high=high, drift=groups.greatest(self.drift))

    @property
    def series(self) -> Indices | None:
        """If an anchor's readings can be of different quantities, a number for each."""
        return None

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        """The usual mistakes of unit or convention, to be tried when nothing fits."""
        yield from ()

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """A warning, if the numbers look like such a mistake even where they fit."""
        return None

    @abstractmethod
    def on_map(self, distortion: Distortion) -> Self:
        """Turned and widened, so that what holds on the globe holds on the map."""

    @abstractmethod
    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """From above, as measured, for a view that lies within `reach` of `middle`."""

    @abstractmethod
    def quantity(self, offsets: Array) -> tuple[Array, Array]:
        """Its value for a target at these offsets from `position`, and its gradient there."""

    def residuals(self, offsets: Array) -> tuple[Array, Array]:
        """How far that is from `typical`, in standard deviations, and the gradient of this."""
        values, gradients = self.quantity(offsets)
        weights = np.where(values < self.typical, *self._precisions)
        return (values - self.typical) * weights, gradients * weights[:, None]

    @cached_property
    def _precisions(self) -> tuple[Array, Array]:
        return precisions(self.typical - self.low, self.high - self.typical, self.position_slack)

    @property
    def position_slack(self) -> Array:
        """What the anchor's position error adds to the bounds."""
        return self.error

    def error_bounds(self, resolved: ResolvedObservations) -> Array:
        """On measured minus true, for a kind that has them."""
        return resolved[self.NEEDS[-1]]

    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Measured minus true, under the model that is given, for targets at these offsets."""
        raise NotImplementedError

    def regressor(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """By how much a reading grows with `SLOPE`."""
        return np.zeros(len(self))

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        """A fitted model and the bias that is left in its bound, as the ends of sentences."""
        return (
            [f"read {abs(shift):.2g}{unit} too {'high' if shift > 0 else 'low'}"] if shift else []
        )

    @property
    def far(self) -> Array:
        """The greatest distance that each allows."""
        return np.full(len(self), np.inf)

    @property
    def near(self) -> Array:
        """The least."""
        return np.zeros(len(self))

    @property
    def reach(self) -> Array:
        """A length of the size of each one's region, for a frame to be scaled by."""
        return np.where(np.isinf(self.far), self.near, np.abs(self.far)) + self.error

    def margin(self, coords: LocalCoordinates, *, sure: bool) -> Array:
        """By how much constraints are grown, in the frames' units."""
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


def typical_error(bounds: Array) -> Array:
    """Zero, unless that is at the edge of the bounds or beyond it."""
    low, high = bounds.T
    width = np.where(high - low < np.inf, high - low, 0.0)
    margin = width * np.where((low <= 0) & (high >= 0), _EDGE, 0.5)
    return np.asarray(np.clip(0.0, low + margin, high - margin))


def precisions(below: Array, above: Array, position_slack: Array | float) -> tuple[Array, Array]:
    """One over the standard deviation on each side, for bounds that reach so far."""
    # An open side still says that small errors are the likelier ones.
    below, above = np.minimum(below, _LOPSIDED * above), np.minimum(above, _LOPSIDED * below)
    low, high = (
        _BOUND_IN_SIGMAS / (np.maximum(side, 0) + position_slack + 1e-9) for side in (below, above)
    )
    return low, high
