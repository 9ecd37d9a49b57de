"""The search for violation certificates, under each policy, and the a posteriori check."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeGuard

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rcc_core import deadline
from rcc_core.constraints import Array, Constraint, Point
from rcc_core.errors import InputError, check_at_least
from rcc_core.sample_sizes import check_levels, sample_size
from rcc_core.tolerance import Tolerance
from rcc_core.uncertain import (
    BoundedConstraint,
    IntervalMatrix,
    NodeConstraints,
    UncertainConstraint,
    certain_and_uncertain,
)

MAX_SAMPLES = 10**8
"""The most samples in one verification. Beyond it a run would not end in any useful time."""

_ROUNDING = Tolerance(1e-9, 1e-7)
_FIRST_CHUNK = 64
_CHUNK_NUMBERS = 1 << 16
_SCREEN_FROM = 12
"""With fewer variables, drawing every sample in full is as quick as screening them."""


class Policy(StrEnum):
    """When a node verifies, and which violations it keeps."""

    TUNED = "tuned"
    """Only once its neighbours leave the candidate unchanged; the deepest of each row."""
    PAPER = "paper"
    """After every change; the first violating samples. This is Algorithm 1 to the letter."""
    WORST_CASE = "worst-case"
    """The exact worst case, so epsilon is 0. A constraint that cannot give it is sampled."""


@dataclass(frozen=True)
class Verification:
    """How one node verifies. `epsilon` and `delta` are that node's share of the levels."""

    epsilon: float
    delta: float
    policy: Policy = Policy.TUNED
    certificates: int = 1
    scenario_size: int = 0
    """For the finite-time variant: the sample size at which the node sets its flag."""

    def __post_init__(self) -> None:
        check_at_least(1, certificates=self.certificates)
        check_levels(self.epsilon, self.delta)

    def check_sample_size(self) -> None:
        """Raise `InputError` if these levels need more than MAX_SAMPLES for one verification."""
        size = sample_size(1, self.epsilon, self.delta)
        if size > MAX_SAMPLES:
            raise InputError(
                f"epsilon is too small: a node's share, {self.epsilon:.3g}, needs {size:.3g} "
                f"samples for each verification and the limit is {MAX_SAMPLES:.0e}. Raise "
                "epsilon or, where the worst case is known, use the policy 'worst-case'"
            )


class Verifier:
    """Draws one node's samples and turns those that a point violates into constraints."""

    def __init__(
        self, constraint: UncertainConstraint, settings: Verification, rng: Generator
    ) -> None:
        self.settings = settings
        self._constraint = constraint
        self._bounded = constraint if _is_bounded(constraint) else None
        self._rng = rng
        self._frozen: tuple[int, int] | None = None
        self._exact = settings.policy is Policy.WORST_CASE and self._bounded is not None
        self.waits = settings.policy is not Policy.PAPER and not self._exact
        """Whether to put verification off while the neighbours still change the candidate."""
        if not self._exact:
            settings.check_sample_size()

    def first_constraints(self) -> Sequence[Constraint]:
        """Return the constraint at one sample, F(q0), which sets the node's first candidate."""
        return _draw_one(self._constraint, self._rng)

    def freeze(self, size: int) -> None:
        """Verify against one and the same set of `size` samples from now on."""
        self._frozen = self._frozen or (int(self._rng.integers(2**63)), size)

    def certificates(self, point: Point, size: int) -> Sequence[Constraint]:
        """Check `point` at `size` samples, and return constraints that it violates, if any."""
        if self._bounded and self._exact:
            return self._bounded.worst_case(point)
        risky: UncertainConstraint | None = self._constraint
        rest = None
        rng = self._rng
        if self._frozen:
            rng = np.random.default_rng(self._frozen[0])
            size = self._frozen[1]
        elif self._bounded:
            risky, rest = self._bounded.split(point)
        if risky is None:
            return ()
        chunks = _chunks(risky, point, size, rng)
        if self.settings.policy is not Policy.PAPER:
            # Screening draws more for some points than for others, so frozen samples would differ.
            if type(risky) is IntervalMatrix and len(point) >= _SCREEN_FROM and not self._frozen:
                return risky.deepest_violations(point, size, self.settings.certificates, rng)
            return _deepest(risky, chunks, self.settings.certificates)
        rows: list[Constraint] = []
        for sample in _first(chunks, self.settings.certificates):
            rows += risky.at(sample)
            if rest is not None:  # a certificate is a sample of every row, not just the risky ones
                rows += _draw_one(rest, rng)
        return rows


