"""Random graphs against finite differences of the same program in plain NumPy.

PLAICE_GRAPH_SEEDS=100:400 runs those seeds in place of the usual few.
"""

import os

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from random_graphs import ELEMENTWISE, EVERY_KIND, LINEAR, random_program
from scipy.special import expit

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")  # in branches not taken


def seeds(usual):
    return range(*map(int, os.environ.get("PLAICE_GRAPH_SEEDS", f"0:{usual}").split(":")))


def random_term(rng, theta, effect_count, width):
    """A scalar function of (theta, u), so mild that |u|^2 / 2 plus it has one mode."""
    spread, data = rng.integers(effect_count, size=width), rng.normal(size=width)

    def inputs(theta, u):
        return theta, theta[0], u, u[0], u[spread] + theta[1] * data

    origin = np.zeros(effect_count)
    samples = inputs(theta, rng.normal(size=effect_count))
    program = random_program(rng, samples, EVERY_KIND, length=rng.choice([4, 8, 12, 16, 30]))
    weights = [rng.uniform(0.2, 1, np.shape(x)) / np.size(x) for x in program(*samples)]
    kept = [-1, *rng.choice(len(weights), 3, replace=False)]

    def term(theta, u):
        results = program(*inputs(theta, u))
        return sum(np.sum(weights[k] * results[k]) for k in kept)

    derivatives = (f(lambda u: term(theta, u), origin) for f in (fd.gradient, fd.hessian))
    scale = 0.3 / max(1, *map(np.linalg.norm, derivatives))
    return lambda theta, u: scale * term(theta, u)


def check_laplace(term, theta, effect_count, reference, rng):
    m = pl.Model()
    u = m.random("u", effect_count)
    m.add(-np.sum(u**2) / 2 - term(m.param("theta", theta), u))
    objective = m.objective(threads=2)
    objective.value_and_grad(theta + 0.1)  # nothing computed here may be reused
    value, gradient = objective.value_and_grad(theta)

    expected, mode = reference(theta, np.zeros(effect_count))
    assert_allclose(value, expected, rtol=1e-9, atol=1e-7)
    direction = rng.normal(size=theta.size)
    expected_slope = fd.slope(lambda t: reference(theta + t * direction, mode)[0], 2e-3)
    assert_allclose(gradient @ direction, expected_slope, rtol=1e-5, atol=2e-6)


@pytest.mark.parametrize("width", [5, 300, 9000])
@pytest.mark.parametrize("seed", seeds(20))
def test_gradient(seed, width):
    rng = np.random.default_rng([1, seed, width])
    x = 0.5 * rng.normal(size=7)
    term = random_term(rng, x[:3], 4, width)
    m = pl.Model()
    m.add(-term(m.param("theta", x[:3]), m.param("u", x[3:])))
    value, gradient = m.objective(threads=2).value_and_grad(x)
    assert_allclose(value, term(x[:3], x[3:]), rtol=1e-11, atol=1e-13)
    assert_allclose(gradient, fd.gradient(lambda x: term(x[:3], x[3:]), x), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("seed", "effect_count", "width"),
    [(seed, 1 + seed % 5, 2 + seed % 7) for seed in seeds(40)]
    + [(seed, 4, 300) for seed in seeds(10)]
    + [(seed, 2, 9000) for seed in seeds(4)]
    + [(seed, 12, 40) for seed in seeds(3)],
)
def test_laplace_value_and_gradient(seed, effect_count, width):
    rng = np.random.default_rng([2, seed, width])
    theta = 0.5 * rng.normal(size=3)
    term = random_term(rng, theta, effect_count, width)

    def reference(theta, start):
        return fd.dense_laplace(lambda u: u @ u / 2 + term(theta, u), start)

    check_laplace(term, theta, effect_count, reference, rng)


# A loss, and its first two derivatives.
LOSSES = {
    "normal": (lambda r: r**2 / 2, lambda r: r, np.ones_like),
    "logistic": (lambda r: np.logaddexp(0, r), expit, lambda r: expit(r) * expit(-r)),
}


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("seed", seeds(9))
def test_laplace_with_a_linear_predictor(seed, name):
    """|u|^2 / 2 + sum(loss(A u + b)), where A and b come from theta by a random linear program."""
    rng = np.random.default_rng([6, seed])
    theta, size = 0.5 * rng.normal(size=2), [4, 20, 120][seed % 3]
    data, (loss, first, second) = rng.normal(size=size), LOSSES[name]

    def inputs(theta, u):
        return u * np.exp(theta[0] * data), u.reshape(-1, 4) + theta[1], theta[1] * u.sum() / size

    program = random_program(rng, inputs(theta, data), LINEAR, length=10)

    def predictor(theta, u):
        return np.concatenate([np.ravel(x) for x in program(*inputs(theta, u))[-3:]])

    def term(theta, u):
        return np.sum(loss(predictor(theta, u)))

    def reference(theta, start):
        b = predictor(theta, np.zeros(size))
        slopes = np.array([predictor(theta, e) - b for e in np.eye(size)])

        def derivatives(u):
            r = u @ slopes + b
            return u + slopes @ first(r), np.eye(size) + slopes * second(r) @ slopes.T

        mode, log_determinant = fd.newton(derivatives, start)
        joint = mode @ mode / 2 + term(theta, mode)
        return joint + (log_determinant - size * fd.LOG_2PI) / 2, mode

    check_laplace(term, theta, size, reference, rng)


