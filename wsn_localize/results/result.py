"""What `localize` returns. Each field but the scenario and the history is in the result file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from rcc_core.spatial import gc_paused
from wsn_localize.model.table import Column
from wsn_localize.model.values import as_id
from wsn_localize.results.columns import flat_columns
from wsn_localize.results.fix import Box, LatLon, TargetResult
from wsn_localize.results.fix_table import FixTable
from wsn_localize.results.json_lines import json_lines, lines_of_records, lines_of_table
from wsn_localize.results.visits import Visit, visits_of
from wsn_localize.scenario import Scenario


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


@dataclass(frozen=True)
class Result:
    """The fixes of a run. Iterate over it for all, or index it by id for a target's last fix.

    Attributes:
        targets: every fix, in the order of the targets and then of time.
        origin: with latitudes and longitudes, the place that boxes lie east and north of.
        scenario: the scenario that was solved, or None for a result from a file.
        history: after `localize(trace=True)`, each target's snapshots of the anchors' boxes.
        unit: the unit of all lengths.
    """

    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None
    scenario: Scenario | None = field(default=None, compare=False, repr=False)
    history: Mapping[str, Sequence[Snapshot]] = field(
        default_factory=dict, compare=False, repr=False
    )
    unit: str = field(default="m", kw_only=True)

    _live: ClassVar[bool] = False
    """Whether no fix used a later reading. `_of_table` sets it on its own result."""

    @classmethod
    def _of_table(cls, table: FixTable, *, live: bool, **rest: Any) -> Self:
        """Return a result that is held as columns, and makes its `targets` only on first use."""
        result = cls((), **rest)
        del vars(result)["targets"]
        vars(result).update(_table=table, _made_of_table=True, _live=live)
        return result

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name != "targets" or "_table" not in vars(self):
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            with gc_paused():
                return vars(self).setdefault(name, tuple(self._table.records()))

    @cached_property
    def _by_id(self) -> dict[str, TargetResult]:
        return {target.id: target for target in self.targets}

    @cached_property
    def _table(self) -> FixTable:
        answers = (each for fix in self.targets for each in (fix, fix.robust, fix.likely))
        boxes = (each.box for each in answers if each and each.box)
        size = self.scenario.dimension if self.scenario else len(next(boxes, Box((0, 0), ())).min)
        return FixTable.of(self.targets, size)

    def _stream(self) -> Iterator[TargetResult]:
        """Return the fixes one by one, without keeping a record of each."""
        return iter(self.targets) if "targets" in vars(self) else self._table.records()

    def track(self, target: str | int) -> tuple[TargetResult, ...]:
        """Return a target's fixes in order of time. Raises `KeyError` for an unknown target."""
        name = self[target].id
        return tuple(fix for fix in self.targets if fix.id == name)

    def visits(self) -> tuple[Visit, ...]:
        """Return the stays of all tracks in the scenario's zones. `pandas.DataFrame` takes them.

        Each is an unbroken run of fixes, with the fields `id`, `zone`, `verdict`, `start` and
        `end`. The verdict is "inside", "possible" or "best", as in a fix's `zones`.
        """
        return tuple(visits_of(self._table))

    def __getitem__(self, target: str | int) -> TargetResult:
        return self._by_id[as_id(target)]

    def __contains__(self, target: object) -> bool:
        return as_id(target) in self._by_id

    def __iter__(self) -> Iterator[TargetResult]:
        return iter(self.targets)

    def __len__(self) -> int:
        return len(vars(self).get("targets") or self._table)

    def columns(self) -> dict[str, Column]:
        """Return the CSV file's columns as arrays, one row a fix. `pandas.DataFrame` takes them."""
        has_model = bool(self.scenario and self.scenario.error_model)
        return flat_columns(self._table, geographic=self.origin is not None, likely=has_model)

    def to_json(self) -> str:
        """Return the text of the result file. The same input and seed give the same text."""
        return "".join(self._json_lines())

    def _json_lines(self) -> Iterator[str]:
        return json_lines(self._fix_lines(), self.origin, self.unit)

    def _fix_lines(self) -> Iterator[str]:
        """Return each fix as a line of JSON, from whichever form the result was made in."""
        if vars(self).get("_made_of_table"):
            return lines_of_table(self._table)
        return lines_of_records(self.targets)
