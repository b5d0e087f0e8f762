"""Roots, weights, ties, fixed values, correlations, refits and objectives, against closed forms."""

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import linalg, optimize, special, stats
from small_models import Y, three_effects

RNG = np.random.default_rng(0)
TABLE = RNG.normal(size=(6, 3)) + np.arange(3)
ROWS = RNG.multivariate_normal(np.zeros(3), [[1, 0.6, -0.3], [0.6, 2, 0.2], [-0.3, 0.2, 1]], 40)


def baranov(f, mortality):
    return f / (f + mortality) * -np.expm1(-f - mortality)


def solve_baranov(share, mortality):
    return optimize.brentq(lambda f: baranov(f, mortality) - share, 0, 50, xtol=1e-15)


def test_root_of_numbers():
    assert_allclose(pl.root(lambda x: x**2 - Y, 1.0), np.sqrt(Y), rtol=1e-14)
    assert pl.root(np.arctan, 20.0) == approx(0, abs=1e-12)  # Newton's method alone diverges
    assert np.isnan(pl.root(lambda x: x**2 + 1, 1.0))


def test_root_never_returns_a_pole():
    assert np.isnan(pl.root(lambda x: 1 / (x - 1) + (x - 1), np.array([1.3, 2, 6, -2]))).all()


def test_root_far_from_its_start():
    assert pl.root(lambda x: x**3 - 1e30, 1.0) == approx(1e10)


def root_in_both(theta, u):
    if isinstance(u, np.ndarray):
        return np.array([solve_baranov(share, theta[1]) for share in special.expit(theta[0] + u)])
    return pl.root(lambda f: baranov(f, theta[1]) - special.expit(theta[0] + u), 0.2)


def nested_roots(theta, u):
    if isinstance(u, np.ndarray):
        return np.cbrt(np.log(2 + theta[1] * np.exp(u)) - theta[0])
    inner = pl.root(lambda x: np.exp(x) - 2 - theta[1] * np.exp(u), 0.0)
    return pl.root(lambda x: x**3 - inner + theta[0], 1.0)


def transitions(theta, u):
    expm = linalg.expm if isinstance(u, np.ndarray) else pl.expm
    rates = np.exp(theta + u)
    return expm(rates[:, None] * np.array([[-1, 1], [1, -1]]))[0]


def interpolated(theta, u):
    return np.interp(u + np.array([0.5, 2]), [-1, 1.2, 4], np.append(theta, u[0] / 4))


@pytest.mark.parametrize("mean", [root_in_both, nested_roots, transitions, interpolated])
def test_laplace_through(mean):
    y, theta = np.array([0.6, 0.1]), np.array([-1.0, 0.3])

    def term(theta, u):
        return np.sum(u**2 + (mean(theta, u) - y) ** 2) / 2

    def nll(theta):
        return fd.dense_laplace(lambda u: term(theta, u), np.zeros(2))[0]

    m = pl.Model()
    m.add(-term(m.param("theta", theta), m.random("u", 2)))
    value, gradient = m.objective().value_and_grad(theta)
    assert value == approx(nll(theta), abs=1e-7)
    assert_allclose(gradient, fd.gradient(nll, theta), atol=1e-6)


def column_means(y=TABLE, **options):
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", np.zeros(3)), 1), y, **options)
    return m


def test_weights_count_as_repeats():
    weights = np.array([2, 0, 1, 3, 1, 1])
    weighted = column_means(weights=weights[:, None]).fit()
    repeated = column_means(np.repeat(TABLE, weights, 0)).fit()
    assert weighted.nll == approx(repeated.nll)
    assert_allclose(weighted.estimate("mu"), np.average(TABLE, 0, weights), atol=1e-7)
    assert_allclose(weighted.se("mu"), 8**-0.5)


def test_a_weight_of_zero_drops_a_value_of_no_probability():
    m = pl.Model()
    m.observe("y", pl.Poisson(m.param("mean", 1.0, lower=0) * [1, 0, 1]), Y, weights=[1, 0, 1])
    assert m.fit().estimate("mean") == approx(2)


def test_tied_elements_share_a_value():
    fit = column_means().fit(tie={"mu": ["b", "a", "b"]})
    shared = TABLE[:, ::2].mean()
    assert_allclose(fit.estimate("mu"), [shared, TABLE[:, 1].mean(), shared], atol=1e-7)
    assert_allclose(fit.cov("mu"), np.array([[1, 0, 1], [0, 2, 0], [1, 0, 1]]) / 12, atol=1e-8)
    assert fit.aic == approx(2 * fit.nll + 4)


def test_some_elements_fixed():
    fit = column_means().fit(fix={"mu": [np.nan, 5, np.nan]})
    means = [TABLE[:, 0].mean(), 5, TABLE[:, 2].mean()]
    assert_allclose(fit.estimate("mu"), means, atol=1e-7)
    assert_allclose(fit.se("mu"), [6**-0.5, 0, 6**-0.5])
    assert fit.nll == approx(-stats.norm.logpdf(TABLE, means).sum())
    assert_allclose(fit.refit(fix={"mu": [7, np.nan, np.nan]}).estimate("mu"), [7, *means[1:]])


