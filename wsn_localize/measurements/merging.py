"""An anchor's repeated readings for one fix, as a few that say as much.

If up to j of n intervals may be wrong, the truth lies between the (j+1)-th largest lower end and
the (j+1)-th smallest upper end. That removes spikes without spending `max_outliers`, and keeps the
local problem small.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rcc_core.spatial import Indices, lengths
from wsn_localize.measurements.readings import Groups, Readings


def merged(readings: Readings, share: float) -> Iterator[Readings]:
    """`share` is the scenario's `bad_readings`."""
    keys = readings.fix << 32 | readings.anchor
    if (np.diff(keys) > 0).all() and not readings.drift.any():
        yield readings
        return
    order = np.argsort(keys, kind="stable")
    readings, groups = readings[order], Groups.of(keys[order])
    spare = np.floor(share * groups.counts + 1e-9).astype(np.int64)[groups.numbers]
    if (series := readings.series) is not None:
        order = np.lexsort((series, groups.numbers))
        readings, spare = readings[order], spare[order]
        groups = Groups.of(groups.numbers << 32 | series[order])

    # Readings from several places count as from the first, with that much more drift.
    places = readings.position.take(groups.starts[groups.numbers], axis=0)
    moved = lengths(readings.position - places)
    still = groups.greatest(moved)[groups.numbers] == 0
    merging = (spare > 0) | (still & readings.NESTED)
    if not merging.all():
        yield readings[np.flatnonzero(~merging)]
    if moved.any():
        readings = replace(readings, position=places, drift=readings.drift + moved)
    yield from _merge(readings, groups, spare, np.flatnonzero(merging))

    # The one result takes the greatest drift, so the readings that drift least may say more.
    if not readings.NESTED and spare.any() and readings.drift.any():
        order = np.lexsort((readings.drift, groups.numbers))
        nearest = np.arange(len(order)) - groups.starts[groups.numbers] <= 2 * spare
        yield from _merge(readings, groups, spare, order[merging & nearest])


def _merge(readings: Readings, groups: Groups, spare: Indices, rows: Indices) -> Iterator[Readings]:
    if len(rows) < len(readings):
        readings, groups, spare = readings[rows], Groups.of(groups.numbers[rows]), spare[rows]
    if len(rows):
        enough = groups.counts > spare[groups.starts]
        spare = np.minimum(spare[groups.starts], groups.counts - 1)
        yield readings.agreed(groups, spare)[np.flatnonzero(enough)]
