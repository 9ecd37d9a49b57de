"""Receivers that hear one target, and which points fit them, worked out with no pairs."""

from decimal import Decimal
from itertools import combinations

import numpy as np

SINCE_1970 = Decimal("1772877600.123456789")


def field(rng, *, receivers=6, dimension=2, size=100.0, speed=343.0, late=0, signals=1, **keys):
    """A scenario's keys. Errors lie on their bounds, and `late` receivers are far outside them."""
    places = rng.uniform(0, size, (receivers, dimension))
    truth = rng.uniform(0.1 * size, 0.9 * size, dimension)
    bounds = size / speed * rng.uniform(0.005, 0.02, (receivers, 2)) * [-1, 1]
    delays = np.zeros(receivers)
    delays[rng.permutation(receivers)[:late]] = size / speed * rng.uniform(1.5, 3, late)
    rows = [
        {
            "target": "T",
            "anchor": f"R{number}",
            "emission": signal,
            "arrival_time": SINCE_1970
            + signal
            + Decimal(np.linalg.norm(truth - place) / speed + rng.choice(bound) + delay),
        }
        for signal in range(signals)
        for number, (place, bound, delay) in enumerate(zip(places, bounds, delays, strict=True))
    ]
    return {
        "anchors": [
            {"id": f"R{number}", "position": place.tolist(), "arrival_time_error": bound.tolist()}
            for number, (place, bound) in enumerate(zip(places, bounds, strict=True))
        ],
        "observations": [rows[place] for place in rng.permutation(len(rows))],
        "targets": [{"id": "T", "true_position": truth.tolist()}],
        "area": {"min": [0] * dimension, "max": [size] * dimension},
        "defaults": {"propagation_speed": speed},
        "max_outliers": late,
    } | keys


def fitting(keys, points, slack=0.0):
    """Which points leave a time of sending for each signal, without some of the receivers."""
    anchors = {anchor["id"]: anchor for anchor in keys["anchors"]}
    speed = keys["defaults"]["propagation_speed"]
    fits = np.zeros(len(points), bool)
    for wrong in combinations(anchors, keys["max_outliers"]):
        sent = {}
        for row in keys["observations"]:
            if row["anchor"] not in wrong:
                anchor = anchors[row["anchor"]]
                flight = np.linalg.norm(points - anchor["position"], axis=1) / speed
                measured = float(row["arrival_time"] - SINCE_1970 - row["emission"])
                ends = [measured - flight - error for error in anchor["arrival_time_error"]]
                sent.setdefault(row["emission"], []).append(ends)
        gaps = [np.max(own, axis=0)[1] - np.min(own, axis=0)[0] for own in sent.values()]
        fits |= np.max(gaps, axis=0) <= 2 * slack / speed
    return fits
