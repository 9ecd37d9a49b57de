"""Random scenarios with measured ranges and faulty anchors, in awkward layouts too."""

import numpy as np

import wsn_localize as wsn

LAYOUTS = ("scattered", "collinear", "coplanar", "concentric", "tangent", "grid")


def ranging_scenario(rng, dimension, layout, outliers, **settings):
    """At most `outliers` anchors are wrong, so the box must hold the truth."""
    count = int(rng.integers(outliers + 2, 8))
    positions, truth = rng.uniform(0, 10, (count, dimension)), rng.uniform(1, 9, dimension)
    error, rho = rng.choice([0.05, 0.3]), rng.choice([0, 0.05])
    noise = rng.uniform(-error, error, count)
    if layout == "collinear":
        positions = positions[0] + np.outer(rng.uniform(0, 1, count), positions[1] - positions[0])
    elif layout == "coplanar":
        positions[:, -1] = 4
    elif layout == "concentric":
        positions[1 : 1 + count // 2] = positions[0]
    elif layout in ("tangent", "grid"):  # the truth lies exactly on the rim of each ring
        positions, truth = positions.round(), truth.round()
        noise, rho, error = rng.choice([-0.25, 0.25], count), 0, 0.25
        if layout == "tangent":
            positions[1], noise[:2] = 2 * truth - positions[0], -0.25
    ranges = np.linalg.norm(positions - truth, axis=1) + noise
    ranges[count - rng.integers(outliers + 1) :] += rng.uniform(1, 6)
    return wsn.Scenario(
        area={"min": [-2] * dimension, "max": [12] * dimension},
        defaults={"range_error": error, "position_error": rho},
        anchors=[{"id": name, "position": position} for name, position in enumerate(positions)],
        observations=[{"target": "T", "anchor": a, "range": r} for a, r in enumerate(ranges)],
        targets=[{"id": "T", "true_position": truth}],
        max_outliers=outliers,
        **settings,
    )


def scenario_of(*observers, **settings):
    """One target T. Each observer is (position, observation), and they are named A, B, C..."""
    names = "ABCDEFGH"
    return wsn.Scenario(
        anchors=[{"id": names[i], "position": each[0]} for i, each in enumerate(observers)],
        observations=[
            {"target": "T", "anchor": names[i], **each[1]}
            for i, each in enumerate(observers)
            if each[1]
        ],
        **settings,
    )
