"""Guesses at the `columns` and `units` that would mend a table. They are shown, never applied.

Following a wrong hint gives a wrong box that looks right. So a column whose name could mean
something else, as a standard deviation or a GPS receiver's course does, is never offered.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from wsn_localize.scenario.fields import units_of
from .cell_units import unit_in_header
from .column_map import EACH_ANCHOR, ColumnMap, Context
from .names import field_of, known_columns, plain_name

_NODE = r"id|name|node|address|addr|mac|label|no|nr|num|number|index|idx"
_HEIGHT = r"\b(z|height|alt|altitude|hae|ele|depth)\b"
_ACCURACY = r"\b(accuracy|acc|hacc|eph|uncertainty)\b"
_ARRIVAL = r"\b(arrival|toa|fine timestamp)\b"
_PLACE = {
    "x": r"\b(x|east|easting)\b",
    "y": r"\b(y|north|northing)\b",
    "lat": r"\b(lat|latitude)\b",
    "lon": r"\b(lon|long|lng|longitude)\b",
    "z": r"\b(z|height|alt|altitude)\b",
    "altitude": r"\b(height|alt|altitude|hae)\b",
    "position_error": _ACCURACY,
}
_WORDS = {
    "arrival_time": _ARRIVAL,
    "range_difference": r"\b(tdoa|difference)\b",
    "time": r"\b(time|timestamp|ts|t|datetime|epoch|millis|stamp|received at)\b",
    "range": r"\b(range|dist|distance|rtt|rng|metres|meters)",
    "rssi_dbm": r"\b(rssi|rss|dbm|signal)\b",
    "heading_deg": r"\b(heading|yaw)\b",
    "elevation_deg": r"\b(elevation|elev)\b",
    "bearing_deg": r"\b(bearing|azimuth|az|angle|doa|aoa|direction)\b",
    "anchor": r"\b(anchor|beacon|ap|bssid|receiver|rx|station|gateway|responder|landmark|from)\b",
    "target": r"\b(target|tag|device|sensor|spot|collar|frequency|transmitter|initiator)\b",
    "id": rf"\b({_NODE}|anchor|beacon|tag|collar|station)\b",
    **_PLACE,
    **{f"anchor_{name}": words for name, words in _PLACE.items()},
}
_NO_READING = r"\b(std|stddev|sd|sigma|deviation|var|variance|error|err|quality|max|min|status)\b"
_MISLEADING = {
    "rssi_dbm": r"\b(m|tx|ref)\b",
    "time": r"\b(flight|tof|difference|arrival|toa)\b",
    "altitude": r"\b(baro|agl)\b",
    "position_error": r"\b(vertical|speed|bearing|altitude|time|range)\b",
}
_IDS = ("id", "anchor", "target")


def suggested_entry(column_map: ColumnMap, context: Context) -> str:
    """Return the end of a message about a missing column: the entry that may mend it, or ""."""
    entry = guessed_entry(column_map, context, {})
    is_new = len(entry.get("columns", ())) > len(context.options.columns)
    return entry_text(context.table, entry) if is_new else ""


def entry_text(table: str, entry: Mapping[str, Any]) -> str:
    """Return a sentence, to follow another, that suggests an entry for a table."""
    return f'. Perhaps "{table}": {json.dumps(entry, ensure_ascii=False)}'


def guessed_entry(
    column_map: ColumnMap, context: Context, values: Mapping[str, list[str]]
) -> dict[str, Any]:
    """Return a table's options with more `columns` and `units`, from its headers and `values`."""
    options = context.options
    columns = {name: [*refs] if refs[1:] else refs[0] for name, refs in options.columns.items()}
    units = dict(options.units)
    have = column_map.names | set(options.constants)
    taken = [column_map.header[place] for place in column_map.used]
    unused = [cell for cell in dict.fromkeys(column_map.unused) if cell not in taken]
    free = [*_wide_patterns(unused, context.anchors), *unused]
    if wide := [cell for cell in free if EACH_ANCHOR in cell]:
        have.add("anchor")
        free = [*wide, *(cell for cell in free if cell not in wide)]
    if "anchor" not in have and (naming := _naming_anchors(values, context.anchors)):
        columns["anchor"] = naming
        free.remove(naming)
    if context.anchors:  # then a position on the row is more likely the truth
        have |= {f"anchor_{name}" for name in _PLACE}

    for word, pattern in _WORDS.items():
        fitting = [cell for cell in free if _may_be(word, pattern, cell, values.get(cell, ()))]
        if not fitting or word in have or word in columns:
            continue
        cell = min(fitting, key=lambda each: (EACH_ANCHOR not in each, each.count(".")))
        name = _field_for(word, cell, {*have, *columns}, context.table)
        if name in known_columns(context.table):
            columns[name] = cell
            free.remove(cell)
            if unit := unit_in_header(cell.replace(EACH_ANCHOR, " "), field_of(name)):
                units[name] = unit
    entry: dict[str, Any] = {"path": options.path or "...", "columns": columns, "units": units}
    entry |= {"format": options.format} if options.format != "table" else {}
    entry |= {"pattern": options.pattern, "missing": options.missing, "where": options.where}
    return {key: value for key, value in entry.items() if value}


