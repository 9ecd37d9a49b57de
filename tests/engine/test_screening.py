"""Screened samples have the distribution of samples that are drawn in full."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

import rcc_core as rcc
from rcc_core.screening import deepest_samples


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
@pytest.mark.parametrize("wanted", [1, 3])
def test_the_depths_are_those_of_plain_sampling(wanted, scale):
    rng = np.random.default_rng(0)
    spans = scale * rng.standard_normal(20) * 10.0 ** rng.uniform(-2, 0, 20)
    least = -spans.sum() / 2 - 2.6 * np.linalg.norm(spans) / 12**0.5  # rarely violated
    screened, plain = np.zeros((2, 1500, wanted))
    for trial in range(1500):
        depths = least + deepest_samples(spans, least, 400, wanted, rng) @ spans
        assert (depths > 0).all()
        screened[trial, : len(depths)] = depths
        plain[trial] = np.maximum(-np.sort(-least - rng.random((400, 20)) @ spans)[:wanted], 0)
    assert 0.2 < (plain[:, 0] > 0).mean() < 0.9
    for place in range(wanted):
        assert ks_2samp(screened[:, place], plain[:, place]).pvalue > 1e-3


def test_a_violation_that_only_the_fractions_bring_is_found():
    """It needs u above 0.999, which lies within the last of the 256 levels."""
    rng = np.random.default_rng(0)
    found = [len(deepest_samples(np.ones(1), -0.999, 1000, 1, rng)) for _ in range(1000)]
    assert np.mean(found) == pytest.approx(1 - 0.999**1000, abs=0.05)


def test_a_robust_lp_of_many_variables_keeps_its_guarantee():
    rng = np.random.default_rng(0)
    matrices = rng.standard_normal((3, 40, 14))
    rows = [rcc.IntervalMatrix(each, 20 * np.linalg.norm(each, axis=1), 0.2) for each in matrices]
    result = rcc.solve(rcc.Problem(rng.standard_normal(14), -2000, 2000), rows, epsilon=0.05)
    assert result.status == "optimal"
    assert 0 < rcc.empirical_violation(result.point, rows, rng) <= 0.05
