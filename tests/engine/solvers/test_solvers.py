import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

import rcc_core as rcc
from rcc_core.constraints import as_table
from rcc_core.errors import UnavailableError
from rcc_core.solvers.conic import ConicSolver
from rcc_core.solvers.cuts import OuterCuts
from rcc_core.solvers.geometric.kernel import NO_POLYGON_RANGES, NO_RECORD, lowest_points
from rcc_core.solvers.geometric.solver import GeometricSolver
from rcc_core.solvers.highs import HighsSolver
from rcc_core.solvers.registry import get_solver
from rcc_core.solvers.simplex.kernel import optimum_and_basis
from rcc_core.solvers.simplex.solver import SimplexSolver
from rcc_core.spatial import box_objectives
from tests.support.problems import convex_problem, milp

H, B = rcc.HalfSpace, rcc.Ball
AUTO = get_solver("auto")
SOLVERS = {
    "geometric": GeometricSolver(),
    "simplex with cuts": OuterCuts(SimplexSolver()),
    "highs": get_solver("highs"),
    "scs": get_solver("scs"),
}
# objective, constraints, the optimum, and the places of its basis
KNOWN = {
    "nothing": ([1, -1], [], (-9, 9), []),
    "vertex": ([1, 1], [H([-1, 0], -1), H([0, -1], -2), H([1, 1], 8)], (1, 2), [0, 1]),
    "flat face": ([1, 0], [H([-1, 0], -1), H([1, -1], 0), H([0, 1], 5)], (1, 1), [0, 1]),
    "slanted face": ([1, 1], [H([-1, -1], -2), H([0, 1], 3)], (-1, 3), [0, 1]),
    "no objective": ([0, 0], [B([1, 1], 2)], (-1, 1), [0]),
    "disc": ([0, -1], [B([1, 1], 2), B([1, 0], 8)], (1, 3), [0]),
    "lens": ([0, 1], [B([0, 0], 5), B([8, 0], 5)], (4, -3), [0, 1]),
    "face in a disc": ([1, 0], [B([0, 0], 5), H([-1, 0], -3)], (3, -4), [0, 1]),
    "spheres": ([0, 0, 1], [B([0, 0, 0], 5), B([6, 0, 0], 5)], (3, 0, -4), [0, 1]),
    "apart": ([1, 0], [B([0, 0], 1), B([0, 0], 8), B([5, 0], 1)], None, [0, 2]),
    "triangle": ([1, 0], [H([-1, 0], 0), H([0, -1], 0), H([1, 1], -1)], None, [0, 1, 2]),
    "off the domain": ([1, 0], [H([1, 0], -10), H([0, 1], 0)], None, [0]),
    "negative radius": ([1, 0], [B([0, 0], -1), H([0, 1], 0)], None, [0]),
}


def same_point(a, b, tolerance):
    return (a is None) == (b is None) and (a is None or np.allclose(a, b, rtol=0, atol=tolerance))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(solver, name):
    objective, rows, point, basis = KNOWN[name]
    solution = SOLVERS[solver].solve(rcc.Problem(objective, -9, 9), rows)
    assert same_point(solution.point, point, 1e-12 if solver == "geometric" else 3e-3)
    assert point is None or solution.cost == pytest.approx(np.dot(objective, point), abs=1e-5)
    assert set(solution.basis) == {rows[place] for place in basis}


@pytest.mark.parametrize("dimension", [2, 3])
def test_default_solver_agrees_with_scs(dimension, trials):
    infeasible = 0
    for seed in trials(30, 600):
        problem, rows = convex_problem(np.random.default_rng([dimension, seed]), dimension)
        ours, theirs = AUTO.solve(problem, rows), get_solver("scs").solve(problem, rows)
        assert same_point(ours.point, theirs.point, 1e-4), seed
        assert same_point(ours.point, AUTO.solve(problem, theirs.basis).point, 1e-4), seed
        assert_minimal_basis(problem, ours)
        assert len(ours.basis) <= dimension + (ours.point is None)
        infeasible += ours.point is None
    assert infeasible >= 3


def assert_minimal_basis(problem, solution, solver=AUTO):
    def optimum(rows):
        return (
            solver.optimum(problem, rows) if solver is not AUTO else AUTO.solve(problem, rows).point
        )

    assert same_point(optimum(solution.basis), solution.point, 1e-5)
    for rest in itertools.combinations(solution.basis, max(0, len(solution.basis) - 1)):
        assert not solution.basis or not same_point(optimum(rest), solution.point, 1e-7)


def test_milp_solver_agrees_with_highs(trials):
    highs, outcomes = HighsSolver(), []
    for seed in (1130, *trials(60, 2000)):  # in the first, HiGHS gains by breaking a row
        problem, rows = milp(np.random.default_rng(seed))
        ours = SimplexSolver().solve(problem, rows)
        assert same_point(ours.point, highs.optimum(problem, rows), 1e-5), seed
        assert same_point(ours.point, highs.optimum(problem, ours.basis), 1e-5), seed
        judge = highs if seed % 25 == 0 else AUTO  # HiGHS is too slow to judge every basis
        assert_minimal_basis(problem, ours, judge)
        assert len(ours.basis) <= (15 if ours.point else 16)
        outcomes.append(ours.point is None)
    assert len(outcomes) / 10 < sum(outcomes) < len(outcomes) / 2


def test_highs_finds_minimal_bases(trials):
    for seed in trials(12, 100):
        problem, rows = milp(np.random.default_rng(seed))
        assert_minimal_basis(problem, get_solver("highs").solve(problem, rows))


