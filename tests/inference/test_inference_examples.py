"""The examples of inference give what they should."""

import runpy
from pathlib import Path

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_only_sampling_errors_keep_the_level_of_a_test_for_a_shift():
    """Zheng and Cadigan (2021) found 97% and 5% with no shift, and 58% with a shift of 5."""
    study, rng = example("zheng_cadigan_simulation")["study"], np.random.default_rng(1)
    level, power = study(0, 300, rng), study(5, 300, rng)
    assert_allclose(level["significant %"], [97, 5, 5], atol=3.5)
    assert_allclose(power["significant %"], [100, 58, 58], atol=9)
    assert level["mean se", "sampling"] == pytest.approx(level["difference", "sd"], rel=0.12)


def test_emcee_draws_a_conjugate_posterior():
    pytest.importorskip("emcee")
    m = pl.Model()
    rate = m.param("rate", 1.0, lower=0)
    m.prior(rate, pl.Gamma(1.5, 1))
    m.observe("y", pl.Poisson(rate), [0, 1, 0])
    draws = example("mcmc_with_emcee")["posterior_draws"](m, 1500, np.random.default_rng(1))
    shares = [0.1, 0.5, 0.9]  # without the Jacobian they would be 0.34, 0.77 and 0.97
    assert_allclose(
        stats.gamma(2.5, scale=1 / 4).cdf(draws["rate"].quantile(shares)), shares, atol=0.05
    )
