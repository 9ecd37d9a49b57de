"""The fields that earlier versions did not know, and so passed over as columns of a table.

A scenario that an earlier version accepted must still load. So in a scenario with only that
version's keys, a newer column that would cause an error is passed over with a note. Every other
column counts.
"""

from collections.abc import Collection, Mapping
from typing import Any

from wsn_localize.scenario.records import TABLES, Inherited, field_names

_MODEL = (
    "max_range bearing_error_deg laser_range range_error rssi_at_1m_dbm path_loss_exponent "
    "rssi_error_db"
)
_FIELDS = {
    "anchors": "id position lat lon position_error",
    "targets": "id true_position lat lon",
    "observations": f"target anchor range bearing_deg rssi_dbm {_MODEL}",
    "defaults": f"position_error {_MODEL}",
}
_KEYS = """$schema version area communication_range links directed relay radio mode epsilon delta
    seed max_outliers bearings defaults anchors observations targets"""

_AFTER_VERSION_0_2 = {"altitude", "anchor_altitude", "arrival_time", "emission"}
_BOUNDS = {*field_names(Inherited), "anchor_position_error"}


def optional_fields(content: Mapping[str, Any], table: str) -> set[str]:
    """Return the fields of a table that the oldest version to fit a scenario file did not know."""
    fields = set(field_names(TABLES[table])) - {"anchor_position_error", "area"}
    if _is_of_version_0_1(content):
        return fields - set(_FIELDS[table].split())
    entry = content[table] if isinstance(content[table], dict) else {}
    named = {name for own in entry.values() if isinstance(own, dict) for name in own}
    area = content.get("area")
    if isinstance(area, dict) and "top" in area:
        named |= {"altitude", "anchor_altitude"}
    return fields & _AFTER_VERSION_0_2 - named


def clashing(fields: Collection[str]) -> set[str]:
    """Return those of some optional fields that can clash with the rest. No bound is among them."""
    return set(fields) - _BOUNDS


def _is_of_version_0_1(content: Mapping[str, Any]) -> bool:
    """Return whether a scenario file, apart from its CSV tables, could be one of version 0.1."""

    def is_old(key: str, part: Any) -> bool:
        if key in TABLES and not isinstance(part, list):
            return not isinstance(part, dict)
        rows = part if isinstance(part, list) else [part]
        fields = set(_FIELDS[key].split())
        return all(row.keys() <= fields for row in rows if isinstance(row, dict))

    old = content.keys() <= set(_KEYS.split())
    area = content.get("area")
    old = old and not (isinstance(area, dict) and "top" in area)
    return old and all(is_old(key, content.get(key)) for key in _FIELDS)
