"""Every function that expressions support gives NumPy's values, and their derivatives."""

import operator

import finite_differences as fd
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice._expression import ARRAY_FUNCTIONS, UFUNC_METHODS, UFUNCS
from scipy import linalg, special

pytestmark = pytest.mark.filterwarnings("ignore:invalid value", "ignore:divide by zero")

START = np.random.default_rng(0).uniform(-2, 2, 24)
KNOTS = np.array([-1.5, -0.2, 0.4, 1.1])
MASK = np.array([True, False, False, True])


class Operands:
    def __init__(self, x):
        self.cube = x.reshape(2, 3, 4)
        self.matrix, self.other, self.row = self.cube[0], self.cube[1], x[4:8]
        self.squares = self.cube[..., :3] + 2 * np.eye(3)
        self.square, self.a, self.b = self.squares[0], x[0], x[1]


def check(function):
    """`function` takes Operands, and must give the same on expressions as on arrays."""
    expected = np.asarray(function(Operands(START)), dtype=float)
    m = pl.Model()
    m.report("result", function(Operands(m.param("x", START))))
    m.observe("y", pl.Normal(m.param("mu", 0.0), 1), 0.0)
    fit = m.fit(fix={"x": START}, threads=1)
    assert fit["result"].shape == expected.shape
    assert_allclose(fit.estimate("result"), expected, rtol=1e-11, atol=1e-13)

    finite, weights = np.isfinite(expected), np.random.default_rng(1).normal(size=expected.shape)
    m.add(-np.where(finite, weights * fit["result"], 0))
    gradient = m.objective(fix={"mu": 0}).value_and_grad(START)[1]
    direction = np.random.default_rng(2).normal(size=START.size)

    def total(t):
        return np.sum(np.where(finite, weights * function(Operands(START + t * direction)), 0))

    assert_allclose(gradient @ direction, fd.slope(total, 1e-5), rtol=1e-6, atol=1e-7)


def ufunc_named(name):
    return getattr(np, name, None) or getattr(special, name)


ON_BOOLEANS = {"invert", "bitwise_and", "bitwise_or", "bitwise_xor"}
ON_POSITIVES = {"beta", "gammainc", "gammaincc", "betainc", "k0", "k1"}


@pytest.mark.parametrize("name", sorted(UFUNCS.keys() - {"matmul"}))
def test_ufunc(name):
    ufunc = ufunc_named(name)

    def call(x):
        operands = [x.matrix, x.row[::-1], x.other][: ufunc.nin]
        if name in ON_BOOLEANS:
            return ufunc(*(operand > 0 for operand in operands))
        return ufunc(
            *(abs(operand) / 2 if name in ON_POSITIVES else operand for operand in operands)
        )

    check(call)


@pytest.mark.parametrize("name", sorted(UFUNCS.keys() - ON_BOOLEANS - {"matmul"}))
def test_ufunc_has_three_derivatives(name):
    ufunc = ufunc_named(name)
    theta = np.array([0.7, 0.45, 0.6])[: ufunc.nin] + (name == "arccosh")
    loadings = np.array([0.03, -0.02, 0.025])[: ufunc.nin]
    weight = 0.01 if name in ("degrees", "rad2deg") else 1.0

    def joint(theta, u):
        return u[0] ** 2 / 2 + weight * ufunc(*(theta + loadings * u))

    def nll(theta):
        return fd.dense_laplace(lambda u: joint(theta, u), np.zeros(1))[0]

    m = pl.Model()
    m.add(-joint(m.param("theta", theta), m.random("u", 1)))
    value, gradient = m.objective().value_and_grad(theta)
    assert_allclose(value, nll(theta), atol=1e-8)
    assert_allclose(gradient, fd.gradient(nll, theta), atol=1e-6)


@pytest.mark.parametrize(("name", "method"), [key for key in UFUNC_METHODS if key[1] != "outer"])
@pytest.mark.parametrize("options", [{}, {"axis": -1}], ids=str)
def test_ufunc_reduce_and_accumulate(name, method, options):
    check(lambda x: getattr(ufunc_named(name), method)(x.cube, **options))


@pytest.mark.parametrize("ufunc", [np.subtract, np.multiply, np.maximum, np.less])
def test_ufunc_outer(ufunc):
    check(lambda x: ufunc.outer(x.other, x.row))
    check(lambda x: ufunc.outer(KNOTS, x.a))


@pytest.mark.parametrize(
    "name", ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lt", "le", "gt", "ge", "ne"]
)
def test_operator_on_either_side(name):
    function = getattr(operator, name)
    for other in (2, np.float32(0.5), KNOTS, list(KNOTS)):
        check(lambda x, other=other: function(x.matrix, other))
        check(lambda x, other=other: function(other, x.matrix))


