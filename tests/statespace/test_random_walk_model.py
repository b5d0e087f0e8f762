import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.statespace import random_walk
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

RNG = np.random.default_rng(1)
STEPS = np.r_[1, RNG.integers(1, 31, 48), 30]  # with gaps and replicates, out of order
VALUES = 10 + RNG.normal(size=31).cumsum()[STEPS] + RNG.normal(0, 0.7, 50)
DATA = {"t": np.r_[STEPS, 7] + 1999, "y": np.r_[VALUES, np.nan]}


def covariance(sd_level, sd):
    return sd_level**2 * np.minimum.outer(STEPS, STEPS) + sd**2 * np.eye(50)


def test_the_fit_is_that_of_the_dense_normal_distribution():
    def nll(x):
        return -multivariate_normal.logpdf(VALUES - x[0], cov=covariance(*x[1:]))

    best = minimize(nll, [10, 1, 1])
    fit = random_walk(DATA, value="y", time="t", forecast=3)
    assert_allclose(fit.nll, best.fun)
    assert_allclose([fit.estimate(name) for name in ("start", "sd_level", "sd")], best.x, rtol=1e-4)
    link = best.x[1] ** 2 * np.minimum.outer(np.arange(1, 34), STEPS)
    levels = best.x[0] + link @ np.linalg.solve(covariance(*best.x[1:]), VALUES - best.x[0])
    assert_allclose(fit.estimate("level"), levels, atol=1e-4)
    assert list(fit.labels("level")) == list(range(2000, 2033))
    figure = fit.plot()
    assert_allclose(figure.axes[0].lines[-1].get_ydata(), levels, atol=1e-4)
    plt.close(figure)


def test_predict_equals_levels_past_the_data():
    longer = random_walk(DATA, value="y", time="t", forecast=5)
    predicted = random_walk(DATA, value="y", time="t").predict({"t": [2034, 2003]})
    assert_allclose(predicted[["lower", "upper"]], longer.confint("level")[[34, 3]], rtol=1e-5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"t": [1, 2.5, 3], "y": [1, 2, 3]}, "whole numbers"),
        ({"t": [1, 1, 1], "y": [1, 2, 3]}, "two times"),
        ({"t": [1, 2, 3], "y": [2, 2, 2]}, "differ"),
        ({"t": [1, 2, 10**9], "y": [1, 2, 3]}, "longer unit"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(pl.DataError, match=message):
        random_walk(data, value="y", time="t")
