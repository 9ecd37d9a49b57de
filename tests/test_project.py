"""The layout's rules, the public names, and the code in the README and the docs."""

import ast
import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib import pyplot

import rcc_core
import wsn_localize
from tests.support.commands import ROOT, SCRIPTS, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED_NAMES = {
    rcc_core: """Asynchronous Ball BallExterior Cone Crash HalfSpace InputError IntervalMatrix Mpi
        Outage Problem RccError Result SampledRows Solution Solver Status UncertainConstraint
        empirical_violation helly_number sample_size scenario_bound solve""",
    wsn_localize: """AgentSettings Anchor AnchorAgent Box Fix InputError Observation Result Scenario
        ScenarioError ScenarioWarning SensorAgent Status Target TargetResult Tracker calibrate
        generate load load_result localize plan plot plot_history save self_survey""",
}


@pytest.mark.parametrize(
    ("module", "line", "broken"),
    [
        ("wsn_localize/scenario/limits.py", "", ""),
        ("wsn_localize/scenario/limits.py", "import wsn_localize.readers.text", "only those below"),
        ("wsn_localize/scenario/limits.py", "import wsn_localize.scenario.values", "No circles"),
        ("rcc_core/jit/kernel.py", "import rcc_core.solvers.simplex", "No circles"),
        ("rcc_core/node.py", "import numba", "imports numba"),
        ("rcc_core/errors.py", "import wsn_localize", "knows nothing"),
        ("wsn_localize/results/visits.py", "import rcc_core.node", "stated surface"),
        ("rcc_core/node.py", "import rcc_core.shell.files", "uses the shell"),
        (
            "wsn_localize/results/visits.py",
            "import wsn_localize.measurements.ranges",
            "known by name",
        ),
    ],
)
def test_the_layer_check_passes_and_fails_when_a_layer_is_broken(module, line, broken, tmp_path):
    for name in ("rcc_core", "wsn_localize"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / module).open("a") as file:
        file.write(line + "\n")
    options = "--config", ROOT / "pyproject.toml", "--no-cache"
    done = run("lint-imports", *options, cwd=tmp_path, env={"COLUMNS": "200"})
    assert done.returncode == bool(broken)
    assert not broken or re.search(f"{broken}.* BROKEN", done.stdout)


@pytest.mark.parametrize("package", RELEASED_NAMES)
def test_released_names_stay(package):
    assert package.__all__ == RELEASED_NAMES[package].split()
    names = [getattr(package, name).__name__ for name in package.__all__]
    assert names == [{"TargetResult": "Fix"}.get(name, name) for name in package.__all__]


@pytest.mark.parametrize("package", RELEASED_NAMES)
def test_the_reference_has_every_exported_name(package):
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    entries = re.findall(rf"^(?::::|###) {package.__name__}\.(\w+)$", page, re.MULTILINE)
    assert sorted(entries) == sorted(package.__all__)


def public_definitions(node):
    for child in node.body:
        if isinstance(child, ast.FunctionDef | ast.ClassDef) and not child.name.startswith("_"):
            yield child
            if isinstance(child, ast.ClassDef):
                yield from public_definitions(child)


@pytest.mark.parametrize("package", RELEASED_NAMES)
def test_every_public_function_and_class_has_a_docstring(package):
    lacking = [
        f"{path.name}: {definition.name}"
        for path in (ROOT / package.__name__).rglob("*.py")
        for definition in public_definitions(ast.parse(path.read_text(encoding="utf-8")))
        if not ast.get_docstring(definition)
    ]
    assert not lacking


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        (["wsn-localize", "--help"], "numpy networkx pydantic rich"),
        (["rcc-milp", "--help"], "numpy networkx rich"),
        (["wsn-localize", ROOT / "scenarios/small.json"], "cvxpy matplotlib shapely simpy pyproj"),
    ],
)
def test_heavy_libraries_load_only_when_needed(command, absent):
    done = run(*command, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & set(absent.split())


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_in_the_docs(page, checkout):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session)
    assert outcome.attempted
    assert not outcome.failed


def as_typed(command):
    """Run a line of shell. A plain call of our own commands needs none, and so starts sooner."""
    if re.fullmatch(r"(wsn-localize|rcc-milp) [\w ./=-]*", command):
        return run(*command.split(), cwd=Path.cwd())
    line = f"PATH={shlex.quote(str(SCRIPTS))}:$PATH; {command}"
    return subprocess.run(line, shell=True, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands_in_the_docs(page, checkout):
    """Each `$` line is run, and must print what follows it; `...` stands for anything."""
    for block in blocks(page, "console"):
        for command, shown in re.findall(
            r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$|\Z)", block, re.MULTILINE
        ):
            done = as_typed(command)
            printed = done.stderr if shown.startswith("error") else done.stdout
            assert done.returncode == 2 * shown.startswith("error"), done.stderr
            assert not shown or doctest.OutputChecker().check_output(
                shown, printed, doctest.ELLIPSIS
            ), printed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "json")], ids=lambda p: p.name)
def test_files_in_the_docs(page, tmp_path):
    for block in blocks(page, "json"):
        (tmp_path / "file.json").write_text(block, encoding="utf-8")
        if '"status"' in block:
            assert len(wsn_localize.load_result(tmp_path / "file.json")) > 0
        else:
            result = wsn_localize.localize(wsn_localize.load(tmp_path / "file.json"))
            assert {target.status for target in result} == {"ok"}


def test_links_in_the_docs_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)
    assert all(f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])
