"""Random deployments. The defaults are the field of the paper's section 4.2."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from rcc_core.errors import InputError, check_at_least
from wsn_localize.distributed.exchange.robust_box import uniform_in_ball
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.limits import MAX_ROWS

_DECIMALS = 4
_POSITION_ERROR = 0.1
_BEARING_ERROR = 10.0


def generate(
    anchors: int,
    *,
    targets: int = 1,
    seed: int | Generator = 0,
    centred: bool = False,
    size: float = 10.0,
    reach: float = 7.0,
    dimension: int = 2,
    range_error: float | None = None,
    relay: str = "all",
    cooperative: bool = False,
) -> Scenario:
    """Return a random scenario on a square or a cube, in which all stated error bounds hold.

    Each anchor stands within 0.1 of where it reports. It observes the targets within `reach`, and
    every second anchor adds a bearing that is good to ±10°.

    Args:
        anchors: how many anchors there are.
        targets: how many targets there are, each with its `true_position`.
        seed: a seed, or the generator to draw from.
        centred: bearings point exactly at the target, instead of being off by up to their bound.
        size: the side of the field.
        reach: how far anchors observe, and how far they hear each other.
        dimension: 2 or 3.
        range_error: if given, anchors also measure the distance, to within this error.
        relay: the scenario's key of that name.
        cooperative: the targets are sensors that also range to each other. Nobody takes a bearing,
            and `range_error` is by default a hundredth of `reach`.
    """
    _check(anchors, targets, size, reach, dimension, range_error)
    check_at_least(0, seed=seed if isinstance(seed, int) else None)
    range_error = range_error or (reach / 100 if cooperative else None)
    rng = np.random.default_rng(seed)
    drawn = (rng.uniform(0, size, (count, dimension)) for count in (anchors, targets))
    reported, truths = (np.clip(points.round(_DECIMALS), 0, size) for points in drawn)
    actual = reported + _POSITION_ERROR * uniform_in_ball(rng, (anchors,), dimension)
    names = _names("A", anchors)
    target_names = _names("T", targets) if targets > 1 else ["T"]

    def noisy(value: float, bound: float) -> float:
        room = max(0.0, bound - 10**-_DECIMALS)  # rounding must not break the bound
        return round(value + rng.uniform(-room, room), _DECIMALS) if room else value

    def observations() -> Any:
        # Each sensor observes those before it.
        places = np.vstack([actual, truths]) if cooperative else actual
        observers = names + target_names if cooperative else names
        for number, (target, truth) in enumerate(zip(target_names, truths, strict=True)):
            offsets = truth - places[: anchors + number]
            distances = np.linalg.norm(offsets, axis=1)
            for anchor in np.flatnonzero(distances <= reach).tolist():
                seen = {"target": target, "anchor": observers[anchor], "max_range": reach}
                if anchor % 2 == 0 and not cooperative:
                    bearing = math.degrees(math.atan2(offsets[anchor, 1], offsets[anchor, 0])) % 360
                    error = 2 * 10**-_DECIMALS if centred else _BEARING_ERROR
                    seen["bearing_deg"] = noisy(bearing, error)
                if range_error is not None:
                    seen["range"] = noisy(float(distances[anchor]), range_error)
                yield seen

    return Scenario(
        area={"min": [0] * dimension, "max": [size] * dimension},
        **(
            {"cooperative": True} if cooperative else {"communication_range": reach, "relay": relay}
        ),
        seed=seed if isinstance(seed, int) else 0,
        defaults={
            "position_error": _POSITION_ERROR,
            "bearing_error_deg": None if cooperative else _BEARING_ERROR,
            "range_error": range_error,
        },
        anchors=[{"id": n, "position": p} for n, p in zip(names, reported.tolist(), strict=True)],
        observations=observations(),
        targets=[
            {"id": n, "true_position": p}
            for n, p in zip(target_names, truths.tolist(), strict=True)
        ],
    )


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _check(
    anchors: int, targets: int, size: float, reach: float, dimension: int, range_error: float | None
) -> None:
    for name, count in (("anchors", anchors), ("targets", targets)):
        if not 1 <= count <= MAX_ROWS[name]:
            raise InputError(f"{name} must be between 1 and {MAX_ROWS[name]:,}, but is {count}")
    for name, length in (("size", size), ("reach", reach), ("range_error", range_error)):
        if length is not None and not 0 < length <= 1e9:
            raise InputError(f"{name} must be positive and at most 1e9, but is {length}")
    if dimension not in (2, 3):
        raise InputError(f"dimension must be 2 or 3, but is {dimension}")
