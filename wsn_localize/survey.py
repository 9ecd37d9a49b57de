"""A scenario as geometry in one flat frame, with defaults, units and conventions resolved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rcc_core.constraints import Point
from wsn_localize.checks import bound_faults
from wsn_localize.collector import collector_paused
from wsn_localize.errors import raise_any
from wsn_localize.result import Box
from wsn_localize.scenario import Scenario
from wsn_localize.sightings import Sighting, sighting_of

if TYPE_CHECKING:
    from wsn_localize.geodesy import Projection


@dataclass(frozen=True)
class Survey:
    """Anchors are numbered in the order of their ids, so a file's order changes no result."""

    ids: Sequence[str]
    positions: Sequence[Point]
    errors: Sequence[float]
    sightings: dict[str, list[Sighting]]
    truth: dict[str, Point]
    area: Box | None
    dimension: int
    projection: "Projection | None" = None


@collector_paused()
def survey_of(scenario: Scenario) -> Survey:
    defaults, compass = scenario.defaults, scenario.bearings == "compass"
    raise_any(bound_faults(scenario.observations, defaults))
    anchors = sorted(scenario.anchors, key=lambda anchor: anchor.id)
    numbers = {anchor.id: number for number, anchor in enumerate(anchors)}
    sightings: dict[str, list[Sighting]] = {target.id: [] for target in scenario.targets}
    for seen in scenario.observations:
        sighting = sighting_of(seen, numbers[seen.anchor], defaults, compass=compass)
        sightings.setdefault(seen.target, []).append(sighting)
    area, usual = scenario.area, defaults.position_error or 0.0
    survey = Survey(
        ids=list(numbers),
        positions=[anchor.position or () for anchor in anchors],
        errors=[usual if a.position_error is None else a.position_error for a in anchors],
        sightings=sightings,
        truth={t.id: t.true_position for t in scenario.targets if t.true_position},
        area=Box(area.min, area.max) if area and area.min and area.max else None,
        dimension=scenario.dimension,
    )
    if scenario.geographic:
        from wsn_localize.geodesy import flatten

        return flatten(survey, anchors, scenario)
    return survey
