"""Writing a file whole or not at all."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from rcc_core.errors import InputError

_MAX_LINKS = 40


def check_writable(path: Path) -> None:
    """Raise `InputError` now if `whole_file` would fail to write `path` later."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if _descriptor(path) is None and path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if not _is_stream(path):
        with _draft(path, path.resolve().parent) as draft:
            draft.touch()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` only if the `with` block succeeds.

    If `path` is a pipe or a device, the draft is written into it instead.
    """
    stream = _is_stream(path)
    with _draft(path, Path(tempfile.gettempdir()) if stream else path.resolve().parent) as draft:
        yield draft
        if stream:
            _copy_to_stream(draft, path)
            return
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


@contextmanager
def _draft(path: Path, folder: Path) -> Iterator[Path]:
    draft = folder / f".draft-{uuid4().hex}{path.suffix}"
    try:
        yield draft
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror if folder.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot write {path}: {cause}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _copy_to_stream(draft: Path, stream: Path) -> None:
    """Write a file into a stream. An open descriptor is used as it is, to keep its place."""
    number = _descriptor(stream)
    if sys.stdout:
        sys.stdout.flush()
    with (
        draft.open("rb") as source,
        stream.open("wb") if number is None else os.fdopen(os.dup(number), "wb") as sink,
    ):
        shutil.copyfileobj(source, sink)


def _is_stream(path: Path) -> bool:
    """Return whether a path is a device, a pipe or a descriptor, which must never be replaced."""
    return (path.exists() and not path.is_file()) or _descriptor(path) is not None


def _descriptor(path: Path) -> int | None:
    """Return the descriptor behind a name like /dev/stdout, or None if there is none."""
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
