"""The shipped warehouse, with its plan and its simulated logs: `python -m tools.warehouse`."""

import json

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from tools.pages import ROOT

FOLDER = ROOT / "scenarios" / "warehouse"
CORNERS = (-1, -1), (45, 25)
ANCHORS = {
    "A1": (0.6, 0.6),
    "A2": (15, 0.6),
    "A3": (30, 0.6),
    "A4": (43.4, 0.6),
    "A5": (43.4, 12.5),
    "A6": (43.4, 23.4),
    "A7": (30, 23.4),
    "A8": (15, 23.4),
    "A9": (0.6, 23.4),
    "A10": (0.6, 11),
    "A11": (21, 7.4),
}
ZONES = {
    "Receiving": [(0, 0), (10, 0), (10, 16), (0, 16)],
    "Office": [(0, 16), (10, 16), (10, 24), (0, 24)],
    "Storage": [(10, 8), (32, 8), (32, 24), (10, 24)],
    "Packing": [(10, 0), (28, 0), (32, 4), (32, 8), (10, 8)],
    "Cold room": [(32, 14), (44, 14), (44, 24), (32, 24)],
    "Shipping": [(28, 0), (44, 0), (44, 14), (32, 14), (32, 4)],
    "Robot cell": [(21.5, 0.5), (26.5, 0.5), (26.5, 4), (21.5, 4)],
}
RACKS = [(x, 10.5, x + 1.4, 20.5) for x in (12.6, 16.9, 21.2, 25.5, 29.2)]
WALLS = [
    [(0, 16), (6.5, 16)],
    [(8.5, 16), (10, 16), (10, 24)],
    [(32, 24), (32, 14), (36, 14)],
    [(39, 14), (44, 14)],
]
FURNITURE = {
    "#d9c7a3": [
        *((x, y, x + 1.2, y + 1) for x in (1.5, 3.2) for y in (12.4, 14)),
        *((x, y, x + 1.2, y + 1) for x in (33.4, 35.1, 36.8) for y in (1, 2.6)),
    ],
    "#c5ccd3": [
        *((x, y, x + 2, y + 0.9) for x in (1.2, 4.2) for y in (17.6, 20.2)),
        *((x, 1.5, x + 2.6, 2.6) for x in (11.5, 17)),
    ],
    "#bfd9ea": [(33, y, 35.5, y + 1.2) for y in (16, 18.5, 21)] + [(41.8, 16, 43, 22)],
    "#aab3bc": RACKS,
}
# Each tag's speed in metres a second, and its stops as x, y and the seconds that it waits there.
ROUTES = {
    "forklift": (
        1.3,
        [
            *((3, 4, 5), (8, 9.2, 0), (15.4, 9.2, 0), (15.4, 17, 6), (15.4, 22, 0), (24, 22, 0)),
            *((24, 9.2, 0), (37.5, 9.2, 0), (37.5, 19, 10), (37.5, 10, 0), (41, 5, 99)),
        ],
    ),
    "picker": (
        0.8,
        [
            *((4, 22, 6), (7.5, 19, 0), (7.5, 12, 0), (11.3, 9, 0), (19.7, 9.2, 0), (19.7, 15, 8)),
            *((19.7, 9, 0), (18, 4, 12), (23, 2.5, 8), (28, 6, 99)),
        ],
    ),
    "cart": (
        0.7,
        [(41, 10, 8), (34, 6.5, 0), (14, 5.5, 10), (6, 7, 12), (11.3, 12, 0), (11.3, 22, 99)],
    ),
}
SURVEY = [
    *((2, 2), (8, 7), (7.5, 19), (3, 22), (7.5, 19), (7.5, 12), (11.3, 12), (11.3, 22), (19.7, 22)),
    *((19.7, 9), (28, 9), (28, 22), (24, 22), (24, 9), (37.5, 10), (37.5, 22), (40, 17)),
    *((37.5, 12), (42, 8), (40, 2), (28, 6), (22, 3), (12, 5), (15.4, 10), (15.4, 19)),
]
OBSTACLES = shapely.union_all(
    [*(shapely.box(*rack) for rack in RACKS), *map(shapely.LineString, WALLS)]
)


