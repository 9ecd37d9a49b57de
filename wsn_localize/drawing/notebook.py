"""A result as a notebook shows it: a short table, and its plot."""

from base64 import b64encode
from collections import Counter
from html import escape
from io import BytesIO

import numpy as np

from wsn_localize.results import Fix, Result
from wsn_localize.scenario.errors import counted_noun
from wsn_localize.scenario.times.basics import time_text
from .figure import figure_of

_MOST_ROWS = 10
_MOST_DRAWN = 20_000
"""A plot of more fixes would keep the notebook waiting."""


def html_of(result: Result) -> str:
    """Return a line about a result, the last fix of each of its first targets, and a picture."""
    table = result.table
    rows_of = table.by_target()
    shown = list(rows_of.values())[:_MOST_ROWS]
    last = table[np.array([rows[-1] for rows in shown], np.int64)].records()
    cells = [_cells(fix, len(rows), result.unit) for fix, rows in zip(last, shown, strict=True)]
    header = [name for name in (cells[0] if cells else ()) if any(row[name] for row in cells)]
    lines = [_line("th", header), *(_line("td", [row[name] for name in header]) for row in cells)]
    more = len(rows_of) - len(shown)
    rest = f"<p>and {counted_noun(more, 'more target')}</p>" if more else ""
    return (
        f"<p>{escape(summary_of(result))}</p><table>{''.join(lines)}</table>{rest}{_image(result)}"
    )


def summary_of(result: Result) -> str:
    """Return one line with the numbers of a result's fixes, targets and events."""
    table = result.table
    parts = [f"{count:,} {status}" for status, count in Counter(table.status.tolist()).items()]
    parts += [counted_noun(len(result.events), "event")] if result.events else []
    targets = counted_noun(len(set(table.id.tolist())), "target")
    about = f"{counted_noun(len(table), 'fix', 'fixes')} of {targets}"
    return f"{about}: {', '.join(parts)}" if parts else about


def _cells(fix: Fix, count: int, unit: str) -> dict[str, str]:
    """Return what is shown of a target with so many fixes, of which this is the last."""
    zones = fix.zones
    return {
        "target": fix.id,
        "fixes": "" if fix.time is None else f"{count:,}",
        "last at": "" if fix.time is None else time_text(fix.time),
        "status": fix.status,
        f"best ({unit})": ", ".join(f"{x:.{_decimals(fix)}f}" for x in fix.best or ()),
        f"radius ({unit})": "" if fix.radius is None else f"{fix.radius:.3g}",
        "surely in": ", ".join(zones.inside) if zones else "",
        "warnings": "; ".join(fix.warnings),
    }


def _decimals(fix: Fix) -> int:
    """Return how many decimals show a point to about a hundredth of its box."""
    return int(np.clip(2 - np.floor(np.log10((fix.radius or 0) + 1e-9)), 0, 9))


def _line(tag: str, cells: list[str]) -> str:
    # Dollar signs are set apart, as a notebook would take a pair of them for a formula.
    texts = (escape(cell).replace("$", "<span>$</span>") for cell in cells)
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"


def _image(result: Result) -> str:
    if result.scenario is None or not 0 < len(result) <= _MOST_DRAWN:
        return ""
    picture = BytesIO()
    figure_of(result).savefig(picture, format="png", dpi=90)
    source = f"data:image/png;base64,{b64encode(picture.getvalue()).decode()}"
    return f'<img alt="The boxes among the anchors" src="{source}">'
