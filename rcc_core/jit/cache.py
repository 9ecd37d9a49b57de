"""Where compiled kernels are kept, and whether one is there. Asking does not load numba.

We choose the folder and the name, and tell numba both. All that we assume of its layout is that a
kernel's code lies one folder deeper, in a file that has that name in it and ends in `.nbc`.
"""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_SHARED_FOLDER = Path(__file__).parent.parent / "geometry"


def holds(kernel: Any) -> bool:
    """Return whether the cache seems to hold a kernel's function."""
    folder = folder_for(kernel)
    return folder is not None and any(folder.glob(f"*/*{name_for(kernel)}*.nbc"))


def can_hold(kernel: Any) -> bool:
    """Return whether there is a folder to save a kernel's function in."""
    return folder_for(kernel) is not None


def folder_for(kernel: Any) -> Path | None:
    """Return the first that can be written of the chosen folder, the package's and the user's."""
    home = os.path.expanduser("~")  # noqa: PTH111 (pathlib raises if there is no home)
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or f"{home}/.cache"
    folders = [source_folders(kernel)[0] / "__pycache__", Path(users) / "rcc_core"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen).absolute())
    for folder in folders:
        with suppress(OSError, StopIteration):
            nearest = next(each for each in (folder, *folder.parents) if each.exists())
            if nearest.is_dir() and os.access(nearest, os.W_OK):
                return folder
    return None


def source_folders(kernel: Any) -> tuple[Path, Path]:
    """Return the folders whose functions a kernel may call: its own, and the engine's geometry."""
    return Path(kernel.__code__.co_filename).parent, _SHARED_FOLDER


@cache
def name_for(kernel: Any) -> str:
    """Return the kernel's name with a digest of its helpers, as numba watches only its own file."""
    files = [file for folder in source_folders(kernel) for file in sorted(folder.glob("*.py"))]
    installation = f"{sys.version_info[:2]} {files}".encode(errors="replace")
    digest = zlib.crc32(b"".join([installation, *map(Path.read_bytes, files)]))
    return f"{kernel.__name__}_{digest:08x}"
