"""NumPy's functions that only move elements. NumPy itself moves their positions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from . import _core
from ._arguments import as_shape
from ._errors import UnsupportedError
from ._expression import ARRAY_FUNCTIONS, Expression, expressions, graph_of, is_boolean


def _numbered(x: Expression) -> Any:
    """Positions counted from 1, so that the zeros that NumPy fills in stay zeros."""
    return x._flat_positions() + 1


def _chosen(x: Expression, numbers: Any) -> Any:
    if isinstance(numbers, list | tuple):
        return [_chosen(x, part) for part in numbers]
    return Expression(_core.take(x._array, np.asarray(numbers) - 1), x._boolean)


def _rearrange(function: Callable[..., Any], x: Any, *args: Any, **kwargs: Any) -> Any:
    if graph_of([args, list(kwargs.values())]) is not None or kwargs.get("out") is not None:
        raise TypeError("only its first argument may be an expression")
    return _chosen(x, function(_numbered(x), *args, **kwargs))


def _join(function: Callable[..., Any], parts: Sequence[Any]) -> Any:
    arrays = expressions(*parts)
    ends = np.cumsum([x.size for x in arrays])
    numbers = [_numbered(x) + (end - x.size) for x, end in zip(arrays, ends, strict=True)]
    return _chosen(_concatenate(arrays, None), function(numbers))


def _concatenate(arrays: Sequence[Any], axis: int | None = 0) -> Expression:
    parts = [x._array for x in expressions(*arrays)]
    if axis is None:
        parts = [_core.reshape(part, (_core.size_of(part.shape),)) for part in parts]
    return Expression(_core.concatenate(parts, axis or 0), is_boolean(list(arrays)))


def _stack(arrays: Sequence[Any], axis: int = 0) -> Expression:
    parts = expressions(*arrays)
    for number, part in enumerate(parts):
        if part.shape != parts[0].shape:
            raise ValueError(f"array {number} has shape {part.shape}, not {parts[0].shape}")
    shape = np.expand_dims(np.broadcast_to(0, parts[0].shape), axis).shape
    joined = _core.concatenate([_core.reshape(x._array, shape) for x in parts], axis)
    return Expression(joined, is_boolean(parts))


def _reshape(a: Expression, shape: Any, order: Any = "C") -> Any:
    if order != "C":
        return _rearrange(np.reshape, a, shape, order=order)
    lengths = np.broadcast_to(0, a.shape).reshape(shape).shape
    return Expression(_core.reshape(a._array, lengths), a._boolean)


def _ravel(a: Expression, order: Any = "C") -> Any:
    if order not in ("C", "F"):
        raise UnsupportedError('ravel takes the order "C" or "F".')
    return _reshape(a, -1, order)


def _pad(
    array: Expression, pad_width: Any, mode: Any = "constant", constant_values: Any = 0
) -> Any:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise TypeError(f"the mode {mode!r} does more than move elements")
    if np.ndim(constant_values) > 0:
        raise TypeError("constant_values must be one number")
    numbers = np.pad(_numbered(array), pad_width, mode)
    filling = bool(constant_values) if array._boolean else constant_values
    return np.where(numbers == 0, filling, _chosen(array, numbers))


def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    return _join(lambda parts: np.insert(parts[0], obj, parts[1], axis), [arr, values])


def _block(arrays: Any) -> Any:
    def leaves(nest: Any) -> list[Any]:
        return [x for part in nest for x in leaves(part)] if isinstance(nest, list) else [nest]

    def refill(nest: Any, source: Any) -> Any:
        return [refill(part, source) for part in nest] if isinstance(nest, list) else next(source)

    return _join(lambda parts: np.block(refill(arrays, iter(parts))), leaves(arrays))


def _broadcast_to(array: Expression, shape: Any) -> Expression:
    return Expression(_core.broadcast_to(array._array, as_shape("shape", shape)), array._boolean)


_MOVERS: list[Any] = [
    *(np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims, np.atleast_1d),
    *(np.atleast_2d, np.flip, np.fliplr, np.flipud, np.roll, np.tile, np.repeat, np.take),
    *(np.take_along_axis, np.delete, np.diag, np.diagonal, np.diagflat, np.tril, np.triu),
    *(np.split, np.array_split),
]
_JOINERS: list[Any] = [np.hstack, np.vstack, np.column_stack, np.dstack]

ARRAY_FUNCTIONS.update({function: partial(_rearrange, function) for function in _MOVERS})
ARRAY_FUNCTIONS.update({function: partial(_join, function) for function in _JOINERS})
ARRAY_FUNCTIONS.update(
    {
        np.concatenate: _concatenate,
        np.stack: _stack,
        np.append: lambda arr, values, axis=None: _concatenate([arr, values], axis),
        np.insert: _insert,
        np.block: _block,
        np.reshape: _reshape,
        np.ravel: _ravel,
        np.pad: _pad,
        np.broadcast_to: _broadcast_to,
        np.copy: lambda a: a,
        np.shape: lambda a: a.shape,
        np.ndim: lambda a: a.ndim,
        np.size: lambda a, axis=None: a.size if axis is None else a.shape[axis],
        np.zeros_like: lambda a: np.zeros(a.shape),
        np.ones_like: lambda a: np.ones(a.shape),
        np.full_like: lambda a, fill_value: np.broadcast_to(fill_value, a.shape),
    }
)
