"""What zones and a plan cost, and how smoothly the page plays a long log."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import wsn_localize as wsn
from tools.benchmark.measuring import cpu_seconds, in_turns, longer
from tools.browser import chromium
from wsn_localize.drawing.page import save_page
from wsn_localize.regions.zones.floor_plan import plan_of

SIDE = 50
CORNERS = SIDE * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
_FRAME_SECONDS = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  document.querySelector("#targets tbody button").click();
  document.getElementById("play").click();
  const start = await frame();
  for (let count = 1; count < 120; count++) await frame();
  return ((await frame()) - start) / 120 / 1000;
}"""


def _ranged(rng, truths, targets, **keys):
    """Ranges from four corners that are good to 0.3. `targets` has their ids and any times."""
    ranges = np.linalg.norm(truths[:, None] - CORNERS, axis=2)
    rows = pd.DataFrame({name: column.repeat(4) for name, column in targets.items()})
    rows["anchor"] = np.tile(range(4), len(truths))
    rows["range"] = abs(ranges + rng.uniform(-0.3, 0.3, ranges.shape)).ravel()
    anchors = [{"id": name, "position": place} for name, place in enumerate(CORNERS)]
    defaults = {"range_error": 0.3} | ({"max_speed": 2} if "time" in targets else {})
    return wsn.Scenario(anchors=anchors, observations=rows, defaults=defaults, **keys)


def _rooms(rng):
    """A hundred rooms with slanting walls, which fill the floor."""
    floor = shapely.box(0, 0, SIDE, SIDE)
    cells = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, SIDE, (100, 2))))
    return [
        {"name": f"room {number}", "polygon": shapely.get_coordinates(cell & floor)}
        for number, cell in enumerate(cells.geoms)
    ]


def zones():
    rng = np.random.default_rng(0)
    plain = _ranged(rng, rng.uniform(0, SIDE, (10_000, 2)), {"target": np.arange(10_000)})

    def run(scenario):
        plan_of.cache_clear()
        wsn.localize(scenario, runtime="central")

    times = cpu_seconds(partial(run, plain.replace(zones=_rooms(rng))), partial(run, plain))
    work = "10,000 fixes in 100 zones, central, from arrays to arrays"
    yield longer(work, "no zones", *times, "2")


def page():
    rng = np.random.default_rng(0)
    paths = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for count in (100_000, 1_000):
            times, tags = np.divmod(np.arange(count), 10)
            turns = np.column_stack([times / 23 + tags, times / 37 + 2 * tags])
            truths = SIDE * (0.5 + 0.45 * np.sin(turns))
            keys = {"zones": _rooms(rng), "fix_window": 0}
            scenario = _ranged(rng, truths, {"target": tags, "time": times}, **keys)
            paths.append(Path(folder) / f"{count}.html")
            save_page(wsn.localize(scenario, runtime="central"), paths[-1], "")
        frames = in_turns(*(partial(_frame_seconds, browser, path) for path in paths))
        many, few = (f", a file of {path.stat().st_size / 1e6:.1f} MB" for path in paths)
    work = "a frame of the page as it plays 100,000 fixes of ten tracks, `central`"
    row = longer(work, "1,000 fixes", *frames, "1.5")
    yield row._replace(ours=row.ours + many, theirs=row.theirs + few)


def _frame_seconds(browser, path):
    with browser.new_page(offline=True) as tab:
        tab.goto(path.as_uri())
        tab.wait_for_selector("#targets tbody button")
        return tab.evaluate(_FRAME_SECONDS)


def plan():
    rng = np.random.default_rng(0)
    truths = rng.uniform(0, SIDE, (10_000, 2))
    area = {"min": [0, 0], "max": [SIDE, SIDE]}
    scenario = _ranged(rng, truths, {"target": np.arange(len(truths))}, area=area)
    ours, theirs = cpu_seconds(
        partial(wsn.plan, scenario, points=len(truths)),
        partial(wsn.localize, scenario, runtime="central"),
    )
    work = "a plan of 10,000 points, from arrays to arrays"
    yield longer(work, "as many targets, central", ours, theirs, "2")
