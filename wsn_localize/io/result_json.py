"""The result file: JSON, version 1."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from rcc_core.errors import InputError
from wsn_localize.errors import key_path
from wsn_localize.result import LatLon, Result, TargetResult

VERSION = 1


@dataclass(frozen=True)
class _File:
    version: Literal[1]
    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None


def json_lines(result: Result) -> Iterator[str]:
    """The file in pieces, one target a line. It is plain ASCII, so safe for any terminal."""
    origin = f' "origin": {json.dumps(asdict(result.origin))},' if result.origin else ""
    yield f'{{"version": {VERSION},{origin} "targets": ['
    dump = _target_adapter().serializer.to_json
    for place, target in enumerate(result.targets):
        line = dump(target, ensure_ascii=True).decode().replace("\x7f", "\\u007f")
        yield f",\n{line}" if place else f"\n{line}"
    yield "\n]}\n"


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file that any release wrote."""
    try:
        file = TypeAdapter(_File).validate_json(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = key_path(first["loc"]) or "content"
        raise InputError(
            f"{path} is no result file of version 1: {place}: {first['msg']}"
        ) from None
    return Result(file.targets, file.origin)


@cache
def _target_adapter() -> TypeAdapter[TargetResult]:
    return TypeAdapter(TargetResult)
