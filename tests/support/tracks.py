"""Random tracks that push every stated limit: speed, error bounds and the share of spikes."""

import numpy as np

import wsn_localize as wsn
from wsn_localize.distributed.options import Options
from wsn_localize.pipeline.tracker import Tracker
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table


def followed(scenario, rows, cuts):
    """The fixes of a live run that gets the rows in parts."""
    tracker = Tracker(scenario, Options.of(scenario, runtime="central"), None)
    table = Table.of(Observation, scenario.replace(observations=rows).observations)
    results = []
    for part in np.split(np.arange(len(rows)), cuts):
        results += tracker.feed(table.take(part), whole_records=False)
    return [fix for each in (*results, *tracker.finish()) for fix in each]


def on_bounds(rng, low, high, count):
    return np.where(
        rng.random(count) < 0.7, rng.choice([low, high], count), rng.uniform(low, high, count)
    )


def random_track(rng, dimension=2, *, outliers=0, share=0.0, count=60, **settings):
    """The scenario lists the true track. Readings come out of order, and some share a time."""
    speed, start = rng.choice([0.3, 2.0]), rng.choice([0, 1.7e9])
    times = start + np.cumsum(rng.choice([0, 0.05, 0.2, 6], count, p=[0.15, 0.5, 0.33, 0.02]))
    headings = rng.standard_normal((count, dimension))[np.arange(count) // 12]
    steps = headings / np.linalg.norm(headings, axis=1, keepdims=True)
    path = 5 + np.cumsum(steps * speed * np.diff(times, prepend=times[0])[:, None], axis=0)
    anchors = rng.uniform(-5, 15, (dimension + 2 + outliers, dimension))
    slip = rng.choice([0, 0.1])
    shifts = rng.standard_normal(anchors.shape)
    stands = anchors + slip * shifts / np.linalg.norm(shifts, axis=1, keepdims=True)
    who = rng.integers(len(anchors), size=count)
    offsets = path - stands[who]
    ranges = np.linalg.norm(offsets, axis=1) + on_bounds(rng, -0.1, 0.3, count)
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0])) + on_bounds(rng, -2, 7, count)

    window, wrong = rng.choice([0.3, 1.5]), who < outliers
    sees = np.abs(times - times[:, None]) <= window + 1e-5
    surely = np.abs(times - times[:, None]) <= window - 1e-5
    spikes = np.zeros(count, bool)
    for row in rng.permutation(count):  # as many as every window allows
        spikes[row], own = True, who == who[row]
        spikes[row] = (
            (sees & own & spikes).sum(axis=1) <= share * (surely & own).sum(axis=1)
        ).all()
    ranges[spikes | wrong] += rng.choice([-9, -0.7, 0.7, 200], (spikes | wrong).sum())
    bearings[spikes | wrong] += rng.uniform(0, 360, (spikes | wrong).sum())
    kinds = [["range"], ["range", "bearing_deg"]][rng.integers(2)]
    values = {"range": ranges, "bearing_deg": bearings}
    return wsn.Scenario(
        anchors=[{"id": name, "position": place} for name, place in enumerate(anchors)],
        observations=[
            {"target": "T", "anchor": who[i], "time": times[i], **{k: values[k][i] for k in kinds}}
            for i in rng.permutation(count)
        ],
        targets=[
            {"id": "T", "time": t, "true_position": p} for t, p in zip(times, path, strict=True)
        ],
        defaults={
            "range_error": [-0.1, 0.3],
            "bearing_error_deg": [-2, 7],
            "position_error": slip,
            "max_speed": speed,
        },
        area={"min": [-99] * dimension, "max": [99] * dimension},
        fix_window=window,
        bad_readings=share,
        max_outliers=outliers,
        **settings,
    )
