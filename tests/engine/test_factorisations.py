"""Each sparse factorisation against dense algebra, in a Poisson model with normal effects."""

import finite_differences as fd
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse


def grid(side):
    line = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(side - 1, side))
    unit = sparse.eye_array(side)
    return sparse.vstack([sparse.kron(line, unit), sparse.kron(unit, line)])


def links(pattern, rng):
    """A matrix with a row for each link between effects; its shape decides the factorisation."""
    if pattern.startswith("tiny"):
        orders = [*range(1, 9), *[2] * 70]  # more pairs than one tile holds
        matrix = sparse.block_diag([rng.normal(size=(k, k)) / k for k in orders], "csc")
        return matrix[:, rng.permutation(matrix.shape[1])]
    if pattern == "simplicial chain":
        return sparse.diags_array([1.0, -0.8], offsets=[0, 1], shape=(99, 100))
    if pattern == "simplicial grid":
        return grid(6)
    if pattern == "supernodal grid":
        return grid(20)
    if pattern == "supernodal blocks":
        return sparse.block_diag([rng.normal(size=(k, k)) / k for k in (1, 9, 33, 140)])
    return sparse.random_array((300, 200), density=0.015, rng=rng)


class DenseModel:
    def __init__(self, penalty, y):
        self.penalty, self.y, self.start = penalty.toarray(), y, np.zeros(y.size)

    def solve(self, theta):
        """The nll without its constants in y, the mode, and the Hessian there."""
        mu, a, b = theta
        precision = np.exp(a) * np.eye(self.y.size) + np.exp(b) * self.penalty
        u = self.start
        for _ in range(50):
            hessian = precision + np.diag(np.exp(mu + u))
            step = np.linalg.solve(hessian, precision @ u + np.exp(mu + u) - self.y)
            if np.abs(step).max() < 1e-12:
                break
            u = self.start = u - step / max(1, np.abs(step).max())
        joint = u @ precision @ u / 2 + np.sum(np.exp(mu + u) - self.y * (mu + u))
        logs = np.linalg.slogdet(hessian)[1] - np.linalg.slogdet(precision)[1]
        return joint + logs / 2, u, hessian

    def nll(self, theta):
        return self.solve(theta)[0] - pl.Poisson(1).logpdf(self.y).sum() - self.y.size


@pytest.mark.parametrize(
    "pattern",
    [
        "tiny blocks",
        "simplicial chain",
        "simplicial grid",
        "supernodal grid",
        "supernodal blocks",
        "supernodal at random",
    ],
)
def test_against_dense_algebra(pattern):
    rng = np.random.default_rng(1)
    rows = links(pattern, rng)
    penalty, n = rows.T @ rows, rows.shape[1]
    truth = rng.multivariate_normal(np.zeros(n), np.linalg.inv(np.eye(n) + 2 * penalty.toarray()))
    y = rng.poisson(np.exp(2 + truth))

    m = pl.Model()
    theta = m.param("theta", [2.0, 0.0, 0.5])
    u = m.random("u", n)
    m.prior(u, pl.GMRF(np.exp(theta[1]) * sparse.eye_array(n) + np.exp(theta[2]) * penalty))
    m.observe("y", pl.Poisson(np.exp(theta[0] + u)), y)
    dense, objective = DenseModel(penalty, y), m.objective(threads=2)
    value, gradient = objective.value_and_grad(objective.x0)
    assert_allclose(value, dense.nll(objective.x0), rtol=1e-10)
    assert_allclose(gradient, fd.gradient(dense.nll, objective.x0), rtol=1e-6, atol=1e-6)

    fit = m.fit(fix={"theta": [np.nan, np.nan, 0.5]}, threads=2)
    best = fit.estimate("theta")[:2]
    _, mode, hessian = dense.solve([*best, 0.5])
    assert_allclose(fit.estimate("u"), mode, atol=1e-6)
    # Equation 6 of Zheng and Cadigan (2021).
    cov = np.linalg.inv(fd.hessian(lambda x: dense.nll([*x, 0.5]), best))
    movement = fd.gradient(lambda x: dense.solve([*x, 0.5])[1], best)
    conditional = np.linalg.inv(hessian)
    prediction = conditional + movement.T @ cov @ movement
    assert_allclose(fit.se("theta"), [*np.sqrt(cov.diagonal()), 0], rtol=1e-4)
    assert_allclose(fit.se("u", kind="conditional") ** 2, conditional.diagonal(), rtol=1e-6)
    assert_allclose(fit.se("u") ** 2, prediction.diagonal(), rtol=1e-4)
    assert_allclose(fit.cov(u[::7]), prediction[::7, ::7], atol=1e-5)
    contrasts = np.diff(np.eye(n), axis=0)
    expected = np.diag(contrasts @ prediction @ contrasts.T)
    assert_allclose(fit.se(np.diff(u)) ** 2, expected, rtol=1e-4)
