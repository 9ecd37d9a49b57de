"""A scenario's `radio` as the engine's faults."""

import math
from collections.abc import Sequence

import rcc_core
from wsn_localize.model.records import Radio


def impairments_of(radio: Radio, names: Sequence[str]) -> rcc_core.Asynchronous:
    """For a network whose node i is `names[i]`. Faults of others are left out."""
    nodes = {name: node for node, name in enumerate(names)}
    crashes = [
        rcc_core.Crash(nodes[crash.anchor], crash.at, _or_never(crash.restart))
        for crash in radio.crashes
        if crash.anchor in nodes
    ]
    outages = [
        rcc_core.Outage(nodes[sender], nodes[listener], outage.start, _or_never(outage.end))
        for outage in radio.outages
        for sender, listener in (outage.link, outage.link[::-1])[: 1 if outage.one_way else 2]
        if sender in nodes and listener in nodes
    ]
    return rcc_core.Asynchronous(
        loss=radio.loss,
        duplication=radio.duplication,
        delay=radio.delay,
        pace=radio.pace,
        uptime=radio.uptime,
        link_period=radio.link_period,
        crashes=crashes,
        outages=outages,
    )


def _or_never(time: float | None) -> float:
    return math.inf if time is None else time
