"""Distributions of vectors and fields, against SciPy's and against dense normals."""

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, sparse, stats

N = 5
EDGES = sparse.csr_array(np.array([[1, -1, 0, 0, 0], [0, 1, -1, 0, 0], [0, 1, 0, 0, -1.0]]))
LAPLACIAN = EDGES.T @ EDGES
DISTANCES = np.abs(np.subtract.outer([0, 1, 1.5, 3, 4], [0, 1, 1.5, 3, 4]))


def autoregressive_cov(coefficients, sd, n=N):
    """From the series written as a long moving average."""
    weights = signal.lfilter([1], [1, *np.negative(coefficients)], np.arange(300) == 0)
    lagged = np.correlate(weights, weights, "full")[len(weights) - 1 :][:n]
    return sd**2 * linalg.toeplitz(lagged / lagged[0])


def field(a, b):
    return pl.GMRF(a * sparse.eye_array(N) + b * LAPLACIAN)


def field_cov(a, b):
    return np.linalg.inv(a * np.eye(N) + b * LAPLACIAN.toarray())


def matern(a, b):
    return b**2 * np.exp(-DISTANCES / a)


# Ours, the covariance of a flattened value, and a value's shape. Each has parameters a and b.
NORMALS = {
    "MultivariateNormal": (lambda a, b: pl.MultivariateNormal(0, matern(a, b)), matern, (N,)),
    "AR1": (pl.AR1, lambda a, b: autoregressive_cov([a], b), (N,)),
    "AR1 of one": (pl.AR1, lambda a, b: autoregressive_cov([a], b, 1), (1,)),
    "AR1 with an sd for each row": (
        lambda a, b: pl.AR1(-a, b * np.array([1.0, 2.0])),
        lambda a, b: np.kron(np.diag([1, 4]), autoregressive_cov([-a], b, 3)),
        (2, 3),
    ),
    "AutoRegressive": (
        lambda a, b: pl.AutoRegressive([a, -0.3 * b, 0.2], b),
        lambda a, b: autoregressive_cov([a, -0.3 * b, 0.2], b),
        (N,),
    ),
    "AutoRegressive shorter than its order": (
        lambda a, b: pl.AutoRegressive([a, -0.3, 0.2], b),
        lambda a, b: autoregressive_cov([a, -0.3, 0.2], b, 2),
        (2,),
    ),
    "GMRF": (field, field_cov, (N,)),
    "GMRF in rows": (field, lambda a, b: np.kron(np.eye(2), field_cov(a, b)), (2, N)),
    "GMRF with a dense precision": (
        lambda a, b: pl.GMRF(matern(a, b)),
        lambda a, b: np.linalg.inv(matern(a, b)),
        (N,),
    ),
    "GMRF from nested lists": (
        lambda a, b: pl.GMRF([[b, a], [a, 1]]),
        lambda a, b: np.linalg.inv([[b, a], [a, 1]]),
        (2,),
    ),
    "Separable with a GMRF": (
        lambda a, b: pl.Separable(pl.AR1(a, 1.5), field(a, b)),
        lambda a, b: np.kron(autoregressive_cov([a], 1.5, 2), field_cov(a, b)),
        (2, N),
    ),
    "Separable in three axes": (
        lambda a, b: pl.Separable(
            pl.MultivariateNormal(0, [[1, a], [a, 2]]),
            pl.Normal(0, [b, 2]),
            pl.AutoRegressive([a, -0.2], b),
        ),
        lambda a, b: np.kron(
            np.kron([[1, a], [a, 2]], np.diag([b**2, 4])), autoregressive_cov([a, -0.2], b, 3)
        ),
        (2, 2, 3),
    ),
}
every_normal = pytest.mark.parametrize(("ours", "cov", "shape"), NORMALS.values(), ids=NORMALS)
THETA = np.array([0.6, 1.2])


def normal_nll(y, cov):
    seen = ~np.isnan(y.ravel())
    return -stats.multivariate_normal.logpdf(y.ravel()[seen], None, cov[np.ix_(seen, seen)])


def check_objective(m, nll, theta=THETA, tolerance=1e-9):
    value, gradient = m.objective(threads=1).value_and_grad(theta)
    assert_allclose(value, nll(theta), rtol=tolerance)
    assert_allclose(gradient, fd.gradient(nll, theta), rtol=100 * tolerance, atol=100 * tolerance)


@every_normal
def test_normal_observation(ours, cov, shape):
    y = np.random.default_rng(1).normal(size=shape)
    assert_allclose(-np.sum(ours(*THETA).logpdf(y)), normal_nll(y, cov(*THETA)), rtol=1e-11)
    m = pl.Model()
    m.observe("y", ours(*m.param("theta", THETA)), y)
    check_objective(m, lambda theta: normal_nll(y, cov(*theta)))


