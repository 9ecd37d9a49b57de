"""The keys and columns of version 0.1, which passed over every other column of a table.

A scenario that it accepted must keep its boxes. So in one with only these keys, a newer column
neither causes an error nor replaces an error bound.
"""

from collections.abc import Mapping
from typing import Any

from wsn_localize.model.records import TABLES
from wsn_localize.model.sheets.names import known_columns

_MODEL = (
    "max_range bearing_error_deg laser_range range_error rssi_at_1m_dbm path_loss_exponent "
    "rssi_error_db"
)
_ENDS = "range_error_low range_error_high rssi_error_db_low rssi_error_db_high"
_FIELDS = {
    "anchors": "id position x y z lat lon position_error",
    "targets": "id true_position x y z lat lon",
    "observations": f"target anchor range bearing_deg rssi_dbm {_MODEL} {_ENDS}",
    "defaults": f"position_error {_MODEL}",
}
_KEYS = """$schema version area communication_range links directed relay radio mode epsilon delta
    seed max_outliers bearings defaults anchors observations targets"""

NEWER_COLUMNS = {table: set(known_columns(table)) - set(_FIELDS[table].split()) for table in TABLES}
ANCHOR_BOUNDS = NEWER_COLUMNS["anchors"] - {"heading_deg"}
"""The newer columns that could replace or add to what an observation inherits."""


def has_only_its_keys(content: Mapping[str, Any]) -> bool:
    def is_old(key: str, part: Any) -> bool:
        if key in TABLES and not isinstance(part, list):
            return not isinstance(part, dict)
        rows = part if isinstance(part, list) else [part]
        fields = set(_FIELDS[key].split())
        return all(row.keys() <= fields for row in rows if isinstance(row, dict))

    old = content.keys() <= set(_KEYS.split())
    return old and all(is_old(key, content.get(key)) for key in _FIELDS)
