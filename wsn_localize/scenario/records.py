"""The parts of a scenario. Lengths are in its unit, times in seconds, and angles in degrees.

A field's `Quantity` says in which other units a table may give it.
"""

from dataclasses import fields
from functools import cache
from typing import Annotated, Any

from pydantic import ConfigDict
from pydantic.dataclasses import dataclass

from .instants import Instant
from .values import (
    AngleBound,
    Chance,
    Corner,
    ErrorBound,
    Form,
    Id,
    Latitude,
    Length,
    Level,
    Longitude,
    Minority,
    Natural,
    Number,
    OutlierCount,
    Period,
    Position,
    Positive,
    Quantity,
    Span,
    StepSpan,
    Time,
)

_CONFIG = ConfigDict(extra="forbid", defer_build=True)


class Kind(str):
    """Marks a field that holds a measured value, with its class in the package `measurements`."""


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Inherited:
    """Fields that an observation takes from its anchor if it has none, or else from `defaults`."""

    max_range: Annotated[Length, Quantity.LENGTH] | None = None
    bearing_error_deg: AngleBound | None = None
    laser_range: Annotated[Length, Quantity.LENGTH] | None = None
    heading_deg: Annotated[Number, Quantity.ANGLE] | None = None
    range_error: Annotated[ErrorBound, Quantity.LENGTH] | None = None
    range_error_share: ErrorBound | None = None
    range_scale: Positive | None = None
    range_offset: Annotated[Number, Quantity.LENGTH] | None = None
    rssi_at_1m_dbm: Number | None = None
    path_loss_exponent: Positive | None = None
    rssi_error_db: ErrorBound | None = None
    range_difference_error: Annotated[ErrorBound, Quantity.LENGTH] | None = None
    propagation_speed: Annotated[Positive, Quantity.SPEED] | None = None
    elevation_error_deg: AngleBound | None = None
    arrival_time_error: Annotated[ErrorBound, Quantity.DURATION] | None = None
    arrival_time_offset: Annotated[Number, Quantity.DURATION] | None = None
    time_resolution: Annotated[Length, Quantity.DURATION] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Anchor(Inherited):
    """A node that knows where it is, and observes targets.

    It may also have any field that its observations inherit, such as `range_error` or `max_range`.

    Attributes:
        id: text or a whole number.
        position: where it reports to be: two or three coordinates, in the scenario's unit.
        lat: with `lon`, in place of `position`: degrees of WGS 84.
        altitude: beside `lat` and `lon`, the height above the ellipsoid.
        position_error: it really stands within this distance of that place.
    """

    id: Id
    position: Position | None = None
    lat: Annotated[Latitude, Quantity.LAT_OR_LON] | None = None
    lon: Annotated[Longitude, Quantity.LAT_OR_LON] | None = None
    altitude: Annotated[Number, Quantity.LENGTH] | None = None
    position_error: Annotated[Length, Quantity.LENGTH] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Area:
    """Where targets are known to be: `min` and `max`, or with lat/lon the four compass edges.

    A coordinate of None is no limit. With lat/lon, the altitudes `bottom` and `top` make the
    scenario 3-D, and the compass edges may then be left out.
    """

    min: Corner | None = None
    max: Corner | None = None
    south: Latitude | None = None
    west: Longitude | None = None
    north: Latitude | None = None
    east: Longitude | None = None
    bottom: Number | None = None
    top: Number | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Target:
    """A node to be found. It needs a record only for a truth, a speed or an area of its own.

    Attributes:
        id: text or a whole number.
        time: with it, the record is one point of a true track, in seconds.
        true_position: where it really is. That is only for scoring, plots and calibration.
        lat: with `lon`, in place of `true_position`: degrees of WGS 84.
        altitude: beside `lat` and `lon`, the true height above the ellipsoid.
        max_speed: lengths a second. A target with one is a track, and gets a fix at each time.
        area: where this target is known to be, within the scenario's area, whose keys it has.
    """

    id: Id
    time: Annotated[Time, Quantity.TIME] | None = None
    true_position: Position | None = None
    lat: Annotated[Latitude, Quantity.LAT_OR_LON] | None = None
    lon: Annotated[Longitude, Quantity.LAT_OR_LON] | None = None
    altitude: Annotated[Number, Quantity.LENGTH] | None = None
    max_speed: Annotated[Length, Quantity.SPEED] | None = None
    area: Annotated[Area, Form.AREA, Quantity.LENGTH] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Observation(Inherited):
    """What one anchor measured of one target. Error bounds are on measured minus true.

    A bound is `e` for ±e, or `(low, high)`. A row with no bound of its own inherits its anchor's,
    or else that of the scenario's `defaults`. The page on the scenario file describes every field.

    Attributes:
        target: the id of the node that was observed.
        anchor: the id of the observer. It may be left out if the row says where that stood.
        time: in seconds or as a date, for a track.
        time_resolution: the step of a coarse clock. The reading was taken up to so many seconds
            after its `time`.
        anchor_position: where the observer stood, if it moves.
        anchor_position_error: it really stood within this distance of that place.
        range: the measured distance, with `range_error`.
        bearing_deg: the direction to the target, with `bearing_error_deg`.
        azimuth_deg: that direction from the observer's `heading_deg`.
        rssi_dbm: the received signal strength, with a path-loss model and `rssi_error_db`.
        range_difference: the distance to `anchor` minus that to the anchor `reference`.
        time_difference: that difference in seconds, with `propagation_speed`.
        elevation_deg: the angle above the level plane, with `elevation_error_deg`.
        arrival_time: when a signal reached the anchor, in seconds on a clock that all anchors
            share. Text or a `Decimal` keeps more digits than a float.
        emission: a name for that signal. By default, rows with the same `time` heard one signal.
    """

    target: Id
    anchor: Id | None = None
    time: Annotated[Time, Quantity.TIME] | None = None
    anchor_position: Position | None = None
    anchor_lat: Annotated[Latitude, Quantity.LAT_OR_LON] | None = None
    anchor_lon: Annotated[Longitude, Quantity.LAT_OR_LON] | None = None
    anchor_altitude: Annotated[Number, Quantity.LENGTH] | None = None
    anchor_position_error: Annotated[Length, Quantity.LENGTH] | None = None
    range: Annotated[Number, Quantity.LENGTH, Kind("ranges:Ranges")] | None = None
    bearing_deg: Annotated[Number, Quantity.ANGLE, Kind("bearings:Bearings")] | None = None
    azimuth_deg: Annotated[Number, Quantity.ANGLE, Kind("bearings:Azimuths")] | None = None
    rssi_dbm: Annotated[Number, Kind("signals:Signals")] | None = None
    reference: Id | None = None
    range_difference: Annotated[Number, Quantity.LENGTH, Kind("differences:Differences")] | None = (
        None
    )
    time_difference: Annotated[Number, Quantity.DURATION, Kind("differences:Delays")] | None = None
    elevation_deg: Annotated[Number, Quantity.ANGLE, Kind("elevations:Elevations")] | None = None
    arrival_time: Annotated[Instant, Kind("arrivals:Arrivals")] | None = None
    emission: Id | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Defaults(Inherited):
    """Values for the fields that an anchor, a target or an observation leaves out."""

    position_error: Length | None = None
    max_speed: Length | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Crash:
    """An anchor goes down at time `at`, and boots with no memory at `restart`, if ever."""

    anchor: Id
    at: Length
    restart: Length | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Outage:
    """A link is down from `start` until `end`, or for good. `one_way` spares the way back."""

    link: tuple[Id, Id]
    start: Length = 0.0
    end: Length | None = None
    one_way: bool = False


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Radio:
    """The impairments of the network. Time is counted in nominal steps of an anchor."""

    loss: Chance = 0.0
    duplication: Chance = 0.0
    delay: Span = (0.0, 0.5)
    pace: StepSpan = (0.8, 1.2)
    uptime: Chance = 1.0
    link_period: Period = 10.0
    crashes: tuple[Crash, ...] = ()
    outages: tuple[Outage, ...] = ()
    window: Natural | None = None
    max_frame: Natural | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class SurveyedFixes:
    """What was usual among a survey's fixes. The coverage applies only to fixes like them.

    Attributes:
        anchors: the most anchors that a usual fix had.
        readings: the fewest and the most readings that it had from each, on average.
        drift: the farthest that its target could move between it and a reading, on average.
        distance: the greatest distance from any target to an anchor that heard it.
    """

    anchors: Natural
    readings: Span
    drift: Length
    distance: Length


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class CalibrationTerms:
    """What `calibrate` promised, and the settings of the survey for which that holds.

    Attributes:
        coverage: the chance that a fix meets the bounds.
        bounds: the error bounds that were fitted, such as "range_error".
        biases: with `keep_bounds`, the error bounds of the kinds whose biases alone were fitted.
        live_widening: with `live`, the fitted bounds are so many times as wide. None means that
            no widening is known to reach the coverage.
        max_speed: the least and the greatest among the surveyed tracks; None for still targets.
        max_delay: the survey's, or None in a file of version 0.3.
        anchors: the ids of the anchors that the survey heard.
        fixes: what its fixes were like, or None in a file of version 0.3.
        live_fixes: the same for its live fixes, if it had a track.
        memory_margin: with `memory`, a remembered box is so much wider on each side, which keeps
            one miss from spreading. None means that no margin is known to keep the coverage.
        live_memory_margin: the same for live fixes.
    """

    coverage: Level | None = None
    bounds: tuple[str, ...]
    biases: tuple[str, ...] = ()
    live_widening: Positive | None = None
    max_outliers: OutlierCount = 0
    bad_readings: Minority = 0.0
    fix_window: Length | None = None
    fix_interval: Positive | None = None
    max_speed: Span | None = None
    max_delay: Length | None = None
    anchors: tuple[Id, ...] = ()
    fixes: SurveyedFixes | None = None
    live_fixes: SurveyedFixes | None = None
    memory_margin: Length | None = None
    live_memory_margin: Length | None = None


TABLES: dict[str, Any] = {"anchors": Anchor, "observations": Observation, "targets": Target}


def field_names(record: Any) -> tuple[str, ...]:
    """Return a record's fields in the order for a file: its own, and then the inherited ones."""
    return _field_names(record)


@cache
def _field_names(record: Any) -> tuple[str, ...]:
    names = [field.name for field in fields(record)]
    return tuple(sorted(names, key=lambda name: hasattr(Inherited, name)))
