from fractions import Fraction
from math import comb

import pytest

import rcc_core as rcc
from rcc_core.sample_sizes import closed_form_scenario_bound, verifications_until_frozen


@pytest.mark.parametrize(
    ("k", "epsilon", "delta", "size"),
    [
        (1, 0.1, 0.1, 44),  # (2.3 + 2.302585) / 0.105361 = 43.68
        (1, 0.01, 1e-10, 2520),  # (2.3 + 23.025851) / 0.01005034 = 2519.90
        (10, 0.01, 1e-10, 2772),  # (25.325851 + 2.532844) / 0.01005034 = 2771.92
        (2, 0.0005, 5e-12, 58154),  # (2.3 + 0.762462 + 26.021583) / 0.000500125 = 58153.5
    ],
)
def test_sample_size_by_arithmetic(k, epsilon, delta, size):
    assert rcc.sample_size(k, epsilon, delta) == size


def test_the_papers_worked_figures():
    assert rcc.helly_number(integers=2, reals=3) == 16
    assert rcc.helly_number(integers=0, reals=2) == 3
    assert 1.2e13 <= verifications_until_frozen(1e-10, 16) < 1.3e13
    bound = closed_form_scenario_bound(0.01, 1e-10, 16)
    assert bound == 5858  # 158.2 * (23.025851 + 14) = 5857.5
    assert rcc.sample_size(10**13, 0.01, 1e-10) < bound <= rcc.sample_size(2 * 10**13, 0.01, 1e-10)


@pytest.mark.parametrize(
    ("epsilon", "delta", "helly"), [(0.1, 0.01, 2), (0.2, 0.3, 3), (0.05, 1e-9, 16)]
)
def test_scenario_bound_is_the_least_that_meets_the_inequality(epsilon, delta, helly):
    def tail(size):
        p = Fraction(str(epsilon))
        return sum(comb(size, i) * p**i * (1 - p) ** (size - i) for i in range(helly - 1))

    size = rcc.scenario_bound(epsilon, delta, helly)
    assert tail(size) <= delta < tail(size - 1)
    assert size <= closed_form_scenario_bound(epsilon, delta, helly)
