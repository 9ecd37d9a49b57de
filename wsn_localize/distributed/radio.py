"""A scenario's `radio`, which names anchors, as the engine's impairments, which number them."""

import math
from collections.abc import Sequence

import rcc_core
from wsn_localize.scenario.records import Radio


def impairments_of(radio: Radio, names: Sequence[str]) -> rcc_core.Asynchronous:
    """Return the asynchronous runtime for a network whose node i is the anchor `names[i]`.

    Crashes and outages of anchors that are not among `names` are left out.
    """
    nodes = {name: node for node, name in enumerate(names)}
    own = [crash for crash in radio.crashes if crash.anchor in nodes]
    crashes = [rcc_core.Crash(nodes[each.anchor], each.at, _or_never(each.restart)) for each in own]
    outages = []
    for outage in radio.outages:
        if all(name in nodes for name in outage.link):
            first, second = (nodes[name] for name in outage.link)
            end = _or_never(outage.end)
            outages.append(rcc_core.Outage(first, second, outage.start, end))
            if not outage.one_way:
                outages.append(rcc_core.Outage(second, first, outage.start, end))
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
