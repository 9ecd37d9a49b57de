import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import rcc_core as rcc
from rcc_core import deadline, node, verification
from rcc_core.solvers.highs import HighsSolver
from rcc_core.solvers.registry import get_solver
from tests.support.problems import convex_problem, milp, strong_digraph, uncertain_milp

POLICIES = ["tuned", "paper", "worst-case"]
PLANE = rcc.Problem([1, 0], -9, 9)


@pytest.mark.parametrize("kind", ["milp", "plane", "space"])
def test_distributed_equals_central_on_any_strong_digraph(kind, trials):
    for seed in trials(100, 1667):
        rng = np.random.default_rng(seed)
        problem, rows = (
            milp(rng) if kind == "milp" else convex_problem(rng, 2 if kind == "plane" else 3)
        )
        nodes = int(rng.integers(1, 9))
        held = [rows[index::nodes] for index in range(nodes)]
        result = rcc.solve(problem, held, strong_digraph(rng, nodes), max_rounds=500)
        central = get_solver("auto").solve(problem, rows)
        assert result.status == ("optimal" if central.point else "infeasible"), seed
        assert result.point == pytest.approx(central.point, abs=1e-6), seed


@pytest.mark.parametrize("policy", POLICIES)
def test_nodes_agree_costs_never_fall_and_violation_is_small(policy, trials):
    for seed in trials(15, 200):
        rng = np.random.default_rng(seed)
        problem, constraints = uncertain_milp(rng, 6)
        graph = strong_digraph(rng, 6)
        result = rcc.solve(problem, constraints, graph, policy=policy, seed=seed, trace=True)
        assert result.status == "optimal"
        assert {candidate.point for candidate in result.candidates} == {result.point}
        for index in range(6):
            costs = [event.candidate.cost for event in result.trace if event.node == index]
            assert all(later >= earlier for earlier, later in itertools.pairwise(costs))
        limit = 0 if policy == "worst-case" else 0.1
        assert rcc.empirical_violation(result.point, constraints, rng) <= limit


def test_worst_case_policy_reaches_the_robust_counterpart():
    problem, constraints = uncertain_milp(np.random.default_rng(1), 4)
    signs = list(itertools.product([-0.2, 0.2], repeat=3))
    vertices = [
        rcc.HalfSpace(row + sign, bound)
        for each in constraints
        for row, bound in zip(each.matrix, each.bounds, strict=True)
        for sign in signs
    ]
    expected = HighsSolver().optimum(problem, vertices)
    assert rcc.solve(problem, constraints, policy="worst-case").point == pytest.approx(
        expected, abs=1e-6
    )


class AtLeastUniform:
    """x >= q with q uniform on [0, 1]. A point's violation probability is exactly 1 - x."""

    def __init__(self):
        self.draws = []

    def sample(self, rng, count):
        self.draws.append(rng.random(count))
        return self.draws[-1]

    def excess(self, point, samples):
        return (samples - point[0])[:, None]

    def at(self, sample):
        return [rcc.HalfSpace([-1], -sample)]


def guarantee_holds(policy):
    """False if the runs above epsilon are more than delta allows, at the 0.1% level."""
    epsilon, delta, runs = 0.05, 0.2, 400
    levels = {"epsilon": epsilon, "delta": delta, "policy": policy}
    answers = [
        rcc.solve(rcc.Problem([1], 0, 1), [AtLeastUniform()], seed=seed, **levels).point[0]
        for seed in range(runs)
    ]
    return sum(1 - x > epsilon for x in answers) <= stats.binom.ppf(0.999, runs, delta)


