"""`wsn-localize node`: one real anchor, which talks to its peers over UDP."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcc_core.errors import InputError
from rcc_core.shell.terminal import HELP, show_notes_of
from .localize import calibration_option, encoding_option, outlet_options, source_options
from .paths import check_outputs

if TYPE_CHECKING:
    from wsn_localize.regions.site import Site

_EPILOG = """\b
All nodes need the same SITE, --clock-error and --keep. Beyond loopback they also need
the same secret, of at least 16 bytes, in WSN_LOCALIZE_KEY.
A node goes on relaying when its readings end. Ctrl-C ends it."""


@click.command(context_settings=HELP, epilog=_EPILOG, no_args_is_help=True)
@click.argument("site", type=Path)
@click.option("--anchor", metavar="ID", help="Which anchor it is; without, it listens and relays.")
@click.option(
    "--listen",
    default="127.0.0.1:0",
    metavar="[HOST:]PORT",
    help="Its own UDP address.  [default: a free port on loopback]",
)
@click.option("--peer", multiple=True, metavar="[HOST:]PORT", help="Another node; may be repeated.")
@click.option(
    "--clock-error",
    type=click.FloatRange(0, 1e6),
    default=0.05,
    show_default=True,
    metavar="SECONDS",
    help="The most by which two nodes' clocks differ.",
)
@click.option(
    "--keep",
    type=click.FloatRange(1, 1e9),
    default=60.0,
    show_default=True,
    metavar="SECONDS",
    help="Keep no reading for longer.",
)
@source_options
@outlet_options
@calibration_option
@encoding_option
def node(site: Path, anchor: str | None, encoding: str | None, **flags: Any) -> int:
    """Be one anchor of SITE: read its radio, talk to the other nodes, and print a line a fix."""
    from rcc_core.hosting import without_stalls
    from wsn_localize.calibration.fitted import Fitted
    from wsn_localize.distributed.agents import settings as agreed
    from wsn_localize.estimation.kernels import kernels_for
    from wsn_localize.live.addresses import BrokerAddress, listener_of
    from wsn_localize.live.inbox import Inbox
    from wsn_localize.live.loop import ended_by_signals
    from wsn_localize.live.node import running
    from wsn_localize.live.node.fixes import NodeFixes
    from wsn_localize.live.node.own_readings import OwnReadings
    from wsn_localize.live.node.peers import Peers
    from wsn_localize.live.outages import log
    from wsn_localize.live.sinks import Sinks
    from wsn_localize.live.sources import source_of
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.readers.record import Recorder
    from wsn_localize.readers.stream import Stream
    from .follow import note_losses, start_reading

    if anchor is None and (given := [x for x in ("source", "record", "send") if flags[x]]):
        raise InputError(f"--{given[0]} needs --anchor")
    if str(site) == "-":
        raise InputError("a node needs its site in a file")
    listen = listener_of(flags["listen"], "--listen")
    addresses = [listener_of(each, "--peer", least=1) for each in flags["peer"]]
    broker = flags["publish"] and BrokerAddress.of(flags["publish"], allows_wildcards=False)
    map_address = flags["serve"] and listener_of(flags["serve"], "--serve")
    file = ScenarioFile(site, encoding)
    table = file.options("observations")
    source = source_of(flags["source"], table.format if table else "table", encoding, flags["send"])
    file.content["observations"] = []
    scenario = file.load(require_bounds=not flags["calibration"])
    if flags["calibration"]:
        scenario = Fitted.load(flags["calibration"], encoding).apply(scenario)
    check_outputs([flags["record"]], [*file.sources, *filter(None, [flags["calibration"]])])
    ready = running.site_of(scenario)
    settings = running.settings_of(ready, _key(), flags["clock_error"], flags["keep"])
    origin = ready.projection and ready.projection.origin
    envelope = agreed.envelope_of(settings, (origin.lat, origin.lon) if origin else ())
    anchor, address = _identity(ready, anchor)
    network = agreed.moving_network_of(address, settings, envelope)

    show_notes_of(log)
    clock = running.WallClock()
    stream = Stream(ready.scenario, table, source.name, observer=anchor)
    own = OwnReadings(anchor or "", ready, settings, network)
    with ExitStack() as stack:
        timing = agreed.timing_of(settings)
        peers = Peers(listen, addresses, envelope, timing, clock, has_key=bool(settings.key))
        stack.callback(peers.close)
        recorder = Recorder(flags["record"]) if flags["record"] else None
        if recorder:
            stack.callback(recorder.close)
        inbox = Inbox(clock, recorder, blocks_when_full=False)
        signals = stack.enter_context(ended_by_signals(inbox))
        stack.enter_context(without_stalls(*kernels_for(ready.scenario)))
        sinks = stack.enter_context(Sinks(clock))
        stack.callback(own.close)
        stack.callback(note_losses, stream, inbox)
        stack.callback(inbox.end)
        if map_address:
            sinks.serve_at(*map_address, ready.scenario)
        if broker:
            sinks.publish_to(broker, inbox.end)
        if anchor is not None:
            start_reading(source, inbox)

        def read() -> bool:
            own.read(inbox, stream)
            return not signals

        running.run(network, peers, NodeFixes(ready, settings, network), sinks, settings.span, read)
    return 128 + signals[0]


def _key() -> bytes | None:
    from wsn_localize.distributed.agents.settings import SHORTEST_KEY
    from wsn_localize.live.addresses import KEY_VARIABLE

    key = os.fsencode(os.environ.get(KEY_VARIABLE, ""))
    if 0 < len(key) < SHORTEST_KEY:
        raise InputError(f"{KEY_VARIABLE} should have at least {SHORTEST_KEY} bytes")
    return key or None


def _identity(site: "Site", anchor: str | None) -> tuple[str | None, int]:
    """Return a node's id, and its address in the network. That is its number among the anchors."""
    from wsn_localize.scenario.errors import did_you_mean, show
    from wsn_localize.scenario.values import as_id

    if anchor is None:  # it makes no constraints, so the address only seeds its timers
        return None, len(site.anchors) + os.getpid()
    if (name := as_id(anchor)) not in site.anchors:
        raise InputError(f"the site has no anchor {show(name)}{did_you_mean(name, site.anchors)}")
    return name, site.anchors.index(name)
