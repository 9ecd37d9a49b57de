"""The result file: JSON, version 1."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cache
from itertools import islice
from json.encoder import encode_basestring_ascii
from typing import Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from rcc_core.errors import InputError
from rcc_core.spatial import Array
from wsn_localize.model.errors import key_path
from wsn_localize.model.units import LengthUnit
from wsn_localize.results.columns import radii
from wsn_localize.results.fix import LatLon, TargetResult
from wsn_localize.results.fix_table import FixTable

VERSION = 1
_CHUNK = 2_000
_TAIL = ("region", "contains_truth", "conflict", "outliers", "warnings", "geo", "stats", "robust")


@dataclass(frozen=True)
class _File:
    version: Literal[1]
    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None
    unit: LengthUnit = "m"


def json_lines(fixes: Iterable[str], origin: LatLon | None, unit: str) -> Iterator[str]:
    """The file in pieces, one fix a line. It is plain ASCII, so safe for any terminal."""
    about = f' "origin": {json.dumps(asdict(origin))},' if origin else ""
    about += f' "unit": "{unit}",' if unit != "m" else ""
    yield f'{{"version": {VERSION},{about} "targets": ['
    lines = iter(fixes)
    lead = "\n"
    while some := list(islice(lines, _CHUNK)):
        yield lead + ",\n".join(some)
        lead = ",\n"
    yield "\n]}\n"


def fix_lines(table: FixTable) -> Iterator[str]:
    """`fix_line` for each row. One that ends like an earlier row needs no record."""
    for start in range(0, len(table), _CHUNK):
        part = table[start : start + _CHUNK]
        tails = dict[tuple[int, ...], str]()
        if len(set(map(id, [*part.geo, *part.region, *part.stats]))) > len(part) / 4:
            yield from map(fix_line, part.records())
            continue
        points = (_rows(each) for each in (part.low, part.high, part.centers, part.best))
        numbers = (_numbers(each) for each in (part.time, radii(part)))
        rest = zip(*(map(id, getattr(part, name).tolist()) for name in _TAIL), strict=True)
        whole = ~np.isnan(part.best[:, 0] + part.low[:, 0])
        columns = part.id.tolist(), part.status.tolist(), whole.tolist(), rest, *numbers, *points
        for row, cells in enumerate(zip(*columns, strict=True)):
            name, status, usual, key, time, radius, low, high, center, best = cells
            if usual and key in tails:
                yield (
                    f'{{"id":{encode_basestring_ascii(name)},"time":{time},"status":"{status!s}",'
                    f'"box":{{"min":[{low}],"max":[{high}]}},"estimate":[{center}],'
                    f'"radius":{radius},"best":[{best}]{tails[key]}'
                )
            else:
                yield (line := fix_line(next(part[row : row + 1].records())))
                tails[key] = line[line.index(',"region":') :]


def _numbers(column: Array) -> list[str]:
    return to_json(column.tolist(), inf_nan_mode="null").decode()[1:-1].split(",")


def _rows(points: Array) -> list[str]:
    return list(map(",".join, zip(*map(_numbers, points.T), strict=True)))


def fix_line(fix: TargetResult, origin: LatLon | None = None) -> str:
    """A line that stands alone needs the `origin` of its box."""
    line = _target_adapter().serializer.to_json(fix, ensure_ascii=True).decode()
    line = line.replace("\x7f", "\\u007f")
    return f'{line[:-1]},"origin":{json.dumps(asdict(origin))}}}' if origin else line


def parse_result(content: bytes, name: str) -> _File:
    try:
        return TypeAdapter(_File).validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = key_path(first["loc"]) or "content"
        raise InputError(
            f"{name} is no result file of version 1: {place}: {first['msg']}"
        ) from None


@cache
def _target_adapter() -> TypeAdapter[TargetResult]:
    return TypeAdapter(TargetResult)
