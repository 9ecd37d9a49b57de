"""The protocol of a kind of measurement. Everything else knows the kinds only through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, lengths
from wsn_localize.geometry.distortion import Distortion
from wsn_localize.geometry.frames import Frames
from wsn_localize.measurements.given import Given

ROUNDING = 2.0**-46
"""Of a length, or of a turn. Unlike a frame's slack, this share grows with the distance."""


class Outline(NamedTuple):
    """One reading, to be drawn: its edges, and the polygon between them if it has an inside."""

    edges: list[Array]
    inside: Array | None


@dataclass(frozen=True, kw_only=True)
class Readings(ABC):
    """Readings of one kind, as columns.

    Each says that some quantity, seen from within `error` of `position`, is from `low` to `high`.
    """

    FIELD: ClassVar[str]
    """The observation's field that holds the reading."""
    NEEDS: ClassVar[tuple[str, ...]] = ()
    """The fields without which it says nothing. The last is its error bound."""
    UNLIMITED: ClassVar[dict[str, Any]] = {}
    """Values for those, to read a survey with before its bounds are known."""
    SYMMETRIC: ClassVar[bool] = False
    """Whether its error bound is one number."""
    WIDEST: ClassVar[float] = np.inf
    """What its error bound must stay below."""
    LABEL: ClassVar[str]
    """In a legend. Kinds with one label are drawn alike."""

    row: Indices
    fix: Indices
    anchor: Indices
    position: Array
    error: Array
    low: Array
    high: Array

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
        return self.error / frames.unit + frames.slack if sure else frames.slack

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Indices) -> Self:
        return type(self)(**{name: c.take(chosen, axis=0) for name, c in vars(self).items()})
