"""Python's part of a model file: labels, and what a ready-made result keeps beside its model.

The bytes are the length of a JSON text, that text, and the arrays' elements in the order in which
the text names them. docs/model-file.md specifies them. Nothing in them chooses code to run.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from ._errors import PlaiceError
from ._expression import Expression
from ._stored_classes import class_name, class_named, object_state, restored_object
from ._stored_values import put_together, taken_apart

__all__ = ["class_name", "class_named", "decode", "encode"]

_LENGTH_BYTES = 8
_MOST_TEXT_BYTES = 2**28
_DEEPEST = 32
_DEEPEST_FIT = 4
_MOST_AXES = 32
#: An empty array's other axes take no bytes, so they need a limit of their own.
_MOST_ELEMENTS = 2**40
_LAST_CODE_POINT = 0x10FFFF
_NOT_MARKS = bytes(set(range(256)) - set(b'"[]{}'))
_ELEMENT_TYPE = re.compile(
    r"b1|[iu][1248]|f[248]|c8|c16|[SU][1-9]\d{0,7}|[Mm]8(\[\d{0,9}([YMWDhms]|[munpfa]s)\])?",
    re.ASCII,
)

_fits_open: ContextVar[int] = ContextVar("fits_open", default=0)


def encode(
    value: Any, *, expression: Callable[[Expression], int], fit: Callable[[Any], bytes]
) -> bytes:
    """`expression` numbers an expression of the owner's graph, and `fit` stores a Fit or Model."""
    writer = _Writer(expression, fit)
    text = json.dumps(writer.node(value, 1), separators=(",", ":"), allow_nan=False).encode()
    if len(text) > _MOST_TEXT_BYTES:
        raise PlaiceError(f"The labels are too many to save: over {_MOST_TEXT_BYTES:,} bytes.")
    return b"".join([len(text).to_bytes(_LENGTH_BYTES, "little"), text, *writer.payloads])


def decode(
    data: bytes, *, expression: Callable[[int], Expression], fit: Callable[[bytes], Any]
) -> Any:
    """The inverse of `encode`. Any bytes that it did not write give a value or a PlaiceError."""
    reader = _Reader(memoryview(data), expression, fit)
    try:
        value = reader.value(reader.tree())
        if len(reader.rest):
            raise ValueError("bytes are left over")
    except (PlaiceError, MemoryError):
        raise
    except Exception as error:  # NumPy and pandas refuse nonsense in many ways
        reason = str(error).split("\n")[0][:100]
        raise PlaiceError(f"The file's labels and results are corrupt ({reason}).") from None
    return value


def _nested(convert: Callable[[Any], Any], fit: Any) -> Any:
    if _fits_open.get() >= _DEEPEST_FIT:
        raise PlaiceError(f"A model file cannot hold fits within fits over {_DEEPEST_FIT} deep.")
    token = _fits_open.set(_fits_open.get() + 1)
    try:
        return convert(fit)
    finally:
        _fits_open.reset(token)


class _Writer:
    def __init__(self, expression: Callable[[Expression], int], fit: Callable[[Any], bytes]):
        self._expression, self._fit = expression, fit
        self.payloads: list[bytes] = []

    def node(self, value: Any, depth: int) -> Any:
        """A JSON scalar, or a list of a tag and its parts."""
        if depth >= _DEEPEST:
            raise PlaiceError(f"A label or attribute is nested over {_DEEPEST} deep, or in itself.")
        if isinstance(value, np.generic):  # first, since np.float64 is also a float
            return ["scalar", *self._array(np.asarray(value), depth)[1:]]
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else ["float", repr(value)]
        if type(value) is np.ndarray:
            return self._array(value, depth)
        if type(value) is bytes:
            return ["bytes", self._payload(value)]
        head, parts = self._container(value)
        return [*head, *(self.node(part, depth + 1) for part in parts)]

    def _container(self, value: Any) -> tuple[list[Any], Any]:
        from ._fit import Fit
        from ._model import Model

        if type(value) in (list, tuple):
            return [type(value).__name__], value
        if type(value) is dict:
            return ["dict"], [part for pair in value.items() for part in pair]
        if isinstance(value, Expression):
            return ["expression", int(self._expression(value))], ()
        if isinstance(value, Fit | Model):
            return ["fit", self._payload(_nested(self._fit, value))], ()
        if (simple := taken_apart(value)) is not None:
            return [simple[0]], simple[1]
        if (state := object_state(value)) is not None:
            return ["object", state[0]], [part for pair in state[1].items() for part in pair]
        raise PlaiceError(
            f"A {type(value).__name__} cannot be saved in a model file. Labels and attributes may "
            "be numbers, text, dates, and arrays, lists, tuples, dicts and frames of those."
        )

    def _array(self, array: np.ndarray, depth: int) -> list[Any]:
        if array.ndim > _MOST_AXES:
            raise PlaiceError(f"An array with over {_MOST_AXES} axes cannot be saved.")
        if array.dtype.kind in "OT":
            items = (self.node(item, depth + 1) for item in array.flat)
            return ["objects", list(array.shape), *items]
        if array.dtype.itemsize == 0:
            array = array.astype(f"{array.dtype.kind}1")
        kind = array.dtype.str[1:]
        if not _ELEMENT_TYPE.fullmatch(kind):
            raise PlaiceError(f"An array of {array.dtype} cannot be saved in a model file.")
        self._payload(array.astype(f"<{kind}", copy=False).tobytes())
        return ["array", kind, list(array.shape)]

    def _payload(self, data: bytes) -> int:
        self.payloads.append(data)
        return len(data)


