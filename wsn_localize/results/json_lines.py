"""The result file: JSON of version 1, with one fix a line.

Lines are put together column by column. Most fields have the same value in many fixes, so each
distinct value is encoded only once.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cache
from itertools import islice, repeat
from json.encoder import encode_basestring_ascii
from operator import is_
from typing import Any, Literal, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Mask
from wsn_localize.geometry import LatLon
from wsn_localize.scenario.errors import key_path
from wsn_localize.scenario.units import LengthUnit
from .columns import radii
from .fix import Fix
from .fix_table import FixTable

VERSION = 1
_CHUNK = 2_000
_FIELDS = [field.name for field in fields(Fix)]
_LINE = "{" + ",".join(f'"{name}":%s' for name in _FIELDS) + "}"
_NULL = "null"


@dataclass(frozen=True)
class _File:
    version: Literal[1]
    targets: tuple[Fix, ...]
    origin: LatLon | None = None
    unit: LengthUnit = "m"


def json_lines(table: FixTable, origin: LatLon | None, unit: str) -> Iterator[str]:
    """Yield the file's text in parts. It is ASCII, so safe to print."""
    about = f' "origin": {json.dumps(asdict(origin))},' if origin else ""
    about += f' "unit": "{unit}",' if unit != "m" else ""
    yield f'{{"version": {VERSION},{about} "targets": ['
    lines = fix_lines(table)
    lead = "\n"
    while some := list(islice(lines, _CHUNK)):
        yield lead + ",\n".join(some)
        lead = ",\n"
    yield "\n]}\n"


def fix_lines(table: FixTable) -> Iterator[str]:
    """Yield the line of each fix in a table."""
    for start in range(0, len(table), _CHUNK):
        part = table[start : start + _CHUNK]
        no_box = np.isnan(part.low[:, 0])
        corners = zip(_points(part.low), _points(part.high), strict=True)
        texts = {
            "id": list(map(encode_basestring_ascii, part.id.tolist())),
            "time": _numbers(part.time),
            "box": _null_where(no_box, [f'{{"min":{low},"max":{high}}}' for low, high in corners]),
            "estimate": _null_where(no_box, _points(part.centers)),
            "radius": _null_where(no_box, _numbers(radii(part))),
            "best": _null_where(no_box | np.isnan(part.best[:, 0]), _points(part.best)),
        }
        for name in set(_FIELDS) - texts.keys():
            texts[name] = _encoded(name, getattr(part, name).tolist())
        yield from map(_LINE.__mod__, zip(*(texts[name] for name in _FIELDS), strict=True))


def with_origin(line: str, origin: LatLon | None) -> str:
    """Return a fix's line such that it can stand alone: with the origin of its box, if any."""
    return f'{line[:-1]},"origin":{json.dumps(asdict(origin))}}}' if origin else line


def parse_result(content: bytes, name: str) -> _File:
    """Return the content of a result file. Raises `InputError`, with `name`, if it is none."""
    try:
        return TypeAdapter(_File).validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = key_path(first["loc"]) or "content"
        raise InputError(
            f"{name} is no result file of version 1: {place}: {first['msg']}"
        ) from None


def _encoded(field: str, values: Sequence[object]) -> list[str]:
    """Return the JSON text of each value of a field. An object that recurs is encoded once."""
    if all(map(is_, values, repeat(values[0]))):
        return [_encode(field, values[0])] * len(values)
    identities = list(map(id, values))
    distinct = dict(zip(identities, values, strict=True))
    texts = {identity: _encode(field, value) for identity, value in distinct.items()}
    return list(map(texts.__getitem__, identities))


def _encode(field: str, value: object) -> str:
    text: str = _adapter(field).serializer.to_json(value, ensure_ascii=True).decode()
    return text.replace("\x7f", "\\u007f")


@cache
def _adapter(field: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(Fix)[field])


def _numbers(column: Array) -> list[str]:
    """Return the text of each number, or null for NaN. One call encodes them all."""
    return to_json(column.tolist(), inf_nan_mode="null").decode()[1:-1].split(",")


def _points(points: Array) -> list[str]:
    form = "[" + ",".join(["%s"] * points.shape[1]) + "]"
    return list(map(form.__mod__, zip(*map(_numbers, points.T), strict=True)))


def _null_where(missing: Mask, texts: list[str]) -> list[str]:
    for row in np.flatnonzero(missing).tolist():
        texts[row] = _NULL
    return texts
