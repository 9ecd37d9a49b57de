import json

import networkx as nx
import numpy as np
import pytest

from rcc_core.benchmark import random_graph
from tests.support.commands import run


@pytest.mark.parametrize(("nodes", "degree"), [(10, 3), (50, 4), (100, 6), (200, 8)])
def test_graphs_match_table_1(nodes, degree):
    graph, diameter = random_graph(nodes, None, np.random.default_rng(0))
    assert nx.diameter(graph) == diameter == 4
    assert min(count for _, count in graph.to_directed().in_degree) == degree


@pytest.mark.slow
@pytest.mark.parametrize(
    "launch", [[], ["--loss", 0.3], ["--policy", "paper", "--certificates", 5], ["mpi"]]
)
def test_saved_answers_are_common_integer_and_robust(launch, tmp_path):
    arguments = ["rcc-milp", "--nodes", 10, "--runs", 2, "--json", "--save", tmp_path / "runs"]
    done = (
        run("mpiexec", "-n", 2, *arguments, "--runtime", "mpi")
        if launch == ["mpi"]
        else run(*arguments, *launch)
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["transmissions"] >= summary["verifications"] > 1
    assert summary["empirical_violation"] <= 0.1
    files = sorted((tmp_path / "runs").iterdir())
    assert len(files) == 2
    saved = np.load(files[1])
    matrices, answer = saved["A"], saved["x"][0]
    assert (matrices.shape, saved["c"].shape, saved["rho"]) == ((10, 100, 5), (5,), 0.2)
    assert np.allclose(saved["b"], 20 * np.linalg.norm(matrices, axis=2))
    assert (saved["x"] == answer).all()
    assert (answer[:2] == answer[:2].round()).all()
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, (500, *matrices.shape))
    assert ((matrices + noise) @ answer > saved["b"]).any(axis=(1, 2)).mean() <= 0.1


def test_dimensions_are_options():
    done = run("rcc-milp", "--nodes", 1, "--integers", 0, "--reals", 2, "--rows", 30)
    assert done.returncode == 0
    assert "empirical violation" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--epsilon", 2], "epsilon must lie"),
        (["--epsilon", 1e-12], "epsilon is too small"),
        (["--integers", 0, "--reals", 0], "problem is empty"),
        (["--rho", "nan"], "finite numbers"),
        (["--solver", "scs"], "no integer"),
        (["--loss", 0.5, "--runtime", "rounds"], "needs --runtime async"),
    ],
)
def test_bad_options_are_named(arguments, message):
    done = run("rcc-milp", "--nodes", 3, *arguments)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
