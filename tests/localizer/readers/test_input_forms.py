"""Each form in which people save a file gives the clean file's result."""

import codecs
import csv
import json
import re

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import run
from tests.support.files import CLEAN, DOCUMENT, JSON, TABLES, load, table

BYTES = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308", 1).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: ("\n\n" + text.replace("\n", "\n \n")).encode(),
    "comment lines": lambda text: (
        "# site 4, hall B\n" + text.replace("\n", '\n# a "note\n')
    ).encode(),
}


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def header(change):
    return lambda rows: table([[change(name) for name in rows[0]], *rows[1:]])


CSV = {
    "plain": table,
    "semicolons": lambda rows: table(rows, ";"),
    "tabs": lambda rows: table(rows, "\t"),
    "blanks": lambda rows: "".join(" ".join(f"{cell:>16}" for cell in row) + "\n" for row in rows),
    "decimal commas, semicolons": lambda rows: table(commas(rows), ";"),
    "decimal commas, tabs": lambda rows: table(commas(rows), "\t"),
    "decimal commas, blanks": lambda rows: table(commas(rows), " "),
    "decimal commas in quotes": lambda rows: table(commas(rows)),
    "all in quotes": lambda rows: table(rows, quoting=csv.QUOTE_ALL),
    "spaces around quotes": lambda rows: table(rows, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "capitals": header(str.upper),
    "words": header(lambda name: f" {name.replace('_', ' ').title()} "),
    "commented header": lambda rows: "# " + table(rows),
    "padded cells": lambda rows: table([[f" {cell} " for cell in row] for row in rows]),
    "title": lambda rows: "Survey of hall B, by id\n\n" + table(rows),
    "excel hint": lambda rows: "sep=;\n" + table(rows, ";"),
    "empty cells": lambda rows: table([[*row, ""] for row in [[""] * 4, *rows, [""] * 4]]),
    "repeated header": lambda rows: table([*rows[:2], rows[0], *rows[2:]]),
    "columns reversed": lambda rows: table([row[::-1] for row in rows]),
    "index column": lambda rows: table([[i or "", *row] for i, row in enumerate(rows)]),
}
TYPED = {
    "numbers in quotes": lambda text: re.sub(r"(?<= )(-?\d+\.\d+)", r'"\1"', text),
    "decimal commas": lambda text: re.sub(r"(?<= )(-?\d+)\.(\d\d?)\b", r'"\1,\2"', text),
    "numeric ids": lambda text: text.replace('"anchor": "7"', '"anchor": 7'),
    "padded ids": lambda text: text.replace('"anchor": "Süd"', '"anchor": " Süd "'),
    "comments": lambda text: text.replace("{\n", "{ // see http://x\n /* , */", 2),
    "trailing commas": lambda text: text.replace("\n  ]", ",\n  ]"),
    "$schema": lambda text: text.replace("{", '{"$schema": "schema.json",', 1),
}


@pytest.mark.parametrize("name", [None, *TABLES])
@pytest.mark.parametrize("form", BYTES)
def test_encodings_and_lines(form, name, tmp_path):
    scenario, notes = load(tmp_path, BYTES[form](table(TABLES[name]) if name else JSON), name)
    assert scenario == CLEAN
    assert len(notes) == (form == "windows-1252")


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("form", CSV)
def test_table_forms(form, name, tmp_path):
    assert load(tmp_path, CSV[form](TABLES[name]), name) == (CLEAN, [])


@pytest.mark.parametrize("form", TYPED)
def test_json_forms(form, tmp_path):
    assert TYPED[form](JSON) != JSON
    assert load(tmp_path, TYPED[form](JSON)) == (CLEAN, [])


@pytest.mark.parametrize("name", TABLES)
def test_unknown_columns_give_one_note(name, tmp_path):
    rows = [
        [*row, *(("two\nlines", "1") if i else ("Remark", "battery"))]
        for i, row in enumerate(TABLES[name])
    ]
    scenario, (note,) = load(tmp_path, table(rows), name)
    assert scenario == CLEAN
    assert "ignored the unknown columns 'Remark', 'battery'" in note


def test_target_ids_that_look_alike_give_a_note(tmp_path):
    _, (note,) = load(tmp_path, JSON.replace("Küh", "KÜH.", 1))
    assert "'Küh' and 'KÜH.' look alike" in note


def test_another_code_page_can_be_named(tmp_path):
    text = JSON.replace("Küh", "Цель").replace("ü", "u")
    scenario, notes = load(tmp_path, text.encode("cp1251"), encoding="cp1251")
    assert (scenario.targets[0].id, notes) == ("Цель", [])


@pytest.mark.parametrize(
    "columns",
    ['range_error\nKüh,7,5,"[-0.3, 0.7]"', "range_error_low,range_error_high\nKüh,7,5,-0.3,0.7"],
)
def test_two_sided_errors_in_a_table(columns, tmp_path):
    scenario, _ = load(tmp_path, "target,anchor,range," + columns, "observations")
    assert scenario.observations[0].range_error == (-0.3, 0.7)


def test_standard_input_with_tables_beside_the_working_folder(tmp_path):
    (tmp_path / "a.csv").write_text(table(TABLES["anchors"]), encoding="utf-8")
    done = run(
        "wsn-localize",
        "-",
        "--json",
        input=json.dumps(DOCUMENT | {"anchors": "a.csv"}),
        cwd=tmp_path,
    )
    assert done.stdout == wsn.localize(CLEAN).to_json()
    assert json.loads(done.stdout)["targets"][0]["contains_truth"]


def test_a_quoted_cell_may_have_a_line_that_starts_like_a_comment(tmp_path):
    notes = ["note", 'moved\n# on "Monday"', "\n#7,1,2\n#", ""]
    rows = [[*row, note] for row, note in zip(TABLES["anchors"], notes, strict=True)]
    assert load(tmp_path, table(rows) + "# the end\n", "anchors")[0] == CLEAN


@pytest.mark.parametrize("seed", range(10))
def test_a_table_aligned_with_runs_of_tabs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lines = ["".join(c + "\t" * rng.integers(1, 4) for c in row) for row in TABLES["anchors"]]
    assert load(tmp_path, "\n".join(lines), "anchors")[0] == CLEAN


@pytest.mark.parametrize("index", ["", "\t"])
def test_an_empty_cell_between_tabs_stays_a_gap(tmp_path, index):
    header, row = "target\tanchor\tmax_range\tbearing_deg\tlaser_range\n", "T\t7\t5\t\t4\n"
    text = index + header + ("0\t" if index else "") + row
    (seen,) = load(tmp_path, text, "observations")[0].observations
    assert (seen.max_range, seen.bearing_deg, seen.laser_range) == (5, None, 4)
