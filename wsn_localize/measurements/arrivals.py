"""When a signal reached the anchor, on a clock that all anchors share: a time of arrival.

Nobody knows when it was sent, so one arrival says nothing. With a position for the target, each
gives an interval for the time of sending, and intervals share a point exactly when each two do. So
the region is that of the differences of all pairs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcc_core.spatial import (
    Array,
    ConstraintTable,
    Groups,
    Indices,
    expand_ranges,
    lengths,
    pair_keys,
)
from wsn_localize.geometry import Distortion, LocalCoordinates
from wsn_localize.scenario.errors import Fault, show
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_EMISSION_ROWS
from .abilities import (
    Calibrated,
    FittedFields,
    Mutual,
    OfSignals,
    Plannable,
    at_one_place,
    spikes_among,
)
from .differences import Differences
from .noise import least_error, typical_error
from .readings import ROUNDING, Geometry, Misreading
from .resolved import ResolvedObservations

_GIVE_EMISSION = "give each signal an emission of its own"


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


@dataclass(frozen=True, kw_only=True)
class Arrivals(OfSignals, Calibrated, Plannable):
    """Times at which signals arrived. The true time is from `low` to `high` seconds later.

    Attributes:
        instant: the time as measured, in two parts whose sum has more digits than a float.
        speed: the lengths that the signal travels in a second.
        metres: the metres in one length of a map, or 0 for plain positions.
    """

    FIELD = "arrival_time"
    BOUND = ArrivalPairs.BOUND
    NEEDS = ArrivalPairs.NEEDS
    FITTED = FittedFields(
        nominal={"arrival_time_error": [None, None], "arrival_time_offset": 0},
        unit=" s",
        offset="arrival_time_offset",
        digits=14,  # a clock can be off by hours, and matter to a nanosecond
        is_symmetric=True,
    )
    GEOMETRY = Geometry.DISTANCE
    NOUN = "arrival times"
    LABEL = ArrivalPairs.LABEL
    OPTIONAL = HAS_SHEETS = True

    instant: Array
    speed: Array
    metres: Array

    @classmethod
    def faults(cls, resolved: ResolvedObservations) -> Iterator[Fault]:
        """Yield faults for a signal with too many rows, or with several speeds."""
        signals = _signals(resolved)
        counts = np.bincount(signals)[signals]
        for row in resolved.rows[counts > MAX_EMISSION_ROWS][:1].tolist():
            message = f"over the limit of {MAX_EMISSION_ROWS} rows count as one signal"
            yield Fault(("observations", row, cls.FIELD), f"{message}; {_GIVE_EMISSION}")
        speeds = resolved["propagation_speed"]
        firsts = np.unique(signals, return_index=True)[1]
        for row in resolved.rows[speeds != speeds[firsts][signals]][:1].tolist():
            message = "differs from that on another row of the same signal; give them one"
            yield Fault(("observations", row, "propagation_speed"), message)

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Any]:
        """Return the columns. A time that came as a float is allowed its rounding."""
        instants = resolved["arrival_time"]
        offsets = resolved.get("arrival_time_offset", 0)
        bounds = resolved["arrival_time_error"]
        is_rounded = np.isnan(instants[:, 1])
        rounding = 2 * np.spacing(np.abs(instants[:, 0])) * is_rounded + ROUNDING * np.abs(offsets)
        return {
            "low": -offsets - bounds[:, 1] - rounding,
            "high": -offsets - bounds[:, 0] + rounding,
            "typical": -offsets - typical_error(bounds),
            "instant": np.nan_to_num(instants),
            "signal": _signals(resolved),
            "speed": resolved["propagation_speed"],
            "metres": np.zeros(len(resolved)),
        }

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return when a signal that was sent at time 0 reaches each anchor, by its own clock."""
        flights = lengths(offsets) / resolved["propagation_speed"]
        error = least_error(resolved["arrival_time_error"])
        times = flights + resolved.get("arrival_time_offset", 0) + error
        return {cls.FIELD: np.column_stack([times, np.full(len(times), np.nan)])}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return limits that lie the bounds' whole width, and the error, off the true time."""
        bounds = resolved["arrival_time_error"]
        true = -resolved.get("arrival_time_offset", 0) - least_error(bounds)
        widest = self.high - self.low + self.error / self.speed
        return replace(self, low=true - widest, high=true + widest)

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistakes: times in a smaller unit than seconds."""
        for unit, seconds in (("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)):
            yield Misreading(
                f"the observations would agree if the arrival times were in {unit}; if so, give "
                f'their table "units": {{"arrival_time": "{unit}"}}',
                scales={cls.FIELD: seconds},
            )

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """Return a warning if the rows seem to be grouped into signals wrongly."""
        everything = replace(resolved, rows=np.arange(len(resolved.anchor_rows)))
        heard = everything.where(cls.is_usable(everything))
        signals = _signals(heard)
        if np.mean(np.bincount(signals)[signals] == 1) > 0.5:
            return (
                "most arrival times go unused, as no other row has their time or emission; give "
                "the rows of one signal the same emission"
            )
        names, anchors = heard.scenario.observations.numbered("anchor")
        named = heard.has("anchor")
        hearings = pair_keys(signals, anchors[heard.rows])[named]
        _, firsts, places = np.unique(hearings, return_index=True, return_inverse=True)
        stood = [heard.get(name, 0) for name in ("anchor_position", "anchor_lat", "anchor_lon")]
        spots = np.nan_to_num(np.column_stack(stood)[named])
        for row in heard.rows[named][(spots != spots[firsts[places]]).any(axis=1)][:1].tolist():
            return (
                f"the anchor {show(names[anchors[row]])} hears one signal at several places, so it "
                "may stand for several receivers; give each an id of its own, or leave anchor out"
            )
        if 2 * len(firsts) <= len(hearings) > 0:
            return f"anchors have several arrival times for one signal; {_GIVE_EMISSION}"
        return None

    def paired(self, *, across_fixes: bool = False) -> ArrivalPairs:
        """Return the difference of each two arrivals of one signal.

        A pair belongs to the anchor with the greater number.
        """
        keys = self.signal if across_fixes else pair_keys(self.fix, self.signal)
        order = np.lexsort((self.anchor, keys))
        groups = Groups.of(keys[order])
        later, earlier = expand_ranges(groups.starts[groups.numbers], np.arange(len(order)))
        own = self[order[later]]
        other = self[order[earlier]]
        delay = (own.instant - other.instant).sum(axis=1)
        low = delay + (own.low - other.high)
        high = delay + (own.high - other.low)
        tallies = _equal_counts(pair_keys(self.fix, self.anchor))[order]
        echoes = np.zeros(self.fix.max(initial=0) + 1, np.int64)
        hearings = pair_keys(groups.numbers, self.anchor[order])
        np.maximum.at(echoes, self.fix[order], _equal_counts(hearings))
        return ArrivalPairs(
            row=own.row,
            fix=own.fix,
            anchor=own.anchor,
            position=own.position,
            error=own.error,
            drift=np.maximum(own.drift, other.drift),
            lag=own.lag,
            low=own.speed * (low - ROUNDING * (abs(delay) + abs(low))),
            high=own.speed * (high + ROUNDING * (abs(delay) + abs(high))),
            typical=own.speed * (delay + (own.typical - other.typical)),
            partner=other.anchor,
            partner_position=other.position,
            partner_error=other.error,
            partner_row=other.row,
            metres=own.metres,
            delay=delay,
            hearers=groups.counts[groups.numbers[later]],
            tallies=np.column_stack([tallies[later], tallies[earlier]]),
            echoes=echoes[own.fix],
        )

    def constraints(self, coords: LocalCoordinates, *, sure: bool) -> Iterator[ConstraintTable]:
        """Yield nothing. The constraints are those of the pairs."""
        yield from ()

    def on_map(self, distortion: Distortion) -> Self:
        """Return the readings marked as being on a map. Their pairs are then widened."""
        return replace(self, metres=np.full(len(self), distortion.metres))

    def errors(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return in seconds by how much each arrival is later than the median one of its signal."""
        order = np.argsort(self.signal, kind="stable")
        groups = Groups.of(self.signal[order])
        instants = self.instant[order]
        since_first = (instants - instants[groups.starts[groups.numbers]]).sum(axis=1)
        under_way = resolved.get("arrival_time_offset", 0) + lengths(offsets) / self.speed
        sent = since_first - under_way[order]
        middles = [groups.ranked(sent, (groups.counts - odd) // 2) for odd in (0, 1)]
        return np.asarray((sent - np.mean(middles, axis=0)[groups.numbers])[np.argsort(order)])


def _signals(resolved: ResolvedObservations) -> Indices:
    """Number the signals: by target and `emission` or, on a row with none, by target and `time`."""
    observations = resolved.scenario.observations
    targets = observations.numbered("target")[1][resolved.rows]
    times = np.where(resolved.has("emission"), 0.0, resolved["time"])
    if "emission" in observations.columns:
        targets = pair_keys(targets, observations.numbered("emission")[1][resolved.rows])
    time_numbers = np.unique(times, return_inverse=True)[1]
    keys = pair_keys(np.unique(targets, return_inverse=True)[1], time_numbers)
    return np.unique(keys, return_inverse=True)[1]


def _equal_counts(keys: Indices) -> Indices:
    """Return for each key how many are equal to it."""
    _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[places]
