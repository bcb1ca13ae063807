import numpy as np
import pytest
import scipy.signal

from dq2mc_ft.classical.statistics import correlated_mean


@pytest.mark.parametrize("memory", [0.0, 0.8])
def test_autoregressive_chains(memory):
    noise = np.random.default_rng(1).normal(size=(4, 20_000))
    result = correlated_mean(scipy.signal.lfilter([1], [1, -memory], noise))
    assert result.autocorrelation == pytest.approx((1 + memory) / (1 - memory), rel=0.1)
    assert result.error == pytest.approx(1 / (1 - memory) / np.sqrt(noise.size), rel=0.1)


def test_chains_that_disagree_widen_the_error():
    chains = 0.01 * np.random.default_rng(2).normal(size=(2, 1000)) + [[0], [1]]
    assert correlated_mean(chains).error > 0.25


def test_constant_series():
    result = correlated_mean(np.full((2, 30), 0.1))
    assert (result.error, result.autocorrelation) == (0, None)
