"""Sums, running sums, branches and interpolation."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from . import _core
from ._expression import (
    ARRAY_FUNCTIONS,
    UFUNC_METHODS,
    Expression,
    apply,
    expressions,
    graph_of,
    numbers_of,
)

Reducer = Callable[[_core.Array, tuple[int, ...]], _core.Array]


def _axes(a: Expression, axis: Any) -> tuple[int, ...]:
    return tuple(range(a.ndim)) if axis is None else tuple(normalize_axis_tuple(axis, a.ndim))


def _reduce(reducer: Reducer, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    axes = _axes(a, axis)
    result = reducer(a._array, axes)
    if keepdims:
        result = _core.reshape(result, [1 if k in axes else n for k, n in enumerate(a.shape)])
    return Expression(result)


def _axis_by_axis(along: Callable[[_core.Array, int], _core.Array]) -> Reducer:
    def reducer(array: _core.Array, axes: tuple[int, ...]) -> _core.Array:
        for axis in sorted(axes, reverse=True):
            array = along(array, axis)
        return array

    return reducer


def _folding(function: str) -> Any:
    return partial(_reduce, _axis_by_axis(partial(_core.fold, _core.FUNCTIONS[function])))


_sum, _multiplied, _largest = partial(_reduce, _core.sum), _folding("multiply"), _folding("maximum")
_logsumexp = partial(_reduce, _axis_by_axis(_core.logsumexp))


def logsumexp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    """log(sum(exp(a))) without overflow, for expressions and for numbers."""
    result = _logsumexp(expressions(a)[0], axis, keepdims=keepdims)
    return result if graph_of([a]) else numbers_of(result._array)


def _prod(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    if a.size == 0:
        return _sum(a, axis, keepdims=keepdims) + 1
    return _multiplied(a, axis, keepdims=keepdims)


def _max(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    return Expression(_largest(a, axis, keepdims=keepdims)._array, a._boolean)


def _min(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    result = -_max(-a, axis, keepdims=keepdims)
    return result != 0 if a._boolean else result


def _count(a: Expression, axis: Any) -> int:
    return math.prod(a.shape[k] for k in _axes(a, axis))


def _mean(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _sum(a, axis, keepdims=keepdims) / _count(a, axis)


def _var(a: Expression, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    squares = (a - _mean(a, axis, keepdims=True)) ** 2
    return _sum(squares, axis, keepdims=keepdims) / (_count(a, axis) - ddof)


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = expressions(a, weights)
    if weights.shape != a.shape:
        if not isinstance(axis, int) or weights.shape != (a.shape[axis],):
            raise ValueError(f"weights of shape {weights.shape} do not fit shape {a.shape}")
        a, axis = np.moveaxis(a, axis, -1), -1
    return _sum(a * weights, axis) / _sum(np.broadcast_to(weights, a.shape), axis)


def _cumsum(a: Expression, axis: int | None = None) -> Expression:
    a = a.ravel() if axis is None else a
    return Expression(_core.cumsum(a._array, axis or 0))


def _along(a: Expression, axis: int, part: slice) -> Expression:
    return a[(slice(None),) * normalize_axis_index(axis, a.ndim) + (part,)]


def _cumprod(a: Any, axis: int | None = None) -> Any:
    """Each round doubles the number of factors that an element has."""
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    a, done = a.astype(float), 1
    while done < a.shape[axis]:
        later = _along(a, axis, slice(done, None)) * _along(a, axis, slice(-done))
        a = np.concatenate([_along(a, axis, slice(done)), later], axis)
        done *= 2
    return a


def _diff(a: Expression, n: int = 1, axis: int = -1) -> Expression:
    if n < 0:
        raise ValueError(f"the order must be zero or more, not {n}")
    for _ in range(n):
        later, earlier = _along(a, axis, slice(1, None)), _along(a, axis, slice(-1))
        a = later != earlier if a._boolean else later - earlier
    return a


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Expression:
    if isinstance(x, Expression):
        raise TypeError("only the weights may be an expression")
    size = np.bincount(x, minlength=minlength).size
    return Expression(_core.add_at(weights._array, np.asarray(x), size))


def _where(condition: Any, x: Any, y: Any) -> Expression:
    return apply("where", condition, x, y)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limit in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        a = a if bound is None else limit(a, bound)
    return a


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    fixed_knots, fixed_points = graph_of([xp]) is None, graph_of([x]) is None
    at, knots, values = (each.astype(float) for each in expressions(x, xp, fp))
    if knots.ndim != 1 or knots.shape != values.shape or knots.size == 0:
        raise ValueError(
            f"xp and fp must be vectors of one length, not {knots.shape}, {values.shape}"
        )
    if fixed_knots and not np.all(np.diff(xp) > 0):
        raise ValueError("xp must be increasing")
    if knots.size == 1:
        inside = values[0] + 0 * at
    elif fixed_knots and fixed_points:
        k = np.clip(np.searchsorted(xp, x, side="right") - 1, 0, knots.size - 2)
        share = (at - knots[k]) / (knots[k + 1] - knots[k])
        inside = (1 - share) * values[k] + share * values[k + 1]
    else:
        # Every segment's line, of which each point keeps one.
        beyond, widths = at[..., None] - knots[:-1], _diff(knots)
        is_last = np.arange(knots.size - 1) == knots.size - 2
        outside = (beyond < 0) | ((at[..., None] >= knots[1:]) & ~is_last)
        lines = values[:-1] + _diff(values) / widths * beyond
        inside = _sum(_where(outside, 0, lines), -1) + _sum(_where(widths < 0, np.nan, 0))
    inside = _where(at > knots[-1], values[-1] if right is None else right, inside)
    return _where(at < knots[0], values[0] if left is None else left, inside)


ARRAY_FUNCTIONS.update(
    {
        np.sum: _sum,
        np.prod: _prod,
        np.max: _max,
        np.amax: _max,
        np.min: _min,
        np.amin: _min,
        np.any: lambda a, *args, **kwargs: _max(a != 0, *args, **kwargs),
        np.all: lambda a, *args, **kwargs: _min(a != 0, *args, **kwargs),
        np.mean: _mean,
        np.average: _average,
        np.var: _var,
        np.std: lambda *args, **kwargs: np.sqrt(_var(*args, **kwargs)),
        np.cumsum: _cumsum,
        np.cumprod: _cumprod,
        np.diff: _diff,
        np.bincount: _bincount,
        np.where: _where,
        np.select: _select,
        np.clip: _clip,
        np.interp: _interp,
    }
)
UFUNC_METHODS.update(
    {
        ("add", "reduce"): partial(_sum, axis=0),
        ("multiply", "reduce"): partial(_prod, axis=0),
        ("maximum", "reduce"): partial(_max, axis=0),
        ("minimum", "reduce"): partial(_min, axis=0),
        ("logaddexp", "reduce"): partial(_logsumexp, axis=0),
        ("add", "accumulate"): partial(_cumsum, axis=0),
        ("multiply", "accumulate"): partial(_cumprod, axis=0),
    }
)
