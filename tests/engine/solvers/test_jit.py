"""No trouble with numba or its cache ends a run."""

import sys

import pytest

from tests.support.commands import PAPER, run

KERNEL = """
import logging
import numpy as np
from rcc_core.solvers.jit import Kernel
from helpers import twice

@Kernel
def total(table):
    return twice(table.sum())

logging.basicConfig(level=logging.INFO)
print(total(np.ones((100, 2))))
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


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_cache_file_is_replaced(kernel, tmp_path, ending):
    assert "this happens once" in kernel()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:50])
    assert "its cache was damaged" in kernel()
    assert kernel() == ""


def test_a_change_to_a_helper_in_another_file_renews_the_cache(kernel, tmp_path):
    kernel()
    (tmp_path / "helpers.py").write_text("def twice(value): return 2.5 * value")
    assert "this happens once" in kernel(total=500.0)


def test_a_cache_that_cannot_be_saved(kernel, tmp_path):
    kernel()
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert "could not save the compiled solver" in kernel()


def test_with_compiling_switched_off(kernel):
    assert kernel(NUMBA_DISABLE_JIT="1") == ""


INTERRUPTED = """
import signal
import numpy as np
from rcc_core.solvers.jit import Kernel

@Kernel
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
import wsn_localize.cli.report, wsn_localize.io.saving, wsn_localize.pipeline.localize
from wsn_localize.cli.main import main

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[1]) << 20),) * 2)
main([sys.argv[2], "--runtime", "central"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("megabytes", "purpose"), [(280, "load"), (450, "compile")])
def test_too_little_memory_for_the_solver_is_an_error_with_a_message(megabytes, purpose, tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "OPENBLAS_NUM_THREADS": "1"}
    done = run("python", "-c", SHORT_OF_MEMORY, megabytes, PAPER, env=environment)
    assert done.returncode == 2
    assert f"MB to {purpose} the solver" in done.stderr
