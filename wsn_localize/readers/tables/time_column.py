"""A table's `time` column, which can be read only once all its cells are known.

The order of day and month, the unit of a count and a passing midnight all show only in the
column as a whole.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.scenario.errors import note, show
from wsn_localize.scenario.times.basics import DAY, TimeError, TimeSettings
from wsn_localize.scenario.times.counts import seconds_from_counts, spells_a_date
from wsn_localize.scenario.times.spellings import is_time_of_day
from wsn_localize.scenario.times.texts import parse_times
from wsn_localize.scenario.times.zones import in_utc
from .cells import Complain, Numbers, is_number

_DATE_LIKE_DIGITS = 100
"""So many cells must all spell a date, for a column of numbers to be read as dates."""


class TimeColumn:
    """Collects the cells of a time column, block by block, and then reads them as seconds.

    Args:
        name: the table's name, for notes.
        unit: the unit that the table states for its times, if any.
        durations: the cells are the seconds of a DataFrame's timedeltas.
    """

    def __init__(
        self,
        name: str,
        settings: TimeSettings,
        numbers: Numbers,
        unit: str | None,
        *,
        durations: bool,
    ) -> None:
        self._name = name
        self._settings = settings
        self._numbers = numbers
        self._unit = "s" if durations else unit
        self._durations = durations
        self._is_text = True if settings.time_format and not durations else None
        self._texts: list[str] = []
        self._counts: list[Array] = []
        self._dates: list[str] = []
        self.last_text = settings.previous_text
        """The last time that was read as a date, for the next part of a stream."""

    def count_in(self, unit: str | None) -> None:
        """Take the unit that a row of units or a cell has stated, unless one is known."""
        self._unit = self._unit or unit

    def add(self, cells: Sequence[Any], dates: Sequence[Any] | None, complain: Complain) -> None:
        """Take the next cells, with those of the table's `date` column if it has one."""
        if self._is_text is None:
            self._is_text = self._looks_like_text(cells)
        if self._is_text:
            self._texts += [""] * sum(map(len, self._counts))  # those were all gaps
            self._counts.clear()
            self._texts += map(self._text_of, cells)
        else:
            self._counts.append(self._numbers.read(cells, complain))
        if dates is not None:
            self._dates += map(self._text_of, dates)

    def seconds(self, complain: Complain) -> Array:
        """Return the time of each row that was added, or NaN where it has none."""
        counts = np.concatenate([np.zeros(0), *self._counts])
        present = (
            np.array(list(map(bool, self._texts)), bool) if self._is_text else ~np.isnan(counts)
        )
        rows = np.flatnonzero(present)
        seconds = np.full(len(present), np.nan)
        if not len(rows):
            return seconds
        dates = [self._dates[row] for row in rows] if self._dates else []
        texts = self._dated([self._texts[row] for row in rows], dates) if self._is_text else []
        try:
            if self._is_text:
                seconds[rows] = parse_times(texts, self._settings, self._name)
                self.last_text = texts[-1]
            else:
                seconds[rows] = self._from_counts(counts[rows], dates)
        except TimeError as error:
            row = rows[error.row]
            cell = texts[error.row] if texts else f"{counts[row]:.15g}"
            if dates and not texts:
                cell = f"{dates[error.row]} {cell}"
            complain(row, f"{show(cell)} {error}")
        return seconds

    def _text_of(self, cell: Any) -> str:
        """Return a cell as text, or "" for a gap."""
        if isinstance(cell, float) and cell.is_integer():
            cell = int(cell)
        text = str(cell).strip()
        return "" if self._numbers.is_gap(text.strip("_")) else text

    def _looks_like_text(self, cells: Sequence[Any]) -> bool | None:
        """Return whether cells are dates rather than counts, or None if they are all gaps."""
        sample: list[str] = []
        for text in filter(None, map(self._text_of, cells)):
            sample.append(text)
            if len(sample) == _DATE_LIKE_DIGITS:
                break
        if not sample:
            return None
        if not is_number(sample[0]):
            return True
        if self._unit or not all(map(spells_a_date, sample)):
            return False
        note(f'{self._name}: read the digits of the times as dates; "units" can say otherwise')
        return True

    def _dated(self, texts: list[str], dates: list[str]) -> list[str]:
        """Put each row's date before its time, unless the times have dates of their own."""
        if not any(dates):
            return texts
        if time_format := self._settings.time_format:
            has_dates = "%d" in time_format and len(texts[0]) >= len(time_format) - 2
            return texts if has_dates else [f"{a}_{b}" for a, b in zip(dates, texts, strict=True)]
        pairs = zip(dates, texts, strict=True)
        return [f"{day}_{text}" if day and is_time_of_day(text) else text for day, text in pairs]

    def _from_counts(self, counts: Array, dates: list[str]) -> Array:
        if not any(dates):
            return seconds_from_counts(counts, self._unit, self._settings, self._name)
        plain = replace(self._settings, time_format=None, zone=None, previous=None)
        if self._unit == "d" and counts.max() < 1:
            clocks = np.round(counts * DAY, 3)
        else:
            clocks = seconds_from_counts(counts, self._unit, self._settings, self._name)
        if not self._durations and (clocks.min() < 0 or clocks.max() > DAY):
            return clocks
        # Plain seconds beside one date could as well count from the start of the log.
        if not self._durations and self._unit != "d" and len(set(dates)) == 1:
            return clocks
        local = parse_times(dates, plain, self._name) + clocks
        zone = self._settings.zone
        return in_utc(local, zone, self._settings.previous) if zone else np.asarray(local)
