"""The result file: JSON, version 1."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cache
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from rcc_core.errors import InputError
from wsn_localize.model.errors import key_path
from wsn_localize.model.fix import LatLon, TargetResult
from wsn_localize.model.units import LengthUnit

VERSION = 1


@dataclass(frozen=True)
class _File:
    version: Literal[1]
    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None
    unit: LengthUnit = "m"


def json_lines(fixes: Iterable[TargetResult], origin: LatLon | None, unit: str) -> Iterator[str]:
    """The file in pieces, one fix a line. It is plain ASCII, so safe for any terminal."""
    about = f' "origin": {json.dumps(asdict(origin))},' if origin else ""
    about += f' "unit": "{unit}",' if unit != "m" else ""
    yield f'{{"version": {VERSION},{about} "targets": ['
    for place, fix in enumerate(fixes):
        yield (",\n" if place else "\n") + fix_line(fix)
    yield "\n]}\n"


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
