"""Badly scaled programs, each with a well-scaled twin from which HiGHS gets the right answer."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import optimize

import rcc_core as rcc


class Ugly(NamedTuple):
    """`matrix @ x <= bounds` in the user's own units. `cost` is None if nothing fits."""

    problem: rcc.Problem
    matrix: np.ndarray
    bounds: np.ndarray
    cost: float | None

    def shared_among(self, nodes):
        rows = [rcc.HalfSpace(*row) for row in zip(self.matrix, self.bounds, strict=True)]
        return [rows[index::nodes] for index in range(nodes)]

    def is_met_by(self, point):
        terms = self.matrix * point
        return (terms.sum(axis=1) - self.bounds <= 1e-6 + 1e-9 * abs(terms).sum(axis=1)).all()


def ugly_program(rng):
    """Sparse rows, often with whole numbers and equalities, big-M switches and unused variables."""
    reals, switches = rng.integers(2, 8), rng.integers(4) * rng.integers(2)
    counts = rng.integers(2) * (switches < 3)  # a general integer variable
    size, whole = reals + switches + counts, rng.random() < 0.5

    def draw(*shape):
        return rng.integers(-3, 4, shape) * 1.0 if whole else rng.standard_normal(shape)

    matrix = draw(rng.integers(2, 3 * size), size)
    matrix *= rng.random(matrix.shape) < rng.uniform(0.3, 1)
    inside = np.concatenate([abs(draw(reals)), np.ones(switches + counts)])
    room = abs(draw(len(matrix))) * (rng.random(len(matrix)) < 0.8)
    bounds = matrix @ inside + room - 2 * (rng.random(len(matrix)) < 0.02)
    if whole and rng.random() < 0.3:
        matrix, bounds = np.vstack([matrix, -matrix[0]]), np.append(bounds, -bounds[0])
    objective = draw(size) * (rng.random(size) < 0.8)
    objective[reals : reals + switches] = rng.uniform(0, 10, switches)

    wide = 10.0 ** rng.integers(1, 10, reals)
    lower = np.concatenate([-wide * rng.integers(2, size=reals), np.zeros(switches + counts)])
    upper = np.concatenate([wide, np.ones(switches), np.full(counts, 4)])
    units = np.ones(size)
    units[:reals] = 10.0 ** rng.uniform(-6, 6, reals) if rng.random() < 0.7 else 1
    lower, upper = np.maximum(lower, -1e9 * units), np.minimum(upper, 1e9 * units)
    gates = [(rng.integers(reals), reals + k, 10.0 ** rng.integers(3, 10)) for k in range(switches)]
    cost = _by_enumeration(objective, matrix, bounds, lower, upper, reals, gates)

    for flow, switch, big in gates:
        row = np.zeros(size)
        row[[flow, switch]] = 1, -big
        matrix, bounds = np.vstack([matrix, row]), np.append(bounds, 0)
    problem = rcc.Problem(
        objective * units, lower / units, upper / units, integers=range(reals, size)
    )
    return Ugly(problem, matrix * units, bounds, cost)


def _by_enumeration(objective, matrix, bounds, lower, upper, reals, gates):
    """One tidy LP for each choice of the integers, in which a big-M row is only a bound."""
    costs = []
    for fixed in itertools.product(*(range(int(top) + 1) for top in upper[reals:])):
        low, high = np.append(lower[:reals], fixed), np.append(upper[:reals], fixed)
        for flow, switch, big in gates:
            high[flow] = min(high[flow], big * high[switch])
        for method in ("highs-ds", "highs-ipm"):
            found = optimize.linprog(
                objective, matrix, bounds, bounds=np.column_stack([low, high]), method=method
            )
            if found.status in (0, 2):
                break
        assert found.status in (0, 2)
        costs += [found.fun] * found.success
    return min(costs, default=None)
