"""Fitting each fix to its readings, by reweighted Gauss-Newton steps.

A fix has these unknowns, each scaled so that it lies from -1 to 1: its shift from the start, its
velocity, and last the share of its ranges' common scale error that applies.

The method is iteratively reweighted least squares: P. W. Holland and R. E. Welsch, "Robust
regression using iteratively reweighted least-squares", Communications in Statistics 6(9), 1977.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rcc_core.jit.compiling import borrows
from rcc_core.jit.kernel import kernel
from rcc_core.spatial import ZERO, Array, Indices, Vector, along, dot
from .costs import LOGARITHMIC, POSITION, quantity_of, vector_at

TYPICAL, BELOW, ABOVE, LAG, DRIFT, BIAS = range(LOGARITHMIC + 1, LOGARITHMIC + 7)
"""A reading's columns after those that it shares with a term. BELOW and ABOVE are precisions."""
TAIL = 4.0
"""The Cauchy loss halves a reading's weight at this square of its residual."""
SWERVE = 0.15
"""At the end of its window, the share of its greatest drift that a target leaves the line by."""
_PRIOR_WEIGHT = 0.3
"""A weak prior about the start keeps the steps finite where readings leave a direction free."""
_POINT = (1e-140, 1e-140, 1e-140)
"""The half-widths of a cell that stands for a point. One of no size would get no gradient."""
_PLAIN_STEPS = 2
"""In so many first steps no reading counts as an outlier, as the start may be far off."""


class _Guess(NamedTuple):
    """Where a target is, the way that it travels while it could go `reach`, and the scale error."""

    point: Vector
    way: Vector
    reach: float
    bias_share: float


def _example() -> tuple[Any, ...]:
    table = np.zeros((0, 0))
    return table, np.zeros(1, np.int64), table, table, table, 0


@kernel(
    example=_example,
    interpreted_seconds=lambda readings, *rest: 4e-5 * len(readings) * (1 + rest[-1]),
    worth_seconds=3,
)
def fit_fixes(
    readings: Array, starts: Indices, points: Array, low: Array, high: Array, steps: int
) -> tuple[Array, Array, Array, Array]:
    """Return each fix's point, its cost, its velocity and its scale error, the last two as shares.

    Args:
        readings: the rows of all fixes, in the order of the fixes.
        starts: where each fix's rows start, and then where the last one's end.
        points: where each fit starts, of shape (fixes, dimension). NaN gives NaN.
        low: the lower corner of the box that each stays in, and `high` the upper one.
    """
    count, dimension = points.shape
    size = 2 * dimension + 1
    found = np.full((count, dimension), np.nan)
    velocities = np.full((count, dimension), np.nan)
    costs = np.full(count, np.nan)
    bias_shares = np.full(count, np.nan)
    unknowns = np.zeros(size)
    scales = np.ones(size)
    slopes = np.zeros(size)
    equations = np.zeros((size + 1, size))
    for fix in range(count):
        if math.isnan(points[fix, 0]):
            continue
        own = readings[starts[fix] : starts[fix + 1]]
        start = points[fix]
        reach = _reach(own)
        for axis in range(dimension):
            scales[axis] = (high[fix, axis] - low[fix, axis]) / 2
            scales[dimension + axis] = reach
        for place in range(size):
            unknowns[place] = 0.0
        for step in range(steps):
            guess = _guess(start, unknowns, scales)
            _begin_with_the_prior(equations, unknowns)
            _add_readings(equations, own, guess, scales, slopes, step >= _PLAIN_STEPS)
            _solve(equations)
            _take_step(unknowns, equations[size], scales, start, low[fix], high[fix])

        guess = _guess(start, unknowns, scales)
        costs[fix] = _cost(own, guess)
        bias_shares[fix] = guess.bias_share
        for axis in range(dimension):
            found[fix, axis] = min(max(guess.point[axis], low[fix, axis]), high[fix, axis])
            velocities[fix, axis] = unknowns[dimension + axis]
    return found, costs, velocities, bias_shares


@borrows
def _reach(readings: Array) -> float:
    """Return how far a fix's target can move from any of its readings."""
    reach = 1e-300
    for row in range(len(readings)):
        reach = max(reach, readings[row, DRIFT])
    return reach


@borrows
def _guess(start: Array, unknowns: Array, scales: Array) -> _Guess:
    """Return what the unknowns stand for."""
    dimension = len(start)
    origin = start[0], start[1], start[2] if dimension == 3 else 0.0
    point = along(origin, 1.0, _unscaled(unknowns, scales, 0, dimension))
    way = _unscaled(unknowns, scales, dimension, dimension)
    return _Guess(point, way, scales[dimension], unknowns[2 * dimension])


