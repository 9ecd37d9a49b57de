"""A result as one HTML page that works offline. `page.html` and `page.js` are its other parts."""

import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from rcc_core.shell.files import whole_file
from rcc_core.shell.terminal import printable
from rcc_core.spatial import Array
from wsn_localize.drawing.scene import Scene
from wsn_localize.results.result import Result

_DIGITS = 3
"""Numbers keep so many digits below the size of the smallest box."""


def save_page(result: Result, path: Path, summary: str) -> None:
    """Write the page for a result. `summary` is the text that it shows above the map."""
    parts = files(__package__)
    data = json.dumps(_content(Scene.of(result), summary), separators=(",", ":"), allow_nan=False)
    page = Template(parts.joinpath("page.html").read_text("utf-8")).substitute(
        library=get_plotlyjs(),
        data=data.replace("<", "\\u003c"),  # so that no id can end the script
        script=parts.joinpath("page.js").read_text("utf-8"),
    )
    with whole_file(path) as draft:
        draft.write_text(page, "utf-8")


def _content(scene: Scene, summary: str) -> dict[str, Any]:
    site = scene.site
    table = scene.table
    likely_low, likely_high = table.likely_corners
    sizes = np.append(table.diagonals, np.ptp(site.positions) if len(site.anchors) else 1)
    scale = 10.0 ** (_DIGITS - np.floor(np.log10(sizes[sizes > 0].min(initial=1))))

    def listed(points: Array, way: Any = np.rint) -> list[Any]:
        return list(
            np.where(np.isnan(points), np.array(None), way(points * scale) / scale).tolist()
        )

    def names(column: Any) -> list[str]:
        return [printable(", ".join(own)) for own in column]

    return {
        "summary": summary,
        "unit": site.scenario.unit,
        "id": list(map(printable, table.id)),
        "time": np.where(np.isnan(table.time), np.array(None), table.time).tolist(),
        "status": table.status.tolist(),
        "holds": table.contains_truth.tolist(),
        "outliers": names(table.outliers),
        "conflict": names(table.conflict),
        "low": listed(table.low, np.floor),
        "high": listed(table.high, np.ceil),
        "best": listed(table.best),
        "coverage": next((each.coverage for each in table.likely if each), None),
        "likelyLow": listed(likely_low, np.floor),
        "likelyHigh": listed(likely_high, np.ceil),
        "truth": listed(scene.truth),
        "seenFrom": listed(_first_observers(scene)),
        "anchors": [printable(site.anchors[number]) for number in site.placed],
        "positions": listed(site.positions[site.placed]),
        "links": listed(scene.link_ends(table.best)) if site.scenario.cooperative else [],
    }


def _first_observers(scene: Scene) -> Array:
    """Where to mark each fix that has neither a box nor a truth."""
    site = scene.site
    places = np.full_like(scene.table.low, np.nan)
    start, stop = site.fixes.start[scene.fixes], site.fixes.stop[scene.fixes]
    lost = np.isnan(scene.table.low[:, 0]) & (stop > start) & (not site.scenario.cooperative)
    places[lost] = site.observers.positions[
        site.observers.place_of_row[site.fixes.order[start[lost]]]
    ]
    return places
