"""Laplace's method through matrices of random effects, small enough to write out and larger."""

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats


def definite(a):
    return a @ np.swapaxes(a, -1, -2) + np.eye(a.shape[-1])


def normal_density(a):
    y = np.sin(np.arange(a.shape[-1]))
    if isinstance(a, np.ndarray):
        covs = definite(a).reshape(-1, y.size, y.size)
        return np.sum([stats.multivariate_normal.logpdf(y, None, cov) for cov in covs])
    return np.sum(pl.MultivariateNormal(0, definite(a)).logpdf(y))


OPERATIONS = {
    "product": lambda a: a @ np.swapaxes(a, -1, -2) @ a,
    "inv": lambda a: np.linalg.inv(a + 2 * np.eye(a.shape[-1])),
    "slogdet": lambda a: np.linalg.slogdet(a - 2 * np.eye(a.shape[-1]))[1],
    "cholesky": lambda a: np.linalg.cholesky(definite(a)),
    "solve with a factor": lambda a: np.linalg.solve(np.linalg.cholesky(definite(a)), a),
    "expm": lambda a: (linalg.expm if isinstance(a, np.ndarray) else pl.expm)(a),
    "MultivariateNormal": normal_density,
}


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        (name, shape)
        for name in OPERATIONS
        for shape in ([(3, 3), (2, 4, 4)] if name == "expm" else [(3, 3), (9, 9), (2, 7, 7)])
    ],
    ids=str,
)
def test_laplace_through(name, shape):
    operation = OPERATIONS[name]
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, *shape)) / shape[-1]
    weights = 0.3 * rng.uniform(size=np.shape(operation(a))) / shape[-1]

    def joint(theta, u):
        matrix = theta * a + np.sin(u[0]) * b + theta * u[1] * c
        return np.sum(u**2) / 2 + np.sum(weights * operation(matrix))

    def nll(theta):
        return fd.dense_laplace(lambda u: joint(theta, u), np.zeros(2))[0]

    m = pl.Model()
    m.add(-joint(m.param("theta", 0.8), m.random("u", 2)))
    value, gradient = m.objective(threads=1).value_and_grad([0.8])
    assert_allclose(value, nll(0.8), atol=1e-8)
    assert_allclose(gradient, fd.slope(lambda t: nll(0.8 + t)), atol=1e-6)
