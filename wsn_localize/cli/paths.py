"""Checks on the files that a command is to write, made before it does any work."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from rcc_core.errors import InputError
from rcc_core.shell.files import check_writable

PICTURES = (".png", ".svg", ".pdf")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` if an output cannot be written, is an input, or is named twice."""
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
    """Choose a backend for files. Call it before matplotlib loads, which refuses a missing one."""
    os.environ["MPLBACKEND"] = "agg"
