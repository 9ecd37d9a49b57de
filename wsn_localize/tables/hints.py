"""Guesses at the `columns` and `units` that would mend a table. They are shown, never applied."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator

from wsn_localize.model.units import LENGTH_NAMES, units_of
from wsn_localize.tables.names import field_of, known_columns, plain_name
from wsn_localize.tables.plan import EACH_ANCHOR, Context, Plan

_NODE = r"(id|name|node|address|addr|mac|label)"
_PLACE = {
    "x": r"\b(x|east|easting)\b",
    "y": r"\b(y|north|northing)\b",
    "z": r"\b(z|height|alt|altitude)\b",
    "lat": r"\b(lat|latitude)\b",
    "lon": r"\b(lon|long|lng|longitude)\b",
}
_WORDS = {
    "time": r"\b(time|timestamp|ts|t|datetime|epoch|millis|stamp)\b",
    "range_difference": r"\b(tdoa|difference)\b",
    "range": r"\b(range|dist|distance|rtt|rng)",
    "rssi_dbm": r"\b(rssi|rss|dbm|signal)\b",
    "heading_deg": r"\b(heading|course|yaw)\b",
    "elevation_deg": r"\b(elevation|elev)\b",
    "bearing_deg": r"\b(bearing|azimuth|az|angle|doa|aoa|direction)\b",
    "anchor": r"\b(anchor|beacon|ap|bssid|receiver|rx|station|gateway|responder|landmark|from)\b",
    "target": r"\b(target|tag|device|sensor|spot|collar|frequency|transmitter|initiator)\b",
    "id": rf"\b({_NODE}|anchor|beacon|tag|collar|station)\b",
    **_PLACE,
    **{f"anchor_{name}": words for name, words in _PLACE.items()},
}
_SPELLED = {word: unit for unit, word in LENGTH_NAMES.items()}
_SPELLED |= {"meters": "m", "radians": "rad", "millis": "ms", "micros": "us"}


def suggested_entry(plan: Plan, context: Context) -> str:
    """Return the end of a message about a missing column: the entry that may mend it, or ""."""
    columns = {
        name: [*refs] if refs[1:] else refs[0] for name, refs in context.options.columns.items()
    }
    units = dict(context.options.units)
    have = plan.names | set(context.options.constants)
    free = [*_wide_patterns(plan.unused, context.anchors), *plan.unused]
    if free[:1] and EACH_ANCHOR in free[0]:
        have.add("anchor")
    if context.anchors:  # then a position on the row is more likely the truth
        have |= {f"anchor_{name}" for name in _PLACE}
    for name, words in _WORDS.items():
        cell = next((cell for cell in free if re.search(words, _words(cell))), None)
        if cell and name in known_columns(context.table) and name not in have:
            name = "azimuth_deg" if name == "bearing_deg" and "heading_deg" in columns else name
            columns[name] = cell
            free.remove(cell)
            found = (_SPELLED.get(word, word) for word in _words(cell).split())
            if unit := next((u for u in found if u in units_of(field_of(name), "m")), None):
                units[name] = unit
    if len(columns) == len(context.options.columns):
        return ""
    entry = {"path": context.options.path or "...", "columns": columns}
    entry |= {"units": units} if units else {}
    return f'. Perhaps "{context.table}": {json.dumps(entry, ensure_ascii=False)}'


def _words(cell: str) -> str:
    return re.sub(r"[^a-zµ]+", " ", plain_name(cell.replace(EACH_ANCHOR, " ")))


def _wide_patterns(cells: list[str], anchors: Collection[str]) -> Iterator[str]:
    longest_first = sorted(anchors, key=len, reverse=True)[:200]
    patterns = Counter(
        next((cell.replace(name, EACH_ANCHOR, 1) for name in longest_first if name in cell), "")
        for cell in cells
    )
    return (pattern for pattern, count in patterns.items() if pattern and count > 1)