def empirical_violation(
    point: Point, constraints: Iterable[NodeConstraints], rng: Generator, samples: int = 10_000
) -> float:
    """Return the share of fresh samples at which `point` violates some constraint.

    `constraints` has the same form as for `solve`. A violation counts only if it is more than
    rounding, judged on the scale of its own row.
    """
    failed = np.zeros(samples, bool)
    for plain, uncertain in map(certain_and_uncertain, constraints):
        failed |= not _ROUNDING.accepts(plain, point)
        for constraint in uncertain:
            risky = constraint.split(point)[0] if _is_bounded(constraint) else constraint
            if risky is not None:
                chunks = _chunks(risky, point, samples, rng)
                failed |= np.concatenate([_violated(risky, point, *chunk) for chunk in chunks])
    return float(failed.mean())


def _violated(
    constraint: UncertainConstraint, point: Point, samples: NDArray[Any], excess: Array
) -> NDArray[np.bool_]:
    """Return which samples break some row by more than rounding.

    `excess` is in the user's units, so each row's worst sample converts the allowance.
    """
    allowances = np.zeros(excess.shape[1])
    for place in np.flatnonzero(excess.max(axis=0) > 0).tolist():
        worst = excess[:, place].argmax()
        row = constraint.at(samples[worst])[place]
        own = row.excess(point)
        allowed = _ROUNDING.allowance(row, point)
        allowances[place] = allowed * excess[worst, place] / own if own > allowed else np.inf
    return np.asarray((excess > allowances).any(axis=1))


_Chunks = Iterator[tuple[NDArray[Any], Array]]


def _is_bounded(constraint: UncertainConstraint) -> TypeGuard[BoundedConstraint]:
    return hasattr(constraint, "split") and hasattr(constraint, "worst_case")


def _draw_one(constraint: UncertainConstraint, rng: Generator) -> Sequence[Constraint]:
    return constraint.at(constraint.sample(rng, 1)[0])


def _chunks(constraint: UncertainConstraint, point: Point, size: int, rng: Generator) -> _Chunks:
    """Yield samples with their excess, in chunks that start small and grow to a bounded size."""
    count = _FIRST_CHUNK
    while size > 0:
        deadline.check()
        count = min(count, size)
        samples = np.asarray(constraint.sample(rng, count))
        excess = np.asarray(constraint.excess(point, samples))
        name = type(constraint).__name__
        if excess.ndim != 2 or len(excess) != count:
            raise InputError(f"{name}.excess returned shape {excess.shape}, not ({count}, rows)")
        if np.isnan(excess).any():
            raise InputError(f"{name} returned NaN from its sample or excess method")
        yield samples, excess
        size -= count
        numbers_a_sample = max(samples.size, excess.size, count) // count
        count = max(1, min(8 * count, _CHUNK_NUMBERS // numbers_a_sample))


def _first(chunks: _Chunks, wanted: int) -> list[Any]:
    found: list[Any] = []
    for samples, excess in chunks:
        found.extend(samples[(excess > 0).any(axis=1)][: wanted - len(found)])
        if len(found) == wanted:
            break
    return found


def _deepest(constraint: UncertainConstraint, chunks: _Chunks, wanted: int) -> list[Constraint]:
    """Return each row as it is at the `wanted` samples that violate it most."""
    kept: dict[int, list[tuple[float, Any]]] = {}
    floors = np.zeros(0)  # the depth that a sample must exceed to be kept
    for samples, excess in chunks:
        if not kept:
            kept = {row: [] for row in range(excess.shape[1])}
            floors = np.zeros(excess.shape[1])
        for row in np.flatnonzero((excess > floors).any(axis=0)).tolist():
            best = kept[row]
            depths = excess[:, row]
            deeper = np.flatnonzero(depths > floors[row])
            if deeper.size > wanted:
                deeper = deeper[np.argpartition(depths[deeper], -wanted)[-wanted:]]
            best += [(depths[index], samples[index].copy()) for index in deeper]
            best.sort(key=lambda entry: -entry[0])
            del best[wanted:]
            floors[row] = best[-1][0] if len(best) == wanted else 0
    return [constraint.at(sample)[row] for row, best in kept.items() for _, sample in best]
