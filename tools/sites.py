"""Sites whose anchors range to each other. `python -m tools.sites` writes a walk-through's logs."""

import numpy as np

import wsn_localize as wsn
from tools.pages import ROOT

HALL = np.array([[0, 0], [24, 0], [24, 15], [0, 15], [12, 0], [24, 7.5], [12, 15], [0, 7.5]])
"""Eight nodes around a hall."""
CORRIDOR = np.array([[8.0 * (node // 2), 10.0 * (node % 2)] for node in range(20)])
"""Twenty nodes along 72 m."""


def links_among(places, rng, *, error=0.1, reach=np.inf, on_bounds=False, **keys):
    """A scenario with one range for each pair of nodes within reach. Node n has the id "Nnn"."""
    rows = []
    for first, second in zip(*np.triu_indices(len(places), 1), strict=True):
        distance = np.linalg.norm(places[first] - places[second])
        off = rng.choice([-error, error]) if on_bounds else rng.uniform(-error, error)
        if distance <= reach:
            rows.append(
                {"anchor": f"N{first:02}", "target": f"N{second:02}", "range": distance + off}
            )
    return wsn.Scenario(observations=rows, defaults={"range_error": error}, **keys)


def in_frame(places, origin, x_axis, left):
    """The places as a survey in the frame of these three would have them. Heights stay."""
    level = places[:, :2] - places[origin, :2]
    x, y = level[x_axis] / np.linalg.norm(level[x_axis])
    level = level @ [[x, -y], [y, x]]
    level[:, 1] *= np.sign(level[left, 1])
    return np.column_stack([level, places[:, 2:]])


def errors_of(survey, truth):
    """Each node's distance from its true place, and its `position_error`."""
    positions = np.array([anchor.position for anchor in survey.anchors])
    stated = np.array([anchor.position_error for anchor in survey.anchors])
    return np.linalg.norm(positions - truth, axis=1), stated


def write_new_site():
    """Write the logs of "my new site": radios that read 0.05 long, with noise of up to 0.15."""
    rng = np.random.default_rng(0)
    folder = ROOT / "scenarios" / "new-site"
    places = np.array([[0, 0], [24, 0], [0, 15], [24, 15], [11.6, 15], [12.5, 0]])
    names = "ABCDEF"

    def ranges(place):
        return np.linalg.norm(places - place, axis=1) + 0.05 + rng.uniform(-0.15, 0.15, len(names))

    def write(name, header, rows):
        cells = ([f"{x:.2f}" if isinstance(x, float) else str(x) for x in row] for row in rows)
        (folder / name).write_text("\n".join([header, *map(",".join, cells)]) + "\n")

    each = ",".join(names)
    square = [[name, *ranges(place)] for name, place in zip(names, places, strict=True)]
    write(
        "links.csv",
        f",{each}",
        [[*row[: n + 1], "", *row[n + 2 :]] for n, row in enumerate(square)],
    )
    for name, seconds in (("survey", 240), ("shift", 60)):
        times = np.arange(seconds) + seconds
        path = ([12, 7.5] + [10, 6] * np.sin(times[:, None] / [19, 11])).round(2)
        write(
            f"{name}.csv",
            f"target,time,{each}",
            [["cart", t, *ranges(at)] for t, at in enumerate(path)],
        )
        write(f"{name}-truth.csv", "id,time,x,y", [["cart", t, *at] for t, at in enumerate(path)])


if __name__ == "__main__":
    write_new_site()
