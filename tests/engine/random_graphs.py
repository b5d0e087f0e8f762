"""Random smooth programs that run on NumPy arrays and on expressions alike."""

import numpy as np
import plaice as pl
from scipy import sparse, special


def cubic_root(x):
    """The z for which z**3 + 3 z = 2 x."""
    if isinstance(x, np.ndarray | float):
        return 2 * np.sinh(np.arcsinh(x) / 3)
    return pl.root(lambda z: z**3 + 3 * z - 2 * x, 0.0)


UNARY = [
    *(np.exp, np.expm1, np.sin, np.cos, np.tanh, np.square, np.negative, np.arcsinh),
    *(special.expit, special.erf, special.log_ndtr),
    lambda x: x**3,
    lambda x: 1.5**x,
    lambda x: 0.7 - 1.3 * x,
    lambda x: 1 / (1 + x * x),
    lambda x: np.sqrt(1 + x * x),
    lambda x: np.log(1 + np.exp(x)),
    lambda x: np.log1p(np.exp(x)),
    lambda x: np.log(1 - special.expit(x)),
    lambda x: np.exp(x) ** 0.3,
    lambda x: special.gammaln(1 + np.exp(x)),
    lambda x: np.where(x > 0, np.tanh(x) ** 7, 0.0),
    lambda x: np.where(x > 50, np.sqrt(x - 50), x),
    lambda x: np.maximum(x, -50.0),
    lambda x: np.abs(x - 50) - 50,
    cubic_root,
]
BINARY = [
    *(np.add, np.subtract, np.multiply, np.logaddexp) * 2,
    lambda a, b: a / (1.5 + np.sin(b)),
    lambda a, b: (1 + a * a) ** np.tanh(b),
    lambda a, b: a * b - b,
    lambda a, b: np.where(a < -50, np.log(-50 - a), b),
]
_LARGEST = 40_000


def _pick(rng, items):
    return items[rng.integers(len(items))]


def _gather(rng, a, shape):
    """A function that arranges elements of arrays like `a`, with repeats, in the given shape."""
    positions = rng.integers(a.size, size=shape)
    if positions.ndim and rng.random() < 0.3:
        positions = np.sort(positions)
    return lambda x: x.reshape(-1)[positions]


def _broadcastable(rng, a, b):
    """`b` as it is where NumPy allows, and otherwise gathered to a shape that broadcasts."""
    if all(m == n or 1 in (m, n) for m, n in zip(a.shape[::-1], b.shape[::-1], strict=False)):
        return lambda y: y
    shape = [n if rng.random() < 0.7 else 1 for n in a.shape]
    return _gather(rng, b, shape[rng.integers(a.ndim) :])


# Each maker looks at samples of two operands, and returns a function of them.


def unary(rng, a, b):
    function = _pick(rng, UNARY)
    return lambda x, y: function(x)


def binary(rng, a, b):
    function, fitted = _pick(rng, BINARY), _broadcastable(rng, a, b)
    return lambda x, y: function(x, fitted(y))


def with_data(rng, a, b):
    function, data = _pick(rng, BINARY), rng.choice([0, 1, -1, 0.4, -0.8], size=a.shape)
    return _pick(rng, [lambda x, y: function(x, data), lambda x, y: function(data, x)])


def masked(rng, a, b):
    mask, fitted = rng.random(a.shape) < 0.5, _broadcastable(rng, a, b)
    return lambda x, y: np.where(mask, x, fitted(y))


def gather(rng, a, b):
    chosen = _gather(rng, a, rng.integers(1, 6, size=rng.integers(4)))
    return lambda x, y: chosen(x)


