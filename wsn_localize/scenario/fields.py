"""What each field of an anchor, a target or an observation holds."""

from enum import Enum, auto


class Form(Enum):
    """The shape of a field's value."""

    NUMBER = auto()
    ID = auto()
    POSITION = auto()
    BOUND = auto()
    INSTANT = auto()
    """A time with more digits than a float holds."""
    AREA = auto()


class Quantity(Enum):
    """What a field measures, which says in what units a table may give it."""

    NONE = auto()
    """An id, a ratio or decibels, none of which has another unit."""
    LENGTH = auto()
    ANGLE = auto()
    LAT_OR_LON = auto()
    SPEED = auto()
    TIME = auto()
    DURATION = auto()


PLACE_FIELDS = ("lat", "lon", "altitude")
"""The coordinates of a place on the globe. In 2-D it has only the first two."""
AREA_EDGES = ("area_south", "area_west", "area_north", "area_east")
AREA_LENGTHS = (
    *(f"area_{corner}_{axis}" for corner in ("min", "max") for axis in "xyz"),
    *("area_bottom", "area_top"),
)
"""With the edges, these are the columns that a target's own area has in a table."""

FIELDS: dict[str, tuple[Form, Quantity]] = {
    "id": (Form.ID, Quantity.NONE),
    "target": (Form.ID, Quantity.NONE),
    "anchor": (Form.ID, Quantity.NONE),
    "reference": (Form.ID, Quantity.NONE),
    "emission": (Form.ID, Quantity.NONE),
    "time": (Form.NUMBER, Quantity.TIME),
    "time_resolution": (Form.NUMBER, Quantity.DURATION),
    "position": (Form.POSITION, Quantity.LENGTH),
    "true_position": (Form.POSITION, Quantity.LENGTH),
    "anchor_position": (Form.POSITION, Quantity.LENGTH),
    "position_error": (Form.NUMBER, Quantity.LENGTH),
    "anchor_position_error": (Form.NUMBER, Quantity.LENGTH),
    "altitude": (Form.NUMBER, Quantity.LENGTH),
    "anchor_altitude": (Form.NUMBER, Quantity.LENGTH),
    "lat": (Form.NUMBER, Quantity.LAT_OR_LON),
    "lon": (Form.NUMBER, Quantity.LAT_OR_LON),
    "anchor_lat": (Form.NUMBER, Quantity.LAT_OR_LON),
    "anchor_lon": (Form.NUMBER, Quantity.LAT_OR_LON),
    "area": (Form.AREA, Quantity.LENGTH),
    "max_speed": (Form.NUMBER, Quantity.SPEED),
    "max_range": (Form.NUMBER, Quantity.LENGTH),
    "range": (Form.NUMBER, Quantity.LENGTH),
    "range_error": (Form.BOUND, Quantity.LENGTH),
    "range_error_share": (Form.BOUND, Quantity.NONE),
    "range_scale": (Form.NUMBER, Quantity.NONE),
    "range_offset": (Form.NUMBER, Quantity.LENGTH),
    "bearing_deg": (Form.NUMBER, Quantity.ANGLE),
    "azimuth_deg": (Form.NUMBER, Quantity.ANGLE),
    "heading_deg": (Form.NUMBER, Quantity.ANGLE),
    "bearing_error_deg": (Form.BOUND, Quantity.ANGLE),
    "laser_range": (Form.NUMBER, Quantity.LENGTH),
    "elevation_deg": (Form.NUMBER, Quantity.ANGLE),
    "elevation_error_deg": (Form.BOUND, Quantity.ANGLE),
    "rssi_dbm": (Form.NUMBER, Quantity.NONE),
    "rssi_at_1m_dbm": (Form.NUMBER, Quantity.NONE),
    "path_loss_exponent": (Form.NUMBER, Quantity.NONE),
    "rssi_error_db": (Form.BOUND, Quantity.NONE),
    "range_difference": (Form.NUMBER, Quantity.LENGTH),
    "range_difference_error": (Form.BOUND, Quantity.LENGTH),
    "time_difference": (Form.NUMBER, Quantity.DURATION),
    "arrival_time": (Form.INSTANT, Quantity.DURATION),
    "arrival_time_error": (Form.BOUND, Quantity.DURATION),
    "arrival_time_offset": (Form.NUMBER, Quantity.DURATION),
    "propagation_speed": (Form.NUMBER, Quantity.SPEED),
}
_PLAIN_NUMBER = Form.NUMBER, Quantity.NONE


def form_of(field: str) -> Form:
    """Return the shape of a field's value. A table's other columns, such as `x`, are numbers."""
    return FIELDS.get(field, _PLAIN_NUMBER)[0]


def quantity_of(field: str) -> Quantity:
    """Return what a field measures."""
    return Quantity.LAT_OR_LON if field in AREA_EDGES else FIELDS.get(field, _PLAIN_NUMBER)[1]
