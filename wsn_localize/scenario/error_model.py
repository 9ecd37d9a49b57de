"""The scenario key `error_model`: how the errors are distributed, as `calibrate` has learnt it."""

from dataclasses import field
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, field_validator
from pydantic.dataclasses import dataclass

from rcc_core.spatial import Array
from .errors import listed
from .fields import BOUNDS
from .limits import MAX_DENSITY_COSTS, MAX_DENSITY_DISTANCES, MAX_ROWS
from .values import Id, Length, Level, Number, Positive

_CONFIG = ConfigDict(extra="forbid", defer_build=True)
_BOUNDS = [name for name in BOUNDS if "share" not in name]
_AGAIN = "; write the error model again with calibrate"
_Costs = Annotated[tuple[Length, ...], Field(min_length=3, max_length=MAX_DENSITY_COSTS)]


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class ErrorDensity:
    """How likely each error, measured minus model, is for one kind of measurement.

    A cost is minus the logarithm of a density, less the least such value. Costs are listed for the
    values of `(error - offset - center) / scale` that `listed_errors` gives. Between two of those,
    and between two distances, they are blended linearly. Beyond the ends they stay the same.

    Attributes:
        bound: the field that bounds this kind's errors, such as "range_error".
        center: the usual error, in the unit of that field.
        slope: if given, how the error changes with the true quantity, in place of what the
            scenario's `range_scale` or `path_loss_exponent` say. For decibels, that quantity is the
            natural logarithm of the distance.
        offsets: by how much more each anchor errs, by its id. It is 0 for one that is left out.
        scale: about how widely the errors spread.
        distances: true distances from the anchor, in rising order.
        costs: a row of costs for each of those distances.
    """

    bound: str
    center: Number
    slope: Number | None = None
    offsets: Annotated[dict[Id, Number], Field(max_length=MAX_ROWS["anchors"])] = field(
        default_factory=dict, hash=False
    )
    scale: Positive
    distances: Annotated[tuple[Length, ...], Field(min_length=1, max_length=MAX_DENSITY_DISTANCES)]
    costs: Annotated[tuple[_Costs, ...], Field(min_length=1, max_length=MAX_DENSITY_DISTANCES)]

    @field_validator("bound")
    @classmethod
    def _is_known(cls, bound: str) -> str:
        if bound not in _BOUNDS:
            raise ValueError(f"is no error bound; it should be {listed(_BOUNDS, 'or')}")
        return bound

    @field_validator("scale")
    @classmethod
    def _is_usable(cls, scale: float) -> float:
        if scale < 1e-100:
            raise ValueError(f"is too small{_AGAIN}")
        return scale

    @field_validator("distances")
    @classmethod
    def _are_rising(cls, distances: tuple[float, ...]) -> tuple[float, ...]:
        if any(first >= second for first, second in pairwise(distances)):
            raise ValueError(f"should rise{_AGAIN}")
        return distances

    @field_validator("costs")
    @classmethod
    def _are_a_table(cls, costs: tuple[_Costs, ...], info: ValidationInfo) -> tuple[_Costs, ...]:
        if len(costs) != len(info.data.get("distances", costs)):
            raise ValueError(f"should have one row for each distance{_AGAIN}")
        if len(set(map(len, costs))) > 1:
            raise ValueError(f"should have rows of one length{_AGAIN}")
        return costs


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class MemoryLimits:
    """How the likely regions of tracks use their memory.

    Attributes:
        blur: the deviation of a target's way in one window, as a share of the longest possible.
        threshold: the likely region is the cells that cost at most this more than the best one.
    """

    blur: Positive
    threshold: Length


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class ScoreLimits:
    """What the survey's fixes scored.

    Attributes:
        threshold: the likely region is the points that cost at most this more than the best one.
        worst_misfit: the greatest cost of a surveyed fix's best point, for each of its anchors.
        memory: for tracks with `memory`, or None if that did not help the survey's likely regions.
    """

    threshold: Length
    worst_misfit: Length
    memory: MemoryLimits | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class ErrorModel:
    """The distribution of the errors, and the limits that give the likely region its coverage.

    Attributes:
        coverage: the share of the fixes whose likely region holds the target.
        limits: for fixes that use their whole window.
        live_limits: for fixes that use no later reading, or None if the survey had no track.
        follows_motion: whether a track's readings are corrected for its fitted velocity.
        densities: one for each kind of measurement in the survey.
    """

    coverage: Level
    limits: ScoreLimits
    live_limits: ScoreLimits | None = None
    follows_motion: bool = False
    densities: Annotated[tuple[ErrorDensity, ...], Field(min_length=1, max_length=len(_BOUNDS))]

    @field_validator("densities")
    @classmethod
    def _are_distinct(cls, densities: tuple[ErrorDensity, ...]) -> tuple[ErrorDensity, ...]:
        if len({each.bound for each in densities}) < len(densities):
            raise ValueError(f"has two for one error bound{_AGAIN}")
        return densities


def listed_errors(steps: int) -> Array:
    """Return the errors that a row of `steps + 1` costs is for, in units of the scale.

    They are the z at which z / (1 + |z|) takes even steps from -1 to 1. The ends are ±1000.

    >>> listed_errors(4).tolist()
    [-1000.0, -1.0, 0.0, 1.0, 1000.0]
    """
    squashed = np.linspace(-1, 1, steps + 1)
    return np.asarray(squashed / np.maximum(1 - np.abs(squashed), 1e-3))
