"""Matrices of variables, and roots of equations."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._errors import ModelError
from ._expression import (
    ARRAY_FUNCTIONS,
    UFUNC_METHODS,
    UFUNCS,
    Expression,
    expressions,
    graph_of,
    lift,
    numbers_of,
)


class SlogdetResult(NamedTuple):
    sign: Expression
    logabsdet: Expression


def _matmul(a: Any, b: Any) -> Any:
    left, right = expressions(a, b)
    product = Expression(_core.matmul(left._array, right._array))
    return product != 0 if left._boolean and right._boolean else product


def _dot(a: Any, b: Any) -> Any:
    a, b = expressions(a, b)
    if b.ndim > 2:
        raise TypeError("its second argument has more than two axes; use @")
    return a * b if a.ndim == 0 or b.ndim == 0 else _matmul(a, b)


def _outer(ufunc: str, a: Any, b: Any) -> Any:
    a, b = expressions(a, b)
    return UFUNCS[ufunc](a.reshape(a.shape + (1,) * b.ndim), b)


def _kron(a: Any, b: Any) -> Any:
    a, b = expressions(a, b)
    left = np.kron(a._flat_positions(), np.ones(b.shape, dtype=np.int32))
    right = np.kron(np.ones(a.shape, dtype=np.int32), b._flat_positions())
    return a.ravel()[left] * b.ravel()[right]


def _inv(a: Expression) -> Expression:
    return Expression(_core.invert(a._array)[0])


def _solve(a: Any, b: Any) -> Any:
    a, b = expressions(a, b)
    return _matmul(_inv(a), b)


def _slogdet(a: Expression) -> SlogdetResult:
    _, logarithm, sign = _core.invert(a._array)
    return SlogdetResult(Expression(sign), Expression(logarithm))


def _det(a: Expression) -> Any:
    sign, logarithm = _slogdet(a)
    return sign * np.exp(logarithm)


def _matrix_power(a: Expression, n: int) -> Any:
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise ValueError(f"the matrix must be square, not of shape {a.shape}")
    if n < 0:
        return _matrix_power(_inv(a), -n)
    if n <= 1:
        return a if n else np.broadcast_to(np.eye(a.shape[-1]), a.shape)
    half = _matrix_power(a, n // 2)
    return half @ half @ a if n % 2 else half @ half


def _norm(x: Expression, *, axis: Any = None, keepdims: bool = False) -> Any:
    return np.sqrt((x * x).sum(axis, keepdims=keepdims))


def expm(a: Any) -> Any:
    """The matrix exponential over the last two axes, for expressions and for numbers.

    It is NaN for a matrix whose Frobenius norm is 2**29 or more.
    """
    result = _core.expm(expressions(a)[0]._array)
    return Expression(result) if graph_of([a]) else numbers_of(result)


def root(f: Callable[[Any], Any], start: Any) -> Any:
    """The x at which f(x) = 0, element by element, with exact derivatives.

    `f` takes and returns expressions; element i of its result may depend on element i of x only.
    The search is Newton's method from `start`, with bisection once the root is bracketed. Where
    it finds no root the result is NaN.
    """
    with np.errstate(all="ignore"):
        sample = f(start if graph_of([start]) else np.asarray(start, dtype=float))
    model_graph = graph_of([sample, start])
    graph = model_graph or _core.Graph()
    first = lift(graph, start, "root's start")
    shape = lift(graph, sample, "root's f(x)").shape
    try:
        unknown = _core.unknown(graph, np.broadcast_shapes(first.shape, shape))
    except ValueError:
        raise ModelError(f"root: f(x) has shape {shape}, but x has shape {first.shape}.") from None
    result = _core.root(lift(graph, f(Expression(unknown))), unknown, first)
    return Expression(result) if model_graph else numbers_of(result)


UFUNCS["matmul"] = _matmul
UFUNC_METHODS.update(
    {(name, "outer"): partial(_outer, name) for name in UFUNCS if name != "matmul"}
)
ARRAY_FUNCTIONS.update(
    {
        np.dot: _dot,
        np.outer: lambda a, b: _outer("multiply", *(x.reshape(-1) for x in expressions(a, b))),
        np.kron: _kron,
        np.trace: lambda a, *args, **kwargs: np.diagonal(a, *args, **kwargs).sum(-1),
        np.linalg.inv: _inv,
        np.linalg.solve: _solve,
        np.linalg.slogdet: _slogdet,
        np.linalg.det: _det,
        np.linalg.cholesky: lambda a: Expression(_core.cholesky(a._array)),
        np.linalg.matrix_power: _matrix_power,
        np.linalg.norm: _norm,
    }
)
