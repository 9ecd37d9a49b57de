"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rcc_core.errors import InputError


def check_writable(path: Path) -> None:
    """Raise now if `whole_file` would fail later."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if not _is_stream(path):
        with _draft(path) as draft:
            draft.touch()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which replaces `path` only if the block succeeds."""
    if _is_stream(path):
        yield path
        return
    with _draft(path) as draft:
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    draft = path.resolve().with_name(f".draft-{os.getpid()}{path.suffix}")
    try:
        yield draft
    except OSError as error:
        cause = error.strerror if draft.parent.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot write {path}: {cause}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return path.exists() and not path.is_file()
