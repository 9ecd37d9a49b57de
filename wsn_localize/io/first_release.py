"""The keys and fields of version 0.1, which passed over every other column of a table.

A scenario that version 0.1 accepted must still load. So in a scenario with only its keys, a newer
column that would cause an error is passed over with a note. Every other column counts.
"""

from collections.abc import Mapping
from typing import Any

from wsn_localize.model.records import TABLES, Inherited, field_names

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

NEWER_FIELDS = {
    table: set(field_names(record)) - set(_FIELDS[table].split())
    for table, record in TABLES.items()
}
"""For each table, the fields that came after version 0.1."""
CLASHING_FIELDS = set.union(*NEWER_FIELDS.values()) - set(field_names(Inherited))
"""The newer fields that can clash with the rest of a scenario. No error bound is among them."""


def has_only_its_keys(content: Mapping[str, Any]) -> bool:
    """Return whether a scenario file, apart from its CSV tables, could be one of version 0.1."""

    def is_old(key: str, part: Any) -> bool:
        if key in TABLES and not isinstance(part, list):
            return not isinstance(part, dict)
        rows = part if isinstance(part, list) else [part]
        fields = set(_FIELDS[key].split())
        return all(row.keys() <= fields for row in rows if isinstance(row, dict))

    old = content.keys() <= set(_KEYS.split())
    return old and all(is_old(key, content.get(key)) for key in _FIELDS)
