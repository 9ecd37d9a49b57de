"""Bad input is refused with its place, its value and a mend; mutated input never does worse."""

import json
import re
import warnings

import jsonschema
import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, PAPER, ROOT, SMALL, read, run
from tests.support.files import DOCUMENT, JSON, TABLES, load, table
from wsn_localize.cli.main import main
from wsn_localize.readers.scenario import schema

JSON_FAULTS = [
    ('"anchors"', '"anchor"', "s.json, anchor: unknown key (did you mean 'anchors'?)"),
    (
        '"range_error"',
        '"Range_Eror"',
        "observations[0].Range_Eror: unknown key (did you mean 'range_error'?)",
    ),
    ('"range": 5.5', '"range": 5.5, "range": 6', "observations[0].range: is a duplicate key"),
    ('"id": "007"', '"id": 7', "anchors[1].id: '7' is a duplicate"),
    ('"anchor": "Süd"', '"anchor": "süd"', "'süd' is not among the anchors (did you mean 'Süd'?)"),
    ("5.375", '"5,375"', "observations[1].range: '5,375' could mean 5.375 or 5375"),
    ("5.375", '"5 m"', "observations[1].range: '5 m' is not a number"),
    ("5.375", "NaN", "observations[1].range: nan should be a finite number"),
    ("5.375", "1e999", "observations[1].range: inf should be a finite number"),
    ("5.375", "true", "observations[1].range: True is not a number"),
    ("5.375", "9" * 5000, "thousands of digits"),
    ("5.375", "5.375 6", "line 38, column 22: not valid JSON at '6,'"),
    ('"range_error": 0.25', '"range_error": [1, 0]', "[1, 0] is in the wrong order"),
    ('"range_error": 0.25', '"range_error": {"e": 1}', "is not an error bound"),
    ('"range_error": 0.25', '"max_range": 9', "observations[1].range: 5.375 has no range_error"),
    ('"range": 5.5', '"bearing_deg": 5, "bearing_error_deg": 90', "90 should be less than 90"),
    ('"range": 5.5,', "", "observations[0]: measures nothing"),
    (
        "7.75",
        "7.75, 1",
        "anchors[2]: has [3.0, 7.75, 1.0], but the first anchor has a position of 2",
    ),
    ('"position_error": 0.125', '"position_error": -1', "-1 should be greater than or equal to 0"),
    ("{", '{"version": 2,', "version: 2 is not a version that this release reads"),
    ("{", '{"area": {"min": [1, 1], "max": [0, 2]},', "area.min: [1.0, 1.0] exceeds max"),
    ("{", '{"links": [["7", "8"]],', "links[0]: '8' is not among the anchors"),
    ("{", '{"links": [], "communication_range": 1,', "not both"),
    ("{", '{"radio": {"los": 0.1},', "radio.los: unknown key (did you mean 'loss'?)"),
    ("{", '{"radio": {"link_period": 1e-320},', "link_period: 1e-320 should be greater"),
    ("{", '{"self": 1,', "self: unknown key"),
    (JSON, "[]", "should be an object"),
    (JSON, " ", "is empty"),
    (JSON, '{"anchors": "none.csv"}', "none.csv: cannot be read"),
    (JSON, '{"anchors": []}', "observations: is missing"),
]
CSV_FAULTS = [
    ("id,x,y\n\n# note\n7,1,two", "t.csv, line 4, column y: 'two' is not a number"),
    ("id,x,y,range_error\n7,1,2,1e999", "inf should be a finite number"),
    ("id,x,y\n7,1e308,-1e308", "line 2, column x, y"),
    ("id,x,y\n7,1,", "line 2, column y"),
    (
        "id,x,y\n7,1,5,2,5",
        "line 2: has 5 cells, but the header has 3; put decimal commas in quotes",
    ),
    ("id x y position_error\n7 1 2", "line 2: has 3 cells"),
    ("id\tx\ty\n7\t1,234\t2", "'1,234' could mean 1.234 or 1234"),
    ("id;x;y\n7;1.234;2,5", "line 2, column x: '1.234' could mean 1.234 or 1234"),
    ("id,x,X\n7,1,2", "has the column x twice"),
    ("7,1,2\n", "has no header with the columns id"),
    ('id,x,y\n"7,1,2\n8,3,4\n', "line 2: is not valid CSV"),
    ("id,x,y\n#7,1,2", "could be data or a comment"),
    ("id,x,y\n7,1,2\n7,3,4", "line 3, column id: '7' is a duplicate"),
    ("id,x,y\n7\0,1,2", "line 2: has a NUL byte"),
    ("7,1,2\nid,x,y\n8,3,4", "line 1: reads like a row, but stands above the header"),
    ("id,x,y\n7,1,2\nid,x,y,z\n8,3,4,5", "line 3: has 4 cells"),
    ("id,x,y,\n7,1,5,2", "line 2: has 4 cells"),
    ("id,x,y,position_error\n#7,1,2", "could be data or a comment"),
    ("PK\x03\x04", "is a workbook"),
]


@pytest.mark.parametrize(("old", "new", "message"), JSON_FAULTS, ids=range(len(JSON_FAULTS)))
def test_json_faults(old, new, message, tmp_path):
    with pytest.raises(wsn.ScenarioError, match=re.escape(message)):
        load(tmp_path, JSON.replace(old, new, 1))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("text", "message"), CSV_FAULTS)
