"""Random tracks that push every stated limit: speed, error bounds and the share of spikes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pymap3d

import wsn_localize as wsn


def followed(scenario, rows, cuts, **options):
    """The fixes of a live run that gets the rows in parts."""
    tracker = wsn.Tracker(scenario.replace(observations=[]), **{"runtime": "central", **options})
    results = [tracker.update(rows[start:stop]) for start, stop in pairwise([0, *cuts, len(rows)])]
    return [fix for each in (*results, tracker.flush()) for fix in each]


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


def rows_in_order(scenario):
    return sorted(scenario.observations.dicts(), key=lambda row: row["time"])


def truth_of(scenario):
    """A function from a time to the true position of a `random_track`."""
    times, places = (scenario.targets.column(name) for name in ("time", "true_position"))
    return lambda time: [np.interp(time, times, own) for own in places.T[: scenario.dimension]]


def square_zones(size=3):
    """Rooms around the start of a `random_track`, and one zone that lies across some of them."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    rooms = {f"{x},{y}": size * (corners + np.array([x, y])) for x in range(4) for y in range(4)}
    return [{"name": n, "polygon": p} for n, p in (rooms | {"wide": 2 + 6 * corners}).items()]


def on_the_globe(scenario, origin=(47.3, 8.5)):
    """A track of ranges with the same anchors and path, laid out on the ellipsoid by pymap3d."""

    def place(position):
        found = pymap3d.enu2geodetic(*[*position, 0][:3], *origin, 0)
        return dict(zip(("lat", "lon", "altitude"), found[: len(position)], strict=False))

    return scenario.replace(
        anchors=[{"id": each.id, **place(each.position)} for each in scenario.anchors],
        observations=scenario.observations.changed(bearing_deg=None),
        targets=[{"id": "T", "time": t.time, **place(t.true_position)} for t in scenario.targets],
        area={"bottom": -99, "top": 99} if scenario.dimension == 3 else None,
        # The plane that the path was drawn in leaves the ellipsoid by less than a millimetre.
        defaults=replace(scenario.defaults, range_error=(-0.101, 0.301)),
    )
