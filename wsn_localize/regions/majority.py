"""Constraints from an anchor's readings of which some may be wrong, but that cannot be merged.

Time differences against several references each measure something else, so no single one is sure
to hold. The anchor finds the points that fit all but the allowed number of them, and states a
convex polytope around those points. It uses only its own readings, so this works in every runtime.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rcc_core.spatial import ConstraintTable, Groups, Outcome, pair_keys
from wsn_localize.geometry import LocalCoordinates, TemplateDirections
from wsn_localize.measurements import Unmerged


def majority_constraints(unmerged: Unmerged, coords: LocalCoordinates) -> Iterator[ConstraintTable]:
    """Yield constraints that the target meets, for each fix and anchor among some readings.

    `coords` has a row for each fix. The constraints hold within its domain.
    """
    dimension = coords.origin.shape[1]
    template = TemplateDirections.of(dimension)
    for spikes in np.unique(unmerged.spikes).tolist():
        readings = unmerged.readings[np.flatnonzero(unmerged.spikes == spikes)]
        groups = Groups.of(pair_keys(readings.fix, readings.anchor))
        fixes = readings.fix[groups.starts]
        anchors = readings.anchor[groups.starts]

        # Each anchor gets a problem of its own, in which each reading may be an outlier.
        apart = replace(readings, fix=groups.numbers, anchor=np.arange(len(readings)))
        rows = ConstraintTable.join(apart.constraints(coords[readings.fix], sure=True), dimension)
        own = coords[fixes]
        outcomes, points = rows.lowest_points(-template.directions, own.lower, own.upper, spikes)

        found = np.flatnonzero(outcomes == Outcome.FOUND)
        sides = template.half_spaces(points[found], fixes[found], anchors[found])
        on_the_horizon = np.abs(points[found]).max(axis=2) > 0.999 * own.horizon[found, None]
        yield sides[~on_the_horizon.ravel()]
        nowhere = ConstraintTable.balls(fixes, anchors, 0 * own.origin, -np.ones(len(fixes)))
        yield nowhere[outcomes == Outcome.EMPTY]
