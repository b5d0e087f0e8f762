"""Checks of what users pass, each naming the argument at fault."""

import numbers
import operator
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import DataError, ModelError, PlaiceError, TooLargeError

Floats = NDArray[np.float64]
Shape = tuple[int, ...]
Choice = TypeVar("Choice")

_LONGEST_AXIS = 2**31 - 1


def as_numbers(what: str, values: Any, error: type[PlaiceError] = DataError) -> Floats:
    """Real numbers as an array. None, pandas' NA and masked elements become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_numbers(what, values.data, error))
    try:
        array = np.asarray(values)
    except PlaiceError:
        raise error(f"{what} must be numbers, not an expression in a model's variables.") from None
    except ValueError:
        raise error(f"{what} must be a rectangular array, but its rows differ in length.") from None
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind in "US" and isinstance(values, list | tuple):
        array = np.array(values, dtype=object)  # keeps the numbers among the text as numbers
    result = np.empty(array.shape)
    for position, item in np.ndenumerate(array):
        if item is None or type(item).__name__ == "NAType":
            result[position] = np.nan
        elif array.dtype.kind == "O" and _is_real(item):
            result[position] = float(item)
        else:
            found = f"element {list(position)} is" if position else "it is"
            shown = str(item) if isinstance(item, str) else item
            raise error(f"{what} must be real numbers, but {found} {shown!r}.")
    return result


def _is_real(item: object) -> bool:
    return isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal"


def broadcast(what: str, values: Any, shape: Shape) -> Floats:
    """Numbers for every element of an array of the given shape."""
    array = as_numbers(what, values, ModelError)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ModelError(f"{what} has shape {array.shape}, which does not fit {shape}.") from None


def whole_number(what: str, value: Any, least: int, most: int = _LONGEST_AXIS) -> int:
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or number < least:
        raise ModelError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    if number > most:
        raise TooLargeError(f"{what} is {number}, but the limit is {most}.")
    return number


def as_shape(what: str, shape: Any) -> Shape:
    lengths = shape if isinstance(shape, Sequence) or np.ndim(shape) == 1 else [shape]
    checked = tuple(whole_number(f"Each length in {what}", length, 0) for length in lengths)
    _core.size_of(checked)
    return checked


def one_of(what: str, value: Any, choices: Sequence[Choice]) -> Choice:
    if not isinstance(value, str | None) or value not in choices:
        raise ModelError(f"{what} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return choices[choices.index(value)]


def confidence_level(level: Any) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise ModelError(f"level must be between 0 and 1, not {level!r}.")
    return float(level)


def thread_count(threads: Any) -> int:
    """The core takes 0 for every processor."""
    return 0 if threads is None else whole_number("threads", threads, 1)


def as_seed(seed: Any) -> float:
    """The core's seed, from an integer, a NumPy generator or seed sequence, or None for any."""
    try:
        return float(np.random.default_rng(seed).integers(2**53))
    except (TypeError, ValueError):
        raise ModelError(f"seed must be a whole number of at least 0, not {seed!r}.") from None