def positions(speed, stops, times):
    stops = np.array(stops, float)
    travel = np.linalg.norm(np.diff(stops[:, :2], axis=0, prepend=stops[:1, :2]), axis=1) / speed
    moments = np.cumsum(np.column_stack([travel, stops[:, 2]]))
    return np.column_stack([np.interp(times, moments, stops[:, axis].repeat(2)) for axis in (0, 1)])


def ranges(rng, place):
    """The five nearest anchors answer. A rack or a wall in the way makes a range long."""
    for name in sorted(ANCHORS, key=lambda name: np.linalg.norm(place - ANCHORS[name]))[:5]:
        blocked = OBSTACLES.intersects(shapely.LineString([place, ANCHORS[name]]))
        error = np.clip(rng.normal(0, 0.15) + blocked * rng.exponential(0.6), -0.45, 2.45)
        yield name, np.linalg.norm(place - ANCHORS[name]) + error


def write_log(name, routes, seconds, rng):
    readings, truths = ["time,target,anchor,range"], ["time,target,x,y"]
    paths = {tag: positions(*route, np.arange(seconds + 1)) for tag, route in routes.items()}
    for time in range(seconds + 1):
        for tag, path in paths.items():
            truths.append(f"{time},{tag},{path[time, 0]:.2f},{path[time, 1]:.2f}")
            readings += [f"{time},{tag},{a},{value:.2f}" for a, value in ranges(rng, path[time])]
    (FOLDER / f"{name}.csv").write_text("\n".join(readings) + "\n")
    (FOLDER / f"{name}-truth.csv").write_text("\n".join(truths) + "\n")


def draw_plan():
    figure = Figure(figsize=np.subtract(*CORNERS[::-1]) / 4)
    ax = figure.add_axes((0, 0, 1, 1))
    ax.add_patch(Rectangle((0, 0), 44, 24, fc="#faf9f6", lw=0))
    ax.add_patch(Rectangle((0, 0), 44, 24, fill=False, ec="#39434e", lw=4, zorder=2))
    ax.add_patch(Rectangle((32, 14), 12, 10, fc="#eaf4fb", lw=0, zorder=1))
    ax.add_patch(Rectangle((21.5, 0.5), 5, 3.5, fc="#fdf3d0", ec="#e6c860", hatch="//", lw=0))
    for colour, boxes in FURNITURE.items():
        for x, y, right, top in boxes:
            ax.add_patch(Rectangle((x, y), right - x, top - y, fc=colour, lw=0, zorder=2))
    for x, y, right, top in RACKS:
        ax.hlines(np.arange(y + 2, top, 2), x, right, color="#faf9f6", lw=1)
    for wall in WALLS:
        ax.plot(*np.transpose(wall), color="#39434e", lw=3, solid_capstyle="butt")
    for x, y in ((0, 2.5), (0, 6.5), (44, 2.5), (44, 7)):  # the doors of the docks
        ax.plot([x, x], [y, y + 3], color="#e0a93b", lw=6, solid_capstyle="butt")
    ax.set(xlim=np.array(CORNERS)[:, 0], ylim=np.array(CORNERS)[:, 1])
    ax.axis("off")
    figure.savefig(FOLDER / "plan.png", dpi=150)
    Image.open(FOLDER / "plan.png").convert("RGB").quantize(64).save(
        FOLDER / "plan.png", optimize=True
    )


def main():
    FOLDER.mkdir(exist_ok=True)
    draw_plan()
    rng = np.random.default_rng(0)
    write_log("shift", ROUTES, 100, rng)
    write_log("survey", {"trolley": (0.7, [(*stop, 1) for stop in SURVEY])}, 330, rng)
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in ANCHORS.items())
    (FOLDER / "anchors.csv").write_text(f"id,x,y\n{rows}")
    features = ",\n".join(
        json.dumps(
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
            }
        )
        for name, ring in ZONES.items()
    )
    (FOLDER / "zones.geojson").write_text(
        f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
    )


if __name__ == "__main__":
    main()
