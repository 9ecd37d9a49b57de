"""A result for people to read: a table for a few targets, a summary for many."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import chain, islice
from textwrap import fill

import numpy as np
from rich.cells import cell_len

from rcc_core.shell.terminal import printable
from rcc_core.spatial import Array, Point
from wsn_localize.geometry import Box
from wsn_localize.results import Fix, FixTable, Result, Stats, Status, filled
from wsn_localize.scenario.table import Column
from wsn_localize.scenario.times.basics import time_text
from wsn_localize.scenario.units import LENGTH_NAMES
from .zone_report import verdict_text, zone_tables

MAX_ROWS = 20
_ZONE_ROWS = 40
_NAMED = 5
"""How many targets or anchors a line names, before it only counts the rest."""
_WIDTH = 100
_VERDICTS = {True: "inside", False: "MISSED", None: ""}


def summary_or_table(result: Result) -> Iterator[str]:
    """Yield the lines that the command prints: a row for each of a few fixes, or else a summary."""
    if not len(result):
        yield "The scenario has no targets.\n"
        return
    table = result.table
    detailed = len(table) <= MAX_ROWS
    figures = _table(result) if detailed else _summary(table, result.unit)
    for line in figures:
        yield line.rstrip() + "\n"
    scenario = result.scenario
    summed_up = table[~np.isnan(table.time)] if detailed else table
    for rows in zone_tables(scenario, summed_up) if scenario and scenario.zones else ():
        yield "\n"
        yield from (line.rstrip() + "\n" for line in aligned(rows[: _ZONE_ROWS + 1]))
        if len(rows) > _ZONE_ROWS + 1:
            yield f"and {len(rows) - _ZONE_ROWS - 1:,} more rows\n"
    for paragraphs in (_remarks(table, detailed), _legend(result, detailed)):
        if paragraphs:
            yield "\n"
        for text in paragraphs:
            yield (
                fill(printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False) + "\n"
            )


def _legend(result: Result, detailed: bool) -> list[str]:
    """Return what the printed figures mean, and what they promise."""
    table = result.table
    has_boxes = not np.isnan(table.low).all()
    has_robust_boxes = any(each and each.box for each in table.robust)
    lines = []
    if has_boxes:
        lines.append(
            "Each enclosing box is sure to contain its target, as long as the error bounds hold."
        )
    if has_boxes and table.zones[0]:
        lines.append("A verdict on zones is as sure as its box, and is for the time of its fix.")
    if likely := next(filter(None, table.likely), None):
        lines.append(
            f"A likely box is not sure. It holds the target in {100 * likely.coverage:g}% of the "
            "fixes that resemble the survey."
        )
    if has_robust_boxes:
        lines.append("The robust box fits every possible anchor position, and may miss the target.")
    if not detailed:
        lines.append("For every box, use --json or -o FILE; for one target, --target ID.")
    elif has_boxes or has_robust_boxes:
        key = f"Lengths are in {LENGTH_NAMES[result.unit]}. The radius is half the box's diagonal"
        lines.append(key + (", and best is only a guess." if has_boxes else "."))
    return lines


def _table(result: Result) -> Iterator[str]:
    assert result.scenario
    axes = "xyz"[: result.scenario.dimension]
    headings = ["target", "time", "box", "status", *axes, "radius", "best", "zones", "truth"]
    rows = [[*headings, "anchors", "rounds", "messages"]]
    for target in result:
        name = printable(target.id)
        robust = target.robust
        if result.scenario.mode != "robust":
            truth = _VERDICTS[target.contains_truth]
            cells = [target.status, *_extent(target.box, len(axes), target.best)]
            cells += [verdict_text(target.zones) if target.box else "", truth]
            rows.append([name, time_text(target.time), "enclosing", *cells, *_cost(target.stats)])
        if likely := target.likely:
            label = f"likely, {100 * likely.coverage:g}%"
            cells = ["", *_extent(likely.box, len(axes))]
            cells += [verdict_text(likely.zones), _VERDICTS[likely.contains_truth]]
            rows.append([name, time_text(target.time), label, *cells, "", "", ""])
        if robust:
            cells = [robust.status, *_extent(robust.box, len(axes)), "", ""]
            rows.append([name, "", "robust", *cells, *_cost(robust.stats)])
    yield from aligned(rows)
    if origin := result.origin:
        unit = LENGTH_NAMES[result.unit]
        yield f"\nx and y are {unit} east and north of lat {origin.lat}, lon {origin.lon}."
        if len(axes) == 3:
            yield "z is up from the ellipsoid there. Elsewhere it differs from the altitude."
        rows = [["target", "time", "lat", "lon", "altitude"]]
        for target in result:
            if geo := target.geo:
                spans = _span(geo.south, geo.north, 7), _span(geo.west, geo.east, 7)
                is_flat = geo.bottom is None or geo.top is None
                altitudes = "" if is_flat else _span(geo.bottom or 0, geo.top or 0, 2)
                rows.append([printable(target.id), time_text(target.time), *spans, altitudes])
        yield from aligned(rows)


def length_text(length: float, unit: str) -> str:
    """Return a length with four digits, or with all of them if it is large.

    >>> length_text(1.23456, "m"), length_text(15470.2, "m")
    ('1.235 m', '15,470 m')
    """
    return f"{length:,.0f} {unit}" if 9999 < length < 1e12 else f"{length:.4g} {unit}"


def _cost(stats: Stats) -> list[str]:
    return [str(stats.nodes), str(stats.rounds), str(stats.messages)]


def _extent(box: Box | None, dimension: int, best: Point | None = None) -> list[str]:
    if box is None:
        return ["-"] * (dimension + 1) + [""]
    decimals = min(max(0, 3 - math.floor(math.log10(box.diagonal or 1))), 15)
    spans = [_span(low, high, decimals) for low, high in zip(box.min, box.max, strict=True)]
    radius = _rounded(box.diagonal / 2, decimals, ROUND_CEILING)
    return [*spans, radius, ", ".join(f"{x:z.{max(0, decimals - 1)}f}" for x in best or ())]


def _span(low: float, high: float, decimals: int) -> str:
    """Return an interval rounded outward, so that the printed box holds too."""
    return f"{_rounded(low, decimals, ROUND_FLOOR)} to {_rounded(high, decimals, ROUND_CEILING)}"


def _rounded(value: float, decimals: int, way: str) -> str:
    return f"{Decimal(repr(value)).quantize(Decimal(10) ** -decimals, way, Context(prec=60)):zf}"


def _label(table: FixTable, row: int) -> str:
    time = time_text(table.time[row])
    return f"{table.id[row]} at {time}" if time else str(table.id[row])


def _summary(table: FixTable, unit: str) -> Iterator[str]:
    timed = ~np.isnan(table.time)
    rows = [["fixes" if timed.any() else "targets", f"{len(table):,}", ""]]
    rows += _by_status(table, table.status, "")
    rows += _holding("box", table.contains_truth)
    rows += _sizes("box", table.diagonals, unit)
    if with_likely := np.count_nonzero(table.likely):
        rows.append(["with a likely box", f"{with_likely:,}", ""])
        rows += _holding("likely box", table.likely_contains_truth)
        rows += _sizes("likely", table.likely_diagonals, unit)
    if table.robust[0]:
        rows += _by_status(
            table, np.array([each.status for each in table.robust], object), "robust "
        )
        rows += _sizes(
            "robust", np.array([each.box.diagonal for each in table.robust if each.box]), unit
        )
    yield from aligned(rows)
    if timed.any():
        yield ""
        yield from _tracks(table if timed.all() else table[timed], unit)


def _tracks(table: FixTable, unit: str) -> Iterator[str]:
    rows = [["track", "from", "to", "fixes", "ok", "hold the truth", "median diagonal", "greatest"]]
    rows[0].append("median likely")
    tracks = table.by_target()
    is_ok = table.has_status(Status.OK)
    diagonals = table.diagonals
    likely_diagonals = table.likely_diagonals
    for name, own in islice(tracks.items(), MAX_ROWS):
        sizes = diagonals[own][~np.isnan(diagonals[own])]
        likely = likely_diagonals[own][~np.isnan(likely_diagonals[own])]
        truths = table.contains_truth[own].tolist()
        scored = len(own) - truths.count(None)
        rows.append(
            [
                printable(name),
                time_text(table.time[own[0]]),
                time_text(table.time[own[-1]]),
                f"{len(own):,}",
                f"{is_ok[own].sum():,}",
                f"{truths.count(True):,} of {scored:,}" if scored else "",
                length_text(np.median(sizes), unit) if len(sizes) else "-",
                length_text(sizes.max(), unit) if len(sizes) else "-",
                length_text(np.median(likely), unit) if len(likely) else "",
            ]
        )
    yield from aligned(rows)
    if len(tracks) > MAX_ROWS:
        yield f"and {len(tracks) - MAX_ROWS:,} more tracks"


def _by_status(table: FixTable, statuses: Column, prefix: str) -> Iterator[list[str]]:
    for status in Status:
        if len(rows := np.flatnonzero(statuses == filled(1, status))):
            named = "" if status is Status.OK else _some_fixes(table, rows.tolist())
            yield [f"  {prefix}{status}", f"{len(rows):,}", named]


def _holding(label: str, verdicts: Column) -> Iterator[list[str]]:
    if scored := len(verdicts) - verdicts.tolist().count(None):
        holding = verdicts.tolist().count(True)
        share = f"{math.floor(1e4 * holding / scored) / 100:.2f}% of {scored:,}"
        yield [f"{label} holds the truth", f"{holding:,}", share]


def _sizes(label: str, diagonals: Array, unit: str) -> Iterator[list[str]]:
    sizes = np.sort(diagonals[~np.isnan(diagonals)])
    if len(sizes):
        picks = np.median(sizes), sizes[0], sizes[len(sizes) * 19 // 20], sizes[-1]
        median, least, most_within, greatest = (length_text(size, unit) for size in picks)
        spread = f"least {least}, 95% within {most_within}, greatest {greatest}"
        yield [f"median {label} diagonal", median, spread]


def _remarks(table: FixTable, detailed: bool) -> list[str]:
    """Return each warning once, with how many fixes it concerns and the first of them."""
    concerned: dict[str, list[int]] = {}
    for row, own in enumerate(map(_details, table.records()) if detailed else table.warnings):
        for remark in own:
            concerned.setdefault(remark, []).append(row)
    noun = "targets" if np.isnan(table.time).all() else "fixes"
    remarks = []
    for remark, rows in concerned.items():
        names = _some_fixes(table, rows)
        subject = names if len(rows) == 1 else f"{len(rows):,} {noun} ({names})"
        remarks.append(f"{subject}: {remark}")
    if detailed:
        return remarks
    for label, column in (("in conflicts", table.conflict), ("shown to be wrong", table.outliers)):
        if blamed := Counter(chain.from_iterable(column)):
            counts = [f"{name} ({count:,})" for name, count in blamed.most_common(_NAMED)]
            remarks.append(f"Anchors {label}, and how often: {_some(counts, len(blamed))}")
    return remarks


def _details(target: Fix) -> Iterator[str]:
    if target.conflict:
        yield f"anchors in conflict: {', '.join(target.conflict)}"
    if target.outliers:
        yield f"anchors shown to be wrong: {', '.join(target.outliers)}"
    yield from target.warnings
    if (robust := target.robust) and robust.empirical_violation is not None:
        share = robust.empirical_violation
        yield f"the robust box's empirical violation is {share:g} (epsilon {robust.epsilon:g})"


def _some_fixes(table: FixTable, rows: Sequence[int]) -> str:
    named = _NAMED if np.isnan(table.time[rows[0]]) else 2
    return _some([_label(table, row) for row in rows[:named]], len(rows))


def _some(names: Sequence[str], count: int) -> str:
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return printable(", ".join(names)) + more


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """Yield rows in columns that never wrap. A column with only a heading is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(cell_len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "  ".join(
            c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True)
        )
