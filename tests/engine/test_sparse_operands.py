"""SciPy's sparse matrices beside expressions, in every format."""

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

DENSE = np.array([[1.0, 0, 2], [0, 0, 0], [-1, 3, 0], [0, 4, 0]])
VALUES = np.random.default_rng(0).normal(size=(2, 3, 4))
every_format = pytest.mark.parametrize(
    "kind",
    [
        getattr(sparse, f"{layout}_{kind}")
        for layout in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
        for kind in ("matrix", "array")
    ],
)


@pytest.fixture(scope="module")
def fit():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("x", np.zeros(VALUES.shape)), 1), VALUES)
    return m.fit()


def check(fit, function, matrix):
    expected = function(matrix.toarray(), fit.estimate("x"))
    result = fit.estimate(function(matrix, fit["x"]))
    assert np.shape(result) == expected.shape
    assert_allclose(result, expected, rtol=1e-13, atol=1e-14)


OPERATIONS = {
    "A @ vector": lambda A, x: A @ x[0, :, 0],
    "A @ matrix": lambda A, x: A @ x[0],
    "A @ stack": lambda A, x: A @ x,
    "vector @ A": lambda A, x: x[0, 0] @ A,
    "matrix @ A": lambda A, x: x[0] @ A,
    "stack @ A": lambda A, x: x @ A,
    "A * scalar": lambda A, x: (A * x[0, 0, 0]) @ x[1],
    "scalar * A": lambda A, x: (x[0, 0, 0] * A) @ np.eye(3),
    "A / scalar": lambda A, x: np.eye(4) @ (A / x[0, 0, 0]),
    "sums": lambda A, x: (A + x[0, 0, 0] * A - 2 * A + (A - x[1, 0, 0] * A) + DENSE) @ x[1],
    "products": lambda A, x: (A.T @ (x[0, 0, 0] * A) @ (x[1, 0, 0] * A).T @ A) @ x[1],
}


@every_format
@pytest.mark.parametrize("function", OPERATIONS.values(), ids=OPERATIONS)
def test_operation(fit, kind, function):
    check(fit, function, kind(DENSE))


@every_format
def test_other_operations_raise(fit, kind):
    A, x = kind(DENSE), fit["x"][0].T
    for function in (lambda: A * x, lambda: x * A, lambda: A + x, lambda: x / A, lambda: A @ x):
        with pytest.raises(pl.ModelError):
            function()


@pytest.mark.parametrize(
    "matrix",
    [
        sparse.coo_array(([1.0, 2.0, 0.0], ([0, 0, 1], [1, 1, 2])), shape=(4, 3)),
        sparse.csr_array(DENSE > 0),
        sparse.csr_array(DENSE.astype(np.int8)),
        sparse.csr_array((4, 3)),
    ],
    ids=["repeats", "Boolean", "integer", "empty"],
)
def test_unusual_entries(fit, matrix):
    check(fit, OPERATIONS["A @ matrix"], matrix)


@every_format
def test_precision_in_any_format(kind):
    precision = DENSE.T @ DENSE
    expected = pl.MultivariateNormal(0, np.linalg.inv(precision)).logpdf([1, 2, 3])
    assert_allclose(pl.GMRF(kind(precision)).logpdf([1, 2, 3]), expected, rtol=1e-12)
