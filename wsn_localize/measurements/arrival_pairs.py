"""Two arrivals of one signal, as a difference of the distances to their anchors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Groups, Indices
from wsn_localize.measurements.abilities import (
    Mutual,
    at_one_place,
    spikes_among,
)
from wsn_localize.measurements.differences import Differences
from wsn_localize.measurements.resolved import ResolvedObservations


@dataclass(frozen=True, kw_only=True)
class ArrivalPairs(Differences, Mutual):
    """Differences that `Arrivals.paired` makes. Either end may be the one that is wrong.

    Attributes:
        partner_row: the observation of the other end.
        delay: the seconds by which the signal reached the anchor later, as measured.
        hearers: how many arrivals the signal has.
        tallies: how many arrivals each end has for the fix, in shape (pairs, 2).
        echoes: the most arrivals that one anchor has of one signal of the fix; usually 1.
    """

    FIELD = "arrival_time"
    BOUND = "arrival_time_error"
    NEEDS = ("propagation_speed",)

    partner_row: Indices
    delay: Array
    hearers: Indices
    tallies: Indices
    echoes: Indices

    def spikes(self, share: float) -> Indices:
        """Return for each pair how many of those with the same two anchors may be wrong."""
        return np.asarray(self.echoes * spikes_among(self.tallies, share).sum(axis=1))

    def from_one_place(self, groups: Groups) -> Self:
        """Return the pairs as if both ends of each group had stood still."""
        position, error, moved = at_one_place(self.partner_position, self.partner_error, groups)
        own = super().from_one_place(groups)
        return replace(own, partner_position=position, partner_error=error, drift=own.drift + moved)

    @property
    def weight(self) -> Array:
        """The share by which the n (n - 1) / 2 pairs of a signal count as n - 1 readings."""
        return 2 / self.hearers

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for measured minus true delay, in seconds."""
        own = resolved.get("arrival_time_offset", 0)
        other = replace(resolved, rows=self.partner_row).get("arrival_time_offset", 0)
        return self.delay - (own - other), -1 / resolved["propagation_speed"]
