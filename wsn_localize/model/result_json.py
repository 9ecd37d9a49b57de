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

VERSION = 1


@dataclass(frozen=True)
class _File:
    version: Literal[1]
    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None


def json_lines(fixes: Iterable[TargetResult], about: LatLon | None) -> Iterator[str]:
    """The file in pieces, one target a line. It is plain ASCII, so safe for any terminal."""
    origin = f' "origin": {json.dumps(asdict(about))},' if about else ""
    yield f'{{"version": {VERSION},{origin} "targets": ['
    dump = _target_adapter().serializer.to_json
    for place, target in enumerate(fixes):
        line = dump(target, ensure_ascii=True).decode().replace("\x7f", "\\u007f")
        yield f",\n{line}" if place else f"\n{line}"
    yield "\n]}\n"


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
