"""No trouble with numba or its cache ends a run."""

import pytest

from tests.support.commands import run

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
