"""Running a command in a process that is forked from one with everything loaded.

Most tests of the commands would otherwise spend their time on imports. Tests that depend on how a
process starts give it an environment, and so get a new one, as the commands in the docs do.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

COMMANDS = ("wsn-localize", "rcc-milp")
AVAILABLE = "forkserver" in multiprocessing.get_all_start_methods()
_STREAMS = (("stdin", "r"), ("stdout", "w"), ("stderr", "w"))


def run_warm(command, arguments, *, cwd=None, input="", timeout=120):
    """Return what `subprocess.run` would, with both outputs captured as text."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support.preload"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "stdin").write_text(input, encoding="utf-8")
        child = context.Process(target=_main, args=(command, arguments, cwd or Path.cwd(), folder))
        child.start()
        child.join(timeout)
        if child.is_alive():
            child.kill()
            raise subprocess.TimeoutExpired(command, timeout)
        outputs = ((folder / each).read_text(encoding="utf-8") for each in ("stdout", "stderr"))
        return subprocess.CompletedProcess([command, *arguments], child.exitcode, *outputs)


def _main(command, arguments, cwd, folder):
    os.chdir(cwd)
    for descriptor, (name, mode) in enumerate(_STREAMS):
        with (folder / name).open(mode) as file:
            os.dup2(file.fileno(), descriptor)
        setattr(sys, name, os.fdopen(descriptor, mode, encoding="utf-8", closefd=False))
    (entry,) = entry_points(group="console_scripts", name=command)
    entry.load()(arguments)
