"""Observations with all that they inherit from their anchors and from `defaults`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, changed
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.records import Anchor, Defaults, Observation, field_names
from wsn_localize.scenario.table import Column, Table, as_column, gaps_of, is_present
from wsn_localize.scenario.values import Form

_DEFAULTS = field_names(Defaults)


@dataclass(frozen=True)
class ResolvedObservations:
    """Some observations, whose fields fall back on their anchors' and then on `defaults`.

    Attributes:
        rows: which of the scenario's observations they are.
        anchors: the scenario's anchors, as a table.
        anchor_rows: for every observation of the scenario, its anchor's row there, or -1.
        scales: factors on some fields, to try out another unit.
        widening: a factor on the width of every error bound, to try out wider ones.
        live_widening: such a factor on only the bounds that a calibration has fitted.
    """

    scenario: ScenarioKeys
    rows: Indices
    anchors: Table[Anchor]
    anchor_rows: Indices
    scales: Mapping[str, float] = field(default_factory=dict)
    widening: float = 1.0
    live_widening: float = 1.0

    @classmethod
    def of(cls, scenario: ScenarioKeys, anchors: Table[Anchor] | None = None) -> Self:
        """Return all observations of a scenario. `anchors` saves work if the caller has them."""
        anchors = anchors or Table.of(Anchor, scenario.anchors)
        observations = scenario.observations
        listed = {name: row for row, name in enumerate(anchors.column("id").tolist())}
        names, places = observations.numbered("anchor")
        rows = np.array([listed.get(name, -1) for name in names], np.int64)[places]
        return cls(scenario, np.arange(len(observations)), anchors, rows)

    def of_another_log(self, log: Table[Observation]) -> Self:
        """Return all rows of another log, which inherit and are widened as these are."""
        other = self.of(self.scenario.model_copy(update={"observations": log}), self.anchors)
        return (
            other if self.live_widening == 1 else changed(other, live_widening=self.live_widening)
        )

    @property
    def fields(self) -> set[str]:
        """The fields that some observation of the scenario, some anchor or `defaults` has."""
        given = _given_fields(self.scenario.defaults)
        return {*self.scenario.observations.columns, *self.anchors.columns, *given}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Array:
        """Return a field of each row, or else of its anchor, or else of `defaults`, or else NaN."""
        default = getattr(self.scenario.defaults, name, None)
        if default is None:
            values = self.own(name)
        elif self._is_stated(name):
            values = self.own(name)
            values[~is_present(values)] = as_column(name, [default])
        else:
            values = as_column(name, [default]).repeat(len(self), axis=0)
        widening = self.widening
        terms = self.scenario.calibration
        if terms and name in terms.bounds:
            widening *= self.live_widening
        if widening != 1 and form_of(name) is Form.BOUND:
            half = np.diff(values) / 2
            values += np.where(np.isfinite(half), half, 0) * [-1, 1] * (widening - 1)
        return values * self.scales[name] if name in self.scales else values

    def own(self, name: str) -> Column:
        """Return a field of each row, or else of its anchor, or else NaN, but never a default."""
        observations = self.scenario.observations
        if name in observations.columns:
            values = observations.columns[name].take(self.rows, axis=0)
        else:
            values = gaps_of(name, len(self))
        if name in self.anchors.columns:
            anchors = self.anchor_rows[self.rows]
            gaps = ~is_present(values) & (anchors >= 0)
            values[gaps] = self.anchors.columns[name][anchors[gaps]]
        return values

    def get(self, name: str, otherwise: float) -> Array:
        """Return a field of each row as indexing does, with `otherwise` in place of NaN."""
        values = self[name]
        values[~is_present(values)] = otherwise
        return values

    def has(self, name: str) -> Mask:
        """Return which rows have a field, of their own or by inheritance."""
        if getattr(self.scenario.defaults, name, None) is not None:
            return np.ones(len(self), bool)
        return is_present(self.own(name)) if self._is_stated(name) else np.zeros(len(self), bool)

    def _is_stated(self, name: str) -> bool:
        return name in self.scenario.observations.columns or name in self.anchors.columns

    def where(self, chosen: Mask | Indices) -> Self:
        """Return some of the rows."""
        return changed(self, rows=self.rows[chosen])


def _given_fields(defaults: Defaults) -> list[str]:
    return [name for name in _DEFAULTS if getattr(defaults, name) is not None]
