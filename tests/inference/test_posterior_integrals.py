"""Quadrature and bias correction, against direct integration."""

import numpy as np
import plaice as pl
import pytest
from example_models import Y, count_model, jacobian, three_effects
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

GROUP = np.array([0, 0, 1, 2, 2, 2, 3, 4, 4])
COUNTS = np.array([0, 1, 9, 2, 4, 3, 0, 12, 7.0])


def integral(mu, sd, group, of=lambda u: 1):
    def integrand(u):
        y = COUNTS[group == GROUP]
        log_density = (y * (mu + u) - np.exp(mu + u) - special.gammaln(y + 1)).sum()
        return of(u) * np.exp(log_density - (u / sd) ** 2 / 2) / (sd * np.sqrt(2 * np.pi))

    return integrate.quad(integrand, -12, 6, epsabs=0, epsrel=1e-11, points=[0])[0]


@pytest.fixture(scope="module")
def counts():
    return count_model(GROUP, COUNTS).fit(quadrature=41)


def test_the_value_is_the_integral(counts):
    mu, sd = counts.estimate("mu"), counts.estimate("sd_group")
    expected = -sum(np.log(integral(mu, sd, group)) for group in range(5))
    assert counts.nll == pytest.approx(expected, abs=1e-8)
    assert abs(count_model(GROUP, COUNTS).fit().nll - expected) > 1e-3


def test_posterior_means(counts):
    mu, sd = counts.estimate("mu"), counts.estimate("sd_group")
    means, rates = (
        np.array([integral(mu, sd, g, of) / integral(mu, sd, g) for g in range(5)])
        for of in (lambda u: u, lambda u: np.exp(mu + u))
    )
    rate = np.exp(counts["mu"] + counts["u"])
    assert_allclose(counts.estimate("u", bias_correct=True), means, atol=1e-7)
    assert_allclose(counts.estimate(rate, bias_correct=True), rates, rtol=1e-7)
    assert counts.estimate(rate.sum() / 2, bias_correct=True) == pytest.approx(rates.sum() / 2)
    with pytest.raises(pl.ModelError, match="one block"):
        counts.estimate(np.log(rate.sum()), bias_correct=True)


@pytest.mark.parametrize("nodes", [1, 2, 9])
def test_constants_do_not_change_with_the_method(nodes):
    assert three_effects().fit(quadrature=nodes).nll == pytest.approx(4.296536, abs=1e-6)


def test_one_node_is_laplace():
    m = count_model(GROUP, COUNTS)
    assert m.fit(quadrature=1).nll == pytest.approx(m.fit().nll, abs=1e-10)


BLOCKS = [[1], [0, 4], [2, 3, 5]]
DESIGN = np.array(
    [
        [0, 1, 0, 0, 0, 0],
        [1, 0, 0, 0, 0.5, 0],
        [0, 0, 0, 0, 1, 0],
        [0, 0, 1, -1, 0, 0],
        [0, 0, 0, 1, 0, 0.7],
    ]
)
SUCCESSES = np.array([0, 3, 1, 4, 2])


def mixed_blocks():
    from scipy.sparse import csr_array

    m = pl.Model()
    mu, sd, u = m.param("mu", 0.3), m.param("sd", 0.9, lower=0), m.random("u", 6)
    m.prior(u, pl.Normal(0, sd))
    m.observe("y", pl.Binomial(4, logit=mu + csr_array(DESIGN) @ u), SUCCESSES)
    return m


def test_blocks_of_mixed_sizes():
    axis, expected = np.arange(-6, 6.1, 0.3), 0
    for block in BLOCKS:  # the trapezoid rule converges geometrically
        u = np.stack(np.meshgrid(*[axis] * len(block)), axis=-1).reshape(-1, len(block))
        rows = DESIGN[:, block].any(axis=1)
        p = special.expit(0.3 + u @ DESIGN[rows][:, block].T)
        density = stats.binom.pmf(SUCCESSES[rows], 4, p).prod(axis=1)
        expected -= np.log(density @ (0.3 * stats.norm.pdf(u, 0, 0.9)).prod(axis=1))
    objective = mixed_blocks().objective(quadrature=17)
    assert objective.value(objective.x0) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("nodes", [2, 3, 6])
def test_the_gradient_is_exact_even_where_the_rule_is_coarse(nodes):
    objective = mixed_blocks().objective(quadrature=nodes)
    x = objective.x0 + 0.4
    assert_allclose(objective.value_and_grad(x)[1], jacobian(objective.value, x), rtol=1e-7)


def test_a_large_block_is_refused_with_its_size():
    m = pl.Model()
    x = m.random("x", 40)
    m.prior(x, pl.AR1(0.5, m.param("sd", 1.0, lower=0)))
    m.observe("y", pl.Poisson(np.exp(x)), np.arange(40) % 4)
    with pytest.raises(pl.PlaiceError, match="40"):
        m.fit(quadrature=5)


def test_bias_correction_is_exact_for_a_quadratic_in_a_normal_model():
    fit = three_effects().fit()
    u, mode = fit["u"], (Y - 2) / 2
    assert_allclose(fit.estimate(u**2, bias_correct=True), mode**2 + 0.5)
    assert fit.estimate(u.sum() ** 2, bias_correct=True) == pytest.approx(1.5)
    assert_allclose(fit.estimate(np.exp(u), bias_correct=True), np.exp(mode) * 1.25)


def test_bias_correction_is_the_slope_of_the_tilted_laplace_value():
    rho, y = 0.6, COUNTS[:5]
    precision = np.linalg.inv(rho ** np.abs(np.subtract.outer(np.arange(5), np.arange(5))))
    m = pl.Model()
    mu, x = m.param("mu", 0.0), m.random("x", 5)
    m.prior(x, pl.AR1(rho, 1))
    m.observe("y", pl.Poisson(np.exp(mu + x)), y)
    fit = m.fit()
    level, contrast = fit.estimate("mu"), np.array([0.5, 0, 0, 0.2, -0.4])

    def log_laplace(tilt):
        def slope(u):
            return precision @ u + np.exp(level + u) - y - tilt[0] * np.exp(contrast @ u) * contrast

        u = optimize.root(slope, fit.estimate("x"), tol=1e-13).x
        reward, rate = tilt[0] * np.exp(contrast @ u), np.exp(level + u)
        curvature = precision + np.diag(rate) - reward * np.outer(contrast, contrast)
        joint = reward + y @ u - rate.sum() - u @ precision @ u / 2
        return joint - np.linalg.slogdet(curvature)[1] / 2

    corrected = fit.estimate(np.exp(contrast @ x), bias_correct=True)
    assert corrected == pytest.approx(jacobian(log_laplace, [0], 1e-4)[0], rel=1e-6)
