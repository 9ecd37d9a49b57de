"""`wsn-localize SCENARIO --follow`: observations as they come, and a JSON line a fix."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from rcc_core.errors import InputError
from rcc_core.hosting import without_stalls
from rcc_core.shell.terminal import show_notes_of
from wsn_localize.calibration.fitted import Fitted
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.runtimes import runs_across_ranks
from wsn_localize.estimation.kernels import kernels_for
from wsn_localize.live import loop
from wsn_localize.live.addresses import BrokerAddress, listener_of
from wsn_localize.live.inbox import Clock, Inbox
from wsn_localize.live.outages import log
from wsn_localize.live.sinks import Sinks
from wsn_localize.live.sources import Source, source_of
from wsn_localize.live.state import StateKeeper
from wsn_localize.readers.loading import ScenarioFile
from wsn_localize.readers.record import Recorder
from wsn_localize.readers.stream import Stream
from wsn_localize.scenario.errors import counted_noun, held_notes
from wsn_localize.scenario.values import as_id
from wsn_localize.tracking.core import TrackerCore
from .paths import check_outputs


class LiveFlags(NamedTuple):
    """The flags that need `--follow`."""

    source: str | None
    publish: str | None
    record: Path | None
    replay: bool
    serve: str | None
    state: Path | None
    send: Sequence[str]


def follow(
    path: Path,
    encoding: str | None,
    calibration: Path | None,
    chosen: Sequence[str],
    live: LiveFlags,
    **flags: Any,
) -> int:
    """Print the fixes of a stream until it ends, and return the exit status.

    `chosen` are the ids of the only targets that are wanted, if any, and `flags` are options of the
    run.
    """
    _check(path, live, flags["runtime"])
    broker = BrokerAddress.of(live.publish, allows_wildcards=False) if live.publish else None
    listener = listener_of(live.serve, "--serve") if live.serve else None
    file = ScenarioFile(path, encoding)
    table = file.options("observations")
    source = source_of(live.source, table.format if table else "table", encoding, live.send)
    if not live.replay:
        file.content["observations"] = []
    site = file.load(require_bounds=not calibration)
    fitted = Fitted.load(calibration, encoding) if calibration else None
    with held_notes():  # they are given once the first rows show whether there are times
        scenario = fitted.apply(site) if fitted else site
    if scenario.cooperative:
        raise InputError("--follow cannot be combined with cooperating sensors")
    Options.of(scenario, **flags)  # a wrong flag is named before any line is waited for
    check_outputs([live.record, live.state], [*file.sources, *filter(None, [calibration])])
    keeper = StateKeeper(live.state, scenario) if live.state else None

    def start(first: loop.Batch) -> TrackerCore:
        is_stamped = first.is_stamped or site.stamped_on_arrival
        ready = site.replace(observations=first.rows, stamped_on_arrival=is_stamped)
        ready = (fitted.apply(ready) if fitted else ready).replace(observations=())
        wanted = sorted(set(map(as_id, chosen))) or None
        tracker = TrackerCore(ready, flags, wanted, drawn=bool(listener))
        if keeper:
            begins_anew = live.replay or stream.counts_from_the_start
            sinks.send(keeper.resume(tracker, first.rows, counts_from_the_start=begins_anew))
        return tracker

    show_notes_of(log)
    clock = Clock()
    stream = Stream(scenario, table, source.name)
    with ExitStack() as stack:
        recorder = Recorder(live.record) if live.record else None
        if recorder:
            stack.callback(recorder.close)
        inbox = Inbox(clock, recorder, blocks_when_full=not live.source)
        signals = stack.enter_context(loop.ended_by_signals(inbox))
        stack.enter_context(without_stalls(*kernels_for(scenario)))
        sinks = stack.enter_context(Sinks(clock))
        stack.callback(note_losses, stream, inbox)
        stack.callback(inbox.end)
        batches: Iterator[loop.Batch] = loop.streamed(inbox, stream, clock)
        if live.replay:
            batches = loop.replayed(site, inbox, clock)
        if listener:
            sinks.serve_at(*listener, scenario)
        if broker:
            sinks.publish_to(broker, inbox.end)
        if not live.replay:
            start_reading(source, inbox)
        ends_silence = bool(live.source or live.publish or live.serve)
        loop.run(batches, start, sinks, clock, keeper, ends_silence=ends_silence)
    if signals:
        return 128 + signals[0]
    if not (stream.rows or live.replay):
        raise InputError(f"{source.name} had no reading that could be used")
    return 0 if sinks.all_ok else 1


def _check(path: Path, live: LiveFlags, runtime: str | None) -> None:
    reads_standard_input = not (live.source or live.replay)
    if (str(path) == "-" and reads_standard_input) or runs_across_ranks(runtime):
        raise InputError("--follow reads standard input, so it needs a scenario file, and no MPI")
    if live.replay and (live.source or live.record):
        raise InputError(
            "--replay plays the scenario's own log, so it takes no --source or --record"
        )


def start_reading(source: Source, inbox: Inbox) -> None:
    """Read a source into an inbox, on a thread of its own."""
    threading.Thread(target=_read, args=(source, inbox), daemon=True).start()


def _read(source: Source, inbox: Inbox) -> None:
    try:
        source.read(inbox)
    except Exception as error:  # the thread that solves reports it
        inbox.end(error)
    inbox.end()


def note_losses(stream: Stream, inbox: Inbox) -> None:
    """Say how many lines were damaged, and how many came too fast."""
    stream.note_damage()
    if inbox.dropped:
        log.warning("dropped %s that came too fast", counted_noun(inbox.dropped, "line"))