def best_over_integers(problem, ball, cone_parts):
    """The optimum by brute force over x[0], with Clarabel for the rest."""
    x, whole = cp.Variable(3), cp.Parameter()
    matrix, shift, slope, offset = cone_parts
    rows = [
        cp.norm(x - ball.center) <= ball.radius,
        cp.norm(matrix @ x + shift) <= slope @ x + offset,
    ]
    program = cp.Problem(cp.Minimize(np.array(problem.objective) @ x), [*rows, x[0] == whole])
    costs = []
    for whole.value in range(-6, 7):
        costs.append(program.solve(solver="CLARABEL"))
    return min(costs)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_mixed_integer_balls_and_cones(solver, trials):
    for seed in trials(5, 40):
        rng = np.random.default_rng(seed)
        problem = rcc.Problem(rng.standard_normal(3), -6, 6, integers=[0])
        ball = B(rng.uniform(-1, 1, 3), rng.uniform(2, 4))
        parts = rng.standard_normal((2, 3)), rng.standard_normal(2), rng.uniform(-0.3, 0.3, 3), 3.0
        solution = get_solver(solver).solve(problem, [ball, rcc.Cone(*parts), B([0, 0, 0], 50)])
        assert solution.cost == pytest.approx(best_over_integers(problem, ball, parts), abs=1e-5)
        assert solution.point[0].is_integer()
        assert B([0, 0, 0], 50) not in solution.basis


def test_auto_takes_large_problems():
    rng = np.random.default_rng(0)
    matrix, objective = rng.standard_normal((60, 22)), rng.standard_normal(22)
    solution = AUTO.solve(rcc.Problem(objective, -5, 5), [H(row, 3) for row in matrix])
    expected = optimize.linprog(objective, matrix, np.full(60, 3), bounds=(-5, 5))
    assert solution.point == pytest.approx(expected.x, abs=1e-5)
    in_ball = AUTO.solve(rcc.Problem(objective, -5, 5), [B(np.zeros(22), 2)])
    assert in_ball.point == pytest.approx(-2 * objective / np.linalg.norm(objective), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e3, 1e9])
@pytest.mark.parametrize("dimension", [2, 3])
def test_units_do_not_matter(dimension, scale):
    for seed in range(75):
        problem, rows = convex_problem(np.random.default_rng(seed), dimension)
        scaled = [
            B(np.multiply(row.center, scale), row.radius * scale)
            if isinstance(row, B)
            else H(row.normal, row.offset * scale)
            for row in rows
        ]
        point = AUTO.solve(rcc.Problem(problem.objective, -6 * scale, 6 * scale), scaled).point
        assert same_point(point and np.divide(point, scale), AUTO.solve(problem, rows).point, 1e-6)


def test_order_changes_no_bit():
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = [B(rng.uniform(-1, 1, 3), 2) for _ in range(8)]
        problem = rcc.Problem(rng.standard_normal(3), -9, 9)
        assert AUTO.solve(problem, rows) == AUTO.solve(problem, rows[::-1])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("outliers", [0, 1])
@pytest.mark.parametrize("with_basis", [False, True])
def test_compiled_and_interpreted_kernels_give_the_same_bits(dimension, outliers, with_basis):
    no_hints = np.zeros(0, int), np.zeros(0)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        problem, rows = convex_problem(rng, dimension)
        rows += [rcc.BallExterior(rng.uniform(-2, 2, problem.dimension), 1, owner=1)]
        domain, table = np.array([problem.lower, problem.upper]), as_table(rows, problem.dimension)
        calls = [
            (
                lowest_points,
                (
                    table,
                    np.array([0, len(table)]),
                    domain[None],
                    box_objectives(problem.dimension)[: 1 if with_basis else 6],
                    outliers,
                    with_basis,
                    *NO_POLYGON_RANGES,
                    NO_RECORD,
                ),
            )
        ]
        problem, rows = milp(rng)
        domain, objective = np.array([problem.lower, problem.upper]), np.array(problem.objective)
        linear = (as_table(rows[:12], 5), domain, objective, np.array([0, 1]), *no_hints, True)
        for kernel, arguments in [*calls, (optimum_and_basis, linear)]:
            for fast, slow in zip(
                kernel.compiled(*arguments), kernel.interpreted(*arguments), strict=True
            ):
                assert np.array_equal(fast, slow, equal_nan=True)


@pytest.mark.parametrize("solver", ["scs", "highs"])
def test_general_solvers_refuse_what_is_not_convex(solver):
    with pytest.raises(rcc.InputError, match="ball exteriors"):
        get_solver(solver).solve(rcc.Problem([1, 0], -9, 9), [rcc.BallExterior([0, 0], 1)])


def test_missing_mosek_package_is_named(monkeypatch):
    monkeypatch.setattr(cp, "installed_solvers", lambda: ["SCS"])
    with pytest.raises(UnavailableError, match=r"needs the package mosek.*licence"):
        ConicSolver("MOSEK")


def test_missing_mosek_licence_is_named(monkeypatch):
    def refuse(*_, **__):
        raise Exception("rescode.err_missing_license_file(1008): License cannot be located.")

    monkeypatch.setattr(cp, "installed_solvers", lambda: ["MOSEK"])
    monkeypatch.setattr(cp.Problem, "get_problem_data", refuse)
    with pytest.raises(UnavailableError, match="MOSEK has no valid licence"):
        ConicSolver("MOSEK").solve(rcc.Problem([1, 0], -9, 9), [B([0, 0], 1)])


def test_constraints_are_values():
    rows = [
        H([3, 4], 5),
        B([1, 2], 3),
        rcc.BallExterior([1, 2], 3),
        rcc.Cone([[1, 0]], [0], [0, 1], 0),
    ]
    copies = pickle.loads(pickle.dumps(rows))
    assert copies == rows
    assert list(map(type, copies)) == list(map(type, rows))
    assert len({*rows, *copies}) == 4