def test_table_faults(text, message, tmp_path):
    with pytest.raises(wsn.ScenarioError, match=re.escape(message)):
        load(tmp_path, text, "anchors")


def test_several_faults_come_in_one_message(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(DOCUMENT | {"mode": "tight", "anchors": "a.csv"}))
    (tmp_path / "a.csv").write_text("id,x,y\nA,1,north\nB,east,2\n")
    done = run("wsn-localize", "s.json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert [line.split(":")[0].strip() for line in done.stderr.splitlines()] == [
        "error",
        "s.json, mode",
        "a.csv, line 2, column y",
        "a.csv, line 3, column x",
    ]


JUNK = [
    b"",
    b"-",
    b"1e308",
    b"1e15",
    b"1e-320",
    b"0",
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b",",
    b"\n",
    b"\0",
    b"\xff",
    b"true",
    b'"\\ud800"',
    b"#",
    b";",
]


def mutate(content, rng):
    """Swap a value or a few bytes for junk, or for another piece of the same file."""
    for _ in range(rng.integers(1, 3)):
        tokens = list(re.finditer(rb'-?\d[\d.]*|"[^"]*"|\[[^][]*\]|\{[^{}]*\}', content))
        start = rng.integers(len(content) + 1)
        span, piece = (start, start + rng.integers(4)), JUNK[rng.integers(len(JUNK))]
        if tokens and rng.random() < 0.8:
            span = tokens[rng.integers(len(tokens))].span()
            piece = tokens[rng.integers(len(tokens))][0] if rng.random() < 0.3 else piece
        content = content[: span[0]] + piece + content[span[1] :]
    return content


def run_in_process(path, capsys, *flags):
    """Return the command's exit status and output. It must print either a result or an error."""
    with pytest.raises(SystemExit) as ended, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        main([str(path), "--max-rounds", "300", *flags])
    out, err = capsys.readouterr()
    assert ("error: " in err) == (ended.value.code == 2) == (out == ""), path.read_bytes()
    return ended.value.code, out


@pytest.mark.slow
@pytest.mark.parametrize("part", range(2))
def test_mutated_files_give_a_result_or_exit_2(part, trials, tmp_path, capsys):
    scenarios = [
        SMALL,
        CASES / "flat-face.json",
        CASES / "coplanar-mirror-3d.json",
        *(ROOT / "tests/released/v1").glob("*.scenario.json"),
    ]
    clean = {f"{name}.csv": table(rows).encode() for name, rows in TABLES.items()}
    tabled = json.dumps({name: f"{name}.csv" for name in TABLES}).encode()
    statuses = set()
    for seed in trials(500, 20_000):
        rng = np.random.default_rng([part, seed])
        files = clean | {
            "s.json": tabled if part else sorted(scenarios)[seed % len(scenarios)].read_bytes()
        }
        victim = rng.choice(list(clean)) if part else "s.json"
        files[victim] = mutate(files[victim], rng)
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        status, _ = run_in_process(tmp_path / "s.json", capsys)
        statuses.add(status)
        if status != 2:
            _, out = run_in_process(tmp_path / "s.json", capsys, "--json")
            for target in json.loads(out, parse_constant=pytest.fail)["targets"]:
                box = target["box"] or {"min": [], "max": []}
                assert None not in box["min"] + box["max"], seed
    assert statuses == {0, 1, 2}


def test_the_schema_accepts_our_files_and_refuses_a_typo():
    printed = json.loads(run("wsn-localize", "schema").stdout)
    jsonschema.Draft202012Validator.check_schema(printed)
    validator = jsonschema.Draft202012Validator(printed)
    files = [
        SMALL,
        PAPER,
        CASES / "one-outlier.json",
        *(ROOT / "tests/released/v1").glob("*.scenario.json"),
    ]
    for document in [*map(read, files), DOCUMENT | {"$schema": "s", "anchors": "a.csv"}]:
        validator.validate(document)
    assert not validator.is_valid(DOCUMENT | {"mod": "both"})
    assert not validator.is_valid(DOCUMENT | {"epsilon": 2})
    assert not validator.is_valid(DOCUMENT | {"defaults": {"range_eror": 1}})


@pytest.mark.parametrize(
    "change",
    [
        *({"max_outliers": count} for count in (-1, 5, 6)),
        *({"seed": seed} for seed in (-1, 0, 0.5)),
        *({"targets": [{"id": name}]} for name in ("", " ", "a" * 200, "a" * 201, 7, 1.5, True)),
        *({"targets": [{"id": 10**digits}]} for digits in (20, 200)),
        *({"targets": [{"id": 1, "true_position": [x, 0]}]} for x in (1e15, 2e15)),
        *({"defaults": {"range_error": e}} for e in (-1, 2e15, [0, 2e15], [0, None])),
    ],
    ids=lambda change: str(change)[:60],
)
def test_the_schema_and_the_loader_draw_the_same_lines(change):
    try:
        accepted = bool(wsn.Scenario(**DOCUMENT | change))
    except wsn.ScenarioError:
        accepted = False
    assert jsonschema.Draft202012Validator(schema()).is_valid(DOCUMENT | change) == accepted


def test_the_schema_has_no_keyword_of_pydantics_own():
    assert not re.search('"(le|lt|ge|gt|m.._length)"', json.dumps(schema()))
