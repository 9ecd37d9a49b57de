"""The record of a live run: its raw lines, each after the time at which it arrived.

    [received 2026-03-07T10:00:00.250000Z] the line as it came
    [lost 2026-03-07T10:00:04.000000Z]

The second form stands for a line that was cut off, and for all that was lost up to that time.
"""

import os
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

from rcc_core.errors import InputError
from wsn_localize.scenario.errors import note
from .lines import Line

_PREFIX = re.compile(r"\[(received|lost) (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z)\] ?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LINES_A_PART = 20_000


def is_record(path: Path) -> bool:
    """Return whether a path is a file that begins as a record does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_PREFIX.match(file.read(60).decode("utf-8-sig", "replace")))
    except (OSError, ValueError):
        return False


def recorded_lines(path: Path) -> Iterator[tuple[list[Line], list[float]]]:
    """Yield a record's lines in parts, with the seconds since 1970 at which each arrived."""
    stamp = 0.0
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        while part := list(islice(file, _LINES_A_PART)):
            lines: list[Line] = []
            stamps = []
            for text in part:
                prefix = _PREFIX.match(text)
                try:
                    stamp = _seconds(prefix[2]) if prefix else stamp
                except ValueError:
                    prefix = None
                is_whole = prefix and prefix[1] == "received" and text.endswith("\n")
                lines.append(text[prefix.end() : -1] if prefix and is_whole else None)
                stamps.append(stamp)
            yield lines, stamps


def _seconds(text: str) -> float:
    return (datetime.fromisoformat(text) - _EPOCH) // _MICROSECOND / 1e6


class Recorder:
    """Writes a record, or goes on with one. Each part is written at once, so a crash loses none."""

    def __init__(self, path: Path) -> None:
        goes_on = path.is_file() and path.stat().st_size > 0
        if goes_on and not is_record(path):
            raise InputError(f"will not record to {path}: it holds something else; choose another")
        self._path = path
        self._file = path.open("ab", buffering=0)
        self._has_failed = False
        self._is_after_a_gap = goes_on
        if goes_on:
            note(f"{path} is a record already, so this run is added to its end")
            _drop_unfinished_line(path)

    def write(self, lines: Sequence[Line], stamp: float) -> None:
        """Add some lines that arrived at one time. If that fails, it says so once, and stops."""
        when = (_EPOCH + round(stamp * 1e6) * _MICROSECOND).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        lines = [None, *lines] if self._is_after_a_gap else lines
        self._is_after_a_gap = False
        texts = (f"[lost {when}]\n" if x is None else f"[received {when}] {x}\n" for x in lines)
        rest = memoryview("".join(texts).encode())
        try:
            while rest and not self._has_failed:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._has_failed = True
            note(f"the record ends here, as {self._path} cannot be written: {error.strerror}")

    def close(self) -> None:
        """Close the file."""
        self._file.close()


def _drop_unfinished_line(path: Path) -> None:
    """Cut off a last line that has no end, since it would pass for a whole one once it had."""
    with path.open("r+b") as file:
        start = max(0, file.seek(0, os.SEEK_END) - 2**23)
        file.seek(start)
        file.truncate(start + file.read().rfind(b"\n") + 1)
