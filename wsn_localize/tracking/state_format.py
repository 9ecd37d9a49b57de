"""The content of a tracker's state file: JSON of version 1. `state_file.py` writes and reads it.

These records are the stored format, so they change only by new fields that have a default.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from wsn_localize.geometry import LatLon
from wsn_localize.results import Fix
from wsn_localize.scenario.values import Natural

FORMAT: Literal["wsn-localize tracker"] = "wsn-localize tracker"
VERSION: Literal[1] = 1
Numbers = tuple[float, ...]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")


class SavedClock(_Record):
    """A track's clock, with the fields of `TrackClock`. An observer with no id has a number."""

    segment: int
    now: float
    waiting: list[tuple[str | int, float]]
    doubted: list[tuple[str | int | None, float]]
    leaders: list[str | int | None]
    steps_seen: int
    nameless: int


class SavedSegment(_Record):
    """The fields of `Segment`, but for its readings."""

    number: int
    done: float
    follows_a_step: bool


class SavedBelief(_Record):
    """A likely memory. Each axis is its start, the size of a cell, their count, and its limits."""

    time: float
    axes: list[tuple[float, float, Natural, tuple[float, float]]]
    span: float
    speed: float
    drift: Numbers
    chances: list[float]


class SavedPresence(_Record):
    """The zones that a track is in, with the fields of `Presence`."""

    sure: list[str]
    likely: list[str] | None
    away: tuple[float, int]
    clear: tuple[float, int]


class SavedTarget(_Record):
    """All that is kept of one target.

    Attributes:
        readings: observations. The last ones are those for which its clock is `waiting`.
        fix: its last fix, whose box is on the map about `origin`.
        time: that of its last fix, with `memory`.
        box: its sure memory: a time, the lower corner and the upper one.
        motion: the fields of `Motion`.
    """

    id: str
    readings: list[dict[str, Any]]
    clock: SavedClock | None
    segment: SavedSegment
    fix: Fix | None = None
    origin: LatLon | None = None
    time: float | None = None
    box: tuple[float, Numbers, Numbers] | None = None
    belief: SavedBelief | None = None
    motion: tuple[float, Numbers, Numbers, float, float] | None = None
    presence: SavedPresence | None = None


class SavedTracker(_Record):
    """A whole state file.

    Attributes:
        saved_at: by the wall clock, in seconds since 1970.
        site: a scenario with no observations.
        options: the tracker's, beside `target` and `max_targets`.
        clock_steps: how often the clock has stepped back.
        agreeing: how many more fixes have been consistent than not.
        targets: the one heard most lately comes last.
    """

    format: Literal["wsn-localize tracker"]
    version: Literal[1]
    saved_at: float
    site: dict[str, Any]
    options: dict[str, Any]
    target: list[str] | None
    max_targets: int
    origin: LatLon | None
    clock_steps: int
    agreeing: int = 0
    targets: list[SavedTarget]
