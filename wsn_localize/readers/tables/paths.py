"""Paths into a JSON object, such as `rx[0].m` or `results[].peer.addr`, and the cells they give.

A list of one item counts as that item, and any other value as a list of one. `topic.2` is the
second level of an MQTT topic.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

EACH = "[]"
TOPIC = "topic"
_STEP = re.compile(r"\[(\d{0,9})\]|\.?([^.\[]+)")
_TOPIC_LEVEL = re.compile(rf"{TOPIC}\.([1-9]\d?)")
_ABSENT = object()


def is_path(column: str) -> bool:
    """Return whether a column's name can lead into an object's values."""
    return "." in column or "[" in column


def cell_of(value: Any) -> str:
    """Return a value whose numbers are text as a cell of a table.

    >>> cell_of(["3.5"]), cell_of(["-0.3", None]), cell_of(True)
    ('3.5', '[-0.3, null]', 'true')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, list) and len(value) > 1:
        return f"[{', '.join(cell_of(item) or 'null' for item in value)}]"
    if isinstance(value, list):
        return cell_of(value[0]) if value else ""
    if isinstance(value, dict):
        return f"{{{', '.join(value)}}}"
    return "" if value is None or value is _ABSENT else str(value).lower()


def items_of(cell: Any) -> list[Any]:
    """Return the items of a list, or of a cell with commas.

    >>> items_of("(1, 2,3)"), items_of("")
    (['1', '2', '3'], [])
    """
    if isinstance(cell, str):
        text = cell.strip().lstrip("[(").rstrip("])")
        return [item.strip(" \"'") for item in text.split(",")] if text else []
    if isinstance(cell, dict) or not hasattr(cell, "__len__"):
        return [] if cell is None or cell is _ABSENT else [cell]
    return list(cell)


def finder(path: str) -> Callable[[dict[str, Any]], Any]:
    """Return a function that gives an object's cell at a path, or "" if it has none there.

    Each `[]` in the path makes a list of what the rest of the path gives.

    >>> finder("rx[].m")({"rx": [{"m": "1"}, {}]}), finder("a.b.c")({"a.b": {"c": "2"}})
    (['1', ''], '2')
    """
    head, each, tail = path.partition(EACH)
    plain_steps = [key or int(index or 0) for index, key in _STEP.findall(head)]
    level = _TOPIC_LEVEL.fullmatch(path)
    of_item = finder(tail.removeprefix(".")) if each else None

    def find(fields: Any) -> Any:
        try:
            value = fields
            for step in plain_steps:
                if isinstance(value, str):
                    raise TypeError
                value = value[step]
        except (LookupError, TypeError):
            value = _searched(fields, head)
        if of_item:
            return list(map(of_item, items_of(value)))
        if level and value is _ABSENT:
            return [*cell_of(fields.get(TOPIC)).split("/"), *[""] * 99][int(level[1]) - 1]
        return value if isinstance(value, str) else cell_of(value)

    return find


def _searched(value: Any, path: str) -> Any:
    """Return the value at a path whose keys may themselves have dots, or `_ABSENT`."""
    if not path:
        return value
    if isinstance(value, dict):
        for end in [len(path), *(step.start() for step in re.finditer(r"[.\[]", path))]:
            if path[:end] in value:
                found = _searched(value[path[:end]], path[end:].removeprefix("."))
                if found is not _ABSENT:
                    return found
    if index := re.match(r"\[(\d{1,9})\]\.?", path):
        items = items_of(value)[int(index[1]) :]
        return _searched(items[0], path[index.end() :]) if items else _ABSENT
    return _searched(value[0], path) if isinstance(value, list) and len(value) == 1 else _ABSENT


def leaves(value: Any, *, numbered: bool, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield each path to a plain value with its cell. Lists' items are `numbered`, or else `[]`."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, numbered=numbered, path=f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for place, item in enumerate(value):
            step = f"[{place}]" if numbered else EACH
            is_lone_value = len(value) == 1 and not numbered and not isinstance(item, dict)
            yield from leaves(item, numbered=numbered, path=path if is_lone_value else path + step)
    elif path == TOPIC and isinstance(value, str):
        yield from ((f"{TOPIC}.{n}", level) for n, level in enumerate(value.split("/"), 1))
    else:
        yield path, cell_of(value)
