"""Where rounding makes a solve come out cheaper than the leader that it should improve on."""

import rcc_core as rcc
from rcc_core.ascent import optimum_above
from rcc_core.solvers.registry import get_solver

PROBLEM = rcc.Problem([1, 0], -9, 9)
FACE = rcc.HalfSpace([-1, 0], -1)


def ascend(leader_point, cut):
    leader = PROBLEM.solution(leader_point, [FACE])
    return leader, optimum_above(leader, [FACE, cut], PROBLEM, get_solver("auto"))


def test_a_step_along_a_flat_face_outranks_a_leader_that_rounding_raised():
    leader, found = ascend((1 + 1e-15, -9.0), rcc.HalfSpace([0, -1], -2))
    assert found.point == (1, 2)
    assert found.rank > leader.rank


def test_the_same_vertex_but_for_rounding_leaves_the_leader_in_place():
    leader, found = ascend((1 + 1e-15, 2 - 2e-11), rcc.HalfSpace([0, -1], -2))
    assert found is leader
