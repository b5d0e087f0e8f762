import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.transfer import almon, geometric
from scipy.optimize import curve_fit
from simulated_sites import simulate


@pytest.mark.parametrize(("rule", "cost"), [("aic", 2), ("bic", np.log(40))])
def test_almon_is_least_squares_on_powers_of_the_day(rule, cost):
    data = simulate(1, sites=1, sd=1)
    y, fits = data.response[:, 0] / data.scale.clip(0.5), []
    for degree in range(9):
        powers = np.vander(np.linspace(-1, 1, 12), degree + 1)
        beta, (rss,), *_ = np.linalg.lstsq(np.column_stack([np.ones(40), data.daily @ powers]), y)
        fits.append((40 * np.log(rss) + cost * degree, degree, powers @ beta[1:]))
    _, degree, weights = min(fits)
    fit = almon(y, data.daily, degree=rule)
    assert fit.estimate("degree") == degree
    assert_allclose(fit.estimate("weights"), weights, atol=1e-9)


def test_almon_refuses_more_terms_than_the_data_hold():
    data = simulate(2)
    with pytest.raises(pl.DataError, match="allow only 11"):
        almon(data.response, data.daily, degree=12)


def test_geometric_matches_nonlinear_least_squares():
    rng, lags = np.random.default_rng(3), np.arange(20)[::-1]
    daily = rng.normal(size=(50, 20))

    def mean(daily, intercept, amplitude, decay):
        return intercept + daily @ (amplitude * decay**lags)

    y = mean(daily, 1, 2, 0.8) + rng.normal(size=50)
    best, cov = curve_fit(mean, daily, y, [1, 2, 0.8], xtol=1e-13, ftol=1e-13)
    fit, names = geometric(y, daily), ["intercept", "amplitude", "decay"]
    assert_allclose(np.hstack([fit.estimate(name) for name in names]), best, rtol=1e-6)
    assert_allclose(np.hstack([fit.se(name) for name in names]), cov.diagonal() ** 0.5, rtol=1e-4)


def test_geometric_weights_that_grow_are_at_the_bound():
    rng = np.random.default_rng(4)
    daily = rng.normal(size=(50, 10))
    with pytest.warns(RuntimeWarning, match="decay is at its bound 1"):
        fit = geometric(daily @ np.linspace(2, 1, 10) + rng.normal(size=50), daily)
    assert np.isnan(fit.se("decay"))
