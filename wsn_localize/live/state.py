"""`--state`: a live run's tracker, kept in a file so that the next run goes on from it."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.readers.scenario import Scenario
from wsn_localize.results import Result
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from wsn_localize.tracking.core import TrackerCore
from wsn_localize.tracking.state_file import SavedState, save_state
from .outages import log

_LEAST_PERIOD = 1.0
"""The state is saved at most once in so many seconds."""
_SHARE_OF_THE_TIME = 0.05
"""A large one is saved less often, so that saving takes at most this share of a run."""
_UNEXPLAINED_PAUSE = 60.0
"""If the readings' times miss so many seconds of a pause, their clock has begun again in it."""
_SET_BY_THE_FIRST_ROWS = ("defaults", "fix_window", "fix_interval")
"""A calibration adds to these keys once it knows that the readings have times."""


class StateKeeper:
    """Reads a state file if there is one, and writes it again every so often.

    Raises `InputError` if the file holds anything but a state of this site.
    """

    def __init__(self, path: Path, site: Scenario) -> None:
        self._path = path
        self._saved = SavedState.read(path) if path.exists() and path.stat().st_size else None
        if self._saved:
            self._saved.check_site(site, _SET_BY_THE_FIRST_ROWS if site.calibration else ())
        self._next_save = 0.0
        self._has_news = False
        self._has_failed = False

    def resume(
        self, core: TrackerCore, first: Table[Observation], *, counts_from_the_start: bool
    ) -> Iterator[Result]:
        """Give the saved state to a new tracker, and yield any fixes that this ends.

        Args:
            first: the run's first rows, which the tracker has yet to get.
            counts_from_the_start: the rows' times begin anew with each run.
        """
        saved, self._saved = self._saved, None
        if not saved:
            return
        saved.check_site(core.scenario)
        saved.restore(core)
        by_the_rows = np.fmax.reduce(first.column("time")) - saved.latest_time
        by_the_wall = time.time() - saved.content.saved_at
        is_unexplained = by_the_wall - by_the_rows > _UNEXPLAINED_PAUSE
        if saved.latest_time > -np.inf and (counts_from_the_start or is_unexplained):
            log.warning(
                "the times cannot tell how long ago %s was saved, so the tracks' memory is dropped",
                self._path,
            )
            yield core.begin_anew()

    def keep(self, core: TrackerCore, *, has_news: bool, is_the_end: bool = False) -> None:
        """Save a tracker if it has changed and it is time. A failure does not end the run."""
        self._has_news |= has_news
        start = time.monotonic()
        if not self._has_news or (start < self._next_save and not is_the_end):
            return
        try:
            save_state(core, self._path)
            self._has_news = self._has_failed = False
        except InputError as error:
            if is_the_end:
                raise
            if not self._has_failed:
                log.warning("%s; the run goes on, and tries again", error)
            self._has_failed = True
        took = time.monotonic() - start
        self._next_save = start + max(_LEAST_PERIOD, took / _SHARE_OF_THE_TIME)
