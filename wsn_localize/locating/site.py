"""A scenario as geometry in one plane, with defaults and conventions resolved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import TYPE_CHECKING, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Point
from wsn_localize.geometry.distortion import MAX_RADIUS, Distortion
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.kinds import KINDS, bound_faults
from wsn_localize.measurements.readings import Readings
from wsn_localize.model.errors import raise_any, show
from wsn_localize.model.fix import Box
from wsn_localize.model.records import Anchor
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.table import Table, numbered

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection


@dataclass(frozen=True)
class Site:
    """Anchors are numbered in the order of their ids, so a file's order changes no result.

    Each kind's `readings` are in the order of their targets, whose numbers stand in their `fix`.
    `truth` has a row for each target, which is NaN where it is not known.
    """

    anchors: Sequence[str]
    positions: Array
    errors: Array
    targets: Sequence[str]
    truth: Array
    readings: Sequence[Readings]
    area: Box | None
    projection: "Projection | None" = None

    @property
    def dimension(self) -> int:
        return int(self.positions.shape[1])

    @cached_property
    def true_positions(self) -> dict[str, Point]:
        rows = zip(self.targets, self.truth.tolist(), strict=True)
        return {name: tuple(point) for name, point in rows if not math.isnan(point[0])}

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        raise_any(bound_faults(scenario))
        anchors = Table.of(Anchor, sorted(scenario.anchors, key=lambda anchor: anchor.id))
        observations, listed = scenario.observations, scenario.targets
        targets, owners = numbered(observations.column("target"), listed.column("id"))
        names, observers = numbered(observations.column("anchor"), anchors.column("id"))
        errors = anchors.column("position_error")
        errors = np.where(np.isnan(errors), scenario.defaults.position_error or 0.0, errors)
        truth = np.full((len(targets), scenario.dimension), np.nan)
        truth[: len(listed)] = listed.column("true_position")[:, : scenario.dimension]
        area = scenario.area
        site = cls(
            anchors=names,
            positions=anchors.column("position")[:, : scenario.dimension],
            errors=errors,
            targets=targets,
            truth=truth,
            readings=(),
            area=Box(area.min, area.max) if area and area.min and area.max else None,
        )
        if not scenario.geographic:
            return replace(site, readings=site._read(scenario, owners, observers))
        site, distortion = site._on_map(scenario, anchors)
        readings = site._read(scenario, owners, observers)
        _check_distances(readings)
        return replace(
            site, readings=[each.on_map(distortion.at(each.anchor)) for each in readings]
        )

    def _read(self, scenario: Scenario, targets: Indices, anchors: Indices) -> list[Readings]:
        everything = Given(scenario, np.argsort(targets, kind="stable"))
        far, found = np.full(len(everything), np.inf), []
        for kind in KINDS:
            if given := everything.where(everything.has(kind.FIELD)):
                rows, own = given.rows, anchors[given.rows]
                readings = kind(
                    row=rows,
                    fix=targets[rows],
                    anchor=own,
                    position=self.positions.take(own, axis=0),
                    error=self.errors[own],
                    **kind.read(given, far[rows]),
                )
                far[rows] = np.minimum(far[rows], readings.far)
                found.append(readings)
        return found

    def _on_map(self, scenario: Scenario, anchors: Table[Anchor]) -> tuple[Self, Distortion]:
        from wsn_localize.geometry.projection import Projection, too_large

        degrees = anchors.column("lat"), anchors.column("lon")
        projection = Projection.about(*degrees)
        positions, errors, distortion = projection.place(*degrees, self.errors)
        if (reach := distortion.reach).max() > MAX_RADIUS:
            raise too_large(
                "anchors", f"{show(self.anchors[int(reach.argmax())])} lies", reach.max()
            )
        known = np.flatnonzero(scenario.targets.given("lat"))
        surveyed = scenario.targets.take(known)
        self.truth[known] = projection.forward(surveyed.column("lat"), surveyed.column("lon"))[0]
        area = projection.around(scenario.area) if scenario.area else None
        site = replace(self, positions=positions, errors=errors, area=area, projection=projection)
        return site, distortion


def _check_distances(readings: Sequence[Readings]) -> None:
    """A few wild readings are their own targets' trouble, and must not cost the others a result."""
    from wsn_localize.geometry.projection import too_large

    distances = [near for each in readings for near in each.near[each.near > 0].tolist()]
    if distances and median(distances) > MAX_RADIUS:
        raise too_large("observations", "the usual range reaches", median(distances))
