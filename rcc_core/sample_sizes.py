"""How many samples the guarantees need. The formulas are those of Chamanbaz et al."""

import math
from bisect import bisect_left

from rcc_core.errors import InputError


def check_levels(epsilon: float, delta: float) -> None:
    """Raise `InputError` unless both probabilities lie strictly between 0 and 1."""
    for name, level in (("epsilon", epsilon), ("delta", delta)):
        if not 0 < level < 1:
            raise InputError(f"{name} must lie strictly between 0 and 1, but is {level}")


def sample_size(k: int, epsilon: float, delta: float) -> int:
    """Return the number of samples in a node's k-th verification: the paper's M_k of step V2.

    `epsilon` and `delta` are that node's own share of the violation and of the risk.

    Examples:
        >>> sample_size(1, 0.01, 1e-10)
        2520
    """
    check_levels(epsilon, delta)
    size = (2.3 + 1.1 * math.log(k) - math.log(delta)) / -math.log1p(-epsilon)
    return math.ceil(min(size, 1e300))


def helly_number(integers: int, reals: int) -> int:
    """Return the Helly number for so many variables: one more than a basis can have."""
    return (reals + 1) * int(2**integers)


def scenario_bound(epsilon: float, delta: float, helly: int) -> int:
    """Return how many samples of the constraints are enough for one solve (section 3.3).

    That is the least M with P[Binomial(M, epsilon) <= helly - 2] <= delta.
    """
    from scipy.special import betainc

    def enough(size: int) -> bool:
        return size > helly - 2 and bool(betainc(size - helly + 2, helly - 1, 1 - epsilon) <= delta)

    return bisect_left(range(closed_form_scenario_bound(epsilon, delta, helly)), True, key=enough)


def closed_form_scenario_bound(epsilon: float, delta: float, helly: int) -> int:
    """Return an upper bound on `scenario_bound`, which the paper takes from Alamo et al."""
    check_levels(epsilon, delta)
    return math.ceil(1.582 / epsilon * (helly - 2 - math.log(delta)))


def verifications_until_frozen(delta: float, helly: int) -> float:
    """Return the paper's estimate of the k at which M_k reaches the closed-form scenario bound."""
    return math.exp((-0.58 * math.log(delta) + 1.58 * (helly - 2) - 2.3) / 1.1)