def test_a_correlation_matrix_reaches_the_sample_correlation():
    m = pl.Model()
    sd = m.param("sd", np.ones(3), lower=0)
    cov = m.correlation("rho", 3) * np.outer(sd, sd)
    m.observe("y", pl.MultivariateNormal(m.param("mu", np.zeros(3)), cov), ROWS)
    fit, rho = m.fit(), np.corrcoef(ROWS.T)
    assert_allclose(fit.estimate("rho"), rho, atol=1e-5)
    assert_allclose(fit.se("rho"), (1 - rho**2) / np.sqrt(40), atol=1e-5)
    assert fit.aic == approx(2 * fit.nll + 18)
    assert m.fit(fix={"rho": rho}).nll == approx(fit.nll)


def regression(x, y):
    m = pl.Model()
    u = m.random("u", (len(y), 1))
    m.prior(u, pl.Normal(0, 0.5))
    mean = m.param("b", 0.0) * np.log(m.data("x", x)) + u
    m.observe("y", pl.MultivariateNormal(mean, m.param("v", 1.0, lower=0) * (np.eye(3) + 0.3)), y)
    m.observe("z", pl.Normal(mean, 2), y)
    return m


def test_a_refit_equals_a_fresh_fit_when_missing_values_move():
    x, holes = np.exp(ROWS[:6]), np.eye(6, 3) > 0
    before, after = np.where(holes, np.nan, TABLE), np.where(holes[::-1], np.nan, 2 * TABLE)
    refit = regression(x, before).fit().refit({"x": x[::-1], "y": after, "z": after})
    fresh = regression(x[::-1], after).fit()
    assert refit.nll == approx(fresh.nll, rel=1e-10)
    for name in ("b", "v", "u"):
        assert_allclose(refit.estimate(name), fresh.estimate(name), atol=1e-4)
        assert_allclose(refit.se(name), fresh.se(name), rtol=1e-4)


def test_a_model_keeps_its_own_copy_of_arrays():
    y, scale = Y.copy(), np.ones(3)
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0) * scale, 1), y)
    y[:], scale[:] = 0, 7
    assert m.fit().estimate("mu") == approx(2)


def test_errors_of_effects_and_of_derived_quantities():
    m, mu, u = three_effects()
    fit = m.fit()
    # Each mode is (y - mu) / 2, with variance 1/2 when mu is known.
    assert_allclose(fit.estimate("u"), (Y - 2) / 2, atol=1e-8)
    assert_allclose(fit.cov("u"), np.eye(3) / 2 + 1 / 6, rtol=1e-6)
    assert fit.se(np.exp(mu + u[0])) == approx(np.exp(1.5) * np.sqrt(1 / 2 + 1 / 6))
    assert_allclose(fit.confint("mu"), stats.norm.interval(0.95, 2, np.sqrt(2 / 3)), rtol=1e-6)


@pytest.mark.parametrize("jacobian", [False, True])
def test_objective_on_the_unconstrained_scale(jacobian):
    m = pl.Model()
    start = np.array([0.5, 3.0, -2.0, 1.5])
    lower, upper = [-np.inf, 1, -np.inf, 1], [np.inf, np.inf, -1, 4]
    m.observe("y", pl.Normal(m.param("a", start, lower=lower, upper=upper), 1), np.ones(4))
    objective = m.objective(jacobian=jacobian)
    assert objective.names == ["a[0]", "a[1]", "a[2]", "a[3]"]

    def natural(x):
        return objective.natural(x)["a"]

    def expected(x):
        volume = np.linalg.slogdet(fd.gradient(natural, x))[1]
        return -stats.norm.logpdf(natural(x), 1).sum() - jacobian * volume

    assert_allclose(natural(objective.x0), start)
    x = objective.x0 + 0.3
    value, gradient = objective.value_and_grad(x)
    assert value == approx(expected(x), rel=1e-10)
    assert_allclose(gradient, fd.gradient(expected, x), rtol=1e-6)


def test_jacobian_of_a_correlation_matrix():
    m = pl.Model()
    m.observe("y", pl.MultivariateNormal(0, m.correlation("rho", 3)), ROWS)
    plain, adjusted = m.objective(), m.objective(jacobian=True)

    def volume(x):
        slopes = fd.gradient(lambda x: plain.natural(x)["rho"][np.tril_indices(3, -1)], x)
        return np.linalg.slogdet(slopes)[1]

    x = np.array([0.4, -0.7, 0.2])
    difference = np.hstack(plain.value_and_grad(x)) - np.hstack(adjusted.value_and_grad(x))
    assert_allclose(difference, [volume(x), *fd.gradient(volume, x)], atol=1e-7)
