"""Boxes from Codac's interval pavings: an independent oracle, and a peer to be timed against."""

import ctypes
from contextlib import contextmanager

import codac

# Importing Codac makes the whole process round upward, which breaks shapely and float parsing.
_C = ctypes.CDLL(None)
_UPWARD, _NEAREST = _C.fegetround(), 0
_C.fesetround(_NEAREST)


@contextmanager
def _codacs_rounding():
    _C.fesetround(_UPWARD)
    try:
        yield
    finally:
        _C.fesetround(_NEAREST)


@_codacs_rounding()
def paved_box(rings, low, high, resolution, max_outliers=0):
    """The hull of an outer paving of the points that fit all but `max_outliers` rings.

    Each ring is (centre, least distance, greatest distance). Returns (min, max), or None.
    """
    point = codac.VectorVar(len(low))
    contractors = []
    for center, near, far in rings:
        squares = [codac.sqr(point[axis] - float(x)) for axis, x in enumerate(center)]
        distance = codac.AnalyticFunction([point], sum(squares[1:], squares[0]))
        contractors.append(codac.CtcInverse(distance, codac.sqr(codac.Interval(max(near, 0), far))))
    if max_outliers:
        together = codac.CtcQInter(max_outliers, *contractors)
    else:
        together = contractors[0]
        for contractor in contractors[1:]:
            together = together & contractor
    domain = codac.IntervalVector([[float(a), float(b)] for a, b in zip(low, high, strict=True)])
    pieces = codac.pave(domain, together, resolution).boxes(codac.PavingOut.outer)
    hull = codac.IntervalVector.empty(len(low))
    for piece in pieces:
        hull |= piece
    if hull.is_empty():
        return None
    axes = range(len(low))
    return [hull[axis].lb() for axis in axes], [hull[axis].ub() for axis in axes]


def rings_of(scenario):
    """Each target's rings, for a scenario with one measured range an anchor and default bounds."""
    positions = {anchor.id: anchor.position for anchor in scenario.anchors}
    (low, high), error = scenario.defaults.range_error, scenario.defaults.position_error or 0
    rings = {}
    for seen in scenario.observations:
        ring = positions[seen.anchor], seen.range - high - error, seen.range - low + error
        rings.setdefault(seen.target, []).append(ring)
    return rings
