"""Checks on the files that a command is to write, made before it does any work."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from rcc_core.errors import InputError
from rcc_core.shell.files import check_writable

PICTURES = (".png", ".svg", ".pdf")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Each output can be written, is not an input, and is not another output."""
    read = [os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat() for path in inputs]
    written: set[Path] = set()
    for path in filter(None, outputs):
        check_writable(path)
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in read):
            raise InputError(f"will not write {path}: it is an input; choose another name")
        if path.resolve() in written:
            raise InputError(f"{path} is named for two outputs; choose another name for one")
        written.add(path.resolve())


def draw_without_a_screen() -> None:
    """Call it before matplotlib is imported, which refuses a backend that is not installed."""
    os.environ["MPLBACKEND"] = "agg"
