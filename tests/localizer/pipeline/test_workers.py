"""Worker processes end with their work, and leave the host's own alone."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time

import pytest

from tests.support.commands import PAPER, SCRIPTS, run
from wsn_localize.pipeline import workers


@pytest.fixture(autouse=True)
def no_warm_up(monkeypatch):
    monkeypatch.setattr(workers, "_WARM_UP", -1)


def own_id(_):
    return os.getpid()


def ids_of_workers(_=None):
    return set(workers.in_parallel(own_id, range(8), 2))


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_workers_do_not_outlive_their_parent(method, stop, tmp_path):
    (tmp_path / "job.py").write_text(f"""
import time
from wsn_localize.pipeline import workers
def work(_):
    print("working", flush=True)
    time.sleep(60)
if __name__ == "__main__":
    workers._WARM_UP, workers._START_METHOD = -1, {method!r}
    list(workers.in_parallel(work, range(8), 2))
""")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, tmp_path / "job.py"], **pipes) as parent:
        assert b"working" in parent.stdout.readline()
        parent.send_signal(stop)
        parent.communicate(timeout=30)  # the pipe closes only once every worker is gone


def test_an_error_ends_the_workers_and_no_child_of_the_host():
    results = workers.in_parallel(time.sleep, [0, *[600] * 7], 2)
    next(results)
    bystander = multiprocessing.get_context("spawn").Process(target=time.sleep, args=[60])
    bystander.start()
    with pytest.raises(KeyError):
        results.throw(KeyError())
    survivors = multiprocessing.active_children()
    bystander.kill()
    bystander.join()
    assert survivors == [bystander]


def test_a_script_with_no_main_guard_is_told_so(tmp_path):
    (tmp_path / "job.py").write_text("""
import wsn_localize as wsn
from wsn_localize.pipeline import workers
workers._WARM_UP, workers._START_METHOD = -1, "spawn"
wsn.localize(wsn.generate(10, targets=500), jobs=2)
""")
    done = run("python", tmp_path / "job.py")
    assert 'lacks `if __name__ == "__main__":`' in done.stderr


def test_inside_a_pool_worker_the_work_stays_there():
    assert os.getpid() not in ids_of_workers()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(ids_of_workers) == {pool.apply(os.getpid)}


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def refuse(_, size):
        raise LookupError(size)

    monkeypatch.setattr(workers, "_pool", refuse)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(LookupError, match="61"):
        next(workers.in_parallel(own_id, range(999), 128))


def test_ctrl_c_inside_scs_ends_the_run_quietly():
    program = f"""
import os, signal, threading
import scs
from rcc_core.solvers import conic
from wsn_localize.cli.main import main
conic._OPTIONS["SCS"] = {{"eps": 1e-300, "max_iters": 10_000}}
solve = scs.SCS.solve
def interrupted(*arguments, **options):
    threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
    return solve(*arguments, **options)
scs.SCS.solve = interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
main([{str(PAPER)!r}, "--solver", "scs", "--json", "--runtime", "central"])
"""
    done = run(SCRIPTS / "python", "-c", program)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")