@pytest.mark.parametrize("seed", seeds(12))
def test_errors_of_derived_quantities(seed):
    rng = np.random.default_rng([4, seed])
    y, spread = rng.normal(size=4), rng.integers(4, size=[3, 40, 300][seed % 3])
    m = pl.Model()
    mu, u = m.param("mu", [0.0, 0.0]), m.random("u", 4)
    m.prior(u, pl.AR1(0.5, 1))
    m.observe("y", pl.Normal(mu[[0, 0, 1, 1]] + u, 1), y)
    fit = m.fit(threads=1)

    def inputs(x):
        return x[:2], x[0], x[2:], x[2:][spread]

    x = np.append(fit.estimate(mu), fit.estimate(u))
    program = random_program(rng, inputs(x), EVERY_KIND, length=10)

    def derived(x):
        return np.concatenate([np.ravel(result)[:30] for result in program(*inputs(x))[-4:]])

    slopes = fd.gradient(derived, x)
    expected = slopes.T @ fit.cov(mu, u) @ slopes
    quantity = derived(np.append(mu, u))
    assert_allclose(fit.estimate(quantity), derived(x), rtol=1e-11, atol=1e-13)
    assert_allclose(fit.cov(quantity), expected, rtol=1e-6, atol=1e-7)
    assert_allclose(fit.se(quantity) ** 2, expected.diagonal(), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("seed", seeds(12))
def test_quadrature_of_independent_effects(seed):
    """Two effects, each inside its own random graph."""
    rng = np.random.default_rng([5, seed])
    theta = 0.5 * rng.normal(size=3)
    terms = [random_term(rng, theta, 1, 2 + seed % 7) for _ in range(2)]
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)

    def integral(theta, term):
        def joint(u):
            return u @ u / 2 + term(theta, u)

        mode = fd.dense_laplace(joint, np.zeros(1))[1]
        sd = fd.hessian(joint, mode)[0, 0] ** -0.5
        return sd * weights @ np.exp([z**2 / 2 - joint(mode + sd * z) for z in nodes])

    def nll(theta):
        return -sum(np.log(integral(theta, term)) for term in terms)

    m = pl.Model()
    parameters, u = m.param("theta", theta), m.random("u", (2, 1))
    m.add(-np.sum(u**2) / 2 - terms[0](parameters, u[0]) - terms[1](parameters, u[1]))
    value, gradient = m.objective(quadrature=5, threads=1).value_and_grad(theta)
    assert_allclose(value, nll(theta), atol=1e-7)
    direction = rng.normal(size=3)
    expected = fd.slope(lambda t: nll(theta + t * direction))
    assert_allclose(gradient @ direction, expected, rtol=1e-5, atol=2e-6)


def links_of(pattern, size, rng):
    """For each term, the two effects that it uses."""
    k = np.arange(size)
    if pattern == "chain":
        return np.stack([k[:-1], k[1:]])
    if pattern == "pairs":
        return rng.integers(size // 2, size=size) * 2 + np.array([[0], [1]])
    return np.stack([k, rng.integers(size - 30, size, size)])  # crossed with 30 levels


@pytest.mark.parametrize("size", [300, 9000])
@pytest.mark.parametrize("pattern", ["chain", "pairs", "crossed"])
@pytest.mark.parametrize("seed", seeds(1))
def test_laplace_with_many_effects(seed, pattern, size):
    rng = np.random.default_rng([3, seed, size, len(pattern)])
    theta, links = 0.5 * rng.normal(size=2), links_of(pattern, size, rng)
    sample = rng.normal(size=links.shape)
    program = random_program(rng, [*theta, *sample], ELEMENTWISE, length=8)
    uses = np.bincount(links.ravel())[links].max(0)
    weights = 0.1 * rng.uniform(size=uses.size) / uses

    def terms(theta, local):
        results = program(theta[0], theta[1], local[0], local[1])
        return weights * (results[-1] + results[-2] * results[-3])

    def reference(theta, start):
        return fd.sparse_laplace(lambda local: terms(theta, local), links, start)

    check_laplace(lambda theta, u: np.sum(terms(theta, u[links])), theta, size, reference, rng)
