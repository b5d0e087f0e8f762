"""Residuals, against dense Cholesky factors, filters on a grid and SciPy."""

import numpy as np
import plaice as pl
import pytest
from example_models import Y, count_model, group_data, group_model, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.linalg import toeplitz

N = 25
SERIES = np.random.default_rng(1).normal(size=(N, 2)).cumsum(axis=0) / 2
GAPPED = np.where(np.isin(np.arange(N), [0, 7, 8, N - 1]), np.nan, SERIES[:, 0])


def osa(fit, name="y", seed=1):
    return fit.residuals(name, kind="osa", seed=seed)


def whitened(residual, cov):
    flat = np.ravel(residual)
    seen, result = ~np.isnan(flat), np.full(flat.size, np.nan)
    result[seen] = np.linalg.solve(np.linalg.cholesky(cov[np.ix_(seen, seen)]), flat[seen])
    return result.reshape(np.shape(residual))


def assert_within(residuals, below, through, slack=1e-9):
    """A randomised residual is a point in the jump of the distribution function."""
    u = special.ndtr(residuals)
    assert (below - slack <= u).all()
    assert (u <= through + slack).all()


MOMENTS = [
    (pl.Gamma(2, 1.5), stats.gamma(2, scale=1.5)),
    (pl.LogNormal(0.3, 0.6), stats.lognorm(0.6, scale=np.exp(0.3))),
    (pl.StudentT(5, 1, 2), stats.t(5, 1, 2)),
    (pl.Weibull(1.7, 2), stats.weibull_min(1.7, scale=2)),
    (pl.Exponential(0.4), stats.expon(scale=2.5)),
    (pl.Logistic(1, 2), stats.logistic(1, 2)),
    (pl.SkewNormal(1, 2, 3), stats.skewnorm(3, 1, 2)),
    (pl.Poisson(2.5), stats.poisson(2.5)),
    (pl.Binomial(5, 0.3), stats.binom(5, 0.3)),
    (pl.NegativeBinomial(2, 3), stats.nbinom(3, 0.6)),
    (pl.BetaBinomial(5, 2, 3), stats.betabinom(5, 2, 3)),
    (pl.ConwayMaxwellPoisson(2.5, 1), stats.poisson(2.5)),
]


def fit_of(distribution, y):
    m = pl.Model()
    m.observe("y", distribution, y)
    return m.fit()


@pytest.mark.parametrize(("ours", "theirs"), MOMENTS, ids=lambda d: type(d).__name__)
def test_residuals_without_effects(ours, theirs):
    y = np.array([1, np.nan, 4, 2])
    fit, seen = fit_of(ours, y), [0, 2, 3]
    assert_allclose(fit.residuals("y"), y - theirs.mean(), atol=1e-9)
    assert_allclose(
        fit.residuals("y", kind="pearson"), (y - theirs.mean()) / theirs.std(), atol=1e-9
    )
    assert np.isnan(osa(fit)[1])
    assert_within(osa(fit)[seen], theirs.cdf(y[seen] - 1e-12), theirs.cdf(y[seen]))


def test_response_and_pearson_residuals_are_at_the_mode():
    group, y = group_data()
    fit = group_model(group, y).fit()
    expected = y - fit.estimate("mu") - fit.estimate("u")[group]
    assert_allclose(fit.residuals("y"), expected)
    assert_allclose(fit.residuals("y", kind="pearson"), expected / fit.estimate("sd"))


@pytest.mark.parametrize("y", [SERIES[:, 0], GAPPED], ids=["whole", "gapped"])
@pytest.mark.parametrize("logged", [False, True])
def test_a_stationary_series(y, logged):
    m = pl.Model()
    mu, x = m.param("mu", 0.0), m.random("x", N)
    m.prior(x, pl.AR1(0.8, 1.5))
    m.observe("y", (pl.LogNormal if logged else pl.Normal)(mu + x, 0.4), np.exp(y) if logged else y)
    fit, cov = m.fit(), 1.5**2 * toeplitz(0.8 ** np.arange(N)) + 0.16 * np.eye(N)
    assert_allclose(osa(fit), whitened(y - fit.estimate("mu"), cov), atol=1e-8)


def test_a_long_walk_with_an_improper_start_against_the_kalman_filter():
    y = np.random.default_rng(1).normal(size=20_000).cumsum()
    y[[0, 50]] = np.nan
    m = pl.Model()
    x = m.random("x", y.size)
    m.prior(x, pl.RandomWalk(0.9))
    m.observe("y", pl.Normal(x, 0.5), y)
    expected, mean, variance = [np.nan, np.nan], y[1], 0.25
    for value in y[2:]:
        variance += 0.81
        expected.append((value - mean) / np.sqrt(variance + 0.25))
        if not np.isnan(value):
            gain = variance / (variance + 0.25)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    assert_allclose(osa(m.fit()), expected, atol=1e-7)