@every_normal
def test_normal_effects_are_integrated_exactly(ours, cov, shape):
    y = np.random.default_rng(2).normal(size=shape)
    m = pl.Model()
    u = m.random("u", shape)
    m.prior(u, ours(*m.param("theta", THETA)))
    m.observe("y", pl.Normal(u, 0.7), y)
    check_objective(m, lambda theta: normal_nll(y, cov(*theta) + 0.49 * np.eye(y.size)))


def test_a_precision_cannot_depend_on_effects():
    m = pl.Model()
    m.prior(m.random("u", N), field(np.exp(m.random("v")), 1))
    with pytest.raises(pl.ModelError, match="not on random effects"):
        m.fit()


@pytest.mark.parametrize("name", [name for name in NORMALS if "GMRF" not in name])
def test_normal_with_an_effect_in_its_arguments(name):
    ours, cov, shape = NORMALS[name]
    y = np.random.default_rng(3).normal(size=shape)
    loadings = np.array([0.1, -0.15])
    m = pl.Model()
    u = m.random("u")
    m.add(-(u**2) / 2)
    m.observe("y", ours(*(m.param("theta", THETA) * np.exp(loadings * u))), y)

    def nll(theta):
        def joint(u):
            return u @ u / 2 + normal_nll(y, cov(*(theta * np.exp(loadings * u))))

        return fd.dense_laplace(joint, np.zeros(1))[0]

    check_objective(m, nll, tolerance=2e-8)


