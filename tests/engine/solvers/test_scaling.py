"""No point is called optimal that breaks a row, whatever the scales."""

import itertools
import math

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import rcc_core as rcc
from rcc_core.solvers.highs import HighsSolver
from rcc_core.solvers.registry import get_solver
from rcc_core.solvers.simplex.solver import SimplexSolver, TreeTooLargeError
from tests.support.problems import strong_digraph
from tests.support.ugly import ugly_program

H, INF = rcc.HalfSpace, math.inf
both_solvers = pytest.mark.parametrize("solver", ["auto", "highs"])


def check_ugly_programs(solver, seeds):
    """The share that is answered. No answer may be wrong."""
    answered = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        ugly, nodes = ugly_program(rng), int(rng.integers(2, 6))
        held, graph = ugly.shared_among(nodes), strong_digraph(rng, nodes)
        try:
            result = rcc.solve(ugly.problem, held, graph, solver=solver, max_rounds=500)
        except rcc.RccError:
            continue
        answered += 1
        assert result.status == ("infeasible" if ugly.cost is None else "optimal"), seed
        if result.point:
            rounding = 1e-13 * np.abs(ugly.problem.objective) @ np.abs(result.point)
            assert ugly.is_met_by(result.point), seed
            assert abs(result.solution.cost - ugly.cost) <= 1e-6 * (1 + abs(ugly.cost)) + rounding
            assert all(result.point[index].is_integer() for index in ugly.problem.integers)
    return answered / len(seeds)


@both_solvers
def test_badly_scaled_programs(solver, trials):
    assert check_ugly_programs(solver, trials(50, 1000)) == 1


@pytest.fixture
def no_tree(monkeypatch):
    """As if every tree were too large for our own branch and bound."""
    solve = SimplexSolver.solve

    def give_up(self, problem, *arguments):
        if problem.integers:
            raise TreeTooLargeError
        return solve(self, problem, *arguments)

    monkeypatch.setattr(SimplexSolver, "solve", give_up)


@pytest.mark.slow
def test_highs_alone_is_right_or_says_that_it_cannot_be(no_tree, trials):
    assert check_ugly_programs("auto", trials(12, 400)) >= 0.9


def test_a_basis_from_highs_is_made_whole(no_tree):
    assert check_ugly_programs("auto", [399]) == 1


@both_solvers
@pytest.mark.parametrize("variables", [2, 3, 4])
def test_a_large_coordinate_does_not_round_a_small_one(solver, variables):
    problem = rcc.Problem([-1, 0, 0, 0][:variables], 0, [1, 2e6, 1, 1][:variables])
    axes = np.eye(variables)
    result = rcc.solve(problem, [[H(axes[0], 0.95)], [H(-axes[1], -1e6)]], solver=solver)
    assert result.point == (0.95, 1e6, 0, 0)[:variables]


@both_solvers
def test_a_wide_unused_variable_loosens_no_row(solver):
    problem = rcc.Problem([-1, -2, 0], [0, 0, -1e10], [1, 1, 1e10], integers=[True, True, False])
    assert rcc.solve(problem, [[H([1, 1, 0], 1)], []], solver=solver).point == (0, 1, -1e10)


@both_solvers
@pytest.mark.parametrize("big", [1e3, 1e7, 1e9, 1e12, 1e15])
def test_a_big_m_row_opens_its_switch(solver, big):
    problem = rcc.Problem([10, 1], 0, [1, big], integers=[0])
    held = [[H([-big, 1], 0)], [H([0, -1], -0.5)]]
    assert rcc.solve(problem, held, solver=solver).point == (1, 0.5)


def test_highs_keeps_a_tiny_coefficient_and_refuses_what_it_would_drop():
    problem = rcc.Problem([-1, 0], [0, 1e12], [1e3, 2e12])
    assert HighsSolver().optimum(problem, [H([1, 1e-10], 101)]) == pytest.approx((1, 1e12))
    crossed = [H([1, 1e-40], 1), H([1e-40, 1], 1)]
    with pytest.raises(rcc.RccError, match="differ so much in size"):
        HighsSolver().optimum(problem, crossed)


