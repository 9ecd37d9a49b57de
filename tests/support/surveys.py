"""Simulated surveys: six anchors around a 10 m square, and targets at known places."""

import numpy as np

import wsn_localize as wsn

ANCHORS = np.array([[0, 0], [10, 0], [0, 10], [10, 10], [5, -2], [-2, 5]])


def surveyed(rng, count, measure):
    """`measure(rng, distance)` gives the fields of one observation."""
    truths = rng.uniform(1, 9, (count, 2))
    return wsn.Scenario(
        anchors=[{"id": name, "position": position} for name, position in enumerate(ANCHORS)],
        targets=[{"id": name, "true_position": truth} for name, truth in enumerate(truths)],
        observations=[
            {"target": target, "anchor": anchor, **measure(rng, np.linalg.norm(truth - position))}
            for target, truth in enumerate(truths)
            for anchor, position in enumerate(ANCHORS)
        ],
    )


def often_blocked(rng, distance):
    """A range that is hardly ever short, and often far too long."""
    detour = rng.exponential(0.4 * distance) * (rng.random() < 0.4)
    return {"range": distance + rng.normal(0, 0.05) + detour}


def circling(rng, seconds, noise=0.05):
    """A tag that circles at 1 m/s, and ranges to one anchor after another ten times a second."""
    times = np.arange(10 * seconds) / 10
    path = 5 + 3 * np.column_stack([np.cos(times / 3), np.sin(times / 3)])
    anchors = np.arange(len(times)) % 4
    ranges = np.linalg.norm(path - ANCHORS[anchors], axis=1) + rng.normal(0, noise, len(times))
    return wsn.Scenario(
        anchors=[{"id": name, "position": position} for name, position in enumerate(ANCHORS[:4])],
        targets=[
            {"id": "tag", "time": time, "true_position": place}
            for time, place in zip(times, path, strict=True)
        ],
        observations=[
            {"target": "tag", "time": time, "anchor": int(anchor), "range": distance}
            for time, anchor, distance in zip(times, anchors, ranges, strict=True)
        ],
        defaults={"max_speed": 1.2},
        fix_window=0.8,
    )
