"""A model's named quantities, and the options that refer to them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, Shape, as_numbers, broadcast, whole_number
from ._errors import DataError, ModelError, UnknownNameError
from ._expression import Expression

Role = Literal["parameter", "correlation", "effect", "data", "observation", "report"]
Labels = tuple[NDArray[Any] | None, ...]


@dataclass(frozen=True, eq=False)
class Entry:
    role: Role
    expression: Expression
    #: The core's number for a variable; a report has none.
    number: int | None
    labels: Labels

    @property
    def shape(self) -> Shape:
        return self.expression.shape


def checked_labels(name: str, labels: Any, shape: Shape) -> Labels:
    """One array, or None, for each axis. A vector's labels may be given bare."""
    if labels is None:
        return (None,) * len(shape)
    if isinstance(labels, str | Mapping | set) or not isinstance(labels, Iterable):
        raise ModelError(f'The labels of "{name}" must be a list for each axis, not {labels!r}.')
    axes = labels if hasattr(labels, "__len__") else list(labels)
    first = next(iter(axes), "")  # type: ignore[arg-type]
    if len(shape) == 1 and not (len(axes) == 1 and (first is None or np.ndim(first) == 1)):  # type: ignore[arg-type]
        axes = [axes]
    arrays = tuple(None if axis is None else _label_array(axis) for axis in axes)
    if len(arrays) != len(shape):
        raise ModelError(f'"{name}" has {len(shape)} axes, but labels for {len(arrays)}.')
    for axis, (array, length) in enumerate(zip(arrays, shape, strict=True)):
        if array is not None and array.shape != (length,):
            raise ModelError(
                f'Axis {axis} of "{name}" has length {length}, '
                f"but its labels have shape {array.shape}."
            )
    return arrays


def _label_array(labels: Any) -> NDArray[Any]:
    mixed = isinstance(labels, list | tuple) and len({isinstance(x, str) for x in labels}) > 1
    return np.array(labels, dtype=object if mixed else None)


class Catalogue(dict[str, Entry]):
    """Entries by name, in the order declared."""

    def __missing__(self, name: str) -> Entry:
        close = difflib.get_close_matches(str(name), self, n=1)
        known = ", ".join(list(self)[:20]) + (", ..." if len(self) > 20 else "")
        hint = f'Did you mean "{close[0]}"?' if close else f"The model has: {known}."
        raise UnknownNameError(f'Nothing is named "{name}". {hint}')

    def require_new(self, name: Any) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f"A name must be a string that is not empty, not {name!r}.")
        if name in self:
            raise ModelError(f'The name "{name}" is used twice.')

    def with_role(self, *roles: Role) -> dict[str, Entry]:
        return {name: entry for name, entry in self.items() if entry.role in roles}

    def _variables(self, option: str, given: Any) -> list[tuple[str, int, Shape, Any]]:
        if given is None:
            return []
        if not hasattr(given, "items"):
            raise ModelError(f"{option} must map names to values, not {given!r}.")
        found = []
        for name, value in given.items():
            entry = self[name]
            if entry.number is None:
                raise ModelError(f'{option} names "{name}", which is only a reported quantity.')
            found.append((name, entry.number, entry.shape, value))
        return found

    def options(
        self, start: Any, fix: Any, tie: Any = None, reml: Any = None, quadrature: Any = None
    ) -> _core.Options:
        def numbers(option: str, given: Any) -> dict[int, Floats]:
            return {
                number: broadcast(f'{option}["{name}"]', value, shape)
                for name, number, shape, value in self._variables(option, given)
            }

        ties = {
            number: _tie_groups(name, labels, shape)
            for name, number, shape, labels in self._variables("tie", tie)
        }
        if reml is not None and not isinstance(reml, Iterable):
            raise ModelError(f"reml must list the parameters to integrate out, not {reml!r}.")
        listed = dict.fromkeys([reml] if isinstance(reml, str) else () if reml is None else reml)
        integrated = {number for _, number, _, _ in self._variables("reml", listed)}
        nodes = 1 if quadrature is None else whole_number("quadrature", quadrature, 1)
        return _core.Options(numbers("start", start), numbers("fix", fix), ties, integrated, nodes)

    def data(self, given: Any) -> dict[int, Floats]:
        arrays = {}
        for name, number, shape, values in self._variables("data", given):
            arrays[number] = array = as_numbers(f'"{name}"', values)
            if array.shape != shape:
                raise DataError(
                    f'"{name}" has shape {shape}, but its new values have {array.shape}.'
                )
        return arrays


def _tie_groups(name: str, labels: Any, shape: Shape) -> NDArray[np.int32]:
    array = np.array(labels, dtype=object)
    if array.shape != shape:
        raise ModelError(f'tie["{name}"] has shape {array.shape}, but "{name}" has shape {shape}.')
    groups: dict[Any, int] = {}
    for position, label in np.ndenumerate(array):
        if label is None or label != label:
            raise ModelError(
                f'tie["{name}"]{list(position)} is missing. To hold an element, use fix.'
            )
    return np.array([groups.setdefault(label, len(groups)) for label in array.flat], dtype=np.int32)
