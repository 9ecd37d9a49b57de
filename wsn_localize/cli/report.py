"""A result for people to read: a table for a few targets, a summary for many."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from statistics import median
from textwrap import fill

from rich.cells import cell_len

from rcc_core.shell.terminal import printable
from wsn_localize.model.fix import Box, Status, TargetResult
from wsn_localize.model.result import Result

MAX_ROWS = 20
_NAMED = 5
_WIDTH = 100


def summary_or_table(result: Result) -> Iterator[str]:
    if not result.targets:
        yield "The scenario has no targets.\n"
        return
    lines = _table(result) if len(result) <= MAX_ROWS else _summary(result)
    for line in (*lines, *_remarks(result)):
        yield line.rstrip() + "\n"


def _table(result: Result) -> Iterator[str]:
    assert result.scenario
    axes = "xyz"[: result.scenario.dimension]
    rows = [["target", "box", "status", *axes, "radius", "truth", "anchors", "rounds", "messages"]]
    for target in result:
        name, paper = printable(target.id), target.robust
        if result.scenario.mode != "robust":
            truth = {True: "inside", False: "MISSED", None: ""}[target.contains_truth]
            stats = target.stats
            rows.append([name, "enclosing", target.status, *_extent(target.box, len(axes)), truth])
            rows[-1] += map(str, (stats.nodes, stats.rounds, stats.messages))
        if paper:
            rows.append([name, "robust", paper.status, *_extent(paper.box, len(axes)), ""])
            rows[-1] += map(str, (paper.stats.nodes, paper.stats.rounds, paper.stats.messages))
    yield from _aligned(rows)
    if origin := result.origin:
        yield f"\nx and y are metres east and north of lat {origin.lat}, lon {origin.lon}."
        rows = [["target", "lat", "lon"]]
        for target in result:
            if geo := target.geo:
                spans = _span(geo.south, geo.north, 7), _span(geo.west, geo.east, 7)
                rows.append([printable(target.id), *spans])
        yield from _aligned(rows)


def _extent(box: Box | None, dimension: int) -> list[str]:
    if box is None:
        return ["-"] * (dimension + 1)
    decimals = min(max(0, 3 - math.floor(math.log10(box.diagonal or 1))), 15)
    spans = [_span(low, high, decimals) for low, high in zip(box.min, box.max, strict=True)]
    return [*spans, _rounded(box.diagonal / 2, decimals, ROUND_CEILING)]


def _span(low: float, high: float, decimals: int) -> str:
    """Rounded outward, so that the printed box holds too."""
    return f"{_rounded(low, decimals, ROUND_FLOOR)} to {_rounded(high, decimals, ROUND_CEILING)}"


def _rounded(value: float, decimals: int, way: str) -> str:
    return f"{Decimal(repr(value)).quantize(Decimal(10) ** -decimals, way, Context(prec=60)):zf}"


def _summary(result: Result) -> Iterator[str]:
    rows = [["targets", f"{len(result):,}", ""]]
    rows += _by_status([(target.id, target.status) for target in result], "")
    scored = [target for target in result if target.contains_truth is not None]
    if scored:
        holding = sum(bool(target.contains_truth) for target in scored)
        share = f"{math.floor(1e4 * holding / len(scored)) / 100:.2f}% of {len(scored):,}"
        rows.append(["box holds the truth", f"{holding:,}", share])
    rows += _sizes("box", [target.box for target in result])
    if robust := [(target.id, target.robust) for target in result if target.robust]:
        rows += _by_status([(name, paper.status) for name, paper in robust], "robust ")
        rows += _sizes("robust", [paper.box for _, paper in robust])
    yield from _aligned(rows)
    yield "\nFor every box, use --json or -o FILE; for one, --target ID."


def _by_status(statuses: Sequence[tuple[str, Status]], prefix: str) -> Iterator[list[str]]:
    for status in Status:
        if names := [name for name, each in statuses if each is status]:
            yield [
                f"  {prefix}{status}",
                f"{len(names):,}",
                "" if status is Status.OK else _some(names),
            ]


def _sizes(label: str, boxes: Sequence[Box | None]) -> Iterator[list[str]]:
    if sizes := sorted(box.diagonal for box in boxes if box):
        spread = f"least {sizes[0]:.4g}, 95% within {sizes[len(sizes) * 19 // 20]:.4g}"
        yield [
            f"median {label} diagonal",
            f"{median(sizes):.4g}",
            f"{spread}, greatest {sizes[-1]:.4g}",
        ]


def _remarks(result: Result) -> Iterator[str]:
    """Each remark once, with the targets that it concerns."""
    concerned: dict[str, list[str]] = {}
    for target in result:
        for remark in _remarks_on(target, detailed=len(result) <= MAX_ROWS):
            concerned.setdefault(remark, []).append(target.id)
    remarks = [f"{_some(names)}: {remark}" for remark, names in concerned.items()]
    if len(result) > MAX_ROWS:
        for label, field in (("in conflicts", "conflict"), ("shown to be wrong", "outliers")):
            blamed = Counter(name for target in result for name in getattr(target, field))
            counts = [f"{name} ({count:,})" for name, count in blamed.most_common()]
            remarks += [f"Anchors {label}, and how often: {_some(counts)}"] if counts else []
    if any(target.robust and target.robust.box for target in result):
        remarks.append(
            "The robust box fits every possible anchor position, and may miss the target."
        )
    yield from [""] if remarks else []
    for remark in remarks:
        yield fill(printable(remark), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _remarks_on(target: TargetResult, *, detailed: bool) -> Iterator[str]:
    if detailed and target.conflict:
        yield f"anchors in conflict: {', '.join(target.conflict)}"
    if detailed and target.outliers:
        yield f"anchors shown to be wrong: {', '.join(target.outliers)}"
    yield from target.warnings
    if detailed and (paper := target.robust) and paper.empirical_violation is not None:
        share = paper.empirical_violation
        yield f"the robust box's empirical violation is {share:g} (epsilon {paper.epsilon:g})"


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return printable(", ".join(names[:_NAMED])) + more


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """Columns that never wrap or cut a number. One with nothing under its heading is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(cell_len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "  ".join(
            c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True)
        )