def index(rng, a, b):
    if a.ndim == 0:
        return lambda x, y: x[None]
    axis = rng.integers(a.ndim)
    n = a.shape[axis]
    mask = (rng.random(n) < 0.6) | (np.arange(n) == 0)
    parts = [-1, slice(n // 2, None), slice(None, None, -2), None, mask, rng.integers(-n, n, n)]
    key = (slice(None),) * axis + (_pick(rng, parts),)
    return lambda x, y: x[key]


def move(rng, a, b):
    moves = [
        np.transpose,
        np.ravel,
        np.flip,
        lambda x: np.roll(x, 1),
        lambda x: np.broadcast_to(x, (2, *x.shape)),
        lambda x: np.pad(x.ravel(), (1, 2)),
        lambda x: np.triu(np.atleast_2d(x)),
    ]
    function = _pick(rng, moves)
    return lambda x, y: function(x)


def logsumexp(x, **options):
    if isinstance(x, np.ndarray | float):
        return np.log(np.sum(np.exp(x), **options))
    return pl.logsumexp(x, **options)


def reduction(rng, a, b):
    axis, keep = _pick(rng, [None, *range(a.ndim)]), rng.random() < 0.3
    product = [lambda x, **options: np.prod(1 + x / a.size, **options)]
    function = _pick(rng, [np.sum, np.sum, np.mean, np.var, logsumexp, *product])
    return lambda x, y: function(x, axis=axis, keepdims=keep)


def cumsum(rng, a, b):
    axis = _pick(rng, [None, *range(a.ndim)])
    return lambda x, y: np.cumsum(x, axis)


def join(rng, a, b):
    fitted, axis = _gather(rng, b, a.shape), int(rng.integers(max(a.ndim, 1)))
    if rng.random() < 0.4:
        return lambda x, y: np.concatenate([x.ravel(), [0.5, 0.0], y.ravel()])
    function = _pick(rng, [np.stack, np.concatenate]) if a.ndim else np.stack
    return lambda x, y: function([x, fitted(y)], axis)


def scatter(rng, a, b):
    groups = rng.integers(max(a.size // 2, 2), size=a.size)
    return lambda x, y: np.bincount(groups, x.ravel())


def matmul(rng, a, b):
    shape = np.atleast_1d(a).shape
    other = _pick(rng, [(shape[-1],), (shape[-1], 3), (*shape[:-2], shape[-1], 2)])
    fitted, data = _gather(rng, b, other), rng.normal(size=other)
    left = rng.normal(size=(3, shape[-2:][0]))
    thin = sparse.random_array((7, a.size), density=0.3, rng=rng, format="csr")
    products = [
        lambda x, y: np.atleast_1d(x) @ fitted(y),
        lambda x, y: np.atleast_1d(x) @ data,
        lambda x, y: left @ np.atleast_1d(x),
        lambda x, y: thin @ x.ravel(),
    ]
    return _pick(rng, products)


def factorisation(rng, a, b):
    order = _pick(rng, [1, 2, 2, 3, 4, 5, 7])
    shape = (*_pick(rng, [(), (), (2,), (max(a.size // order**2, 1),)]), order, order)
    entries, right = _gather(rng, a, shape), _gather(rng, b, (order, 2))

    def general(x):
        return np.tanh(entries(x)) / order - 1.5 * np.eye(order)[::-1]

    def definite(x):
        return entries(x) @ np.swapaxes(entries(x), -1, -2) + np.eye(order)

    functions = [
        lambda x, y: np.linalg.inv(general(x)),
        lambda x, y: np.linalg.solve(general(x), right(y)),
        lambda x, y: np.linalg.slogdet(general(x))[1],
        lambda x, y: np.linalg.det(general(x)),
        lambda x, y: np.linalg.cholesky(definite(x)),
        lambda x, y: entries(x) @ general(x),
    ]
    return _pick(rng, functions)


def affine(rng, a, b):
    fitted, data = _broadcastable(rng, a, b), rng.normal(size=a.shape)
    return lambda x, y: data * x - fitted(y)


def by_constants(rng, a, b):
    """A product with a constant matrix on either side, which may be mostly zeros."""
    shape, share = np.atleast_1d(a).shape, _pick(rng, [0.1, 1])
    left, right = (
        rng.normal(size=size) * (rng.random(size) < share)
        for size in [(_pick(rng, [2, 30]), shape[-2:][0]), (shape[-1], _pick(rng, [1, 12]))]
    )
    products = [
        lambda x, y: left @ np.atleast_1d(x),
        lambda x, y: np.atleast_1d(x) @ right,
        lambda x, y: np.atleast_1d(x).sum(-1),
    ]
    return _pick(rng, products)


LINEAR = [affine, affine, masked, gather, index, move, cumsum, join, scatter, *[by_constants] * 3]
ELEMENTWISE = [unary, unary, binary, binary, binary, with_data, masked]
EVERY_KIND = [
    *ELEMENTWISE,
    *(gather, index, move, reduction, reduction, cumsum, join, scatter, matmul, factorisation),
]


def random_program(rng, samples, makers, length):
    """A function from arrays like `samples` to the results of `length` random steps."""
    values, steps = list(samples), []
    while len(steps) < length:
        i = max(rng.integers(len(values), size=2))  # later results, so that the graph is deep
        j = rng.integers(len(values))
        function = _pick(rng, makers)(rng, np.asarray(values[i]), np.asarray(values[j]))
        value = function(values[i], values[j])
        if np.size(value) <= _LARGEST:
            largest = np.abs(value).max()
            scale = 1 / largest if largest > 2 else 1.0
            steps.append((function, i, j, scale))
            values.append(scale * value)

    def run(*inputs):
        values = list(inputs)
        for function, i, j, scale in steps:
            values.append(scale * function(values[i], values[j]))
        return values[len(inputs) :]

    return run