def test_a_row_that_only_rounding_breaks_is_no_conflict():
    held = [[H([-1, -1], -(1e9 + 0.3))], [H([1, 0], 0.3)], [H([-1, 0], -0.3)]]
    assert rcc.solve(rcc.Problem([1, 1], 0, 1e9), held).point == (0.3, 1e9)
    held[0] = [H([-1, -1], -(1e9 + 0.31))]
    assert rcc.solve(rcc.Problem([1, 1], 0, 1e9), held).status == "infeasible"


@pytest.mark.parametrize("radius", [1, 1e3, 1e9])
def test_a_large_ball_loosens_no_row(radius):
    held = [[rcc.Ball([0.3, 0.7, 0.1], radius)], [H([-1, 0, 0], -1e-4), H([0, 0, -1], 0)]]
    x, y, z = rcc.solve(rcc.Problem([1, 1, 1], -2e9, 2e9), held).point
    assert (x, z) == (pytest.approx(1e-4, rel=1e-10), pytest.approx(0, abs=1e-13))
    assert y == pytest.approx(0.7 - math.sqrt(radius**2 - 0.2999**2 - 0.01), rel=1e-8)


def test_a_solver_that_breaks_a_row_is_found_out():
    class Careless:
        def tolerance(self, problem, constraints):
            return 1e-9

        def solve(self, problem, constraints):
            return problem.solution(problem.lower, [])

    with pytest.raises(rcc.RccError, match="breaks a constraint of node 1"):
        rcc.solve(rcc.Problem([1], 0, 9), [[], [H([-1], -1)]], solver=Careless())


def test_empirical_violation_judges_each_row_on_its_own_scale():
    rng = np.random.default_rng(0)
    small = rcc.IntervalMatrix([[1, 0]], [1.1], [[0.2, 0]])
    assert rcc.empirical_violation((1.0, 1e12), [small], rng) == pytest.approx(0.25, abs=0.02)
    tight = rcc.IntervalMatrix([[1e9, 1e9]], [0.3e9], 0)
    assert rcc.empirical_violation((0.1 + 1e-16, 0.2), [tight], rng) == 0


def test_a_wide_artificial_domain_does_not_swallow_a_small_optimum():
    problem = rcc.Problem([1], 0, 1e9, artificial=True)
    assert rcc.solve(problem, [[H([-1], -5)]]).point == (5,)


@both_solvers
@pytest.mark.parametrize(
    ("objective", "rows", "status", "cost"),
    [
        ([1, 1], [H([-1, 0], -0.1), H([0, -1], -3e11)], "optimal", 3e11 + 0.1),
        ([1, 0], [H([-1, 0], -0.1)], "optimal", 0.1),
        ([1, 1], [H([-1, -1], -0.1)], "optimal", 0.1),
        ([1, 0], [H([-1, 0], -0.1), H([0, 1], -1e7)], "optimal", 0.1),
        ([1, 1e-9], [H([-1, 0], -0.1)], "unbounded", None),
        ([1, 2], [H([-1, -1], 0)], "unbounded", None),
        ([1, 0], [H([1, 0], 0), H([-1, 0], -1)], "infeasible", None),
        ([1, -1], [H([1, -1], 0), H([-1, 1], -1)], "infeasible", None),
        ([1, 1], [H([1, -1], 0), H([-1, 1], -1)], "infeasible", None),
        ([3, 4], [rcc.Ball([0, 0], 2)], "optimal", -10),
        ([0.5, 1], [rcc.Cone([[1, 0]], [-1], [0, 1], 0)], "optimal", 0.5),
        ([2, 1], [rcc.Cone([[1, 0]], [-1], [0, 1], 0)], "unbounded", None),
    ],
)
def test_infinite_bounds(solver, objective, rows, status, cost):
    held = [[row] for row in rows]
    result = rcc.solve(rcc.Problem(objective, -INF, INF), held, solver=solver)
    assert result.status == status
    if cost is not None:
        assert np.dot(objective, result.point) == pytest.approx(cost, rel=1e-7)
        assert all(row.excess(result.point) < 1e-6 for row in rows)


