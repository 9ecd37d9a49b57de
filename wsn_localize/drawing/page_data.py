"""What the page's script is given: the site once, and then batches of fixes as columns.

A column is a list with one entry a fix, or `values` with `codes` that pick one of them for each.
"""

import base64
import io
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from rcc_core.shell.terminal import printable
from rcc_core.spatial import Array
from wsn_localize.estimation.likely.scoring import PIXELS
from wsn_localize.measurements import Geometry
from wsn_localize.results import FixTable, LikelyResult, LikelyZones, Zones
from .floor import Floor, Picture
from .likely import with_likely_shapes
from .page_readings import readings_of
from .scene import Scene

_DIGITS = 3
"""Lengths keep so many digits below the size of the usual box."""
_MOST_LIVE_READINGS = 200
_FIRST_LETTER = ord("?")


def site_data(scene: Scene, summary: str) -> dict[str, Any]:
    """Return all that the page shows apart from the fixes."""
    site = scene.site
    floor = Floor.of(site)
    model = site.scenario.error_model
    area = site.area
    decimals = _decimals(scene)
    zones = [
        {
            "name": printable(room.name),
            "rings": [
                _listed(shapely.get_coordinates(ring), decimals)
                for ring in shapely.get_rings(shapely.get_parts(room.shape))
            ],
            "label": room.label,
            "bottom": room.bottom,
            "top": room.top,
        }
        for room in floor.rooms
    ]
    return {
        "summary": summary,
        "unit": site.scenario.unit,
        "area": area and [_listed(np.array(corner), None) for corner in (area.min, area.max)],
        "coverage": model.coverage if model and not scene.mesh else None,
        **anchors_of(scene),
        "links": _listed(scene.link_ends(scene.table.best), decimals),
        "zones": zones,
        "background": floor.picture and _embedded(floor.picture),
    }


def anchors_of(scene: Scene) -> dict[str, Any]:
    """Return the part of `site_data` that has the axes and the anchors."""
    site = scene.site
    return {
        "axes": site.axis_names,
        "anchors": [printable(site.anchors[number]) for number in site.placed],
        "positions": _listed(site.positions[site.placed], _decimals(scene)),
    }