@every_normal
def test_normal_sampler(ours, cov, shape):
    draws = ours(*THETA).simulate((40_000, *shape), seed=1).reshape(40_000, -1)
    white = np.linalg.solve(np.linalg.cholesky(cov(*THETA)), draws.T)
    assert_allclose(white @ white.T / 40_000, np.eye(len(white)), atol=0.03)
    assert stats.kstest(white.ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize("shared", [True, False])
def test_missing_elements_are_marginalised(shared):
    rng = np.random.default_rng(4)
    y = np.where(rng.random((12, N)) < 0.3, np.nan, rng.normal(size=(12, N)))
    y[3] = np.nan
    scales, mean = np.ones(12) if shared else rng.uniform(1, 2, 12), np.arange(N) / 4
    m = pl.Model()
    a, b = m.param("theta", THETA)
    cov = matern(a, b) if shared else scales[:, None, None] * matern(a, b)
    m.observe("y", pl.MultivariateNormal(a * mean, cov), y)

    def nll(theta):
        rows = zip(np.delete(y, 3, 0), np.delete(scales, 3), strict=True)
        return sum(normal_nll(row - theta[0] * mean, s * matern(*theta)) for row, s in rows)

    check_objective(m, nll)


@pytest.mark.parametrize("name", ["AR1", "AutoRegressive", "GMRF", "Separable with a GMRF"])
def test_a_field_with_missing_elements_is_refused(name):
    ours, _, shape = NORMALS[name]
    y = np.ones(shape)
    y.flat[1] = np.nan
    with pytest.raises(pl.DataError, match='"y"'):
        pl.Model().observe("y", ours(*THETA), y)


def test_random_walk_has_a_density_for_its_steps_only():
    y = np.random.default_rng(5).normal(size=(2, N))
    expected = stats.norm.logpdf(np.diff(y), scale=0.8).sum(-1)
    assert_allclose(pl.RandomWalk(0.8).logpdf(y), expected, rtol=1e-13)

    m = pl.Model()
    sd_step, sd = m.param("theta", THETA)
    u = m.random("u", y.shape)
    m.prior(u, pl.RandomWalk(sd_step))
    m.observe("y", pl.Normal(u, sd), y)
    steps = np.diff(np.eye(N), axis=0)

    def nll(theta):  # a flat first level leaves the density of the differences
        cov = theta[0] ** 2 * np.eye(N - 1) + theta[1] ** 2 * steps @ steps.T
        return sum(normal_nll(row, cov) for row in np.diff(y))

    check_objective(m, nll)


def test_an_sd_for_each_time_has_as_many_axes_as_the_values():
    y, sd = np.random.default_rng(7).normal(size=(N, N)), np.arange(1.0, N + 1)
    cov = autoregressive_cov([0.6], 1) * np.outer(sd, sd)
    expected = stats.multivariate_normal.logpdf(y, None, cov)
    assert_allclose(pl.AR1(0.6, sd[None]).logpdf(y), expected, rtol=1e-12)
    expected = stats.norm.logpdf(np.diff(y), scale=sd[1:]).sum(-1)
    assert_allclose(pl.RandomWalk(sd[None, 1:]).logpdf(y), expected, rtol=1e-12)


def test_separable_random_walk_has_correlated_steps():
    y = np.random.default_rng(6).normal(size=(4, N))
    ours = pl.Separable(pl.RandomWalk(0.8), pl.AR1(0.6, 1.2))
    cov = 0.64 * np.kron(np.eye(3), autoregressive_cov([0.6], 1.2))
    assert_allclose(-ours.logpdf(y), normal_nll(np.diff(y, axis=0), cov), rtol=1e-12)


def test_random_walk_sampler():
    steps = np.diff(pl.RandomWalk(0.8).simulate((500, 6), seed=1))
    assert stats.kstest(steps.ravel() / 0.8, "norm").pvalue > 1e-4


COUNTS = np.array([[1, 2, 3], [0, 6, 0], [2, 0, 4]])
SHARES = np.array([[0.2, 0.3, 0.5], [0.01, 0.9, 0.09]])
ALPHA = np.array([0.8, 2.5, 1.4])
COMPOSITIONS = {
    "Multinomial": (
        lambda a: pl.Multinomial(6, a / a.sum()),
        lambda a, x: stats.multinomial.logpmf(x, 6, a / a.sum()),
        COUNTS,
    ),
    "DirichletMultinomial": (
        lambda a: pl.DirichletMultinomial(6, a),
        lambda a, x: stats.dirichlet_multinomial.logpmf(x, a, 6),
        COUNTS,
    ),
    "Dirichlet": (pl.Dirichlet, lambda a, x: stats.dirichlet.logpdf(x.T, a), SHARES),
    "Mixture of Multinomial": (
        lambda a: pl.Mixture(
            [0.4, 0.6], [pl.Multinomial(6, a / a.sum()), pl.Multinomial(6, [0.4, 0.3, 0.3])]
        ),
        lambda a, x: np.log(
            0.4 * stats.multinomial.pmf(x, 6, a / a.sum())
            + 0.6 * stats.multinomial.pmf(x, 6, [0.4, 0.3, 0.3])
        ),
        COUNTS,
    ),
}


@pytest.mark.parametrize(("ours", "logpdf", "y"), COMPOSITIONS.values(), ids=COMPOSITIONS)
def test_composition(ours, logpdf, y):
    assert_allclose(ours(ALPHA).logpdf(y), logpdf(ALPHA, y), rtol=1e-12)
    loadings = np.array([0.3, -0.2, 0.1])
    m = pl.Model()
    u = m.random("u")
    m.add(-(u**2) / 2)
    m.observe("y", ours(m.param("alpha", ALPHA) * np.exp(loadings * u)), [*y, [np.nan] * 3])

    def nll(alpha):
        def joint(u):
            return u @ u / 2 - logpdf(alpha * np.exp(loadings * u), y).sum()

        return fd.dense_laplace(joint, np.zeros(1))[0]

    check_objective(m, nll, ALPHA, tolerance=2e-8)


@pytest.mark.parametrize("name", ["Multinomial", "DirichletMultinomial", "Mixture of Multinomial"])
def test_sampler_of_counts(name):
    ours, logpdf, _ = COMPOSITIONS[name]
    draws = ours(ALPHA).simulate((20_000, 3), seed=1)
    outcomes, counts = np.unique(draws.astype(int), axis=0, return_counts=True)
    assert len(outcomes) == 28  # every way to share 6 among 3
    assert stats.chisquare(counts, 20_000 * np.exp(logpdf(ALPHA, outcomes))).pvalue > 1e-4
    assert_array_equal(draws, ours(ALPHA).simulate((20_000, 3), seed=1))


def test_dirichlet_sampler():
    draws = pl.Dirichlet(ALPHA).simulate((4000, 3), seed=1)
    assert_allclose(draws.sum(-1), 1)
    for shares, a in zip(draws.T, ALPHA, strict=True):
        assert stats.kstest(shares, stats.beta(a, ALPHA.sum() - a).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "shares",
    [
        lambda: pl.Beta(1e-4, 1e-4).simulate(1000, seed=1),
        lambda: pl.Dirichlet([1e-4, 1e-4]).simulate((1000, 2), seed=1),
        lambda: pl.BetaBinomial(5, 1e-4, 1e-4).simulate(1000, seed=1) / 5,
        lambda: pl.DirichletMultinomial(5, [1e-4, 1e-4]).simulate((1000, 2), seed=1) / 5,
    ],
)
def test_tiny_concentrations_give_all_or_nothing(shares):
    assert np.mean(np.abs(shares() - 0.5) < 0.4) < 0.01


def test_vectors_have_no_cdf():
    with pytest.raises(pl.ModelError, match="AR1"):
        pl.AR1(0.5, 1).cdf([0, 1])
