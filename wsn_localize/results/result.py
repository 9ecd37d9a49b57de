"""What `localize` returns. Each field but the scenario and the history is in the result file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from rcc_core.errors import InputError
from rcc_core.spatial import gc_paused
from wsn_localize.geometry import Box, LatLon
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.table import Column
from wsn_localize.scenario.values import as_id
from .columns import flat_columns
from .fix import Event, Fix
from .fix_table import FixTable
from .json_lines import json_lines, parse_result
from .visits import Visit, visits_of


class Snapshot(NamedTuple):
    """An anchor's enclosing box from `time` on. Sides that it cannot bound yet are infinite.

    `box` is None while the anchor is down, or once it knows that no point fits.
    """

    time: float
    anchor: str
    box: Box | None


class Located(NamedTuple):
    """Some rows of a result, and for each of their targets the snapshots of a traced run."""

    table: FixTable
    history: dict[str, list[Snapshot]]


@dataclass(frozen=True, init=False)
class Result:
    """The fixes of a run. Iterate over it for all, or index it by id for a target's last fix.

    Attributes:
        targets: every fix, in the order of the targets and then of time. `fixes` is the same.
        origin: with latitudes and longitudes, the place that boxes lie east and north of.
        scenario: the scenario that was solved, or None for a result from a file.
        history: after `localize(trace=True)`, each target's snapshots of the anchors' boxes.
        unit: the unit of all lengths.
        live: no fix used a later reading.
    """

    targets: tuple[Fix, ...]
    origin: LatLon | None
    scenario: Scenario | None = field(compare=False, repr=False)
    history: Mapping[str, Sequence[Snapshot]] = field(compare=False, repr=False)
    unit: str
    live: bool = field(compare=False, repr=False)

    def __init__(
        self,
        targets: Sequence[Fix] | FixTable,
        origin: LatLon | None = None,
        scenario: Scenario | None = None,
        history: Mapping[str, Sequence[Snapshot]] | None = None,
        *,
        unit: str = "m",
        live: bool = False,
    ) -> None:
        # The fixes are stored as columns, so that a million of them cost no object each.
        if not isinstance(targets, FixTable):
            targets = FixTable.of(targets, scenario.dimension if scenario else None)
        about = {"origin": origin, "scenario": scenario, "history": history or {}}
        vars(self).update(table=targets, unit=unit, live=live, **about)

    if TYPE_CHECKING:
        table: FixTable = field(init=False)
    else:
        targets = property(lambda self: self.fixes)

    @cached_property
    def fixes(self) -> tuple[Fix, ...]:
        """Every fix, in the order of the targets and then of time."""
        with gc_paused():
            return tuple(self.table.records())

    @cached_property
    def _by_id(self) -> dict[str, Fix]:
        return {fix.id: fix for fix in self.fixes}

    def track(self, target: str | int) -> tuple[Fix, ...]:
        """Return a target's fixes in order of time. Raises `KeyError` for an unknown target."""
        name = self[target].id
        return tuple(fix for fix in self.fixes if fix.id == name)

    def visits(self) -> tuple[Visit, ...]:
        """Return the stays of all tracks in the scenario's zones. `pandas.DataFrame` takes them.

        Each is an unbroken run of fixes, with the fields `id`, `zone`, `verdict`, `start` and
        `end`. The verdict is "inside", "possible" or "best", as in a fix's `zones`.
        """
        return tuple(visits_of(self.table))

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Each time that a track entered or left a zone, in the order of the fixes.

        They have the fields `id`, `time`, `zone`, `kind` ("enter" or "leave") and `sure`.
        """
        return tuple(chain.from_iterable(filter(None, self.table.events.tolist())))

    def to_pandas(self, rows: Literal["fixes", "events", "visits"] = "fixes") -> Any:
        """Return the fixes, the events or the visits as a DataFrame. It needs pandas."""
        import pandas as pd

        if rows == "events":
            names = [field.name for field in fields(Event)]
            return pd.DataFrame(map(astuple, self.events), columns=names)
        if rows == "visits":
            return pd.DataFrame(self.visits(), columns=Visit._fields)
        if rows != "fixes":
            raise InputError(f"unknown rows {rows!r}: choose from fixes, events, visits")
        return pd.DataFrame(self.columns())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """Show a short table and a plot in a notebook."""
        from wsn_localize.drawing.notebook import html_of, summary_of

        return {"text/plain": f"<Result: {summary_of(self)}>", "text/html": html_of(self)}

    def __getitem__(self, target: str | int) -> Fix:
        return self._by_id[as_id(target)]

    def __contains__(self, target: object) -> bool:
        return as_id(target) in self._by_id

    def __iter__(self) -> Iterator[Fix]:
        return iter(self.fixes)

    def __len__(self) -> int:
        return len(self.table)

    def columns(self) -> dict[str, Column]:
        """Return the CSV file's columns as arrays, one row a fix. `pandas.DataFrame` takes them."""
        has_model = bool(self.scenario and self.scenario.error_model)
        return flat_columns(self.table, geographic=self.origin is not None, likely=has_model)

    def to_json(self) -> str:
        """Return the text of the result file. The same input and seed give the same text."""
        return "".join(json_lines(self.table, self.origin, self.unit))


def load_result(path: str | PathLike[str]) -> Result:
    """Read a JSON result file that any release wrote. Raises `InputError` if it is none."""
    try:
        file = parse_result(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return Result(file.targets, file.origin, unit=file.unit)
