"""Arrays in a model's variables, which behave as NumPy's arrays do."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from types import FrameType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Shape, as_numbers
from ._errors import ModelError, PositionError, UnsupportedError

# Filled by the modules that implement them.
UFUNCS: dict[str, Callable[..., Any]] = {}
UFUNC_METHODS: dict[tuple[str, str], Callable[..., Any]] = {}
ARRAY_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}

_COMPARISONS = frozenset(["less", "less_equal", "equal", "not_equal"])
# The functions that give Booleans for Booleans, and what they then mean: NumPy's + is "or".
_ON_BOOLEANS = {"add": "maximum"} | {f: f for f in ("multiply", "maximum", "absolute", "where")}


def _operator(ufunc: str, reflected: bool = False) -> Callable[[Expression, Any], Any]:
    def method(self: Expression, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        if type(other) is not Expression and type(other) is not float:
            if is_sparse(other):
                from ._sparse import sparse_operation

                return sparse_operation(ufunc, *operands)
            if ufunc == "multiply" and isinstance(other, np.matrix):
                raise UnsupportedError("* is ambiguous for an np.matrix. Use @, or np.asarray.")
        return UFUNCS[ufunc](*operands)

    return method


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: Expression, *args: Any, **kwargs: Any) -> Any:
        return function(self, *args, **kwargs)

    return method


class Expression:
    """An array whose values depend on a model's parameters, random effects or data.

    Operators, indexing and NumPy's functions build further expressions. It has no values of its
    own: ask a fit for them with `fit.estimate(expression)`.
    """

    __slots__ = ("_array", "_boolean", "_positions", "_shape")
    __array_priority__ = 100.0
    __pandas_priority__ = 5000
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, array: _core.Array, boolean: bool = False) -> None:
        self._array = array
        self._boolean = boolean  # the core holds only floats; these are 0 and 1
        self._shape: Shape | None = None
        self._positions: NDArray[np.int32] | None = None

    @property
    def shape(self) -> Shape:
        if self._shape is None:
            self._shape = self._array.shape
        return self._shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Expression:
        return self.transpose()

    def __repr__(self) -> str:
        return f"<plaice expression of shape {self.shape}>"

    def __len__(self) -> int:
        if not self.shape:
            raise UnsupportedError("A scalar expression has no length.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Expression:
        shape = self.shape
        if shape and type(key) is int and -shape[0] <= key < shape[0]:
            return Expression(_core.pick(self._array, 0, key % shape[0]), self._boolean)
        if any(isinstance(part, Expression) for part in (key if type(key) is tuple else (key,))):
            raise UnsupportedError("An index cannot depend on the model's variables. Use np.where.")
        try:
            if shape and type(key) is slice and key.step is None:
                start, stop, _ = key.indices(shape[0])
                part = _core.slice(self._array, 0, start, max(stop - start, 0))
                return Expression(part, self._boolean)
            chosen = self._flat_positions()[key]
        except (IndexError, TypeError, ValueError, OverflowError) as error:
            raise PositionError(f"Cannot index an expression of shape {shape}: {error}") from None
        return Expression(_core.take(self._array, np.asarray(chosen)), self._boolean)

    def _flat_positions(self) -> NDArray[np.int32]:
        if self._positions is None:
            self._positions = np.arange(self.size, dtype=np.int32).reshape(self.shape)
        return self._positions

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise UnsupportedError(
            "An expression cannot be changed in place. Collect the pieces in a list and join them "
            "with np.stack or np.concatenate, or use np.where."
        )

    def __bool__(self) -> NoReturn:
        raise UnsupportedError(
            "An expression has no truth value, since its value changes during the fit. Write "
            "np.where(condition, a, b) for `if`, np.maximum and np.minimum for max and min, and "
            "& and | for `and` and `or`."
        )

    def __float__(self) -> NoReturn:
        raise UnsupportedError(
            "An expression is not a fixed number. Write np.exp, np.log, np.sqrt and so on for the "
            "functions of math, and np.stack to collect expressions in an array."
        )

    __int__ = __index__ = __complex__ = __float__

    def __reduce__(self) -> NoReturn:
        raise UnsupportedError(
            "An expression cannot be pickled alone. Pickle its model or its fit."
        )

    def __copy__(self) -> Expression:
        return self

    def __deepcopy__(self, memo: object) -> Expression:
        return self

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        # SciPy's sparse operators defer to an operand that converts to one opaque object. For
        # anyone else that is right only for a scalar number: an array's own axes would be lost,
        # and a sum of Boolean objects would be their "or", not their count.
        caller = sys._getframe(1)
        from_sparse = caller.f_globals.get("__name__", "").startswith("scipy.sparse.")
        if ((self.shape or self._boolean) and not from_sparse) or dtype not in (None, object):
            raise UnsupportedError(
                f"An expression cannot become a plain array (in {_library_call(caller)}). Use "
                "np.stack or np.concatenate to join expressions, and pl.logsumexp and pl.expm in "
                "place of SciPy's."
            )
        holder = np.empty((), dtype=object)
        holder[()] = _Opaque() if self.shape else self
        return holder

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        name = ufunc.__name__
        if "out" in kwargs:
            raise UnsupportedError(
                f"{name} cannot write an expression into a NumPy array. Write a = a + b for a += b."
            )
        plain = method == "__call__"
        function = UFUNCS.get(name) if plain else UFUNC_METHODS.get((name, method))
        full_name = name if plain else f"{name}.{method}"
        if function is None:
            raise UnsupportedError(f"plaice does not support {full_name} on expressions.")
        if plain and kwargs:
            raise UnsupportedError(
                f"plaice does not support {name}'s {', '.join(kwargs)} argument."
            )
        return _call(full_name, function, inputs, kwargs)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        name = f"{func.__module__}.{func.__name__}"
        if func not in ARRAY_FUNCTIONS:
            raise UnsupportedError(f"plaice does not support {name} on expressions.")
        return _call(name, ARRAY_FUNCTIONS[func], args, kwargs)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __matmul__, __rmatmul__ = _operator("matmul"), _operator("matmul", True)
    __and__ = __rand__ = _operator("logical_and")
    __or__ = __ror__ = _operator("logical_or")
    __xor__ = __rxor__ = _operator("logical_xor")
    __lt__, __gt__ = _operator("less"), _operator("less", True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", True)
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")  # type: ignore[assignment]

    def __neg__(self) -> Expression:
        return apply("negative", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return apply("absolute", self)

    def __invert__(self) -> Expression:
        return apply("equal", self, 0.0)

    sum, mean, prod = _method(np.sum), _method(np.mean), _method(np.prod)
    max, min, var, std = _method(np.max), _method(np.min), _method(np.var), _method(np.std)
    cumsum, cumprod, dot = _method(np.cumsum), _method(np.cumprod), _method(np.dot)
    ravel, flatten, squeeze = _method(np.ravel), _method(np.ravel), _method(np.squeeze)
    repeat, take, clip = _method(np.repeat), _method(np.take), _method(np.clip)
    swapaxes, diagonal, trace = _method(np.swapaxes), _method(np.diagonal), _method(np.trace)
    any, all, copy = _method(np.any), _method(np.all), __copy__

    def astype(self, dtype: Any) -> Expression:
        kind = np.dtype(dtype).kind
        if kind == "b":
            return apply("not_equal", self, 0.0)
        if np.dtype(dtype) == np.float64 or (self._boolean and kind in "iuf"):
            return Expression(self._array)
        raise UnsupportedError(
            f"An expression cannot become {np.dtype(dtype)}. To round, use np.floor."
        )

    def reshape(self, *shape: Any, order: Any = "C") -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, order=order)

    def transpose(self, *axes: Any) -> Any:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)


class _Opaque:
    """Stands for an array expression inside SciPy, and supports no arithmetic."""


def _library_call(frame: FrameType) -> str:
    """The function of NumPy or SciPy that the user called, and within which this frame runs."""
    while (outer := frame.f_back) and outer.f_globals.get("__name__", "").startswith(
        ("numpy.", "scipy.")
    ):
        frame = outer
    return frame.f_code.co_name


def _call(name: str, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    """Call an implementation, so that NumPy's own complaints become errors that name it."""
    try:
        return function(*args, **kwargs)
    except ModelError:
        raise
    except TypeError as error:
        raise UnsupportedError(f"plaice does not support this use of {name}: {error}") from None
    except IndexError as error:
        raise PositionError(f"{name}: {error}") from None
    except ValueError as error:
        raise ModelError(f"{name}: {error}") from None


