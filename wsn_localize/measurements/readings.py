"""The protocol of a kind of measurement. Everything else knows the kinds only through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, lengths
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.geometry.frames import Frames
from wsn_localize.measurements.given import Given
from wsn_localize.model.scenario import Scenario

ROUNDING = 2.0**-46
"""Of a length, or of a turn. Unlike a frame's slack, this share grows with the distance."""


class Outline(NamedTuple):
    """One reading, to be drawn: its edges, and the polygon between them if it has an inside."""

    edges: list[Array]
    inside: Array | None


class Misreading(NamedTuple):
    """Another way to read a scenario: with other values for some keys, or some fields scaled."""

    message: str
    keys: Mapping[str, Any] = {}
    scales: Mapping[str, float] = {}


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

    def greatest(self, values: Array) -> Array:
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
    It was so for a point within `drift` of where the target is at its `fix`.
    """

    FIELD: ClassVar[str]
    """The observation's field that holds the reading."""
    NEEDS: ClassVar[tuple[str, ...]] = ()
    """The fields without which it says nothing. The last is its error bound."""
    UNLIMITED: ClassVar[dict[str, Any]] = {}
    """Values for those, to read a survey with before its bounds are known."""
    OPTIONAL: ClassVar[bool] = False
    """Whether a row that lacks them is let through, if it measures something else."""
    SYMMETRIC: ClassVar[bool] = False
    """Whether its error bound is one number."""
    WIDEST: ClassVar[float] = np.inf
    """What its error bound must stay below."""
    NESTED: ClassVar[bool] = False
    """Whether the readings from one place merge with no loss, however they drift."""
    BLIND_SPOT: ClassVar[bool] = False
    """Whether a target at the anchor itself fits every reading."""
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

    @classmethod
    def is_measured(cls, given: Given) -> Mask:
        return given.has(cls.FIELD)

    @classmethod
    def is_usable(cls, given: Given) -> Mask:
        usable = cls.is_measured(given)
        for need in cls.NEEDS if usable.any() else ():
            usable &= given.has(need)
        return usable

    @classmethod
    @abstractmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        """`low`, `high` and the kind's own columns. Earlier kinds put the targets within `far`."""

    @abstractmethod
    def constraints(self, frames: Frames, *, sure: bool) -> Iterator[ConstraintTable]:
        """In `frames`, one for each reading.

        If `sure`, the target meets them wherever in its error ball the anchor really stands.
        Otherwise they are the paper's, for an anchor at its reported position.
        """

    def agreed(self, groups: Groups, spare: Indices) -> Self:
        """For each group, one reading that holds if all but `spare` of the group's do."""
        low, high = -groups.ranked(-self.low, spare), groups.ranked(self.high, spare)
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
    def suspicion(cls, given: Given) -> str | None:
        """A warning, if the numbers look like such a mistake even where they fit."""
        return None

    @abstractmethod
    def on_map(self, distortion: Distortion) -> Self:
        """Turned and widened, so that what holds on the globe holds on the map."""

    @abstractmethod
    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """From above, as measured, for a view that lies within `reach` of `middle`."""

    @classmethod
    def model(cls, given: Given, offsets: Array) -> dict[str, float]:
        """The settings besides the bound that fit targets at these `offsets` from the anchors."""
        return {}

    def residuals(self, given: Given, offsets: Array, model: dict[str, float]) -> Array:
        """Measured minus true, for a kind with an error bound."""
        raise NotImplementedError

    def is_beyond(self, offsets: Array) -> Mask:
        """Whether a target at this offset breaks a limit that no error bound can widen."""
        return lengths(offsets) > self.far + self.error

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

    def margin(self, frames: Frames, *, sure: bool) -> Array:
        """By how much constraints are grown, in the frames' units."""
        return (self.error + self.drift) / frames.unit + frames.slack if sure else frames.slack

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices) -> Self:
        return type(self)(**{name: c.take(chosen, axis=0) for name, c in vars(self).items()})
