"""Networks with time, on a radio and clocks that are as unkind as the promise allows."""

import numpy as np

import wsn_localize as wsn
from tests.support.tracks import on_bounds

KEY = bytes(range(16))


def random_readings(rng, offset, from_reference=None, *, wild=False, flat_kinds=False):
    """One to three of any kind, of something at `offset`, with errors often on the bound."""
    size = np.linalg.norm(offset)
    bound = size / 30 + 1e-3 * abs(offset).max()

    def near(value, bound):
        return value + on_bounds(rng, -bound, bound, 1)[0] + 8 * bound * wild

    bearing = np.degrees(np.arctan2(offset[1], offset[0]))
    kinds = [
        {"range": max(near(size, bound), 0), "range_error": bound},
        {"range": max(near(size, bound), 0), "range_error": bound},
        {"max_range": size * rng.choice([1 + 1e-12, 1.3])},
        {"bearing_deg": near(bearing, 4), "bearing_error_deg": 4},
    ]
    if not flat_kinds:
        difference = near(size - np.linalg.norm(from_reference), bound)
        kinds += [
            {"range_difference": difference, "range_difference_error": bound, "reference": "origin"}
        ]
    if not flat_kinds and len(offset) == 3:
        elevation = np.degrees(np.arctan2(offset[2], np.hypot(*offset[:2])))
        kinds += [{"elevation_deg": np.clip(near(elevation, 4), -90, 90), "elevation_error_deg": 4}]
    return [kinds[k] for k in rng.integers(len(kinds), size=rng.integers(1, 4))]


def flat_out(rng, steps, low, high, way):
    """A path that goes all of `way` in each step, in long straight runs, along an axis or not."""
    path = [rng.uniform(low, high)]
    for step in range(steps - 1):
        if step % 15 == 0:
            heading = rng.normal(size=len(low))
            heading *= np.abs(heading) >= np.abs(heading).max() * rng.integers(2)
            heading *= way / np.linalg.norm(heading)
        heading[(path[-1] + heading < low) | (path[-1] + heading > high)] *= -1
        path.append(path[-1] + heading)
    return np.array(path)


class Unkind:
    """Draws settings, and carries frames with loss, delay, doubles and replays.

    With `flat`, it keeps to what the C node can do: the plane, and no outliers.
    """

    STEPS = 50

    def __init__(self, rng, count, *, flat=False):
        self.rng = rng
        dimension = 2 if flat else rng.choice([2, 2, 3])
        self.size = rng.choice([1e-2, 10, 3e4])
        self.low = rng.choice([0, -0.4, 1e3], dimension) * self.size
        self.high = self.low + self.size * rng.uniform(0.5, 1, dimension)
        period = rng.choice([1e-3, 0.1, 7])
        self.way = self.size * rng.choice([0, 0.002, 0.02])
        self.settings = wsn.AgentSettings(
            area=wsn.Box(tuple(self.low), tuple(self.high)),
            period=period,
            max_speed=self.way / period,
            clock_error=period * rng.choice([0, 0.3, 4]),
            max_frame=[51, 80, None][rng.integers(3)],
            max_outliers=int(not flat and rng.random() < 0.3),
            lifetime=rng.choice([12, 100_000]),
            key=KEY if rng.random() < 0.3 else None,
        )
        self._start = period * rng.choice([0, -20.123, 1.7e10])
        self._skews = on_bounds(rng, 0, self.settings.clock_error, count)
        self._loss = rng.choice([0, 0.3, 0.5])
        self._hears = rng.random((count, count)) < 0.7
        self._mail = {}
        self._old = []

    def path(self):
        # A step of time is only as exact as the floats of the clock, which the target obeys.
        return flat_out(self.rng, self.STEPS, self.low, self.high, self.way * (1 - 1e-5))

    def clock(self, node, step):
        return self._start + step * self.settings.period + self._skews[node]

    def live_or_die(self, agents, node, step, new):
        if node not in agents and (step == 0 or self.rng.random() < 0.2):
            agents[node] = new(node)
        elif self.rng.random() < 0.015:
            agents.pop(node, None)

    def exchange(self, agents, step):
        rng = self.rng
        for node, agent in agents.items():
            for frame in agent.broadcast(self.clock(node, step)):
                assert len(frame) <= (self.settings.max_frame or np.inf)
                self._old.append(frame)
                for other in np.flatnonzero(self._hears[node]).repeat(rng.integers(1, 3)):
                    if rng.random() >= self._loss:
                        arrival = step + rng.choice([0, 0, 1, 3, 12])
                        self._mail.setdefault(arrival, []).append((other, frame))
        replays = [(node, self._old[rng.integers(len(self._old))]) for node in agents if self._old]
        for node, frame in [*self._mail.pop(step, ()), *replays[:: rng.integers(1, 9)]]:
            if node in agents:
                agents[node].receive(frame)
