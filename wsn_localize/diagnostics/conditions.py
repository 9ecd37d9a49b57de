"""Whether each fix resembles those of the survey, as a calibration's coverage requires.

`scenario/coverage.py` compares a whole run's settings. Here it is what differs from fix to fix:
which anchors hear the target, how often, how long ago, and from how far.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, expand_ranges, lengths, pair_keys, split_keys
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.coverage import coverage_warning
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.records import SurveyedFixes

_USUAL = (0.05, 0.95)
"""The quantiles between which a survey's fixes count as usual. Rarer ones hardly set its bounds."""
_MORE_READINGS = 1.25
"""Each reading can break its bound, so a quarter more of them turns a coverage of 95% into 94%."""
_MORE_DRIFT = 1.5
"""A lost reading or two can raise a fix's drift by nearly so much, and do no harm."""
_FARTHER = 1.1
"""Errors may grow quickly with distance, so this allows only for the error of the best guess."""
_FIXES_AT_ONCE = 5_000


class Conditions(NamedTuple):
    """What some fixes are like, with one entry a fix.

    Attributes:
        anchors: how many anchors have a reading in it.
        readings: how many readings each of those has, on average.
        drift: how far the target can move between the fix and a reading, on average.
        distance: from the target to the farthest of those anchors, or 0 if that is not known.
    """

    anchors: Indices
    readings: Array
    drift: Array
    distance: Array

    @classmethod
    def of(cls, site: Site, fixes: Indices, points: Array) -> Self:
        """Return the conditions of some fixes, whose targets are at `points`."""
        count = len(fixes)
        uses, places = expand_ranges(site.fixes.start[fixes], site.fixes.stop[fixes])
        rows = site.fixes.order[places]
        hearing, _ = split_keys(np.unique(pair_keys(uses, site.observers.anchor_of_row[rows])))
        anchors = np.bincount(hearing, minlength=count)
        readings = np.bincount(uses, minlength=count)
        drift = np.bincount(uses, site.fixes.drift(fixes[uses], places)[0], count)
        stood = site.observers.positions[site.observers.place_of_row[rows]]
        distance = np.zeros(count)
        np.fmax.at(distance, uses, lengths(points[uses] - stood))
        return cls(
            anchors, readings / np.maximum(anchors, 1), drift / np.maximum(readings, 1), distance
        )


def usual_fixes(site: Site, fixes: Indices) -> SurveyedFixes:
    """Return what is usual among some fixes of a survey, whose true positions are known."""
    batches = np.array_split(fixes, 1 + len(fixes) // _FIXES_AT_ONCE)
    columns = np.hstack([Conditions.of(site, some, site.truth[some]) for some in batches])
    anchors, readings, drift, distance = columns[:, columns[0] > 0] if columns[0].any() else columns
    fewest, most = np.quantile(readings, _USUAL, method="nearest").tolist()
    return SurveyedFixes(
        anchors=int(np.quantile(anchors, _USUAL[1], method="higher")),
        readings=(round(fewest, 2), round(most, 2)),
        drift=float(f"{np.quantile(drift, _USUAL[1]):.3g}"),
        distance=float(f"{distance.max():.3g}"),
    )


def heard_anchors(site: Site, fixes: Indices) -> tuple[str, ...]:
    """Return the ids of the anchors that have a reading in some fixes."""
    schedule = site.fixes
    edges = np.zeros(len(schedule.order) + 1, np.int64)
    np.add.at(edges, schedule.start[fixes], 1)
    np.add.at(edges, schedule.stop[fixes], -1)
    rows = schedule.order[np.cumsum(edges)[:-1] > 0]
    return tuple(sorted(set(site.scenario.observations.column("anchor")[rows]) - {None}))


def unlike_the_survey(site: Site, fixes: Indices, regions: Regions, best: Array) -> dict[int, str]:
    """Return a warning for each fix that the coverage does not apply to, by its place in `fixes`.

    `regions` and `best` are those of these fixes.
    """
    terms = site.scenario.calibration
    usual = terms and ((site.live and terms.live_fixes) or terms.fixes)
    if not (terms and usual):
        return {}
    own = Conditions.of(site, fixes, best)
    for each in regions.merged:  # a fix with no box has no best guess, but its ranges still tell
        np.maximum.at(own.distance, each.fix, each.near)
    fewest, most = usual.readings
    if_whole = _in_whole_windows(site, fixes, own.readings)
    share = site.scenario.bad_readings
    has_likely = site.scenario.error_model is not None
    outvotes_fewer = if_whole < math.floor(share * fewest + 1e-9) / (share or 1) - 1e-9
    # With no spikes to outvote, fewer readings can only widen a sure box.
    has_fewer = (if_whole < fewest / _MORE_READINGS) & bool(share or has_likely)
    count = f"{fewest:g}" if fewest == most else f"{fewest:g} to {most:g}"
    reasons = {
        f"this fix has fewer readings from each anchor than the survey's {count}": (
            outvotes_fewer | has_fewer
        ),
        f"this fix has more readings from each anchor than the survey's {count}": (
            own.readings > _MORE_READINGS * most
        ),
        f"this fix has more anchors than the survey's {usual.anchors}": (
            own.anchors > _MORE_READINGS * usual.anchors
        ),
        "the target can move further between this fix and its readings than in the survey": (
            has_likely & (own.drift > _MORE_DRIFT * usual.drift + 1e-6 * usual.distance)
        ),
        "an anchor of this fix is farther away than any in the survey was": (
            own.distance > _FARTHER * usual.distance
        ),
        **_new_anchors(site, fixes, terms.anchors),
    }
    found: dict[int, list[str]] = {}
    for reason, concerned in reasons.items():
        for fix in np.flatnonzero(concerned & (own.anchors > 0)).tolist():
            found.setdefault(fix, []).append(reason)
    return {fix: coverage_warning(terms.coverage, why) for fix, why in found.items()}


def _in_whole_windows(site: Site, fixes: Indices, readings: Array) -> Array:
    """Return the readings from each anchor that some fixes would have, if their tracks went on.

    The survey's tracks had ends too. Where a fix cannot show its rate, the answer is infinite.
    """
    schedule = site.fixes
    at_an_end = schedule.at_an_end[fixes]
    whole = (site.scenario.fix_window or np.inf) * (1 if site.live else 2)
    shows_its_rate = np.flatnonzero(at_an_end & (readings >= 2))
    first, last = (end[fixes[shows_its_rate]] for end in (schedule.start, schedule.stop - 1))
    found = np.where(at_an_end, np.inf, readings)
    with np.errstate(divide="ignore"):
        spans = schedule.times[last] - schedule.times[first]
        found[shows_its_rate] = readings[shows_its_rate] * whole / spans
    return found


def _new_anchors(site: Site, fixes: Indices, surveyed: tuple[str, ...]) -> dict[str, Mask]:
    """Return a reason for each anchor that the survey did not have, with the fixes that use it."""
    uses, places = expand_ranges(site.fixes.start[fixes], site.fixes.stop[fixes])
    names, anchors = site.scenario.observations.numbered("anchor")
    anchors = anchors[site.fixes.order[places]]
    known = {None, *surveyed}
    return {
        f"the survey did not hear the anchor {show(names[anchor])} as it stands now": (
            np.bincount(uses[anchors == anchor], minlength=len(fixes)) > 0
        )
        for anchor in np.unique(anchors).tolist()
        if names[anchor] not in known
    }