def each_axis(function, *axes, **options):
    return [lambda x, axis=axis: function(x.cube, axis=axis, **options) for axis in axes]


def reductions(function):
    return [*each_axis(function, None, 1, (0, -1), ()), *each_axis(function, -1, keepdims=True)]


def on_cube(function, *args, **options):
    return [lambda x: function(x.cube, *args, **options)]


def on_squares(function, *args):
    return [lambda x: function(x.square, *args), lambda x: function(x.squares, *args)]


def joining(function):
    return [lambda x: function([x.row, KNOTS]), lambda x: function([x.matrix, x.other])]


CALLS = {
    **{f: reductions(f) for f in (np.sum, np.prod, np.max, np.amax, np.min, np.amin, np.mean)},
    **{f: each_axis(f, None, 0, -1) for f in (np.cumsum, np.cumprod, np.flip)},
    **{f: [*each_axis(f, None, (0, 2)), *each_axis(f, 1, ddof=1)] for f in (np.var, np.std)},
    **{f: on_cube(f) for f in (np.fliplr, np.flipud, np.tril, np.copy, np.shape, np.ndim)},
    **{f: on_cube(f) for f in (np.zeros_like, np.ones_like, np.size)},
    **{f: joining(f) for f in (np.hstack, np.vstack, np.dstack, np.column_stack)},
    **{f: on_squares(f) for f in (np.linalg.inv, np.linalg.det)},
    np.any: [lambda x: np.any(x.cube > 1, axis=1), lambda x: (x.cube > 5).any()],
    np.all: [lambda x: np.all(x.cube > -1, axis=0), lambda x: x.cube.all()],
    np.average: [
        lambda x: np.average(x.cube, 1),
        lambda x: np.average(x.cube, 1, [1, 2, 3]),
        lambda x: np.average(KNOTS, weights=x.row**2),
    ],
    np.diff: [*each_axis(np.diff, 0, -1), *on_cube(np.diff, 2), *on_cube(np.diff, 5)],
    np.bincount: [lambda x: np.bincount([2, 0, 2, 3], x.row, minlength=6)],
    np.where: [lambda x: np.where(x.other > 0, x.row, 2), lambda x: np.where(MASK, 1, x.a)],
    np.select: [lambda x: np.select([x.row > 1, x.matrix > 0], [x.a, x.other], -1)],
    np.clip: [*on_cube(np.clip, -1, 0.5), lambda x: np.clip(KNOTS, x.b, None)],
    np.interp: [
        lambda x: np.interp(x.other, KNOTS, x.row),
        lambda x: np.interp(x.a, KNOTS, KNOTS**2),
        lambda x: np.interp([-3, -1.5, 0, 0.4, 1.1, 2, np.inf, np.nan], KNOTS, x.row),
        lambda x: np.interp(x.other, KNOTS + x.row / 10, x.row, left=7, right=8),
        lambda x: np.interp(x.other, [0.1], [2.0], left=1),
        lambda x: np.interp(x.a + np.array([-np.inf, np.inf, np.nan]), KNOTS, x.row),
    ],
    np.transpose: [*on_cube(np.transpose), lambda x: x.cube.transpose(1, 0, 2), lambda x: x.a.T],
    np.swapaxes: on_cube(np.swapaxes, 0, -1),
    np.moveaxis: on_cube(np.moveaxis, 0, -1),
    np.squeeze: [lambda x: x.cube[:1, :, None].squeeze()],
    np.expand_dims: on_cube(np.expand_dims, (0, 2)),
    np.atleast_1d: [lambda x: np.atleast_1d(x.a)],
    np.atleast_2d: [lambda x: np.atleast_2d(x.row)],
    np.roll: on_cube(np.roll, 2, axis=1),
    np.tile: on_cube(np.tile, (2, 1)),
    np.repeat: [*on_cube(np.repeat, [2, 0, 1], 1), lambda x: np.repeat(x.a, 3)],
    np.take: [*on_cube(np.take, [2, -1], 1), *on_cube(np.take, 30, mode="wrap")],
    np.take_along_axis: [lambda x: np.take_along_axis(x.matrix, np.array([[1], [3], [0]]), 1)],
    np.delete: on_cube(np.delete, 1, 2),
    np.diag: [lambda x: np.diag(x.row, 1), lambda x: np.diag(x.matrix)],
    np.diagonal: on_cube(np.diagonal, 1, 1, 2),
    np.diagflat: [lambda x: np.diagflat(x.matrix)],
    np.triu: on_cube(np.triu, 1),
    np.split: on_cube(np.split, 2, -1),
    np.array_split: [lambda x: np.array_split(x.row, 3)[1]],
    np.concatenate: [
        *joining(np.concatenate),
        lambda x: np.concatenate([x.matrix, x.square], -1),
        lambda x: np.concatenate([x.matrix, x.a], None),
        lambda x: np.concatenate([[x.a, 1], x.row[:0], x.row]),
        lambda x: np.concatenate(x.cube),
    ],
    np.stack: [lambda x: np.stack([x.matrix, x.other], -1), lambda x: np.stack([x.a, 0])],
    np.append: [lambda x: np.append(x.matrix, 1), lambda x: np.append([KNOTS], x.matrix, 0)],
    np.insert: [lambda x: np.insert(x.matrix, 1, 0, 1), lambda x: np.insert(KNOTS, [0, 2], x.a)],
    np.block: [lambda x: np.block([[x.square, x.matrix], [np.ones(3), x.row]])],
    np.reshape: [*on_cube(np.reshape, (-1, 2)), lambda x: x.cube.reshape(4, 6, order="F")],
    np.ravel: [*on_cube(np.ravel, "F"), lambda x: x.cube.flatten()],
    np.pad: [*on_cube(np.pad, 1, constant_values=3), *on_cube(np.pad, (0, 2), "reflect")],
    np.broadcast_to: [lambda x: np.broadcast_to(x.row[:, None], (2, 4, 3))],
    np.full_like: on_cube(np.full_like, 2.5),
    np.dot: [
        lambda x: np.dot(x.cube, x.row),
        lambda x: np.dot(2, x.row),
        lambda x: x.cube.dot(x.other.T),
    ],
    np.outer: [lambda x: np.outer(x.matrix, KNOTS)],
    np.kron: [lambda x: np.kron(x.square, x.other), lambda x: np.kron(KNOTS, x.square)],
    np.trace: [lambda x: np.trace(x.matrix), *on_cube(np.trace, axis1=1, axis2=2)],
    np.linalg.solve: [
        lambda x: np.linalg.solve(x.squares, x.row[:3]),
        lambda x: np.linalg.solve(x.squares, x.other),
        lambda x: np.linalg.solve(np.eye(4) + 1, x.row),
    ],
    np.linalg.slogdet: [*on_squares(np.linalg.slogdet), lambda x: np.linalg.slogdet(-x.square)],
    np.linalg.cholesky: [lambda x: np.linalg.cholesky(x.cube @ x.cube.swapaxes(1, 2))],
    np.linalg.matrix_power: [c for n in (0, 5, -2) for c in on_squares(np.linalg.matrix_power, n)],
    np.linalg.norm: each_axis(np.linalg.norm, None, 1, (1, 2)),
}