class _Reader:
    """Payloads are taken in turn, so no byte is used twice and memory is bounded by the input."""

    def __init__(
        self, data: memoryview, expression: Callable[[int], Any], fit: Callable[[bytes], Any]
    ) -> None:
        self.rest, self._expression, self._fit = data, expression, fit

    def tree(self) -> Any:
        length = int.from_bytes(self._take(_LENGTH_BYTES), "little")
        if length > _MOST_TEXT_BYTES:
            raise ValueError("their text is too long")
        text = bytes(self._take(length))
        if _depth(text) > _DEEPEST:
            raise ValueError("they are nested too deeply")
        return json.loads(text.decode("ascii"))

    def value(self, node: Any) -> Any:
        if isinstance(node, dict):
            raise ValueError("a JSON object is out of place")
        if not isinstance(node, list):
            return node
        match node:
            case ["float", "nan" | "inf" | "-inf" as text]:
                return float(text)
            case ["array", str(kind), list(shape)]:
                return self._array(kind, shape)
            case ["scalar", str(kind), []]:
                return self._array(kind, [])[()]
            case ["objects", list(shape), *items] if _size(shape) == len(items):
                return np.fromiter(map(self.value, items), object, len(items)).reshape(shape)
            case ["bytes", int(length)]:
                return bytes(self._take(length))
            case ["expression", int(number)] if number >= 0:
                return self._expression(number)
            case ["fit", int(length)]:
                return _nested(self._fit, bytes(self._take(length)))
            case ["list", *items]:
                return [self.value(item) for item in items]
            case ["tuple", *items]:
                return tuple(self.value(item) for item in items)
            case ["dict", *items]:
                return self._pairs(items)
            case ["object", str(name), *items]:
                return restored_object(name, self._pairs(items))
            case [str(tag), *parts]:
                return put_together(tag, tuple(self.value(part) for part in parts))
        raise ValueError("a list has no tag")

    def _pairs(self, items: list[Any]) -> dict[Any, Any]:
        values = [self.value(item) for item in items]
        return dict(zip(values[::2], values[1::2], strict=True))

    def _array(self, kind: str, shape: list[Any]) -> np.ndarray:
        if not _ELEMENT_TYPE.fullmatch(kind):
            raise ValueError("an array has an unknown type")
        stored = np.dtype(f"<{kind}")
        data = self._take(_size(shape) * stored.itemsize)
        if stored.kind == "b" and np.frombuffer(data, "u1").max(initial=0) > 1:
            raise ValueError("a Boolean is neither 0 nor 1")
        if stored.kind == "U" and np.frombuffer(data, "<u4").max(initial=0) > _LAST_CODE_POINT:
            raise ValueError("a label is not Unicode")
        return np.frombuffer(data, stored).astype(stored.newbyteorder("=")).reshape(shape)

    def _take(self, count: int) -> memoryview:
        if not 0 <= count <= len(self.rest):
            raise ValueError("they are cut short")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken


def _size(shape: list[Any]) -> int:
    if len(shape) > _MOST_AXES or not all(type(n) is int and n >= 0 for n in shape):
        raise ValueError("an array's shape is impossible")
    if math.prod(max(n, 1) for n in shape) > _MOST_ELEMENTS:
        raise ValueError("an array is too large")
    return math.prod(shape)


def _depth(text: bytes) -> int:
    """How deeply the brackets outside strings nest, found without recursion."""
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_MARKS), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