def single_fixes(batch: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield each fix of a batch as a batch of its own, with no more than its last readings."""
    fixes, readings = ({n: _decoded(c) for n, c in batch[part].items()} for part in batch)
    for row, (first, count) in enumerate(
        zip(fixes["firstReading"], fixes["readingCount"], strict=True)
    ):
        kept = min(count, _MOST_LIVE_READINGS)
        own = {name: column[row : row + 1] for name, column in fixes.items()}
        yield {
            "fixes": own | {"firstReading": [0], "readingCount": [kept]},
            "readings": {n: c[first + count - kept : first + count] for n, c in readings.items()},
        }


def _decoded(column: Any) -> list[Any]:
    return column if isinstance(column, list) else [column["values"][n] for n in column["codes"]]


def fix_batch(scene: Scene) -> dict[str, Any]:
    """Return a scene's fixes, with the readings that they came from."""
    table = scene.table
    decimals = _decimals(scene)
    likely = with_likely_shapes(table)
    likely_low, likely_high = table.likely_corners
    readings = readings_of(scene)
    first, stop = np.searchsorted(readings.fix, [np.arange(len(table)), np.arange(len(table)) + 1])
    schedule = scene.site.fixes
    fixes = {
        "id": _coded(map(printable, _track_names(table))),
        "time": _listed(table.time, None),
        "speed": _coded(np.nan_to_num(schedule.speeds[schedule.target[scene.fixes]]).tolist()),
        "status": _coded(table.status),
        "holds": _coded(table.contains_truth),
        "low": _listed(table.low, decimals, np.floor),
        "high": _listed(table.high, decimals, np.ceil),
        "best": _listed(table.best, decimals),
        "truth": _listed(scene.truth, decimals),
        "zones": _coded(table.zones, _verdict),
        "likelyLow": _listed(likely_low, decimals, np.floor),
        "likelyHigh": _listed(likely_high, decimals, np.ceil),
        "likelyRings": _coded(map(_ring_texts, likely)),
        "likelyZones": _coded((each and each.zones for each in likely), _verdict),
        "firstReading": first.tolist(),
        "readingCount": (stop - first).tolist(),
    }
    for name in ("outliers", "conflict", "warnings"):
        fixes[name] = _coded(getattr(table, name), lambda texts: list(map(printable, texts)))
    precise = max(decimals, 5)  # angles and directions are among these
    columns = {
        "geometry": _coded(readings.geometry.tolist(), lambda value: Geometry(value).name),
        "anchor": _coded(readings.anchor.tolist(), lambda n: printable(scene.site.anchors[n])),
        "position": _listed(readings.position, decimals),
        "reference": _coded(map(tuple, readings.reference.round(precise).tolist())),
        "low": _listed(readings.low, max(decimals, 2), np.floor),
        "high": _listed(readings.high, max(decimals, 2), np.ceil),
        "count": _coded(readings.repeats.tolist()),
        "spikes": _coded(readings.spikes.tolist()),
    }
    return {"fixes": fixes, "readings": columns}


def _track_names(table: FixTable) -> Iterator[str]:
    """Yield each fix's id. The page plays by time, so a clock's step starts a track of its own."""
    latest: dict[str, tuple[float, int]] = {}
    for name, time in zip(table.id, table.time.tolist(), strict=True):
        before, steps = latest.get(name, (-np.inf, 0))
        steps += time <= before
        latest[name] = time, steps
        yield f"{name}, after clock step {steps}" if steps else name


def _decimals(scene: Scene) -> int:
    sizes = scene.table.diagonals
    sizes = sizes[sizes > 0]
    usual = np.median(sizes) if len(sizes) else np.ptp(np.append(scene.site.positions, 0)) / 100
    return int(np.clip(_DIGITS - np.floor(np.log10(usual or 1)), -15, 100))


def _listed(numbers: Array, decimals: int | None, way: Any = np.rint) -> list[Any]:
    """Return rounded numbers or points as a list, with None for each that is not finite."""
    if decimals is not None:
        numbers = (way(numbers * 10.0**decimals) / 10.0**decimals).round(decimals)
    listed: list[Any] = numbers.tolist()
    finite = np.isfinite(numbers).all(axis=tuple(range(1, numbers.ndim)))
    for row in np.flatnonzero(~finite).tolist():
        listed[row] = None
    return listed


def _coded(column: Iterable[Hashable], written: Any = lambda value: value) -> dict[str, list[Any]]:
    """Return a column in which each distinct value stands once, as `written` gives it."""
    numbers: dict[Hashable, int] = {}
    codes = [numbers.setdefault(value, len(numbers)) for value in column]
    return {"values": list(map(written, numbers)), "codes": codes}


def _verdict(zones: Zones | LikelyZones | None) -> dict[str, Any] | None:
    def shown(names: Any) -> Any:
        return (
            list(map(printable, names)) if isinstance(names, tuple) else names and printable(names)
        )

    return {key: shown(names) for key, names in asdict(zones).items()} if zones else None


def _ring_texts(likely: LikelyResult | None) -> tuple[str, ...]:
    """Return each ring of a likely region as text. Two letters give a vertex's pixel in the box."""
    if not (likely and likely.pieces):
        return ()
    low, high = np.array([likely.box.min[:2], likely.box.max[:2]])
    rings = (ring for piece in likely.pieces for ring in piece)
    pixels = (np.rint(PIXELS * (ring - low) / np.maximum(high - low, 1e-300)) for ring in rings)
    return tuple((ring + _FIRST_LETTER).astype(np.uint8).tobytes().decode() for ring in pixels)


def _embedded(picture: Picture) -> dict[str, Any]:
    """Return the background with its picture as a data URL, in the format that is shorter."""
    drafts = {"png": io.BytesIO(), "webp": io.BytesIO()}
    for name, draft in drafts.items():
        picture.image.save(draft, name, quality=90)
    name = min(drafts, key=lambda each: drafts[each].tell())
    text = base64.b64encode(drafts[name].getvalue()).decode()
    low, high = picture.corners.tolist()
    return {"url": f"data:image/{name};base64,{text}", "min": low, "max": high}