def test_infinite_bounds_agree_with_highs(trials):
    statuses = set()
    for seed in trials(100, 2000):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 6)
        matrix = rng.integers(-2, 3, (rng.integers(2, 12), size))
        bounds, objective = rng.integers(-1, 6, len(matrix)), rng.integers(-1, 2, size)
        lower, upper = rng.choice([-INF, 0], size), rng.choice([INF, 7], size)
        held = [[H(*row)] for row in zip(matrix, bounds, strict=True)]
        result = rcc.solve(rcc.Problem(objective, lower, upper), held, max_rounds=500)
        box = list(zip(lower, upper, strict=True))
        expected = optimize.linprog(objective, matrix, bounds, bounds=box)
        feasible = optimize.linprog(0 * objective, matrix, bounds, bounds=box).success
        status = "optimal" if expected.success else "unbounded" if feasible else "infeasible"
        assert result.status == status, seed
        if result.point:
            assert result.solution.cost == pytest.approx(expected.fun, abs=1e-6), seed
            assert (matrix @ result.point <= bounds + 1e-6).all(), seed
        statuses.add(status)
    assert len(statuses) == 3


def test_cone_programs_agree_with_scs(trials):
    """With idle variables, flat faces, wide domains, and cones whose tip is the optimum."""
    for seed in trials(40, 600):
        rng = np.random.default_rng(seed)
        size, x = (size := int(rng.integers(2, 13))), cp.Variable(size)
        used = np.arange(size) < size - rng.integers(2)
        objective = rng.standard_normal(size) * used * (rng.random(size) < rng.choice([0.3, 1]))
        rows = [rcc.Cone(np.diag(1.0 * used), np.zeros(size), np.zeros(size), 9)]
        for height in rng.integers(1, size + 1, rng.integers(1, 7)):
            matrix, slope = rng.standard_normal((height, size)), rng.standard_normal(size) / 2
            shift, offset = rng.standard_normal(height), rng.uniform(0.5, 5)
            rows.append(rcc.Cone(matrix * used, shift, slope * used, offset))
        flat = rng.standard_normal((rng.integers(4), size)) * used
        cones = [cp.norm(a @ x + b) <= c @ x + d for a, b, c, d in (r.parts() for r in rows)]
        peer = cp.Problem(cp.Minimize(objective @ x), [*cones, *(a @ x <= 1 for a in flat)])
        cost, reach = peer.solve("SCS", eps=1e-9), rng.choice([10, 1e4, 1e9])
        rows += [H(normal, 1) for normal in flat]
        held = [rows[index::3] for index in range(3)]
        result = rcc.solve(rcc.Problem(objective, -reach, reach), held, max_rounds=500)
        assert result.status == ("optimal" if cost < INF else "infeasible"), seed
        assert result.solution.cost == pytest.approx(cost, abs=1e-5), seed
        assert not result.point or all(row.excess(result.point) < 1e-6 for row in rows), seed


def test_a_linear_program_of_many_variables():
    rng = np.random.default_rng(0)
    matrices, objective = rng.standard_normal((10, 20, 50)), rng.standard_normal(50)
    held = [[H(row, 7) for row in matrix] for matrix in matrices]
    result = rcc.solve(rcc.Problem(objective, -INF, INF), held, nx.cycle_graph(10))
    free = {"bounds": (None, None)}
    expected = optimize.linprog(objective, matrices.reshape(-1, 50), np.full(200, 7), **free)
    assert result.point == pytest.approx(expected.x, abs=1e-7)


def test_a_knapsack_of_many_binaries():
    rng = np.random.default_rng(0)
    weights, values = rng.integers(1, 30, (3, 14)), rng.uniform(1, 9, 14)
    choices = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (choices @ values)[(choices @ weights.T <= 80).all(axis=1)].max()
    problem = rcc.Problem(-values, 0, 1, integers=np.ones(14, bool))
    for solver in map(get_solver, ("auto", "highs")):
        result = rcc.solve(problem, [[H(row, 80)] for row in weights], solver=solver)
        assert result.solution.cost == pytest.approx(-best)
