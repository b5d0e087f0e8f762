"""Simulation from a model's own statements, and the check of Laplace's method that uses it."""

import numpy as np
import plaice as pl
import pytest
from example_models import Y, group_data, group_model, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.linalg import toeplitz


def draws(fit, name, count=3000, **options):
    return np.array([fit.simulate(seed=seed, **options)[name] for seed in range(count)])


def assert_standard(values):
    """Independent standard normals, judged along the flattened array."""
    flat = np.ravel(values)
    assert stats.kstest(flat, "norm").pvalue > 0.002
    assert abs(np.corrcoef(flat[1:], flat[:-1])[0, 1]) < 3.5 / np.sqrt(flat.size)


def with_prior(shape, state):
    m = pl.Model()
    x = m.random("x", shape)
    state(m, x)
    m.observe("y", pl.Normal(x, 1), np.ones(shape))
    return m


def test_new_effects_add_their_variance():
    fit = three_effects().fit()
    new, kept = draws(fit, "y"), draws(fit, "y", random="fitted")
    assert_standard((new - 2) / np.sqrt(2))
    assert_standard(kept - 2 - (Y - 2) / 2)
    assert (new.var(axis=0), kept.var(axis=0)) == (pytest.approx(2, 0.1), pytest.approx(1, 0.1))
    assert_array_equal(fit.simulate(seed=1, random="fitted")["u"], fit.estimate("u"))


def test_an_added_density_cannot_be_simulated():
    m = pl.Model()
    u = m.random("u", 3)
    m.add(-(u**2) / 2)
    m.observe("y", pl.Normal(u, 1), Y)
    with pytest.raises(pl.ModelError, match=r"\bu\b"):
        m.fit().simulate(seed=1)
    assert (m.fit().simulate(seed=1, random="fitted")["y"] != Y).all()


BAND = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(4, 4))
EVERY_DISTRIBUTION = [
    pl.Normal(1, 2),
    pl.LogNormal(0, 1),
    pl.StudentT(4, 0, 1),
    pl.Gamma(2, 1),
    pl.Beta(2, 3),
    pl.Weibull(2, 1),
    pl.Exponential(2),
    pl.Logistic(0, 1),
    pl.Cauchy(0, 1),
    pl.SkewNormal(0, 1, 2),
    pl.Tweedie(2, 1, 1.5),
    pl.Poisson(3),
    pl.Binomial(9, 0.4),
    pl.NegativeBinomial(3, 2),
    pl.BetaBinomial(9, 2, 3),
    pl.ConwayMaxwellPoisson(3, 0.7),
    pl.Multinomial(20, [0.1, 0.2, 0.3, 0.4]),
    pl.DirichletMultinomial(20, [1, 2, 3, 4]),
    pl.Dirichlet([1, 2, 3, 4]),
    pl.MultivariateNormal(np.zeros(4), np.eye(4) + 1),
    pl.AR1(0.5, 1),
    pl.AutoRegressive([0.5, 0.2], 1),
    pl.RandomWalk(1),
    pl.GMRF(BAND),
    pl.Separable(pl.AR1(0.5, 1), pl.GMRF(BAND)),
    pl.ZeroInflated(0.3, pl.Poisson(3)),
    pl.Mixture([0.3, 0.7], [pl.Normal(0, 1), pl.Normal(3, 1)]),
    pl.Truncated(pl.Normal(0, 1), lower=0),
    pl.Censored(pl.Normal(0, 1), upper=0.5),
]