def may_be_an_id(cell: str) -> bool:
    """Return whether a header could stand over the ids of anchors. A blank one often does."""
    return not _words(cell).strip() or bool(re.search(_WORDS["id"], _words(cell)))


def meaning_of(cell: str, name: str, column_map: ColumnMap, table: str) -> str:
    """Return a remark in brackets on what an unused column may be, or "". `name` is plain."""
    words = _words(cell)
    own = "anchor_" if table == "observations" else ""
    placed = column_map.names & {f"{own}x", f"{own}lat"}
    if re.search(_ARRIVAL, words) and table == "observations":
        return " (if it says when a signal arrived, map it to 'arrival_time')"
    if placed and table != "targets" and _may_be("position_error", _ACCURACY, cell, ()):
        return (
            f" (if it bounds the error of the position, map it to '{own}position_error'; a "
            "phone's accuracy is no bound, so make it about three times as large)"
        )
    has_height = column_map.names & {f"{own}z", f"{own}altitude"}
    if placed and re.search(_HEIGHT, words) and not has_height:
        field = own + ("altitude" if f"{own}lat" in placed else "z")
        return f" (so heights go unused, and the scenario is solved flat; see '{field}')"
    if re.search(_NO_READING, words.replace("error", "")):
        return ""
    spare = [known for known in known_columns(table) if known not in column_map.names]
    close = get_close_matches(name[:60], spare, n=1, cutoff=0.8)
    return f" (did you mean {close[0]!r}?)" if close else ""


def _may_be(field: str, pattern: str, cell: str, values: Sequence[str]) -> bool:
    """Return whether a column with this header, and any sample of its values, may be a field."""
    steps = cell.split(".")
    words = _words(cell)
    if field in _IDS and len(steps) > 1 and re.search(rf"\b({_NODE}|eui)\b", _words(steps[-1])):
        return bool(re.search(pattern, _words(" ".join(steps[-2:]))))
    own_words = _words(steps[-1]) if EACH_ANCHOR not in steps[-1] and values else words
    misleading = _MISLEADING.get(field.removeprefix("anchor_"))
    if (misleading and re.search(misleading, words)) or not re.search(pattern, own_words):
        return False
    return field in _IDS or field.endswith("_error") or not re.search(_NO_READING, words)


def _field_for(word: str, cell: str, have: Collection[str], table: str) -> str | None:
    """Return the field for a column that a word of `_WORDS` fits, given the fields so far."""
    own = "anchor_" if word.startswith("anchor_") else ""
    in_time = unit_in_header(cell, "time_difference") is not None
    needs = {f"{own}z": f"{own}x", f"{own}altitude": f"{own}lat"}
    if word in needs and needs[word] not in have:
        return None
    if word == "anchor_position_error" and not {"anchor_x", "anchor_lat"} & set(have):
        return None
    if word in ("range", "elevation_deg") and (in_time or _is_in_other_units(word, cell)):
        return None
    if word == "range_difference" and (in_time or "time" in _words(cell)):
        return "time_difference"
    if word == "time" and "arrival_time" in have and "[]" in cell:
        return None  # each receiver's own time would part the rows of one signal
    return "azimuth_deg" if word == "bearing_deg" and "heading_deg" in have else word


def _is_in_other_units(field: str, cell: str) -> bool:
    """Return whether an elevation is a height, as its unit of length shows."""
    return "deg" in units_of(field, "m") and unit_in_header(cell, "range") is not None


def _naming_anchors(values: Mapping[str, list[str]], anchors: Collection[str]) -> str | None:
    """Return the column in which the most anchors' ids stand, if they fill most of it."""
    counts = {
        column: len(set(cells) & set(anchors))
        for column, cells in values.items()
        if 2 * sum(cell in anchors for cell in cells) > len(cells)
    }
    named = [column for column in counts if re.search(f"{_NODE}|anc|eui", _words(column))]
    is_telling = [column for column in counts if not "".join(values[column]).isdigit()]
    return max(is_telling or named, key=counts.__getitem__, default=None)


def _words(cell: str) -> str:
    return re.sub(r"[^a-zµ]+", " ", plain_name(cell.replace(EACH_ANCHOR, " ")))


def _wide_patterns(cells: list[str], anchors: Collection[str]) -> Iterator[str]:
    longest_first = sorted(anchors, key=len, reverse=True)[:200]
    patterns = Counter(
        next((cell.replace(name, EACH_ANCHOR, 1) for name in longest_first if name in cell), "")
        for cell in cells
        if not cell.startswith("topic.")
    )
    return (pattern for pattern, count in patterns.items() if pattern and count > 1)
