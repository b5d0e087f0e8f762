"""Every distribution of single numbers: its values, its derivatives and its sampler."""

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_distributions import COMPOUNDS, TABLE
from scipy import stats

ROWS = TABLE | COMPOUNDS
every_row = pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)


@every_row
def test_density_and_cdf(row):
    ours, theirs = row.ours(*row.arguments), row.theirs(*row.arguments)
    assert_allclose(ours.logpdf(row.values), theirs.logpdf(row.values), rtol=1e-11, atol=1e-12)
    points = np.concatenate([row.values, row.values - 0.5, row.values + 0.5, [-20, 0, 20]])
    assert_allclose(ours.cdf(points), theirs.cdf(points), rtol=1e-10, atol=1e-14)
    assert_allclose(ours.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan], atol=1e-15)


@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def test_density_outside_the_support(row):
    points = np.array([-1.0, 1.5, 9.0])
    expected = row.theirs(*row.arguments).logpdf(points)
    assert_allclose(row.ours(*row.arguments).logpdf(points), expected, rtol=1e-11)


def check_laplace(row, loadings):
    """Each argument is a parameter, times exp(loading * u) for one random effect u."""

    def joint(theta, u):
        law = row.theirs(*(theta * np.exp(loadings * u)))
        return (u @ u + fd.LOG_2PI) / 2 - law.logpdf(row.values).sum()

    theta = np.array(row.arguments)
    m = pl.Model()
    u = m.random("u")
    m.prior(u, pl.Normal(0, 1))
    pairs = zip(m.param("theta", theta), loadings, strict=True)
    m.observe("y", row.ours(*(a * np.exp(b * u) if b else a for a, b in pairs)), row.values)
    value, gradient = m.objective(threads=1).value_and_grad(theta)

    expected, mode = fd.dense_laplace(lambda u: joint(theta, u), np.zeros(1))
    assert_allclose(value, expected, atol=1e-7, rtol=0)
    direction = theta * np.linspace(0.6, 1, theta.size)
    slope = fd.slope(
        lambda t: fd.dense_laplace(lambda u: joint(theta + t * direction, u), mode)[0], 2e-3
    )
    assert_allclose(gradient @ direction, slope, rtol=2e-6, atol=2e-6)


@every_row
def test_gradient(row):
    theta = np.array(row.arguments)
    m = pl.Model()
    m.observe("y", row.ours(*m.param("theta", theta)), [*row.values, np.nan])
    gradient = m.objective(threads=1).value_and_grad(theta)[1]
    expected = fd.gradient(lambda x: -row.theirs(*x).logpdf(row.values).sum(), theta, 3e-4)
    assert_allclose(gradient, expected, rtol=1e-7, atol=1e-9)


@every_row
def test_laplace_with_an_effect_in_all_arguments(row):
    check_laplace(row, np.array([0.15, -0.12, 0.1, 0.08])[: len(row.arguments)])


@pytest.mark.parametrize(
    ("name", "position"),
    [(name, k) for name, row in TABLE.items() for k in range(len(row.arguments))],
)
def test_laplace_with_an_effect_in_one_argument(name, position):
    check_laplace(TABLE[name], 0.15 * np.eye(len(TABLE[name].arguments))[position])


@every_row
def test_sampler_follows_the_cdf(row):
    ours, theirs = row.ours(*row.arguments), row.theirs(*row.arguments)
    draws = ours.simulate(1000, seed=1)
    # Spreading each atom over its step of the cdf makes the values uniform.
    distinct, which = np.unique(draws, return_inverse=True)
    spread = np.random.default_rng(2).random(draws.size) * theirs.mass(distinct)[which]
    assert stats.kstest(theirs.cdf(distinct)[which] - spread, "uniform").pvalue > 1e-4
    assert np.isfinite(ours.logpdf(draws)).all()

    first, again, other = (ours.simulate(20, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (pl.Gamma(0.05, 2), stats.gamma(0.05, scale=2)),
        (pl.Gamma(1e6, 2), stats.gamma(1e6, scale=2)),
        (pl.Beta(0.2, 0.4), stats.beta(0.2, 0.4)),
        (pl.StudentT(0.5, 0, 1), stats.t(0.5)),
        (pl.Poisson(12), stats.poisson(12)),
        (pl.Poisson(1e7), stats.poisson(1e7)),
        (pl.Binomial(100, 0.8), stats.binom(100, 0.8)),
        (pl.Binomial(1e8, 1e-8), stats.binom(10**8, 1e-8)),
        (pl.NegativeBinomial(50, 0.1), stats.nbinom(0.1, 0.1 / 50.1)),
        (pl.ConwayMaxwellPoisson(40, 1), stats.poisson(40)),
        (pl.Truncated(pl.Normal(0, 1), lower=40), stats.truncnorm(40, np.inf)),
        (pl.Truncated(pl.Normal(0, 1), -41, -40), stats.truncnorm(-41, -40)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_samplers_at_extreme_arguments(ours, theirs):
    draws = ours.simulate(2000, seed=3)
    mass = theirs.pmf(draws) if hasattr(theirs, "pmf") else 0
    uniform = theirs.cdf(draws) - np.random.default_rng(4).random(draws.size) * mass
    assert stats.kstest(uniform, "uniform").pvalue > 1e-4


def test_bounds_may_be_parameters():
    def nll(x):
        lower, upper = x
        return -stats.truncnorm(lower, upper).logpdf([0.1, 0.5]).sum()

    x = np.array([-0.3, 1.2])
    m = pl.Model()
    m.observe("y", pl.Truncated(pl.Normal(0, 1), *m.param("bounds", x)), [0.1, 0.5])
    objective = m.objective()
    assert_allclose(objective.value_and_grad(x)[1], fd.gradient(nll, x), rtol=1e-8)
    assert objective.value([0.2, 1.2]) == np.inf


@pytest.mark.parametrize("wrapper", [pl.Censored, pl.Truncated])
def test_vectors_cannot_be_censored_or_truncated(wrapper):
    with pytest.raises(pl.ModelError, match="Dirichlet"):
        wrapper(pl.Dirichlet([1, 2]), lower=0.1)
