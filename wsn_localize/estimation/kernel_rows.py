"""Readings as the rows of numbers that the kernels take."""

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.measurements import Geometry, Readings
from .kernel import costs as columns
from .kernel import quantities

GEOMETRIES = {
    Geometry.DISTANCE: quantities.DISTANCE,
    Geometry.DIFFERENCE: quantities.DIFFERENCE,
    Geometry.AZIMUTH: quantities.AZIMUTH,
    Geometry.ELEVATION: quantities.ELEVATION,
}
"""The kernels' number for each geometry that they know."""


def placed(readings: Readings, width: int, origins: Array | None = None) -> Array:
    """Return rows of `width` columns, of which the first say what is measured from where.

    `origins` has a point for each fix, to count the positions from.
    """
    rows = np.zeros((len(readings), width))
    positions = readings.position
    if origins is not None:
        positions = positions - origins.take(readings.fix, axis=0)
    dimension = positions.shape[1]
    rows[:, columns.GEOMETRY] = GEOMETRIES[readings.GEOMETRY]
    rows[:, columns.POSITION : columns.POSITION + dimension] = positions
    if readings.GEOMETRY is not Geometry.DISTANCE:
        rows[:, columns.REFERENCE : columns.REFERENCE + dimension] = readings.reference
        rows[:, columns.TILT : columns.TILT + 2] = readings.tilt
    return rows
