"""How well a network follows what moves, at what traffic: `python -m tools.moving [--write]`."""

from itertools import product
from typing import NamedTuple

import click
import numpy as np

import wsn_localize as wsn
from tools.pages import publish, table
from wsn_localize.pipeline.workers import all_cores, in_parallel

SPACING, REACH, SPEED, BOUND, PERIOD, WINDOW = 10.0, 18.0, 1.5, 0.2, 0.1, 1.6
STEPS_A_READING = 10
WARM_UP = 30
"""So many steps at the start do not count."""


def wander(rng, steps, low, high, way):
    """A path that goes exactly `way` in each step, turns a little, and bounces off the walls."""
    heading = rng.normal(size=len(low))
    path = [rng.uniform(low, high)]
    for _ in range(steps - 1):
        heading = heading / np.linalg.norm(heading) + rng.normal(0, 0.1, len(low))
        step = way * heading / np.linalg.norm(heading)
        is_outside = (path[-1] + step < low) | (path[-1] + step > high)
        heading[is_outside] *= -1
        path.append(path[-1] + np.where(is_outside, -step, step))
    return np.array(path)


def exchange(agents, hears, now, loss, rng):
    """Let every agent broadcast, and then deliver. Returns each one's frames."""
    sent = [agent.broadcast(now) for agent in agents]
    for sender, frames in enumerate(sent):
        for frame, other in product(frames, np.flatnonzero(hears[sender])):
            if rng.random() >= loss:
                agents[other].receive(frame)
    return sent


def within(places, reach):
    """Which pairs of different places are so near to each other."""
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    return (distances <= reach) & ~np.eye(len(places), dtype=bool)


class Followed(NamedTuple):
    """A target's run. Diagonals and errors are medians at observers, and rates are a second."""

    diagonal: float
    central_diagonal: float
    error: float
    centre_error: float
    central_error: float
    frames: float
    busiest_frames: float
    bytes: float


def follow_a_target(side, loss, seed, *, seconds=60, max_frame=100, new=wsn.AnchorAgent):
    """Run a square grid of anchors. Each ranges once a second, at a moment of its own."""
    rng = np.random.default_rng(seed)
    places = SPACING * np.array(list(product(range(side), repeat=2)), float)
    area = wsn.Box((0, 0), tuple(places[-1]))
    settings = wsn.AgentSettings(area=area, max_speed=SPEED, period=PERIOD, max_frame=max_frame)
    agents = [new(a, place, None, settings) for a, place in enumerate(places)]
    hears = within(places, REACH)
    turns = rng.integers(STEPS_A_READING, size=len(agents))
    path = wander(rng, round(seconds / PERIOD), places[0], places[-1], SPEED * PERIOD)

    log, seen, sent = [], [], []
    for step, truth in enumerate(path):
        now = step * PERIOD
        distances = np.linalg.norm(places - truth, axis=1)
        observers = np.flatnonzero(distances <= REACH)
        for a in observers[turns[observers] == step % STEPS_A_READING]:
            reading = {"time": now, "range": max(distances[a] + rng.uniform(-BOUND, BOUND), 0)}
            agents[a].observe("cart", [reading | {"range_error": BOUND}])
            log.append(reading | {"target": "cart", "anchor": int(a)})
        frames = exchange(agents, hears, now, loss, rng)
        if step >= WARM_UP:
            sent.append([(len(own), sum(map(len, own))) for own in frames])
            observer = agents[rng.choice(observers)]
            box, best = observer.box("cart", now), observer.best("cart", now)
            assert truth in box
            seen.append([box.diagonal, *np.linalg.norm([best, box.center] - truth, axis=1)])

    scenario = wsn.Scenario(
        area={"min": area.min, "max": area.max},
        anchors=[{"id": a, "position": place} for a, place in enumerate(places)],
        observations=log,
        defaults={"range_error": BOUND, "max_speed": SPEED},
        fix_window=WINDOW,
        fix_interval=PERIOD,
    )
    fixes = [fix for fix in wsn.localize(scenario, live=True) if fix.time >= WARM_UP * PERIOD]
    errors = [np.linalg.norm(fix.best - path[round(fix.time / PERIOD)]) for fix in fixes]
    diagonal, error, centre_error = np.median(seen, axis=0)
    frames, size = np.mean(sent, axis=0).T / PERIOD
    central = np.median([fix.box.diagonal for fix in fixes])
    figures = diagonal, central, error, centre_error, np.median(errors)
    return Followed(*figures, frames.mean(), frames.max(), size.mean())


class Swarm(NamedTuple):
    """Sensors' run. Diagonals and errors are medians for the times of reading."""

    diagonal: float
    alone_diagonal: float
    central_diagonal: float
    error: float
    central_error: float
    frames: float


