"""The keys of a scenario, each checked on its own."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rcc_core.spatial import Array, Indices
from .error_model import ErrorModel
from .records import Anchor, Area, CalibrationTerms, Defaults, Observation, Radio, Target
from .table import Table
from .units import LengthUnit
from .values import Id, Length, Level, Minority, Natural, OutlierCount, Positive
from .zones import Background, Zone


class ScenarioKeys(BaseModel):
    """A scenario's keys, each checked by its type. `Scenario` adds the checks that span several."""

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
    cooperative: bool = False
    unit: LengthUnit = "m"
    bad_readings: Minority = 0.0
    fix_window: Length | None = None
    fix_interval: Positive | None = None
    max_delay: Length = 0.0
    memory: bool = False
    stamped_on_arrival: bool = False
    recorded: bool = False
    calibration: CalibrationTerms | None = None
    error_model: ErrorModel | None = None
    zones: tuple[Zone, ...] = ()
    within_zones: bool = False
    background: Background | None = None
    defaults: Defaults = Field(default_factory=Defaults)
    anchors: tuple[Anchor, ...] = ()
    observations: Table[Observation]
    targets: Table[Target] = Field(default_factory=lambda: Table.of(Target, ()))

    @property
    def geographic(self) -> bool:
        """Whether positions are latitudes and longitudes."""
        if self.anchors:
            return self.anchors[0].position is None
        if area := self._telling_area:
            return area.min is None
        return "anchor_lat" in self.observations.columns

    @property
    def dimension(self) -> int:
        """The number of coordinates in a position: 2 or 3."""
        if self.geographic:
            return 2 if self.area is None or self.area.top is None else 3
        if self.anchors:
            position = self.anchors[0].position
            return len(position) if position else 2
        stood = self.observations.column("anchor_position")
        placed = stood[self.observations.has("anchor_position")]
        if len(placed):
            return 2 if np.isnan(placed[0, 2]) else 3
        area = self._telling_area
        return len(area.min) if area and area.min else 2

    @property
    def sensors(self) -> list[str]:
        """The ids of the targets that observe each other too: all if they cooperate, else none."""
        return self.numbered_targets()[0] if self.cooperative else []

    @property
    def is_anchorless(self) -> bool:
        """Whether its observers are nodes that measure each other, and none knows where it is."""
        rows = self.observations
        if self.anchors or rows.columns.keys() & {"anchor_position", "anchor_lat"}:
            return False
        return not set(rows.numbered("anchor")[0]).isdisjoint(rows.numbered("target")[0])

    @property
    def _telling_area(self) -> Area | None:
        """The area that shows the kind of coordinates, where no position does."""
        if self.observations and not self.is_anchorless:
            return None
        areas = filter(None, [self.area, *self.targets.columns.get("area", ())])
        return max(areas, key=lambda area: len(area.min or ()), default=None)

    def numbered_targets(self) -> tuple[list[str], Array, Indices]:
        """Return the targets' ids, their speeds, and each observation's place among those ids.

        Listed targets come first. A speed is the target's `max_speed`, or NaN if it stands still.
        """
        listed, rows = self.targets.numbered("id")
        observed, places = self.observations.numbered("target")
        names = observed
        row_targets = places
        if listed:
            names = list(dict.fromkeys(listed + observed))
            numbers = {name: number for number, name in enumerate(names)}
            row_targets = np.array([numbers[name] for name in observed], np.int64)[places]
        speeds = np.full(len(names), np.nan)
        if "max_speed" in self.targets.columns:
            np.fmax.at(speeds, rows, self.targets.column("max_speed"))
        if self.defaults.max_speed is not None:
            speeds[np.isnan(speeds)] = self.defaults.max_speed
        return names, speeds, row_targets

    def observers_among_targets(self) -> Indices:
        """Return each observation's observer as a place among the targets' ids, or -1."""
        numbers = {name: number for number, name in enumerate(self.numbered_targets()[0])}
        observers, places = self.observations.numbered("anchor")
        return np.array([numbers.get(name, -1) for name in observers], np.int64)[places]
