import numpy as np

from wsn_localize.distributed.cooperation.joint_fit import NormalEquations


def test_each_step_is_that_of_dense_least_squares():
    rng = np.random.default_rng(0)
    columns = rng.integers(11, size=(40, 4))  # some twice in a row, and the last in none
    equations = NormalEquations(columns, 12)
    for damping in (1e-6, 3.0):
        entries, residuals, dense = (
            rng.normal(size=(40, 4)),
            rng.normal(size=40),
            np.zeros((40, 12)),
        )
        np.add.at(dense, (np.arange(40)[:, None], columns), entries)
        damped = np.vstack([dense, damping**0.5 * np.eye(12)]), np.append(residuals, np.zeros(12))
        expected = np.linalg.lstsq(*damped, rcond=None)[0]
        assert np.allclose(equations.step(entries, residuals, damping), expected)


def test_a_very_steep_row_leaves_the_matrix_regular():
    equations = NormalEquations(np.array([[0, 1]]), 2)
    step = equations.step(np.array([[1e12, -1e12]]), np.array([2e12]), 1e-6)
    assert np.allclose(step, [1, -1], rtol=1e-4)
