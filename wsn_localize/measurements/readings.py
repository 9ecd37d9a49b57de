"""What every kind of measurement must say. The rest of the package knows the kinds only so.

A kind that says no more than this gets sure boxes in every runtime. `abilities.py` has what it may
opt in to besides.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, changed
from wsn_localize.geometry import Distortion, LocalCoordinates, Verticals
from wsn_localize.scenario.errors import Fault
from wsn_localize.scenario.keys import ScenarioKeys
from .resolved import ResolvedObservations

ROUNDING = 2.0**-46
"""Readings are widened by this share of a length, or of a turn, to cover their own rounding."""


class Outline(NamedTuple):
    """One reading, to be drawn: its edges, and the polygon between them if it has an inside."""

    edges: list[Array]
    inside: Array | None


class Geometry(Enum):
    """What a kind measures, in the terms that the kernels of `estimation` and the page know."""

    DISTANCE = auto()
    AZIMUTH = auto()
    """The level angle from the direction `reference`, in degrees counter-clockwise."""
    ELEVATION = auto()
    """The angle above the level plane, in degrees."""
    DIFFERENCE = auto()
    """The distance from the anchor, less that from the point at `reference`."""
    OTHER = auto()
    """None of these. Such readings cut the sure box, but shape no guess and are not on the page."""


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


@dataclass(frozen=True, kw_only=True)
class Readings(ABC):
    """Readings of one kind of measurement, as columns with one entry a reading.

    Each says that some quantity, such as a distance or an angle, lies from `low` to `high`. Lengths
    are in the scenario's unit, and angles in degrees. A subclass is a kind.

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
    BOUND: ClassVar[str] = ""
    """The field that bounds its error, if any. Kinds that share it and GEOMETRY are merged."""
    NEEDS: ClassVar[tuple[str, ...]] = ()
    """The other fields without which a reading says nothing."""
    OPTIONAL: ClassVar[bool] = False
    """Whether a row that lacks one of those is let through, if it measures something else."""
    HAS_SHEETS: ClassVar[bool] = False
    """Whether its constraints are sheets, which the exact solver takes by cuts."""
    LABEL: ClassVar[str] = ""
    """The entry of its `outlines` in a plot's legend. Kinds with the same one are drawn alike."""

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

    # From observations to readings

    @classmethod
    def needs(cls) -> tuple[str, ...]:
        """Return all fields that a reading needs beside its own, with the error bound last."""
        return (*cls.NEEDS, cls.BOUND) if cls.BOUND else cls.NEEDS

    @classmethod
    def is_measured(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a value of this kind."""
        return resolved.has(cls.FIELD)

    @classmethod
    def is_usable(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a value of this kind, and all that it `needs`."""
        usable = cls.is_measured(resolved)
        for need in cls.needs() if usable.any() else ():
            usable &= resolved.has(need)
        return usable

    @classmethod
    @abstractmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the columns `low`, `high`, `typical` and the kind's own, for usable observations.

        `far` is the greatest distance that the kinds read before allow on each row.
        """

    @abstractmethod
    def on_map(self, distortion: Distortion) -> Self:
        """Return the readings turned and widened, so that they hold on a map of the globe."""

    def in_space(self, verticals: Verticals) -> Self:
        """Return the readings for 3-D on the globe, where each anchor has its own vertical."""
        return self

    # From readings to constraints

    def paired(self, *, across_fixes: bool = False) -> "Readings":
        """Return the readings in the form that limits a position. Most kinds have it already.

        Those that say something only in pairs are paired within each fix, or `across_fixes`.
        """
        return self

    @abstractmethod
    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield the readings as constraints. `coords` has a row for each reading.

        If `sure`, the target meets them wherever in its error ball the anchor really stands.
        Otherwise they are the paper's, for an anchor at its reported position.
        """

    def margin(self, coords: LocalCoordinates, *, sure: bool) -> Array:
        """Return by how much each reading's constraints are grown, in local units."""
        return (self.error + self.drift) / coords.unit + coords.slack if sure else coords.slack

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
        """About how large each reading's region is. That sets the unit of local coordinates."""
        return np.where(np.isinf(self.far), self.near, np.abs(self.far)) + self.error

    # The parts of its GEOMETRY

    @property
    def reference(self) -> Array:
        """The vector from each anchor that its GEOMETRY refers to, or zero if it needs none."""
        return np.zeros_like(self.position)

    @property
    def tilt(self) -> Array:
        """The x and y of the unit vertical that each reading is about, in shape (readings, 2)."""
        return np.zeros((len(self), 2))

    @property
    def position_slack(self) -> Array:
        """By how much position errors widen each reading's `low` and `high`."""
        return self.error

    # For the user

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """Yield what is wrong with these usable observations, beyond what their fields show."""
        yield from ()

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistakes of unit or convention, to be tried when nothing fits."""
        yield from ()

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """Return a warning if the numbers look like a mistake of unit even where they fit."""
        return None

    @classmethod
    def can_be_suspected(cls) -> bool:
        """Return whether it has a `suspicion` of its own."""
        return any("suspicion" in vars(base) for base in cls.__mro__ if base is not Readings)

    def outlines(self, middle: Array, reach: float) -> Iterator[Outline]:
        """Yield each reading as seen from above, for a view within `reach` of `middle`."""
        yield from ()

    # As a table

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return the readings of all `parts`, which must have the same columns, in turn."""
        names = cls.__dataclass_fields__.keys() & vars(parts[0]).keys()
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices) -> Self:
        own = vars(self)
        names = self.__dataclass_fields__.keys() & own.keys()
        return changed(self, **{name: own[name].take(chosen, axis=0) for name in names})