@pytest.mark.parametrize("distribution", EVERY_DISTRIBUTION, ids=lambda d: type(d).__name__)
def test_every_distribution_follows_its_seed_and_not_the_data(distribution):
    columns = 1 if isinstance(distribution, pl.ConwayMaxwellPoisson) else 4  # its draws are slow
    m, y = pl.Model(), distribution.simulate((400, columns), seed=99)
    m.observe("y", distribution, y)
    m.observe("twin", distribution, y)
    fit = m.fit()
    first, again, other = (fit.simulate(seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first["y"], again["y"])
    last = first["y"][:, -1]
    for unrelated in (y, first["twin"], other["y"]):
        assert abs(stats.spearmanr(last, unrelated[:, -1]).statistic) < 0.2
    assert stats.ks_2samp(last, y[:, -1], method="asymp").pvalue > 0.001
    assert np.isfinite(fit.refit(first).nll)


def test_statements_are_drawn_in_the_order_of_their_dependence():
    m = pl.Model()
    low, middle, top = (m.random(name, 2000) for name in ["low", "middle", "top"])
    m.observe("y", pl.Normal(low, 0.1), np.zeros(2000))
    m.prior(low, pl.Normal(2 * middle, 0.2))
    m.prior(middle, pl.Normal(top[::-1], 0.3))
    m.prior(top, pl.Normal(5, 1))
    new = m.fit().simulate(seed=1)
    assert_standard(new["top"] - 5)
    assert_standard((new["middle"] - new["top"][::-1]) / 0.3)
    assert_standard((new["low"] - 2 * new["middle"]) / 0.2)
    assert_standard((new["y"] - new["low"]) / 0.1)


@pytest.mark.parametrize("size", [5, 8, 50_000])
def test_a_nonlinear_series(size):
    def step(x):
        return 0.8 * x + np.sin(x) / 10

    fit = with_prior(size, lambda m, x: m.prior(x[1:], pl.Normal(step(x[:-1]), 0.5))).fit()
    new = [fit.simulate(seed=seed) for seed in range(1 + 2000 // size)]
    x, y = (np.array([each[name] for each in new]) for name in "xy")
    assert_array_equal(x[:, 0], fit.estimate("x")[0])
    assert_standard((x[:, 1:] - step(x[:, :-1])) / 0.5)
    assert_standard(y - x)


def test_a_vector_series_with_correlated_steps():
    transition, cov = np.array([[0.5, 0.3], [-0.2, 0.7]]), np.array([[1, 0.8], [0.8, 2]])

    def state(m, x):
        m.prior(x[1:], pl.MultivariateNormal(x[:-1] @ transition, cov))

    x = with_prior((3000, 2), state).fit().simulate(seed=1)["x"]
    assert_standard(np.linalg.solve(np.linalg.cholesky(cov), (x[1:] - x[:-1] @ transition).T).T)


def test_a_series_through_a_cumulative_sum():
    def state(m, x):
        m.prior(x[0], pl.Normal(0, 1))
        m.prior(x[1:], pl.Normal(-0.5 * np.cumsum(x)[:-1], 1))

    x = draws(with_prior(20, state).fit(), "x", 100)
    assert_standard(x[:, 1:] + 0.5 * x.cumsum(axis=1)[:, :-1])


def test_a_random_walk_starts_from_its_fitted_value_or_its_own_prior():
    fit = with_prior(6, lambda m, x: m.prior(x, pl.RandomWalk(0.5))).fit()
    x = draws(fit, "x", 500)
    assert_array_equal(x[:, 0], fit.estimate("x")[0])
    assert_standard(np.diff(x) / 0.5)

    def anchored(m, x):
        m.prior(x, pl.RandomWalk(0.5))
        m.prior(x[0], pl.Normal(7, 2))

    x = draws(with_prior(6, anchored).fit(), "x", 500)
    assert_standard(np.c_[(x[:, 0] - 7) / 2, np.diff(x) / 0.5])


def test_separable_and_markov_fields():
    field = pl.Separable(pl.AR1(0.7, 2), pl.GMRF(BAND))
    x = draws(with_prior((3, 4), lambda m, x: m.prior(x, field)).fit(), "x").reshape(-1, 12)
    cov = np.kron(4 * toeplitz(0.7 ** np.arange(3)), np.linalg.inv(BAND.toarray()))
    white = np.linalg.solve(np.linalg.cholesky(cov), x.T)
    assert_allclose(np.cov(white), np.eye(12), atol=0.09)


def test_a_separable_field_that_walks_along_one_axis():
    field = pl.Separable(pl.RandomWalk(0.5), pl.AR1(0.7, 1))
    fit = with_prior((400, 4), lambda m, x: m.prior(x, field)).fit()
    x, factor = fit.simulate(seed=1)["x"], np.linalg.cholesky(toeplitz(0.7 ** np.arange(4)))
    assert_array_equal(x[0], fit.estimate("x")[0])
    assert_standard(np.linalg.solve(factor, np.diff(x, axis=0).T / 0.5).T)


def test_missing_values_stay_missing_and_reml_parameters_keep_their_estimates():
    group, y = group_data(groups=3, each=2000)
    y[5] = np.nan
    fit = group_model(group, y).fit(reml=["mu"])
    new = fit.simulate(seed=1)
    assert_array_equal(np.isnan(new["y"]), np.isnan(y))
    errors = (new["y"] - fit.estimate("mu") - new["u"][group]) / fit.estimate("sd")
    assert_standard(errors[~np.isnan(y)])


def test_simulation_uses_replaced_data():
    m = pl.Model()
    m.observe("y", pl.Normal(m.data("x", np.zeros(3)), 1e-9), np.zeros(3))
    assert_allclose(m.fit().refit({"x": Y, "y": Y}).simulate(seed=1)["y"], Y, atol=1e-7)


def test_priors_in_a_circle_or_twice_over_are_refused():
    circle = with_prior(9, lambda m, x: m.prior(x, pl.Normal(0.5 * x[np.arange(9) - 1], 1)))
    twice = with_prior(3, lambda m, x: [m.prior(x, pl.Normal(k, 1)) for k in (0, 1)])
    for m in (circle, twice):
        with pytest.raises(pl.ModelError, match="simulate"):
            m.fit().simulate(seed=1)


def test_laplace_has_no_bias_in_a_normal_model():
    table = group_model(*group_data(groups=30)).fit().check_laplace(400, seed=1)
    assert list(table.index) == ["mu", "sd_group", "sd"]
    assert (table["p_value"] > 0.005).all()
    assert_allclose(table["bias_se"], table["se"] / 20, rtol=0.15)


def test_laplace_is_biased_for_binary_pairs_and_quadrature_is_not():
    rng = np.random.default_rng(1)
    y = rng.binomial(2, stats.logistic.cdf(rng.normal(0.5, 2, 300)))
    m = pl.Model()
    mu, u = m.param("mu", 0.0), m.random("u", 300)
    m.prior(u, pl.Normal(0, m.param("sd", 1.0, lower=0)))
    m.observe("y", pl.Binomial(2, logit=mu + u), y)
    laplace, exact = m.fit(), m.fit(quadrature=21)
    row = laplace.check_laplace(200, seed=1).loc["sd"]
    assert row["p_value"] < 1e-6
    assert 0.4 < row["bias"] / (laplace.estimate("sd") - exact.estimate("sd")) < 1.5
    assert (exact.check_laplace(200, seed=1)["p_value"] > 0.005).all()