def is_sparse(value: Any) -> bool:
    """Whether it is a SciPy sparse matrix, or a sum of them times expressions."""
    return hasattr(type(value), "tocoo") or hasattr(type(value), "_is_sparse_expression")


def graph_of(values: Iterable[Any]) -> _core.Graph | None:
    """The graph of the first expression among the values, however they are nested."""
    for value in values:
        if type(value) is Expression:
            return value._array.graph
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = list(value.flat)
        if isinstance(value, list | tuple) and (graph := graph_of(value)) is not None:
            return graph
    return None


def lift(graph: _core.Graph, value: Any, what: str = "An operand") -> _core.Array:
    """An expression, numbers, or nested lists of both, as an array in the graph."""
    if type(value) is Expression:
        return value._array
    if graph_of([value]) is None:
        return _core.constant(graph, as_numbers(what, value, ModelError))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return lift(graph, value[()], what)
    parts = [lift(graph, part, what) for part in value]
    return _core.concatenate([_core.reshape(part, (1, *part.shape)) for part in parts], 0)


def expressions(*values: Any) -> list[Expression]:
    """The values as expressions in one graph: that of the first expression, or a new one."""
    graph = graph_of(values) or _core.Graph()
    return [
        v if type(v) is Expression else Expression(lift(graph, v), is_boolean(v)) for v in values
    ]


def is_boolean(value: Any) -> bool:
    """Whether NumPy would hold it as Booleans."""
    if type(value) is Expression:
        return value._boolean
    if isinstance(value, float | int):
        return type(value) is bool
    if isinstance(value, list | tuple):
        return bool(value) and all(map(is_boolean, value))
    return getattr(getattr(value, "dtype", None), "kind", "") == "b"


def apply(function: str, *operands: Any) -> Expression:
    """One of the core's elementwise functions."""
    arrays: list[Any] = []
    has_array = False
    for operand in operands:
        if type(operand) is Expression:
            has_array = True
            arrays.append(operand._array)
        elif isinstance(operand, float | int):
            arrays.append(float(operand))
        else:
            has_array = False
            break
    if not has_array:
        arrays = [expression._array for expression in expressions(*operands)]
    boolean = function in _COMPARISONS
    if function in _ON_BOOLEANS and is_boolean(operands[-1]) and is_boolean(operands[-2:]):
        function, boolean = _ON_BOOLEANS[function], True
    return Expression(_core.apply(_core.FUNCTIONS[function], *arrays), boolean)


def numbers_of(array: _core.Array) -> Any:
    """The values of an array that has no variables: a float, or a NumPy array."""
    return shaped(_core.evaluate(array), array.shape)


def shaped(values: NDArray[np.float64], shape: Shape) -> Any:
    return values.reshape(shape) if shape else float(values[0])
