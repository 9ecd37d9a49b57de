"""The areas that single targets have, within the scenario's."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.geometry import Box
from wsn_localize.scenario.areas import corners_of
from wsn_localize.scenario.errors import Fault, ScenarioError
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.records import Area

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection


class OwnAreas(NamedTuple):
    """Where each target can be, by the scenario's area and its own together.

    Attributes:
        limits: a box's corners, in shape (targets, 2, dimension). An open side is infinite.
        altitudes: in 3-D on the globe, the bottom and the top, in shape (targets, 2).
    """

    limits: Array
    altitudes: Array

    @classmethod
    def of(
        cls, scenario: ScenarioKeys, common: Box | None, projection: "Projection | None"
    ) -> Self:
        """Return the targets' areas. Raises `ScenarioError` if one is empty.

        `common` is the scenario's area as a box.
        """
        count = len(scenario.numbered_targets()[0])
        whole = scenario.area or Area()
        corners = [common.min, common.max] if common else corners_of(None, scenario.dimension)
        limits = np.tile(np.array(corners, float), (count, 1, 1))
        altitudes = np.tile(np.array([whole.bottom, whole.top], float), (count, 1))
        table = scenario.targets
        rows = np.flatnonzero(table.has("area"))
        targets, firsts = np.unique(table.numbered("id")[1][rows], return_index=True)
        for target, row in zip(targets.tolist(), rows[firsts].tolist(), strict=True):
            area = table.column("area")[row]
            if projection:
                area = replace(whole, **{k: x for k, x in asdict(area).items() if x is not None})
                _narrow(altitudes[target], np.array([area.bottom, area.top], float))
                box = projection.around(area)
                _narrow(limits[target], np.array([box.min, box.max]))
            else:
                _narrow(limits[target], corners_of(area, scenario.dimension))
            if (np.diff(limits[target], axis=0) < 0).any() or np.diff(altitudes[target]) < 0:
                message = "has no point in common with the scenario's area"
                raise ScenarioError([Fault(("targets", row, "area"), message)])
        return cls(limits, altitudes)


def _narrow(ends: Array, others: Array) -> None:
    """Move a lower and an upper end inward, in place, to where they overlap with the others."""
    ends[0] = np.maximum(ends[0], others[0])
    ends[1] = np.minimum(ends[1], others[1])
