"""What `plan` and `self-survey` print."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from rcc_core.shell.terminal import printable
from wsn_localize.deployment.planning.report import Plan
from wsn_localize.deployment.surveying.self_survey import SelfSurvey
from wsn_localize.scenario.records import Anchor
from wsn_localize.scenario.units import LENGTH_NAMES
from .report import aligned


def survey_table(survey: SelfSurvey) -> Iterator[str]:
    """Yield the lines for a self-survey: its anchors, its warnings, and what it promises."""
    yield from _anchors(survey.anchors, digits=15)
    if survey.warnings:
        yield "\n"
    yield from map(_wrapped, survey.warnings)
    yield "\nEach node is sure to be within its position_error, as long as the error bounds hold.\n"
    yield f"Lengths are in {LENGTH_NAMES[survey.unit]}.\n"


def plan_summary(plan: Plan) -> Iterator[str]:
    """Yield the lines for a plan: the site and each zone, any new anchors, and what it assumes."""
    within = f"sure within {plan.within:g}" if plan.within else ""
    rows = [["where", "points", "median typical", "median worst", "worst", "at", within]]
    for part in plan.summary:
        spot = part.worst_point
        share = part.share_within
        rows.append(
            [
                "whole site" if part.zone is None else f"  {printable(part.zone)}",
                f"{part.points:,}",
                *map(_error, (part.median_typical, part.median_worst, spot.worst)),
                ", ".join(f"{x:z.6g}" for x in (round(x, 2) for x in spot.position)),
                "" if share is None else f"{math.floor(1000 * share) / 10:g}%",
            ]
        )
    yield from _lines(rows)
    if plan.anchors:
        yield "\n"
        yield from _anchors(plan.anchors, digits=6)
    place = (
        f", east and north of lat {plan.origin.lat}, lon {plan.origin.lon}" if plan.origin else ""
    )
    yield f"\nLengths are in {LENGTH_NAMES[plan.unit]}{place}.\n"
    yield "The typical error is the radius of a fix from exact readings. The worst is sure: no\n"
    yield "point of a fix's region is farther from the target. That assumes:\n"
    yield from (_wrapped(f"- {sentence}") for sentence in plan.assumptions)


def _error(length: float | None) -> str:
    """Return an error with three digits, rounded up."""
    if not length:
        return "no limit" if length is None else "0"
    decimals = max(0, 2 - math.floor(math.log10(length)))
    return f"{math.ceil(length * 10**decimals) / 10**decimals:,.{decimals}f}"


def _anchors(anchors: Sequence[Anchor], digits: int) -> Iterator[str]:
    rows = [["id", "x", "y", "z", "lat", "lon", "altitude", "position_error"]]
    for anchor in anchors:
        position = (*(anchor.position or ()), None, None, None)[:3]
        numbers = *position, anchor.lat, anchor.lon, anchor.altitude, anchor.position_error
        is_small = anchor.position and max(map(abs, anchor.position)) < 1e3
        shown = digits if is_small else max(digits, 10)
        rows.append(
            [printable(anchor.id), *("" if x is None else f"{x:z.{shown}g}" for x in numbers)]
        )
    return _lines(rows)


def _lines(rows: list[list[str]]) -> Iterator[str]:
    return (line.rstrip() + "\n" for line in aligned(rows))


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 100, subsequent_indent="  ") + "\n"
