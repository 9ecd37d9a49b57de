"""Random cooperative networks whose errors reach their bounds."""

import numpy as np

import wsn_localize as wsn
from tests.support.tracks import on_bounds

SHAPES = ("scattered", "chain", "mirror")


def random_network(rng, shape="scattered", dimension=2, *, outliers=0, spikes=False, **settings):
    """With `outliers`, some links are wild, but at most that many of any one sensor's."""
    anchors, count = dimension + 1 + 2 * outliers, int(rng.integers(9, 15))
    places = rng.uniform(0, 30, (count, dimension))
    if shape == "chain":
        places[anchors:] = places[0] + np.cumsum(
            rng.uniform(-1, 5, (count - anchors, dimension)), axis=0
        )
    elif shape == "mirror":
        places[:anchors, -1] = 15
    slip = rng.choice([0, 0.1])
    reach = 12 if shape == "chain" else 16 + 4 * dimension + 5 * outliers
    shifts = rng.standard_normal((anchors, dimension))
    reported = places[:anchors] + slip * shifts / np.linalg.norm(shifts, axis=1, keepdims=True)
    kinds = rng.choice(["range", "range", "rssi_dbm", "bearing_deg", "max_range"], 2)
    rows, wrong = [], np.zeros(count, int)
    for pair in zip(*np.triu_indices(count, 1), strict=True):
        target, observer = rng.permutation(pair)
        offset = places[target] - places[observer]
        if (distance := np.linalg.norm(offset)) > reach:
            continue
        wild = wrong[list(pair)].max() < outliers and rng.random() < 0.3
        wrong[list(pair)] += wild
        for repeat in range(3 if spikes else 1):
            off = 7 * wild + 50 * (repeat == 1)
            values = {
                "range": distance + on_bounds(rng, -0.1, 0.4, 1)[0] + off,
                "rssi_dbm": -40 - 25 * np.log10(distance) + on_bounds(rng, -0.5, 0.5, 1)[0] - off,
                "bearing_deg": np.degrees(np.arctan2(offset[1], offset[0]))
                + on_bounds(rng, -1, 3, 1)[0]
                + 3 * off,
                "max_range": reach,
            }
            rows.append({"target": target, "anchor": observer, **{k: values[k] for k in kinds}})
    return wsn.Scenario(
        cooperative=True,
        anchors=[{"id": name, "position": place} for name, place in enumerate(reported)],
        targets=[{"id": name, "true_position": places[name]} for name in range(anchors, count)],
        observations=rows,
        defaults={
            "position_error": slip,
            "range_error": [-0.1, 0.4],
            "bearing_error_deg": [-1, 3],
            "rssi_at_1m_dbm": -40,
            "path_loss_exponent": 2.5,
            "rssi_error_db": 0.5,
        },
        area={"min": [-20] * dimension, "max": [90] * dimension} if rng.random() < 0.7 else None,
        max_outliers=outliers,
        bad_readings=0.34 * spikes,
        **settings,
    )


def from_anchors_alone(scenario):
    """The same field with no link between sensors, and each reading taken by its anchor."""
    anchors, rows = {anchor.id for anchor in scenario.anchors}, []
    for row in scenario.observations.dicts():
        if row["target"] in anchors:
            turned = {"bearing_deg": row["bearing_deg"] + 180} if "bearing_deg" in row else {}
            row |= {"target": row["anchor"], "anchor": row["target"], **turned}
        if row["anchor"] in anchors and row["target"] not in anchors:
            rows.append(row)
    return scenario.replace(cooperative=False, observations=rows, radio=None)