def follow_a_swarm(sensors, loss, seed, *, seconds=20, max_frame=100):
    """Run robots in a square with an anchor at each corner. All range at once, once a second."""
    rng = np.random.default_rng(seed)
    side = 8 * sensors**0.5
    corners = side * np.array(list(product((0, 1), repeat=2)), float)
    area = wsn.Box((0, 0), (side, side))
    settings = wsn.AgentSettings(area=area, max_speed=SPEED, period=PERIOD, max_frame=max_frame)
    agents = [wsn.SensorAgent(a, settings, position=place) for a, place in enumerate(corners)]
    agents += [wsn.SensorAgent(4 + each, settings) for each in range(sensors)]
    steps = round(seconds / PERIOD)
    paths = [wander(rng, steps, corners[0], corners[-1], SPEED * PERIOD) for _ in range(sensors)]

    log, seen, frames = [], {}, 0
    for step in range(steps):
        now = step * PERIOD
        places = np.vstack([corners, [path[step] for path in paths]])
        hears = within(places, REACH)
        if step % STEPS_A_READING == 0:
            time, truths = now, places
            for a, b in np.argwhere(np.triu(hears)).tolist():
                distance = np.linalg.norm(places[a] - places[b]) + rng.uniform(-BOUND, BOUND)
                reading = {"time": now, "range": max(distance, 0), "range_error": BOUND}
                agents[a].observe(b, [reading])
                agents[b].observed_by(a, [reading])
                log.append(reading | {"anchor": a, "target": b})
        frames += sum(map(len, exchange(agents, hears, now, loss, rng)[4:]))
        assert all(place in agent.box(now) for agent, place in zip(agents, places, strict=True))
        if step % STEPS_A_READING == STEPS_A_READING - 1 and step >= WARM_UP:
            for a in range(4, len(agents)):
                error = np.linalg.norm(agents[a].best(time) - truths[a])
                seen[str(a), time] = agents[a].box(time).diagonal, error, truths[a]

    scenario = wsn.Scenario(
        cooperative=True,
        area={"min": area.min, "max": area.max},
        anchors=[{"id": a, "position": place} for a, place in enumerate(corners)],
        targets=[{"id": a} for a in range(4, len(agents))],
        observations=log,
        defaults={"max_speed": SPEED},
    )
    central, alone = (
        [fix for fix in wsn.localize(each, live=True) if (fix.id, fix.time) in seen and fix.box]
        for each in (scenario, scenario.replace(fix_window=0))
    )
    assert all(seen[fix.id, fix.time][2] in fix.box for fix in central)
    diagonal, error = np.median([seen[fix.id, fix.time][:2] for fix in central], axis=0)
    errors = [np.linalg.norm(fix.best - seen[fix.id, fix.time][2]) for fix in central]
    diagonals = (np.median([fix.box.diagonal for fix in each]) for each in (alone, central))
    return Swarm(diagonal, *diagonals, error, np.median(errors), frames / sensors / seconds)


def _target_row(task):
    side, loss, max_frame = task
    runs = [follow_a_target(side, loss, seed, max_frame=max_frame) for seed in range(3)]
    run = Followed(*np.mean(runs, axis=0))
    sizes = f"{run.diagonal:.2f}", f"{run.diagonal / run.central_diagonal:.2f}"
    errors = f"{run.error:.2f}; {run.centre_error:.2f}; {run.central_error:.2f}"
    frames = f"{run.frames:.1f}; {max(each.busiest_frames for each in runs):.1f}"
    return [side**2, f"{loss:.0%}", max_frame, *sizes, errors, frames, f"{run.bytes:.0f}"]


def _swarm_row(task):
    run = Swarm(*np.mean([follow_a_swarm(*task, seed) for seed in range(3)], axis=0))
    diagonals = f"{run.diagonal:.2f}; {run.central_diagonal:.2f}; {run.alone_diagonal:.2f}"
    errors = f"{run.error:.3f}; {run.central_error:.3f}"
    return [task[0], f"{task[1]:.0%}", diagonals, errors, f"{run.frames:.1f}"]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/traffic.md.")
def main(write):
    header = ["anchors", "loss", "`max_frame`", "diagonal (m)", "times the central one"]
    header += ["error (m): `best`; centre; central `best`", "frames: mean; busiest", "bytes"]
    tasks = [(6, 0, 100), (6, 0.3, 100), (6, 0.3, 51), (19, 0, 100), (19, 0.3, 100)]
    rows = in_parallel(_target_row, tasks, all_cores())
    publish("traffic.md", "target", table(header, rows), write=write)

    header = ["sensors", "loss", "diagonal (m): own; central; central from one instant"]
    header += ["error of `best` (m): own; central", "frames"]
    rows = in_parallel(_swarm_row, list(product((8, 20), (0, 0.3))), all_cores())
    publish("traffic.md", "swarm", table(header, rows), write=write)


if __name__ == "__main__":
    main()