@borrows
def _unscaled(unknowns: Array, scales: Array, first: int, dimension: int) -> Vector:
    height = unknowns[first + 2] * scales[first + 2] if dimension == 3 else 0.0
    return unknowns[first] * scales[first], unknowns[first + 1] * scales[first + 1], height


@borrows
def _residual(readings: Array, row: int, guess: _Guess) -> tuple[float, Vector, float, float]:
    """Return how a reading fits a guess, in standard deviations.

    That is the residual, its gradient, its slope in the scale error, and a weight up to 1 that is
    less for a reading far off in time.
    """
    lag = readings[row, LAG] / guess.reach
    offset = along(along(guess.point, -1.0, vector_at(readings, row, POSITION)), lag, guess.way)
    # A range that reads long is as if the target were farther off.
    stretched = along(offset, guess.bias_share * readings[row, BIAS], offset)
    value, _, gradient, _ = quantity_of(readings, row, stretched, _POINT)
    typical = readings[row, TYPICAL]
    precision = readings[row, BELOW] if value < typical else readings[row, ABOVE]
    residual = (value - typical) * precision
    slope = along(ZERO, precision, gradient)
    if readings[row, LOGARITHMIC]:
        value = max(value, (typical + 1e-300) / 100)
        residual = math.log(value / (typical + 1e-300)) * precision
        slope = along(ZERO, precision / value, gradient)
    swerve = SWERVE * readings[row, LAG] * lag
    trust = 1 / (1 + swerve * swerve * dot(slope, slope))
    return residual, slope, readings[row, BIAS] * dot(slope, offset), trust


@borrows
def _cost(readings: Array, guess: _Guess) -> float:
    """Return the Cauchy loss of a guess."""
    cost = 0.0
    for row in range(len(readings)):
        residual, _, _, trust = _residual(readings, row, guess)
        cost += math.log1p(trust * residual * residual / TAIL)
    return cost


@borrows
def _begin_with_the_prior(equations: Array, unknowns: Array) -> None:
    """Set up normal equations: the lower half of their matrix, and below it the gradient."""
    size = len(unknowns)
    for i in range(size):
        for j in range(i):
            equations[i, j] = 0.0
        equations[i, i] = _PRIOR_WEIGHT
        equations[size, i] = _PRIOR_WEIGHT * unknowns[i]


@borrows
def _add_readings(
    equations: Array, readings: Array, guess: _Guess, scales: Array, slopes: Array, robust: bool
) -> None:
    """Add each reading to the normal equations. `slopes` is room to work in."""
    size = len(scales)
    dimension = size // 2
    for row in range(len(readings)):
        residual, gradient, bias_slope, trust = _residual(readings, row, guess)
        damping = 1 + trust * residual * residual / TAIL
        weight = trust / (damping if robust else math.sqrt(damping))
        for axis in range(dimension):
            slopes[axis] = gradient[axis] * scales[axis]
            slopes[dimension + axis] = gradient[axis] * readings[row, LAG]
        slopes[size - 1] = bias_slope
        for i in range(size):
            weighted = weight * slopes[i]
            if weighted != 0:
                equations[size, i] += weighted * residual
                for j in range(i + 1):
                    equations[i, j] += weighted * slopes[j]


@borrows
def _solve(equations: Array) -> None:
    """Solve normal equations by Cholesky's method. The step takes the place of the gradient."""
    size = equations.shape[1]
    for i in range(size + 1):  # for the last row, this is the forward substitution
        for j in range(min(i + 1, size)):
            rest = equations[i, j]
            for k in range(j):
                rest -= equations[i, k] * equations[j, k]
            if i == j:
                equations[i, j] = math.sqrt(max(rest, _PRIOR_WEIGHT))
            else:
                equations[i, j] = rest / equations[j, j]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            equations[size, i] -= equations[k, i] * equations[size, k]
        equations[size, i] /= equations[i, i]


@borrows
def _take_step(
    unknowns: Array, step: Array, scales: Array, start: Array, low: Array, high: Array
) -> None:
    """Move the unknowns against `step`, each by at most 1, and keep the point in its box."""
    for place in range(len(unknowns)):
        unknowns[place] -= min(max(step[place], -1.0), 1.0)
    for axis in range(len(start)):
        scale = scales[axis] + 1e-300
        least = (low[axis] - start[axis]) / scale
        most = (high[axis] - start[axis]) / scale
        unknowns[axis] = min(max(unknowns[axis], least), most)
    unknowns[-1] = min(max(unknowns[-1], 0.0), 1.0)
