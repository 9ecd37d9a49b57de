"""A result as CSV, one fix a row."""

import csv
from dataclasses import astuple, fields
from typing import TextIO

import numpy as np

from rcc_core.shell.terminal import printable
from wsn_localize.io.geojson import degrees_of
from wsn_localize.model.fix import Box, GeoBounds, Stats
from wsn_localize.model.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def write_csv(result: Result, file: TextIO) -> None:
    table = result._table
    dimension, timed = table.low.shape[1], not np.isnan(table.time).all()
    axes = "xyz"[:dimension]
    corners = [f"{end}_{axis}" for end in ("min", "max") for axis in axes]
    geo = [field.name for field in fields(GeoBounds)] if result.origin else []
    robust = ["robust_status", *(f"robust_{name}" for name in corners), "empirical_violation"]
    header = [
        "id",
        *["time"] * timed,
        "status",
        *corners,
        *(f"estimate_{axis}" for axis in axes),
        "radius",
        *geo,
    ]
    header += ["contains_truth", "conflict", "outliers", "warnings"]
    header += [field.name for field in fields(Stats)]
    header += robust if any(table.robust) else []
    header += [f"best_{axis}" for axis in axes]
    header += ["estimate_lat", "estimate_lon", "best_lat", "best_lon"] if result.origin else []

    def ends(box: Box | None) -> tuple[float | None, ...]:
        return (*box.min, *box.max) if box else (None,) * len(corners)

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    places = (degrees_of(result, points) for points in (table.centers, table.best))
    for target, estimate, best in zip(result._stream(), *places, strict=False):
        stats = target.stats
        row: list[object] = [
            _text(target.id),
            *[target.time] * timed,
            target.status,
            *ends(target.box),
        ]
        row += [*(target.estimate or [None] * dimension), target.radius]
        row += astuple(target.geo) if target.geo else [None] * len(geo)
        row.append({True: "true", False: "false", None: None}[target.contains_truth])
        row += [_text("; ".join(each)) for each in (target.conflict, target.outliers)]
        row.append(_text(" | ".join(target.warnings)))
        row += [getattr(stats, name) for name in stats.__slots__]
        if paper := target.robust:
            row += [paper.status, *ends(paper.box), paper.empirical_violation]
        writer.writerow([*row, *(target.best or [None] * dimension), *estimate, *best])


def _text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    text = printable(text)
    return "'" + text if text.startswith(_FORMULA_STARTS) else text
