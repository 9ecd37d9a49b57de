"""The parts of a scenario. Lengths are in any one unit, and angles in degrees."""

from enum import Enum, auto

from pydantic import ConfigDict
from pydantic.dataclasses import dataclass

from wsn_localize.model.values import (
    Chance,
    ErrorBound,
    HalfAngle,
    Id,
    Latitude,
    Length,
    Longitude,
    Natural,
    Number,
    Period,
    Position,
    Positive,
    Span,
    StepSpan,
)

_CONFIG = ConfigDict(extra="forbid", defer_build=True)


class Form(Enum):
    """What a field of a table's row holds."""

    NUMBER = auto()
    ID = auto()
    POSITION = auto()
    BOUND = auto()


_FORMS = {
    **dict.fromkeys(("id", "target", "anchor"), Form.ID),
    **dict.fromkeys(("position", "true_position"), Form.POSITION),
    **dict.fromkeys(("range_error", "rssi_error_db"), Form.BOUND),
}


def form_of(field: str) -> Form:
    return _FORMS.get(field, Form.NUMBER)


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Anchor:
    """A sensor that stands within `position_error` of its reported position."""

    id: Id
    position: Position | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    position_error: Length | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Target:
    """A sensor to be found. Its true position is only for scoring, plots and calibration."""

    id: Id
    true_position: Position | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Observation:
    """What one anchor measured of one target. Error bounds are on measured minus true."""

    target: Id
    anchor: Id
    max_range: Length | None = None
    bearing_deg: Number | None = None
    bearing_error_deg: HalfAngle | None = None
    laser_range: Length | None = None
    range: Number | None = None
    range_error: ErrorBound | None = None
    rssi_dbm: Number | None = None
    rssi_at_1m_dbm: Number | None = None
    path_loss_exponent: Positive | None = None
    rssi_error_db: ErrorBound | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Defaults:
    """Values for the fields that an anchor or an observation leaves out."""

    position_error: Length | None = None
    max_range: Length | None = None
    bearing_error_deg: HalfAngle | None = None
    laser_range: Length | None = None
    range_error: ErrorBound | None = None
    rssi_at_1m_dbm: Number | None = None
    path_loss_exponent: Positive | None = None
    rssi_error_db: ErrorBound | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Area:
    """Where targets are known to be: `min` and `max`, or with lat/lon the four compass edges."""

    min: Position | None = None
    max: Position | None = None
    south: Latitude | None = None
    west: Longitude | None = None
    north: Latitude | None = None
    east: Longitude | None = None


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
    """Faults for the asynchronous runtime. Time is counted in nominal steps of an anchor."""

    loss: Chance = 0.0
    duplication: Chance = 0.0
    delay: Span = (0.0, 0.5)
    pace: StepSpan = (0.8, 1.2)
    uptime: Chance = 1.0
    link_period: Period = 10.0
    crashes: tuple[Crash, ...] = ()
    outages: tuple[Outage, ...] = ()
    window: Natural | None = None
