"""No trouble with numba or its cache ends a run."""

import re
import sys
import warnings

import numpy as np
import pytest

import wsn_localize as wsn
from rcc_core.jit import cache, compiling
from rcc_core.solvers.precompile import BOX_KERNELS, OTHER_KERNELS
from tests.support.commands import ROOT, run

KERNEL = """
import logging, os, sys
import numpy as np
from rcc_core.jit.kernel import kernel
from helpers import twice

@kernel(example=lambda: (np.ones((1, 1)),), interpreted_seconds=len, worth_seconds=50)
def total(table):
    return twice(table.sum())

logging.basicConfig(level=logging.INFO)
print(total(np.ones((int(os.environ.get("ROWS", 100)), 2))))
logging.info("numba is loaded") if os.environ.get("ROWS") and "numba" in sys.modules else None
"""


@pytest.fixture
def kernel(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "helpers.py").write_text("def twice(value): return 2 * value")

    def notes(total=400.0, **environment):
        environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
        done = run("python", "-c", "import kernel", cwd=tmp_path, env=environment)
        assert done.stdout == f"{total}\n", done.stderr
        return done.stderr

    return notes


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_cache_file_is_replaced(kernel, tmp_path, ending):
    assert "this happens once" in kernel()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:50])
    assert "its cache was damaged" in kernel()
    assert kernel() == ""


@pytest.mark.slow
def test_a_change_to_a_helper_in_another_file_renews_the_cache(kernel, tmp_path):
    kernel()
    (tmp_path / "helpers.py").write_text("def twice(value): return 2.5 * value")
    assert "this happens once" in kernel(total=500.0)


@pytest.mark.slow
def test_a_cache_that_cannot_be_saved(kernel, tmp_path):
    kernel()
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert "could not save the compiled solver" in kernel()


def test_numba_still_has_the_options_that_it_does_not_state():
    import numba
    from numba.core.cpu import CPUTargetOptions

    for option in (*compiling._HELPER_OPTIONS, *compiling._BORROWING_OPTIONS):
        assert hasattr(CPUTargetOptions, option), f"numba {numba.__version__} has dropped {option}"

    def make_an_array():
        return len(np.zeros(1))

    assert numba.njit(make_an_array)() == 1
    with pytest.raises(numba.TypingError):  # otherwise `_nrt` has lost its effect
        numba.njit(make_an_array, _nrt=False).compile(())


def test_numba_still_saves_a_kernel_where_we_look_for_it(monkeypatch, tmp_path):
    def half(value):
        return value / 2

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert not cache.holds(half)
    saved = compiling.compiled(half, (1.0,)).stats.cache_path
    assert cache.holds(half), f"numba has changed the layout of its cache: see {saved}"


def test_with_compiling_switched_off(kernel):
    assert kernel(NUMBA_DISABLE_JIT="1") == ""


def test_a_job_too_small_to_pay_for_compiling_uses_the_cache_only_once_that_is_there(kernel):
    assert kernel(40.0, ROWS="10") == ""
    assert "this happens once" in kernel()
    assert kernel(40.0, ROWS="10") == "INFO:root:numba is loaded\n"


def test_with_no_folder_for_a_cache_it_works_and_says_so_once(kernel, tmp_path):
    for blocked in ("cache", "__pycache__"):
        (tmp_path / blocked).touch()
    notes = kernel(XDG_CACHE_HOME=str(tmp_path / "cache"), HOME=str(tmp_path / "cache"))
    assert notes.count("set NUMBA_CACHE_DIR to a writable folder") == 1


@pytest.mark.parametrize(
    "name",
    ["paper", "forklift", *(pytest.param(n, marks=pytest.mark.slow) for n in ("small", "network"))],
)
def test_with_an_empty_cache_a_shipped_scenario_runs_at_once_to_the_same_bytes(name, tmp_path):
    path = ROOT / "scenarios" / f"{name}.json"
    done = run("wsn-localize", path, "--json", "--jobs", 1, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert "compiling" not in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))
    with warnings.catch_warnings(action="ignore"):
        assert done.stdout == wsn.localize(wsn.load(path)).to_json()


def test_with_an_empty_cache_a_stream_is_never_held_up_by_compiling(tmp_path):
    path = ROOT / "scenarios" / "forklift.json"
    lines = "".join(path.with_suffix(".csv").read_text().splitlines(keepends=True)[:40])
    cold = run(
        "wsn-localize", path, "--follow", input=lines, env={"NUMBA_CACHE_DIR": str(tmp_path)}
    )
    assert re.findall("compiling the solver.{7}", cold.stderr) == ["compiling the solver in the"]
    assert cold.stdout == run("wsn-localize", path, "--follow", input=lines).stdout != ""


def test_the_command_compile_fills_the_cache_or_says_that_it_cannot():
    assert run("wsn-localize", "compile").stdout == "The solver is compiled.\n"
    assert all(each.is_cached for each in (*BOX_KERNELS, *OTHER_KERNELS))
    refused = run("wsn-localize", "compile", env={"NUMBA_DISABLE_JIT": "1"})
    assert (refused.returncode, "NUMBA_CACHE_DIR" in refused.stderr) == (2, True)


INTERRUPTED = """
import signal
import numpy as np
from rcc_core.jit.kernel import kernel

@kernel(example=lambda: (np.ones((1, 1)), 1), interpreted_seconds=None, worth_seconds=0)
def roots(table, count):
    for step in range(count):
        table[0, 0] = np.sqrt(table[0, 0] + step)
    return table.copy(), table.copy()

roots.compiled(np.ones((1, 1)), 1)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.02)
try:
    roots(np.ones((1, 1)), 100_000_000)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_inside_a_compiled_kernel_is_a_keyboard_interrupt(tmp_path):
    (tmp_path / "kernel.py").write_text(INTERRUPTED)
    done = run("python", "-c", "import kernel", cwd=tmp_path)
    assert done.stdout == "interrupted\n", done.stderr


SHORT_OF_MEMORY = """
import resource, sys
import wsn_localize.cli.report, wsn_localize.results.saving, wsn_localize.pipeline.localize
from wsn_localize.cli.main import main

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[1]) << 20),) * 2)
main(["compile"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("megabytes", "purpose"), [(280, "load"), (450, "compile")])
def test_too_little_memory_for_the_solver_is_an_error_with_a_message(megabytes, purpose, tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "OPENBLAS_NUM_THREADS": "1"}
    done = run("python", "-c", SHORT_OF_MEMORY, megabytes, env=environment)
    assert done.returncode == 2
    assert f"MB to {purpose} the solver" in done.stderr
