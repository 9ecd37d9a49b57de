"""An anchor's repeated readings for one fix, merged into a few that say as much.

If up to j of n intervals may be wrong, the truth lies between the (j+1)-th largest lower end and
the (j+1)-th smallest upper end. That removes spikes without spending `max_outliers`, and keeps the
local problem small.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Groups, Indices, pair_keys
from .abilities import Mergeable, Mutual, spikes_among
from .readings import Readings


class Unmerged(NamedTuple):
    """Readings of which some may be wrong, but that measure too many different things to merge.

    They are in the order of their fixes and anchors. `spikes` has, for each reading, how many of
    its anchor's readings for its fix may be wrong.
    """

    readings: Readings
    spikes: Indices


class Merged(NamedTuple):
    """`readings` all hold if the bounds do, and `unmerged` has those that could not be made so."""

    readings: list[Readings]
    unmerged: list[Unmerged]


def merge_repeats(readings: Sequence[Readings], bad_readings: float) -> Merged:
    """Merge each anchor's readings of one kind for one fix, of which a share may be wrong."""
    merged = Merged([], [])
    for kind in with_spellings_joined(readings):
        _merge_kind(kind, bad_readings, merged)
    return merged


def with_spellings_joined(readings: Sequence[Readings]) -> list[Readings]:
    """Return one `Readings` for each kind of measurement.

    Fields with one bound and one geometry, such as `bearing_deg` and `azimuth_deg`, are one kind.
    """
    by_bound: dict[object, list[Readings]] = {}
    for each in readings:
        by_bound.setdefault((each.BOUND or each.FIELD, each.GEOMETRY), []).append(each)
    return [own[0].concatenate(own) if len(own) > 1 else own[0] for own in by_bound.values()]


def _merge_kind(readings: Readings, bad_readings: float, merged: Merged) -> None:
    keys = pair_keys(readings.fix, readings.anchor)
    is_mutual = isinstance(readings, Mutual)
    may_be_wrong = is_mutual and bad_readings  # a single one too, by its partner's spike
    if not len(keys) or (
        (keys[1:] > keys[:-1]).all() and not (readings.drift.any() or may_be_wrong)
    ):
        merged.readings.append(readings)
        return
    order = keys.argsort(kind="stable")
    readings = readings[order]
    groups = by_anchor = Groups.of(keys[order])
    spikes = spikes_among(by_anchor.counts, bad_readings)[by_anchor.numbers]
    if isinstance(readings, Mutual):
        spikes = readings.spikes(bad_readings)
    if not isinstance(readings, Mergeable):
        merged.readings.append(readings[np.flatnonzero(spikes == 0)])
        merged.unmerged.append(Unmerged(readings[np.flatnonzero(spikes)], spikes[spikes > 0]))
        return
    if (series := readings.series) is not None:
        order = np.lexsort((series, groups.numbers))
        readings = readings[order]
        spikes = spikes[order]
        groups = Groups.of(pair_keys(groups.numbers, series[order]))
        # A series with no more readings than may be wrong says nothing by itself.
        longest = by_anchor.greatest(groups.counts[groups.numbers])[by_anchor.numbers]
        if not is_mutual and len(rows := np.flatnonzero(longest <= spikes)):
            merged.unmerged.append(Unmerged(readings[rows], spikes[rows]))

    gathered = readings.from_one_place(groups)
    still = groups.greatest(gathered.drift - readings.drift)[groups.numbers] == 0
    merging = (spikes > 0) | (still & readings.NESTED)
    if not merging.all():
        merged.readings.append(readings[np.flatnonzero(~merging)])
    readings = gathered
    merged.readings.extend(_merged_rows(readings, groups, spikes, merging.nonzero()[0]))

    # The one result takes the greatest drift, so the readings that drift least may say more.
    if not readings.NESTED and spikes.any() and readings.drift.any():
        order = np.lexsort((readings.drift, groups.numbers))
        nearest = np.arange(len(order)) - groups.starts[groups.numbers] <= 2 * spikes
        merged.readings.extend(_merged_rows(readings, groups, spikes, order[merging & nearest]))


def _merged_rows(
    readings: Mergeable, groups: Groups, spikes: Indices, rows: Indices
) -> Iterator[Readings]:
    """Yield one reading for each group that has more of these `rows` than may be wrong."""
    if len(rows) < len(readings):
        readings = readings[rows]
        groups = Groups.of(groups.numbers[rows])
        spikes = spikes[rows]
    if len(rows):
        enough = groups.counts > spikes[groups.starts]
        spikes = np.minimum(spikes[groups.starts], groups.counts - 1)
        merged = readings.merged(groups, spikes)
        yield merged if enough.all() else merged[enough.nonzero()[0]]