@pytest.mark.parametrize("policy", ["tuned", "paper"])
def test_the_guarantee_holds_and_fails_with_a_tenth_of_the_samples(policy, monkeypatch):
    assert guarantee_holds(policy)
    monkeypatch.setattr(node, "sample_size", lambda *levels: rcc.sample_size(*levels) // 10)
    assert not guarantee_holds(policy)


def test_the_last_verification_draws_m_k_samples_at_the_nodes_share():
    constraint = AtLeastUniform()
    others = [[]] * 3
    result = rcc.solve(rcc.Problem([1], 0, 1), [constraint, *others], epsilon=0.2, delta=0.04)
    drawn, k = sum(map(len, constraint.draws)) - 1, 0
    while drawn > 0:
        k += 1
        drawn -= rcc.sample_size(k, 0.05, 0.01)
    assert drawn == 0
    assert result.point[0] == pytest.approx(max(map(max, constraint.draws)))


@pytest.mark.parametrize(
    ("policy", "pick"), [("paper", lambda q: q[:3]), ("tuned", lambda q: np.sort(q)[-3:])]
)
def test_certificates_are_the_first_or_the_deepest(policy, pick):
    constraint = AtLeastUniform()
    settings = verification.Verification(0.1, 0.1, verification.Policy(policy), certificates=3)
    rows = verification.Verifier(constraint, settings, np.random.default_rng(0)).certificates(
        (0.9,), 5000
    )
    drawn = np.concatenate(constraint.draws)
    assert sorted(-row.offset for row in rows) == sorted(pick(drawn[drawn > 0.9]))


def test_more_certificates_mean_fewer_transmissions():
    def transmissions(certificates):
        problems = (uncertain_milp(np.random.default_rng(seed), 5) for seed in range(10))
        return sum(
            rcc.solve(*each, policy="paper", certificates=certificates).stats.transmissions
            for each in problems
        )

    assert transmissions(10) < 0.8 * transmissions(1)


class EverHigher(AtLeastUniform):
    """Fresh samples always reject the candidate, so only frozen ones can end a run."""

    def sample(self, rng, count):
        mark = rng.random()
        self.marks = getattr(self, "marks", {})
        return np.full(count, self.marks.setdefault(mark, float(len(self.marks))))


def test_finite_time_variant_freezes_samples_once_all_flags_have_spread():
    problem, graph = rcc.Problem([1], 0, 1e6), nx.cycle_graph(4, nx.DiGraph)
    levels = {"epsilon": 0.9, "delta": 0.9, "policy": "paper", "max_rounds": 200}
    endless = rcc.solve(problem, [EverHigher() for _ in graph], graph, **levels)
    assert endless.status == "not_converged"
    constraints = [EverHigher() for _ in graph]
    assert rcc.solve(problem, constraints, graph, finite_time=True, **levels).status == "optimal"
    # The first draw, one a round while the flags go D + 1 = 4 hops, and the frozen one.
    assert [len(each.marks) for each in constraints] == [6] * 4


def test_finite_time_variant_keeps_the_guarantee():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        problem, constraints = uncertain_milp(rng, 3)
        problem = rcc.Problem(problem.objective, -50, 50)
        result = rcc.solve(
            problem, constraints, epsilon=0.3, delta=0.3, finite_time=True, seed=seed
        )
        assert rcc.empirical_violation(result.point, constraints, rng) <= 0.3
    assert (
        rcc.sample_size(2, 0.1, 0.1)
        < rcc.scenario_bound(0.1, 0.1, 4)
        <= rcc.sample_size(3, 0.1, 0.1)
    )


def test_sampling_function_with_any_distribution():
    def draw(rng, count):
        return np.tile([-1.0, 0.0], (count, 1)), -rng.exponential(size=count)

    result = rcc.solve(rcc.Problem([1, 1], 0, 99), [rcc.SampledRows(draw)] * 2, epsilon=0.01)
    assert 2 * stats.expon.sf(result.point[0]) <= 0.01


def test_empirical_violation_matches_a_closed_form():
    rng = np.random.default_rng(0)
    share = rcc.empirical_violation((0.9,), [AtLeastUniform(), AtLeastUniform()], rng, 100_000)
    assert share == pytest.approx(1 - 0.9**2, abs=0.005)
    interval = rcc.IntervalMatrix([[1], [0]], [1.1, 5], 0.2)  # (1 + e) x > 1.1 at x = 1 for e > 0.1
    assert rcc.empirical_violation((1.0,), [interval], rng, 100_000) == pytest.approx(
        0.25, abs=0.005
    )


def test_infeasibility_spreads_and_names_the_nodes():
    held = [[rcc.Ball([0, 0], 1)], [rcc.Ball([0, 0], 8)], [], [rcc.Ball([5, 0], 1)]]
    result = rcc.solve(PLANE, held, nx.path_graph(4))
    assert (result.status, result.point) == ("infeasible", None)
    assert all({row.owner for row in each.basis} == {0, 3} for each in result.candidates)


def test_an_optimum_on_an_artificial_boundary_is_unbounded():
    problem = rcc.Problem([1, 0], -9, 9, artificial=True)
    assert rcc.solve(problem, [[rcc.HalfSpace([1, 0], 0)]]).status == "unbounded"
    assert rcc.solve(problem, [[rcc.Ball([0, 0], 1)]]).status == "optimal"


def test_the_papers_halting_rule_on_a_time_varying_graph():
    phases = [nx.DiGraph([(index, (index + 1) % 4)]) for index in (2, 0, 3, 1)]
    held = [[rcc.HalfSpace([-1, 0], -index)] for index in range(4)]
    result = rcc.solve(PLANE, held, phases, window=4)
    assert result.point == (3, -9)
    assert result.stats.rounds >= 2 * 4 * 4 + 1
    assert rcc.solve(PLANE, held, phases).point == (3, -9)


def test_a_seed_repeats_a_run_and_labels_may_be_anything():
    problem, constraints = uncertain_milp(np.random.default_rng(0), 3)
    graph = nx.cycle_graph("abc", nx.DiGraph)
    first, again, other = (rcc.solve(problem, constraints, graph, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def not_a_number(rng, count):
    return np.full((count, 2), np.nan), 1


class NanLater(AtLeastUniform):
    def excess(self, point, samples):
        return np.full((len(samples), 1), np.nan)


INTERVAL = rcc.IntervalMatrix([[1, 0]], [1], 0.1)
BAD = {
    "problem is empty: its objective": lambda: rcc.Problem([], 0, 1),
    "problem is empty: give": lambda: rcc.solve(PLANE, []),
    "lower has 3 entries": lambda: rcc.Problem([1, 0], [0, 0, 0], 1),
    "must be finite": lambda: rcc.Problem([1, np.inf], 0, 1),
    "a bound must be a number": lambda: rcc.Problem([1, 0], np.nan, 1),
    "-inf for no lower one": lambda: rcc.Problem([1, 0], np.inf, np.inf),
    "one for each of 2": lambda: rcc.Problem([1, 0], 0, 1, integers=[True]),
    "indices or a mask": lambda: rcc.Problem([1, 0, 0], 0, 1, integers=[0, 0, 1]),
    r"\(0.5,\) are not all": lambda: rcc.Problem([1, 0], 0, 1, integers=[0.5]),
    "time_limit must be": lambda: rcc.solve(PLANE, [[]], time_limit=np.nan),
    "exceed the upper": lambda: rcc.Problem([1, 0], 2, 1),
    "not all indices": lambda: rcc.Problem([1, 0], 0, 1, integers=[2]),
    "node 1 has 3 variables": lambda: rcc.solve(PLANE, [[], [rcc.Ball([0, 0, 0], 1)]]),
    "node 0 has 1 variables": lambda: rcc.solve(PLANE, [rcc.IntervalMatrix([[1]], [1], 0)]),
    "one bound for each row": lambda: rcc.IntervalMatrix([[1, 0]], [1, 2], 0.1),
    "graph has 3 nodes": lambda: rcc.solve(PLANE, [[], []], nx.path_graph(3)),
    "not strongly connected": lambda: rcc.solve(PLANE, [[], []], nx.DiGraph([(0, 1)])),
    "some node cannot reach": lambda: rcc.solve(PLANE, [[], []], nx.empty_graph(2)),
    "epsilon must lie": lambda: rcc.solve(PLANE, [INTERVAL] * 2, epsilon=1),
    "delta must lie": lambda: rcc.solve(PLANE, [INTERVAL], delta=0),
    "epsilon is too small": lambda: rcc.solve(PLANE, [INTERVAL], epsilon=1e-12),
    "function returned NaN": lambda: rcc.solve(PLANE, [rcc.SampledRows(not_a_number)]),
    "NanLater returned NaN": lambda: rcc.solve(rcc.Problem([1], 0, 1), [NanLater()]),
    "returned A of shape": lambda: rcc.solve(PLANE, [rcc.SampledRows(lambda *_: ([1, 0], 1))]),
    "needs finite numbers": lambda: rcc.Ball([0, np.nan], 1),
    "unknown policy 'best'": lambda: rcc.solve(PLANE, [[]], policy="best"),
    "unknown solver 'best'": lambda: rcc.solve(PLANE, [[]], solver="best"),
    "but got str": lambda: rcc.solve(PLANE, ["x <= 1"]),
    "link_period must be at least": lambda: rcc.Asynchronous(link_period=1e-320),
    "pace must be": lambda: rcc.Asynchronous(pace=(1e-320, 1)),
    "loss must lie": lambda: rcc.Asynchronous(loss=2),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_named(message):
    with pytest.raises(rcc.InputError, match=message):
        BAD[message]()


@pytest.mark.parametrize("policy", POLICIES)
def test_a_node_holds_any_mix_of_constraints(policy):
    caps = [rcc.IntervalMatrix([axis], [1], [0.25 * axis]) for axis in np.eye(3)[:2]]
    held = [[*caps, rcc.HalfSpace([0, 0, 1], 0.5)], []]
    result = rcc.solve(rcc.Problem([-1, -1, -1], 0, 9), held, policy=policy, epsilon=0.02)
    assert result.point == pytest.approx((0.8, 0.8, 0.5), abs=0.002)
    rng = np.random.default_rng(0)
    assert rcc.empirical_violation(result.point, held, rng) <= 0.01
    assert rcc.empirical_violation((0.8, 0.8, 0.6), held, rng) == 1


def test_a_nodes_uncertain_constraints_share_its_levels():
    parts = [AtLeastUniform(), AtLeastUniform()]
    rcc.solve(rcc.Problem([1], 1, 2), [parts], epsilon=0.2, delta=0.04)
    assert [sum(map(len, each.draws)) for each in parts] == [1 + rcc.sample_size(1, 0.1, 0.02)] * 2


@pytest.mark.parametrize("runtime", [None, rcc.Asynchronous()])
def test_progress_gives_each_round_and_a_rising_lower_bound(runtime):
    heard = []
    problem, constraints = uncertain_milp(np.random.default_rng(0), 4)
    result = rcc.solve(problem, constraints, runtime=runtime, progress=lambda *a: heard.append(a))
    rounds, costs = zip(*heard, strict=True)
    assert rounds == tuple(range(1, result.stats.rounds + 1))
    assert list(costs) == sorted(costs)
    assert costs[0] < costs[-1] == result.solution.cost


@pytest.mark.parametrize("runtime", [None, rcc.Asynchronous()])
@pytest.mark.parametrize("limit", [1, 3, 40])
def test_a_time_limit_ends_the_run_with_the_bound_so_far(runtime, limit, monkeypatch):
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    options = {"policy": "paper", "runtime": runtime, "time_limit": limit}
    result = rcc.solve(rcc.Problem([1], 0, 1e6), [EverHigher(), EverHigher(), []], **options)
    assert (result.status, result.point) == ("not_converged", None)
    assert result.stats.rounds <= limit
    assert (result.solution is None) == (limit == 1)
