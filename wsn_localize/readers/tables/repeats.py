"""Records that a shared stamp, or a counter that began again, would wrongly make one."""

from typing import Any

import numpy as np

from rcc_core.spatial import Groups, Indices, pair_keys
from wsn_localize.scenario.errors import note, show
from wsn_localize.scenario.table import Table
from .column_map import LINE

_FEWEST_COUNTS = 64
"""The last part of the ids is taken for a counter if it has at least so many values."""


def with_a_signal_a_line(table: Table[Any], lines: Indices, *, fewest: int) -> Table[Any]:
    """Return stamped rows, with an `emission` for each line that has `fewest` arrival times.

    Lines that are read together get one stamp, so a time that they share does not make one signal.
    """
    rows = np.flatnonzero(table.has("arrival_time") & table.has("time") & ~table.has("emission"))
    groups = Groups.of(lines[rows])
    rows = rows[groups.counts[groups.numbers] >= fewest]
    if not len(rows):
        return table
    emissions = table.column("emission").copy()
    emissions[rows] = [f"line {line}" for line in lines[rows].tolist()]
    return table.changed(emission=emissions)


def note_restarted_counter(name: str, table: Table[Any], lines: Indices) -> None:
    """Give a note if targets' ids end in a counter, and an anchor hears one again much later."""
    ids, targets = table.numbered("target")
    counts = {str(each).rpartition("_")[2] for each in ids}
    if len(counts) < _FEWEST_COUNTS or not all(map(str.isdigit, counts)):
        return
    hearings = pair_keys(targets, table.numbered("anchor")[1])
    _, firsts, places = np.unique(hearings, return_index=True, return_inverse=True)
    ids_so_far = np.maximum.accumulate(targets)
    is_back = ids_so_far - ids_so_far[firsts[places]] >= _FEWEST_COUNTS
    for row in np.flatnonzero(is_back)[:1].tolist():
        note(
            f"{name}: the target {show(ids[targets[row]])} comes again at line {lines[row]}, and "
            f'both count as one. If a counter in its id has begun again, add "{LINE}" to the '
            "columns of target"
        )