@pytest.mark.parametrize("function", ARRAY_FUNCTIONS, ids=lambda function: function.__name__)
def test_array_function(function):
    for call in CALLS[function]:
        check(call)


@pytest.mark.parametrize(
    "key",
    [
        *(-1, np.int8(1), (), None, True, np.s_[1:], np.s_[5:], np.s_[1:0], np.s_[::-1]),
        *(np.s_[..., 1], np.s_[:, None, ::2], np.s_[[1, 0], :, [3, -1]], np.s_[..., MASK]),
        *(np.s_[0, [[0], [2]], [1, 1]], [], START.reshape(2, 3, 4) > 0, pd.Series([1, 0])),
    ],
    ids=lambda key: " ".join(repr(key).split())[:30],
)
def test_indexing(key):
    check(lambda x: x.cube[key])


def named(**functions):
    return pytest.mark.parametrize("function", functions.values(), ids=functions)


@named(
    vectors=lambda x: x.row @ x.row,
    stacks=lambda x: x.squares @ x.cube,
    broadcast=lambda x: x.square @ x.cube,
    vector_first=lambda x: x.row[:3] @ x.cube,
    data_first=lambda x: np.ones((5, 1, 2, 3)) @ x.cube,
    data_second=lambda x: x.cube @ KNOTS,
    empty=lambda x: x.matrix[:, :0] @ x.other[:0],
    list_first=lambda x: [1, 2, 3] @ x.matrix,
)
def test_matrix_product(function):
    check(function)


