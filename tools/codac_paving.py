"""Boxes from Codac's interval pavings: an independent oracle, and a peer to be timed against."""

import ctypes
from contextlib import contextmanager
from functools import reduce
from operator import and_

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

    Each ring is (centre, least distance, greatest distance). With a fourth item, the distance
    to that point is taken off first. Returns (min, max), or None.
    """
    paving = codac.pave(_box(low, high), _contractor(rings, max_outliers), resolution)
    hull = codac.IntervalVector.empty(len(low))
    for piece in paving.boxes(codac.PavingOut.outer):
        hull |= piece
    axes = range(len(low))
    return None if hull.is_empty() else ([hull[i].lb() for i in axes], [hull[i].ub() for i in axes])


@_codacs_rounding()
def proves_empty(rings, low, high, max_outliers=0):
    """Whether contraction and bisection show that no point from `low` to `high` fits."""
    contractor, waiting = _contractor(rings, max_outliers), [_box(low, high)]
    while waiting:
        tiny = waiting[-1].max_diam() < 1e-6  # judged before: every ring must have seen it so small
        box = contractor.contract(waiting.pop())
        if not box.is_empty():
            if tiny:
                return False
            waiting += box.bisect_largest() if box.max_diam() >= 1e-6 else [box]
    return True


@_codacs_rounding()
def contracted_network(anchors, links, count, side, error):
    """Each sensor's box, by contracting with one link after another until nothing moves."""
    ends, boxes = codac.VectorVar(4), [_box(p, p) for p in anchors]
    boxes += [_box((0, 0), (side, side)) for _ in range(count)]
    square = codac.AnalyticFunction(
        [ends], codac.sqr(ends[0] - ends[2]) + codac.sqr(ends[1] - ends[3])
    )
    rings = [codac.sqr(codac.Interval(max(r - error, 0), r + error)) for _, _, r in links]
    contractors, before = [codac.CtcInverse(square, ring) for ring in rings], float("inf")
    while (size := sum(box[0].diam() + box[1].diam() for box in boxes)) < 0.9999 * before:
        before = size
        for (a, b, _), contractor in zip(links, contractors, strict=True):
            pair = contractor.contract(codac.cart_prod(boxes[a], boxes[b]))
            boxes[a], boxes[b] = pair.subvector(0, 1), pair.subvector(2, 3)
    return [
        [[box[i].lb() for i in (0, 1)], [box[i].ub() for i in (0, 1)]]
        for box in boxes[len(anchors) :]
    ]


def _box(low, high):
    return codac.IntervalVector([[float(a), float(b)] for a, b in zip(low, high, strict=True)])


def _contractor(rings, max_outliers):
    point = codac.VectorVar(len(rings[0][0]))
    contractors = []

    def square(center):
        parts = [codac.sqr(point[axis] - float(x)) for axis, x in enumerate(center)]
        return sum(parts[1:], parts[0])

    for center, near, far, *other in rings:
        if other:
            value = codac.sqrt(square(center)) - codac.sqrt(square(other[0]))
            within = codac.Interval(near, far)
        else:
            value, within = square(center), codac.sqr(codac.Interval(max(near, 0), far))
        contractors.append(codac.CtcInverse(codac.AnalyticFunction([point], value), within))
    if max_outliers:
        return codac.CtcQInter(max_outliers, *contractors)
    return reduce(and_, contractors)


def rings_of(scenario):
    """Each target's rings, for a scenario with one measured range an anchor and default bounds."""
    positions = {anchor.id: anchor.position for anchor in scenario.anchors}
    (low, high), error = scenario.defaults.range_error, scenario.defaults.position_error or 0
    rings = {}
    for seen in scenario.observations:
        ring = positions[seen.anchor], seen.range - high - error, seen.range - low + error
        rings.setdefault(seen.target, []).append(ring)
    return rings
