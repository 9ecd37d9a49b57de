"""`Tracker`: readings go in as they come, and fixes come out."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from rcc_core.errors import check_at_least
from wsn_localize.measurements import bound_faults, dormant_notes
from wsn_localize.readers.rows_in_memory import as_rows
from wsn_localize.readers.scenario import Scenario
from wsn_localize.results import Result
from wsn_localize.scenario.checks import log_faults
from wsn_localize.scenario.errors import InputError, note, raise_any, show
from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table, adapter_of
from wsn_localize.scenario.values import Form, Time, as_id
from .core import MAX_TARGETS, TrackerCore
from .state_file import SavedState, save_state

_OPTIONS = (
    *("mode", "seed", "policy", "certificates", "solver", "runtime", "loss"),
    *("max_rounds", "max_outliers", "region"),
)


class Tracker:
    """Follows targets from their readings as those come. Its fixes are those of `live=True`.

    A track's fix is known once a later reading of it has come, since more could share its time. A
    target that stands still gets a fix with each update, from all its readings so far.

    Args:
        site: a scenario with no observations. With its key `memory`, each fix of a track builds on
            the earlier ones.
        target: the only id or ids to give fixes for; by default all.
        max_targets: how many targets are kept. The one heard least lately makes way for a new one.
        options: any of `localize`'s from `mode` to `region`.

    Raises:
        InputError: for an option that is unknown, or that this site cannot take.

    Examples:
        >>> site = Scenario(
        ...     anchors=[{"id": "A", "position": [0, 0]}, {"id": "B", "position": [8, 0]}],
        ...     defaults={"max_range": 5, "max_speed": 1},
        ... )
        >>> tracker = Tracker(site)
        >>> len(tracker.update({"target": "T", "anchor": ["A", "B"], "time": 0}))
        0
        >>> [round(x, 6) for x in tracker.flush()["T"].box.max]
        [5.0, 3.0]
        >>> [round(x, 6) for x in tracker.now(2)["T"].box.max]
        [7.0, 5.0]
    """

    def __init__(
        self,
        site: Scenario,
        *,
        target: str | int | Iterable[str | int] | None = None,
        max_targets: int = MAX_TARGETS,
        **options: Any,
    ) -> None:
        if not isinstance(site, Scenario):
            raise InputError(f"Tracker takes a Scenario, not {show(site)}; `load` reads a file")
        if site.observations:
            raise InputError(
                "the site has observations; give `site.replace(observations=[])`, and pass them to "
                "`update` if they are wanted"
            )
        check_at_least(1, max_targets=max_targets)
        named = [target] if isinstance(target, str) or not isinstance(target, Iterable) else target
        chosen = None if target is None else sorted(set(map(as_id, named)))
        self._core = TrackerCore(site, _checked_options(options), chosen, max_targets)
        self._fields_noted: set[str] = set()
        self._anchors_passed: dict[frozenset[str], set[str]] = {}

    def update(self, rows: Any) -> Result:
        """Take the next observations, and return the fixes that are known now. There may be none.

        Args:
            rows: one row or many, in the order of their arrival, in any form that a scenario takes:
                dicts, records, a DataFrame, a dict of columns or a structured array.

        Raises:
            ScenarioError: for a bad row. None of the rows is then taken.
        """
        log = self._core.scenario.checked_rows(as_rows(rows))
        if log and not self._is_like_earlier_rows(log):
            self._check(log)
        return self._core.feed(log, ends_times=False, ends_still_targets=True)

    def _is_like_earlier_rows(self, log: Table[Observation]) -> bool:
        """Return whether rows are sure to pass `_check`, as others of the same make have."""
        anchors = self._anchors_passed.get(frozenset(log.columns), set())
        return anchors.issuperset(log.column("anchor").tolist()) and _is_plain(log)

    def _check(self, log: Table[Observation]) -> None:
        """Raise `InputError` if rows that are right by themselves do not suit the site."""
        with_log = self._core.scenario.model_copy(update={"observations": log})
        raise_any(log_faults(with_log))
        raise_any(bound_faults(with_log))
        self._core.prepare(log)
        if not log.columns.keys() <= self._fields_noted:
            self._fields_noted.update(log.columns)
            for remark in dormant_notes(with_log):
                note(remark)
        if _is_plain(log):
            passed = self._anchors_passed.setdefault(frozenset(log.columns), set())
            passed.update(log.column("anchor").tolist())

    def flush(self) -> Result:
        """Return the fixes that were still waiting for more readings of their time.

        Call it at the end, or whenever you know that a time is complete. The tracker goes on.
        """
        return self._core.finish()

    def now(self, time: Any) -> Result:
        """Return each target's last fix, with a box that holds the target at a time.

        A track's box has grown by its `max_speed`, and `zones` are for that box. `best` stays where
        it was, and `likely` and `region` are None. The tracker does not change.

        Args:
            time: on the clock of the readings, in seconds or as a date.
        """
        try:
            (seconds,) = adapter_of(Time).validate_python([time])
        except ValidationError as error:
            raise InputError(f"time: {next(explain(error)).message}") from None
        return self._core.now(seconds)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the site, the options and all that is remembered to a file, whole or not at all."""
        save_state(self._core, Path(path))

    @classmethod
    def load(cls, path: str | PathLike[str], site: Scenario | None = None) -> Self:
        """Return the tracker that was saved in a file. It goes on as if it had never stopped.

        Raises `InputError` if the file holds none, or if it was saved for another site than `site`.
        """
        state = SavedState.read(Path(path))
        if site is not None:
            state.check_site(site)
        tracker = cls(
            site.replace(observations=()) if site else state.site(),
            target=state.content.target,
            max_targets=state.content.max_targets,
            **state.content.options,
        )
        state.restore(tracker._core)
        return tracker


def _is_plain(log: Table[Observation]) -> bool:
    """Return whether only the fields and the anchors of some rows can make them unfit for a site.

    That is so if all have the same fields, a time among them, and those are single numbers. The
    kinds whose `faults` depend on values all have an id or an instant among their fields.
    """
    numbers = log.columns.keys() - {"target", "anchor"}
    is_one_make = all(log.has(name).all() for name in numbers)
    are_numbers = all(form_of(name) is Form.NUMBER for name in numbers)
    return "time" in numbers and is_one_make and are_numbers and "anchor_lat" not in numbers


def _checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that a tracker uses. Raises `InputError` for any that it cannot honour."""
    always = {"live": True, "jobs": 1, "trace": False, "progress": None}
    for name, value in options.items():
        if name not in (*_OPTIONS, *always):
            raise InputError(f"unknown option {name!r}: choose from {', '.join(_OPTIONS)}")
        if name in always and value != always[name]:
            raise InputError(f"a tracker always has {name}={always[name]}")
    return {name: value for name, value in options.items() if name in _OPTIONS}
