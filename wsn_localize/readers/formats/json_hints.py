"""For JSON that a table's options do not read: the paths that it has, and an entry that may."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any

from wsn_localize.readers.tables.column_map import EACH_ANCHOR, ColumnMap, Context
from wsn_localize.readers.tables.hints import entry_text, guessed_entry
from wsn_localize.readers.tables.options import TableOptions
from wsn_localize.readers.tables.paths import leaves
from wsn_localize.scenario.errors import ScenarioError, clip
from .json_objects import JsonParser

_OPENS_AN_OBJECT = re.compile(r'\{\s*"[^"\n]*"\s*:')
_SHOWN_PATHS = 30
_MOST_LEAVES = 2_000
_SAMPLE = 200


def hint_for_text(text: str, context: Context) -> str:
    """Return `hint_for_objects` if a text that could not be read begins with JSON, or else ""."""
    if not _OPENS_AN_OBJECT.search(text, 0, 10_000):
        return ""
    plain = context._replace(options=TableOptions(path=context.options.path))
    try:
        records = JsonParser("", plain, streaming=False).records(text, last=True)
        objects = [record.rows[0] for record in islice(records, _SAMPLE)]
    except ScenarioError:
        return ""
    return hint_for_objects(objects, plain) if objects else ""


def hint_for_objects(objects: list[dict[str, Any]], context: Context) -> str:
    """Return the end of a message: the paths in some objects, and the entry that may read them."""
    values: dict[str, list[str]] = {}
    for each in objects:
        for path, cell in islice(leaves(each, numbered=False), _MOST_LEAVES):
            values.setdefault(_by_anchor(path, context), []).append(cell)
    if not (paths := list(filter(None, values))):
        return ""
    shown = [clip(repr(path))[1:].removesuffix("'") for path in paths[:_SHOWN_PATHS]]
    more = f" and {len(paths) - len(shown):,} more" if len(paths) > len(shown) else ""
    text = f". It is JSON with the paths {', '.join(shown)}{more}"

    unmapped = context._replace(options=replace(context.options, columns={}, where={}))
    try:
        column_map = ColumnMap.of([path for path in paths if EACH_ANCHOR not in path], unmapped)
    except ValueError:
        column_map = ColumnMap(())
    entry = guessed_entry(
        replace(column_map, header=[*column_map.header, *paths]), unmapped, values
    )
    if not (entry.get("columns") or column_map.places):
        return text
    return text + entry_text(context.table, {"path": None, "format": "jsonl"} | entry)


def _by_anchor(path: str, context: Context) -> str:
    """Return a path with "{anchor}" in place of a key that is the id of one."""
    return ".".join(EACH_ANCHOR if key in context.anchors else key for key in path.split("."))
