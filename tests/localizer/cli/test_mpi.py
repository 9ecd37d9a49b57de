import json

import pytest

import wsn_localize as wsn
from tests.support.commands import PAPER, SMALL, run


def mpiexec(ranks, *arguments):
    return run("mpiexec", "-n", ranks, *arguments)


@pytest.mark.parametrize("ranks", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 4))])
def test_ranks_give_the_lock_step_box(ranks, tmp_path):
    done = mpiexec(
        ranks, "wsn-localize", PAPER, "--runtime", "mpi", "--json", "-o", tmp_path / "r.json"
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout == (tmp_path / "r.json").read_text()
    result = wsn.load_result(tmp_path / "r.json")["T"]
    assert result.box == wsn.localize(wsn.load(PAPER), mode="enclosing")["T"].box
    assert result.robust.empirical_violation <= 0.1


@pytest.mark.slow
def test_many_targets_give_the_same_bytes_on_any_number_of_ranks(tmp_path):
    wsn.save(wsn.generate(8, targets=3, centred=True), tmp_path / "s.json")
    command = "wsn-localize", tmp_path / "s.json", "--runtime", "mpi", "--json", "--mode", "both"
    outputs = {mpiexec(ranks, *command).stdout for ranks in (1, 2, 4)}
    assert len(outputs) == 1
    assert len(json.loads(outputs.pop())["targets"]) == 3


def test_a_limit_of_rounds_stops_every_rank():
    done = mpiexec(3, "wsn-localize", SMALL, "--runtime", "mpi", "--max-rounds", 1, "--json")
    (target,) = json.loads(done.stdout)["targets"]
    assert (done.returncode, target["status"], target["contains_truth"]) == (
        1,
        "not_converged",
        True,
    )


@pytest.mark.parametrize("arguments", [["missing.json"], [SMALL, "--max-outliers", 9]])
def test_bad_input_is_reported_once(arguments):
    done = mpiexec(2, "wsn-localize", *arguments, "--runtime", "mpi")
    assert (done.returncode, done.stdout, done.stderr.count("error:")) == (2, "", 1)


@pytest.mark.parametrize(
    "broken",
    [
        "rcc_core.node.Node.step",
        pytest.param("wsn_localize.pipeline.locator.Locator._exchange", marks=pytest.mark.slow),
    ],
)
def test_an_error_on_one_rank_ends_the_job_with_a_message(broken):
    program = f"""
from unittest import mock
from mpi4py import MPI
from wsn_localize.cli.main import main
if MPI.COMM_WORLD.rank == 1:
    mock.patch({broken!r}, side_effect=OSError("the disk is on fire")).start()
main([{str(SMALL)!r}, "--runtime", "mpi"])
"""
    done = mpiexec(2, "python", "-c", program)
    assert done.returncode == 2
    assert "on rank 1: the disk is on fire" in done.stderr


@pytest.mark.parametrize("command", ["wsn-localize", "rcc-milp"])
def test_a_usage_error_is_printed_once(command):
    done = mpiexec(3, command, "--runtime", "mpi", "--no-such-flag")
    assert (done.returncode, done.stderr.count("No such option")) == (2, 1)