@pytest.mark.parametrize("sd_step", [1e-3, 1, 1e3])
def test_a_smooth_trend_has_two_improper_predictions(sd_step):
    m, y = pl.Model(), SERIES[:, 0]
    x = m.random("x", N)
    m.prior(x[2:], pl.Normal(2 * x[1:-1] - x[:-2], sd_step))
    m.observe("y", pl.Normal(x, 0.5), y)
    twice = np.diff(np.eye(N), 2, axis=0)
    expected = whitened(twice @ y, sd_step**2 * np.eye(N - 2) + twice @ twice.T / 4)
    assert_allclose(osa(m.fit()), np.r_[np.nan, np.nan, expected], atol=1e-6)


def test_reml_gives_recursive_residuals():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0), 1), Y)
    assert_allclose(osa(m.fit(reml=["mu"])), [np.nan, 1 / np.sqrt(2), 1.5 / np.sqrt(1.5)])


def test_crossed_effects_and_an_earlier_observation():
    rng = np.random.default_rng(1)
    row, column, y = rng.integers(4, size=N), rng.integers(5, size=N), SERIES[:, 0]
    m = pl.Model()
    a, b = m.random("a", 4), m.random("b", 5)
    mean = a[row] - 2 * b[column]
    m.observe("first", pl.Normal(mean[:10], 0.5), y[:10])
    m.observe("second", pl.Normal(mean[10:], 0.5), y[10:])
    m.prior(a, pl.Normal(1, 1))
    m.prior(b, pl.Normal(0, 1))
    cov = (row[:, None] == row) + 4 * (column[:, None] == column) + np.eye(N) / 4
    fit = m.fit()
    assert_allclose(np.r_[osa(fit, "first"), osa(fit, "second")], whitened(y - 1, cov), atol=1e-9)


@pytest.mark.parametrize("gaps", [False, True])
def test_multivariate_normal_observations(gaps):
    noise, y = np.array([[1, 0.6], [0.6, 2]]), SERIES.copy()
    if gaps:
        y[3, 0] = y[5, 1] = y[9, 0] = y[9, 1] = np.nan
    m = pl.Model()
    x = m.random("x", (N, 2))
    m.prior(x.T, pl.AR1(0.7, 1))
    m.observe("y", pl.MultivariateNormal(x, noise), y)
    cov = np.kron(toeplitz(0.7 ** np.arange(N)), np.eye(2)) + np.kron(np.eye(N), noise)
    assert_allclose(osa(m.fit()), whitened(y, cov), atol=1e-8)


def test_autocorrelated_observations():
    y = SERIES[:, 0]
    expected = whitened(y, 4 * toeplitz(0.6 ** np.arange(N)))
    assert_allclose(osa(fit_of(pl.AR1(0.6, 2), y)), expected, atol=1e-9)
    with pytest.raises(pl.DataError, match="whole or wholly missing"):
        fit_of(pl.AR1(0.6, 2), GAPPED)


def test_counts_against_a_filter_on_a_grid():
    y = np.array([2, 0, 1, 5, 9, 4, 0, 0, 3, 30, 12, 1])
    m = pl.Model()
    x = m.random("x", y.size)
    m.prior(x, pl.AR1(0.7, 1))
    m.observe("y", pl.Poisson(np.exp(1 + x)), y)
    fit, grid = m.fit(), np.linspace(-7, 7, 700)
    step, belief = stats.norm.pdf(grid[:, None], 0.7 * grid, np.sqrt(0.51)), stats.norm.pdf(grid)
    given, jumps = stats.poisson(np.exp(1 + grid)), []
    for count in y:
        jumps.append([belief @ given.cdf(k) / belief.sum() for k in (count - 1, count)])
        belief = step @ (belief * given.pmf(count))
    below, through = np.transpose(jumps)
    residuals = np.array([osa(fit, seed=seed) for seed in range(100)])
    assert_within(residuals, below, through, slack=0.005)
    shares = (special.ndtr(residuals[:, 0]) - below[0]) / (through[0] - below[0])
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert_array_equal(osa(fit, seed=0), residuals[0])