@named(
    sum_is_or=lambda x: (x.matrix > 0) + (x.other > 0),
    with_an_array=lambda x: MASK + (x.other > 0) + True,
    with_a_number=lambda x: (x.other > 0) + 1 + (x.matrix > 0),
    python_sum_counts=lambda x: sum([x.matrix > 0, x.other > 0]),
    numpy_sum_counts=lambda x: np.sum(x.cube > 0, 0) + np.cumprod(x.cube > 0, 0) + MASK,
    product_stays_boolean=lambda x: (x.matrix > 0) * (x.other > -1) + (x.other > 0),
    logic=lambda x: ((x.matrix > 0) & ~(x.other > 1) | MASK) + np.isfinite(x.row),
    indexed=lambda x: (x.cube > 0)[0] + (x.cube > 0)[1:] + (x.cube > 0)[:, :, ::-1],
    moved=lambda x: (x.cube > 0).T + np.stack([x.row > 0, MASK], 1).reshape(4, 1, 2),
    chosen=lambda x: np.where(x.row, x.matrix > 0, True) + np.maximum(x.other > 0, MASK),
    reduced=lambda x: np.any(x.cube > 0, 0) + np.max(x.cube > 1, 0) + abs(x.row > 0),
    difference_is_xor=lambda x: np.diff(x.cube > 0),
    matrix_product=lambda x: (x.matrix > 0) @ (x.other > 0).T + np.dot(x.matrix > 0, MASK),
    outer=lambda x: np.add.outer(x.row > 0, MASK) + np.outer(x.row > 0, MASK),
    as_numbers=lambda x: (x.matrix > 0).astype(float) + (x.other > 0).astype(int) + MASK,
    as_operands=lambda x: np.interp(x.row, KNOTS, x.row > 0),
    least=lambda x: np.minimum(x.row > 0, MASK) + np.pad(x.cube > -1, 1).min(0)[1:2, 1:-1] + MASK,
    as_truths=lambda x: x.matrix.astype(bool) + MASK,
)
def test_booleans(function):
    check(function)


@named(
    array_of_scalars=lambda x: np.array([x.a, x.b]) * x.a,
    nested=lambda x: np.array([[x.a, 1], [0, x.b]]) @ x.row[:2],
    sum_of_a_list=lambda x: np.sum([x.a, x.b]),
    series=lambda x: pd.Series(KNOTS) * x.row,
    iteration=lambda x: sum(row * row for row in x.matrix),
    empty_sum=lambda x: x.row[:0].sum() + x.row[:0].prod(),
    integer_powers=lambda x: np.stack([x.row**k for k in range(-3, 6)]),
)
def test_other_spellings(function):
    check(function)


@pytest.mark.parametrize("axis", [None, 1, (0, 2)])
def test_logsumexp(axis):
    def call(x):
        function = special.logsumexp if isinstance(x.a, float) else pl.logsumexp
        return function(400 * x.cube, axis)

    check(call)
    assert pl.logsumexp([-np.inf, -np.inf]) == -np.inf


@pytest.mark.parametrize("scale", [0, 1e-3, 1, 8])
def test_expm(scale):
    check(lambda x: (linalg.expm if isinstance(x.a, float) else pl.expm)(scale * x.squares))
    square = scale * Operands(START).square
    assert_allclose(pl.expm(square), linalg.expm(square), rtol=1e-11)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (np.sort, "sort"),
        (np.median, "median"),
        (np.argmax, "argmax"),
        (np.rint, "rint"),
        (np.fft.fft, "fft"),
        (special.j0, "j0"),
        (special.logsumexp, "logsumexp"),
        (special.softmax, "softmax"),
        (np.subtract.reduce, "subtract.reduce"),
        (np.bincount, "bincount"),
        (np.asarray, "np.stack"),
        (lambda x: np.array([x, x]), "np.stack"),
        (lambda x: np.sum([x[0] > 0, x[1] > 0]), "np.stack"),
        (lambda x: linalg.expm(np.diag(x)), "pl.expm"),
        (lambda x: np.linalg.eigh(np.diag(x)), "eigh"),
        (lambda x: np.linalg.norm(x, 1), "norm"),
        (lambda x: np.sum(x, where=MASK), "sum"),
        (lambda x: np.exp(x, where=MASK), "exp"),
        (lambda x: np.add(x, 1, out=np.ones(4)), "add"),
        (lambda x: x.astype(int), "np.floor"),
        (lambda x: x[x > 0], "np.where"),
        (lambda x: operator.setitem(x, 0, 1), "np.stack"),
        (lambda x: np.ones((4, 4)).view(np.matrix) * x, "np.matrix"),
    ],
)
def test_what_is_unsupported_is_named(call, name):
    with pytest.raises(pl.PlaiceError, match=name):
        call(pl.Model().param("x", KNOTS))
