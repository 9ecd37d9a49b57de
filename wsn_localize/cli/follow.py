"""`wsn-localize SCENARIO --follow`: observations from standard input, and a JSON line a fix."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rcc_core.errors import InputError
from rcc_core.hosting import without_stalls
from wsn_localize.calibration.next_log import with_calibration
from wsn_localize.io.loading import ScenarioFile
from wsn_localize.io.stream import Stream, lines_of
from wsn_localize.likely.kernel.search import search_fixes
from wsn_localize.model.errors import counted_noun, held_notes, note
from wsn_localize.model.values import as_id
from wsn_localize.network.options import Options
from wsn_localize.network.runtimes import runs_across_ranks
from wsn_localize.pipeline.follower import Follower
from wsn_localize.results.fix import Status
from wsn_localize.results.json_lines import with_origin
from wsn_localize.results.result import Result


def follow(
    path: Path, encoding: str | None, calibration: Path | None, chosen: Sequence[str], **flags: Any
) -> int:
    """Print the fixes of a stream until it ends, and return the exit status.

    `chosen` are the ids of the only targets that are wanted, if any, and `flags` are options of the
    run.
    """
    if str(path) == "-" or runs_across_ranks(flags["runtime"]):
        raise InputError("--follow reads standard input, so it needs a scenario file, and no MPI")
    file = ScenarioFile(path, encoding)
    table = file.options("observations")
    file.content["observations"] = []
    log = file.load(require_bounds=not calibration)
    fitted = file.fitted(calibration) if calibration else None
    with held_notes():  # they are given once the first rows show whether there are times
        scenario = with_calibration(log, fitted) if fitted else log
    if scenario.cooperative:
        raise InputError("--follow cannot be combined with cooperating sensors")
    stream = Stream(scenario, table, "standard input")
    options = Options.of(scenario, **flags)
    follower: Follower | None = None
    all_ok = True

    def emit(results: Iterable[Result]) -> None:
        nonlocal all_ok
        for result in results:
            all_ok &= bool(result._table.has_status(Status.OK).all())
            for line in result._fix_lines():
                sys.stdout.write(with_origin(line, result.origin) + "\n")
            sys.stdout.flush()

    kernels = [search_fixes] if scenario.error_model else []
    with without_stalls(*kernels), _noting_damage(stream):
        for lines in lines_of(sys.stdin.fileno(), encoding):
            rows = stream.read(lines)
            if len(rows) and not follower:
                if fitted:
                    scenario = with_calibration(log.replace(observations=rows), fitted)
                follower = Follower(scenario, options, set(map(as_id, chosen)) or None)
            if follower:
                emit(follower.feed(rows, whole_records=stream.whole_records))
        rest = stream.read([], last=True)
        if follower:
            emit(follower.feed(rest, whole_records=True))
            emit(follower.finish())
    if not stream.rows:
        raise InputError("standard input had no reading that could be used")
    return 0 if all_ok else 1


@contextmanager
def _noting_damage(stream: Stream) -> Iterator[None]:
    """Say how many lines were skipped, however the `with` block ends."""
    try:
        yield
    finally:
        if stream.damaged:
            note(f"skipped {counted_noun(stream.damaged, 'damaged line')} in all")
