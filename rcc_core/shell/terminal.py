"""What the commands share: progress, notes and errors on standard error, and quiet exits."""

import atexit
import gc
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar, cast

import click

from rcc_core.errors import AllRanksError, RccError

T = TypeVar("T")

HELP = {"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100}
POLICIES = click.Choice(["tuned", "paper", "worst-case"])
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141
_PATIENCE = 1.0
"""The seconds before a progress bar appears, and that ranks wait for each other's output."""
_REDRAW = 0.1
"""The least seconds between two drawings of the bar."""
_RANK_0_FIRST = 3
"""Other ranks wait so many seconds with an error, so that one which all share is told once."""
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def printable(text: str) -> str:
    """Return `text` with every character that a terminal would act on spelled out as an escape."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def is_printing_rank() -> bool:
    """Return whether this process prints. Under MPI only rank 0 does."""
    world = _world()
    return world is None or bool(world.rank == 0)


def _is_later_rank() -> bool:
    """Return whether an MPI launcher started this process as a rank after the first."""
    return any(os.environ.get(name, "0") != "0" for name in _RANK_VARIABLES)


def _world() -> Any:
    """Return the communicator of all ranks, if this process is one of several."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.COMM_WORLD.size > 1 else None


@contextmanager
def _abort_other_ranks() -> Iterator[None]:
    """End the whole MPI job on an error that the other ranks may not know of."""
    try:
        yield
    except (AllRanksError, BrokenPipeError, click.exceptions.Exit):
        raise
    except Exception as error:
        world = _world()
        if world is None:
            raise
        if world.rank:  # if rank 0 has the same error, it speaks and ends the job meanwhile
            time.sleep(_RANK_0_FIRST)
        where = f"on rank {world.rank}: " if world.rank else ""
        _to_stderr(f"error: {where}{str(error) or repr(error)}")
        time.sleep(_PATIENCE)  # mpiexec drops output that is still under way
        world.Abort(BAD_INPUT)


def on_first_rank(work: Callable[[], T], *, mpi: bool) -> T:
    """Do `work` once. Under MPI rank 0 does it, and every rank gets its value or its error."""
    if not mpi:
        return work()
    from rcc_core.runtimes import mpi as runtime

    world = runtime.mpi().COMM_WORLD
    return cast(T, runtime.on_all_ranks(world, lambda: None if world.rank else work())[0])


def say(message: str) -> None:
    """Print a note or an error on standard error, once for all ranks."""
    if is_printing_rank():
        _to_stderr(message)


def _to_stderr(message: str) -> None:
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function `update(done, total)`. The bar appears only once a run has proved long."""
    due = 0.0
    bar: Any = None

    def update(done: int, total: int) -> None:
        nonlocal bar, due
        due = due or time.monotonic() + _PATIENCE
        finished = done == total
        if bar is None and (finished or time.monotonic() < due or not is_printing_rank()):
            return
        if bar is None:
            bar = _start_bar(what, total)
        if finished or time.monotonic() >= due:
            due = time.monotonic() + _REDRAW
            bar.update(bar.task_ids[0], completed=done, refresh=True)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _start_bar(what: str, total: int) -> Any:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    # No drawing thread: worker processes are forked while the bar is up.
    bar = progress.Progress(what, *columns, console=Console(stderr=True), auto_refresh=False)
    bar.add_task(what, total=total)
    bar.start()
    return bar


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}")


_NOTES = _Notes()


def show_notes_of(logger: logging.Logger) -> None:
    """Have what a logger is told printed as notes."""
    logger.setLevel(logging.INFO)
    logger.addHandler(_NOTES)


def run_command(command: click.Command, name: str, arguments: list[str] | None) -> NoReturn:
    """Run a command that returns its exit status. Foreseen failures give no traceback."""
    show_notes_of(logging.getLogger("rcc_core"))
    # Otherwise Python would search all objects for cycles at the exit, which takes 0.3 s.
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    words = sys.argv[1:] if arguments is None else arguments
    try:
        # Not `command.main`, which would turn Ctrl-C and a closed pipe into exit status 1.
        with command.make_context(name, list(words)) as context, _abort_other_ranks():
            status = command.invoke(context) or 0
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        status = done.exit_code
    except click.ClickException as error:
        if _is_later_rank():
            time.sleep(_PATIENCE)  # some launchers end rank 0 at the first exit
        elif is_printing_rank():
            error.show()
        status = BAD_INPUT
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = PIPE_CLOSED
    except (RccError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        status = BAD_INPUT
    sys.exit(status)
