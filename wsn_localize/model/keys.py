"""The keys of a scenario, each checked on its own."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from wsn_localize.model.records import Anchor, Area, Defaults, Observation, Radio, Target
from wsn_localize.model.table import Table
from wsn_localize.model.values import Id, Length, Level, Natural, OutlierCount


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    version: Literal[1] = 1
    area: Area | None = None
    communication_range: Length | None = None
    links: tuple[tuple[Id, Id], ...] | None = None
    directed: bool = False
    relay: Literal["needed", "all"] = "needed"
    radio: Radio | None = None
    mode: Literal["enclosing", "robust", "both"] = "enclosing"
    epsilon: Level = 0.1
    delta: Level = 1e-9
    seed: Natural = 0
    max_outliers: OutlierCount = 0
    bearings: Literal["math", "compass"] | None = None
    defaults: Defaults = Field(default_factory=Defaults)
    anchors: tuple[Anchor, ...]
    observations: Table[Observation]
    targets: Table[Target] = Field(default_factory=lambda: Table.of(Target, ()))

    @property
    def geographic(self) -> bool:
        """Whether positions are latitudes and longitudes."""
        return bool(self.anchors) and self.anchors[0].position is None

    @property
    def dimension(self) -> int:
        return len(self.anchors[0].position or "xy") if self.anchors else 2
