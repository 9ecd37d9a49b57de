"""Observations with all that they inherit: where each was made, and the bounds that apply to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.table import Column, as_column, is_given


@dataclass(frozen=True)
class Given:
    """Some `rows` of a scenario's observations."""

    scenario: Scenario
    rows: Indices

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(scenario, np.arange(len(scenario.observations)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Array:
        """A field of each row, or else of `defaults`; NaN where neither has it."""
        own, default = self.own(name), getattr(self.scenario.defaults, name, None)
        if default is not None:
            own[~is_given(own)] = as_column(name, [default])
        return own

    def own(self, name: str) -> Column:
        return self.scenario.observations.column(name)[self.rows]

    def get(self, name: str, otherwise: float) -> Array:
        values = self[name]
        values[~is_given(values)] = otherwise
        return values

    def has(self, name: str) -> Mask:
        if getattr(self.scenario.defaults, name, None) is not None:
            return np.ones(len(self), bool)
        return self.scenario.observations.given(name)[self.rows]

    def where(self, chosen: Mask) -> Self:
        return replace(self, rows=self.rows[chosen])
