"""One scenario as a document and as tables, and ids that are hard to keep as text."""

import csv
import io
import json
import warnings

import wsn_localize as wsn
from tests.support.commands import ROOT

TABLES = {
    "anchors": [
        ["id", "x", "y", "position_error"],
        ["7", "0.5", "-1.25", "0.125"],
        ["007", "8.5", "0", "0"],
        ["Süd", "3", "7.75", "0.25"],
    ],
    "observations": [
        ["target", "anchor", "range", "range_error"],
        ["Küh", "7", "5.5", "0.5"],
        ["Küh", "007", "5.375", "0.25"],
        ["Küh", "Süd", "5", "0.5"],
    ],
    "targets": [["id", "x", "y"], ["Küh", "4.125", "2.75"]],
}
DOCUMENT = {
    "anchors": [
        {"id": "7", "position": [0.5, -1.25], "position_error": 0.125},
        {"id": "007", "position": [8.5, 0], "position_error": 0},
        {"id": "Süd", "position": [3, 7.75], "position_error": 0.25},
    ],
    "observations": [
        {"target": "Küh", "anchor": "7", "range": 5.5, "range_error": 0.5},
        {"target": "Küh", "anchor": "007", "range": 5.375, "range_error": 0.25},
        {"target": "Küh", "anchor": "Süd", "range": 5, "range_error": 0.5},
    ],
    "targets": [{"id": "Küh", "true_position": [4.125, 2.75]}],
}
CLEAN = wsn.Scenario(**DOCUMENT)
JSON = json.dumps(DOCUMENT, indent=2, ensure_ascii=False)

RELEASED = ROOT / "tests" / "released" / "v1"
AWKWARD = [
    "=1+1",
    "@SUM(A1)",
    "-2",
    "[red]x[/red]",
    "\x1b[2Jx",
    "\x9bx",
    "$\\frac{$",
    "_a",
    "a,b\nc",
    "007",
]


def awkward():
    return wsn.Scenario(
        anchors=[{"id": name, "position": [9 * place, 0]} for place, name in enumerate(AWKWARD)],
        observations=[{"target": name, "anchor": name, "max_range": 1} for name in AWKWARD]
        + [{"target": AWKWARD[0], "anchor": AWKWARD[4], "max_range": 1}],
    )


def table(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def load(tmp_path, content, name=None, **options):
    """Load `content` as the scenario, or as its table `name`."""
    content = content if isinstance(content, bytes) else content.encode()
    if name:
        (tmp_path / "t.csv").write_bytes(content)
        content = json.dumps(DOCUMENT | {name: "t.csv"}).encode()
    (tmp_path / "s.json").write_bytes(content)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        scenario = wsn.load(tmp_path / "s.json", **options)
    return scenario, [str(note.message) for note in notes]
