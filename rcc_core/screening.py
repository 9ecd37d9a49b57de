"""The deepest violations of a row with interval entries, without drawing every sample in full.

A uniform number is a uniform byte, plus a uniform fraction of one. The bytes alone bound a sample's
excess closely, and take an eighth of the random bits. Only the few samples that may be among the
deepest get their fractions. The samples have exactly the distribution that they would have had.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rcc_core import deadline
from rcc_core.constraints import Array

_LEVELS = 256
_CHUNK_NUMBERS = 1 << 17
_SINGLE_PRECISION = 2.0**-23


def deepest_samples(spans: Array, least: float, count: int, wanted: int, rng: Generator) -> Array:
    """Return, of `count` uniform samples u in the unit cube, those with the greatest excess.

    The excess is `least + spans @ u`. At most `wanted` samples are returned, as rows, and only
    those whose excess is positive. The deepest comes first.
    """
    steps = spans / _LEVELS
    scale = float(np.abs(steps).sum()) or 1.0
    weights = (steps / scale).astype(np.float32)
    # In units of `scale`, the fractions add between these two, and single precision errs by
    # `error`.
    error = _LEVELS * (len(spans) + 2) * _SINGLE_PRECISION
    adds_most = float(np.maximum(steps, 0).sum()) / scale + error
    adds_least = float(np.minimum(steps, 0).sum()) / scale - error

    best = np.zeros((0, len(spans)))
    chunk = max(1, _CHUNK_NUMBERS // len(spans))
    for start in range(0, count, chunk):
        deadline.check()
        coarse = _random_bytes(rng, min(chunk, count - start), len(spans))
        sums = (coarse.astype(np.float32) @ weights).astype(float)
        floor = -least / scale
        if sums.max() + adds_most <= floor:
            continue
        if len(sums) >= wanted:
            floor = max(floor, float(np.partition(sums, -wanted)[-wanted]) + adds_least)
        chosen = coarse[sums + adds_most >= floor]
        best = np.vstack([best, (chosen + rng.random(chosen.shape)) / _LEVELS])
        excess = least + best @ spans
        order = np.argsort(-excess)[:wanted]
        best = best[order[excess[order] > 0]]
    return best


def _random_bytes(rng: Generator, rows: int, columns: int) -> NDArray[np.uint8]:
    """Return random bytes. The bit generator must give 64 bits at a time, as the default does."""
    words = rng.bit_generator.random_raw((rows * columns + 7) // 8)
    return words.view(np.uint8)[: rows * columns].reshape(rows, columns)