@pytest.mark.parametrize(
    "distribution",
    [
        lambda x: pl.Poisson(np.exp(x + 6)),
        lambda x: pl.Binomial(1, logit=2 * x),
        lambda x: pl.NegativeBinomial(np.exp(x), 2),
        lambda x: pl.Gamma(20, np.exp(x)),
        lambda x: pl.Normal(0, np.exp(x / 2)),
        lambda x: pl.Normal(np.exp(x / 3), 0.2),
        lambda x: pl.Tweedie(np.exp(x), 1.5, 1.4),
        lambda x: pl.ZeroInflated(0.3, pl.Poisson(np.exp(x + 1))),
        lambda x: pl.Censored(pl.Normal(x, 0.5), lower=0),
        lambda x: pl.Truncated(pl.Poisson(np.exp(x)), lower=1),
    ],
    ids=lambda make: type(make(0.0)).__name__,
)
def test_the_right_model_has_independent_standard_normal_residuals(distribution):
    size = 600
    m = pl.Model()
    x = m.random("x", size)
    m.prior(x, pl.AR1(0.8, 1))
    m.observe(
        "y", distribution(x), distribution(pl.AR1(0.8, 1).simulate(size, seed=1)).simulate(seed=2)
    )
    residuals = osa(m.fit(threads=1), seed=3)
    assert stats.kstest(residuals, "norm").pvalue > 0.002
    assert abs(np.corrcoef(residuals[1:], residuals[:-1])[0, 1]) < 3 / np.sqrt(size)


def test_residuals_with_the_seed_of_the_simulation_are_still_normal():
    fit = fit_of(pl.Binomial(1, 0.5), np.zeros(3000))
    for y in (fit.simulate(seed=1)["y"], pl.Binomial(1, 0.5).simulate(3000, seed=1)):
        assert stats.kstest(osa(fit.refit({"y": y}), seed=1), "norm").pvalue > 0.002


def test_compositions_are_taken_a_class_at_a_time():
    y, alpha = np.array([[3, 5, 2], [0, 1, 9], [6, 4, 0]]), np.array([1.0, 2.0, 3.0])
    left, first = 10 - np.c_[[0, 0, 0], y[:, 0]], y[:, :2]
    for ours, theirs in [
        (pl.Multinomial(10, alpha / 6), stats.binom(left, [1 / 6, 2 / 5])),
        (pl.DirichletMultinomial(10, alpha), stats.betabinom(left, [1, 2], [5, 3])),
    ]:
        residuals = osa(fit_of(ours, y))
        assert_within(residuals[:, :2], theirs.cdf(first - 1), theirs.cdf(first))
        assert np.isnan(residuals[:, 2]).all()
    residuals = osa(fit_of(pl.Dirichlet(alpha), [0.2, 0.3, 0.5]))
    expected = stats.beta([1, 2], [5, 3]).cdf([0.2, 0.3 / 0.8])
    assert_allclose(residuals, np.r_[special.ndtri(expected), np.nan])
    pearson = fit_of(pl.Multinomial(10, alpha / 6), y).residuals("y", kind="pearson")
    marginal = stats.binom(10, alpha / 6)
    assert_allclose(pearson, (y - marginal.mean()) / marginal.std(), atol=1e-12)


@pytest.mark.parametrize(
    "distribution",
    [
        lambda p: pl.Multinomial(40, p),
        lambda p: pl.DirichletMultinomial(40, 30 * p),
        lambda p: pl.Dirichlet(30 * p),
    ],
    ids=["Multinomial", "DirichletMultinomial", "Dirichlet"],
)
def test_compositions_with_random_effects(distribution):
    def shares(x):
        return np.exp(x.T) / np.exp(x.T).sum(axis=1, keepdims=True)

    m, prior = pl.Model(), pl.AR1(0.8, 0.6)
    x = m.random("x", (3, 300))
    m.prior(x, prior)
    y = distribution(shares(prior.simulate(x.shape, seed=1))).simulate(seed=2)
    m.observe("y", distribution(shares(x)), y)
    residuals = osa(m.fit(threads=1), seed=3)[:, :2]
    assert stats.kstest(residuals.ravel(), "norm").pvalue > 0.002
    assert_allclose(np.corrcoef(np.c_[residuals[1:], residuals[:-1]].T), np.eye(4), atol=0.18)


def test_an_outlier_keeps_its_size():
    assert_allclose(osa(fit_of(pl.Logistic(0, 1), [-300, 300])), [-24.3273, 24.3273], atol=1e-3)


def test_only_observations_have_residuals():
    with pytest.raises(pl.ModelError, match="not an observation"):
        three_effects().fit().residuals("u")
    with pytest.raises(pl.ModelError, match="kind"):
        three_effects().fit().residuals("y", kind="deviance")


def test_the_plot_shows_the_residuals():
    fit = count_model(np.arange(6) // 2, [1, 2, np.nan, 0, 7, 9]).fit()
    quantiles = fit.plot_residuals(seed=1).axes[1]
    assert_array_equal(quantiles.lines[-1].get_ydata(), np.sort(osa(fit))[:-1])
