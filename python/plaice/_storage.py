"""Models and results as model files. docs/model-file.md specifies the format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._catalogue import Catalogue, Entry, Labels
from ._errors import FileError, ModelError, PlaiceError
from ._expression import Expression

if TYPE_CHECKING:
    from ._fit import Fit

_OWN_ATTRIBUTES = ("_core", "_catalogue", "_threads", "_progress")


@dataclass
class Contents:
    """A model file, with Python's two attachments not yet decoded."""

    model: _core.Model
    names: list[tuple[bytes, Any, _core.Array, int]]
    fit: _core.Fit | None
    labels: bytes
    result: bytes
    expressions: list[_core.Array]

    def catalogue(self, labels: dict[str, Labels]) -> Catalogue:
        catalogue = Catalogue()
        for stored_name, role, array, number in self.names:
            name = stored_name.decode(errors="replace")
            axes = labels.get(name, (None,) * len(array.shape))
            catalogue[name] = Entry(role, Expression(array), None if number < 0 else number, axes)
            if not _are_labels(axes, array.shape):
                raise FileError(f'The stored labels of "{name}" do not fit its shape.')
        return catalogue


def _are_labels(axes: Any, shape: tuple[int, ...]) -> bool:
    return (
        isinstance(axes, tuple)
        and len(axes) == len(shape)
        and all(
            axis is None or (isinstance(axis, np.ndarray) and axis.shape == (length,))
            for axis, length in zip(axes, shape, strict=True)
        )
    )


def encode_core(
    model: _core.Model,
    catalogue: Catalogue,
    fit: _core.Fit | None,
    labels: bytes = b"",
    result: bytes = b"",
    expressions: Sequence[_core.Array] = (),
) -> bytes:
    names = [
        (name, entry.expression._array, -1 if entry.number is None else entry.number)
        for name, entry in catalogue.items()
    ]
    return _core.encode_file(model, names, fit, labels, result, expressions)


def labels_of(catalogue: Catalogue) -> dict[str, Labels]:
    return {
        name: entry.labels
        for name, entry in catalogue.items()
        if any(axis is not None for axis in entry.labels)
    }


def extras_of(fit: Fit) -> dict[str, Any]:
    """What a ready-made model's fit has beyond a plain one."""
    return {name: value for name, value in vars(fit).items() if name not in _OWN_ATTRIBUTES}


def _to_bytes(owner: Any) -> bytes:
    from . import _attachments
    from ._fit import Fit
    from ._model import Model

    expressions: list[_core.Array] = []

    def number(expression: Expression) -> int:
        expressions.append(expression._array)
        return len(expressions) - 1

    def attached(value: Any) -> bytes:
        return _attachments.encode(value, expression=number, fit=_to_bytes)

    if isinstance(owner, Model):
        return encode_core(
            owner._core, owner._catalogue, None, attached(labels_of(owner._catalogue))
        )
    if not isinstance(owner, Fit):  # a method without a likelihood has an empty model
        return encode_core(_core.Model(), Catalogue(), None, b"", attached(owner), expressions)
    labels = attached(labels_of(owner._catalogue))
    result = attached((_attachments.class_name(type(owner)), extras_of(owner)))
    model = _core.model_of(owner._core)
    return encode_core(model, owner._catalogue, owner._core, labels, result, expressions)


def _from_bytes(data: bytes) -> Any:
    from . import _attachments
    from ._fit import Fit
    from ._model import Model

    contents = Contents(*_core.decode_file(data))

    def attached(stored: bytes, default: Any) -> Any:
        if not stored:
            return default
        return _attachments.decode(
            stored, expression=lambda k: Expression(contents.expressions[k]), fit=_from_bytes
        )

    match contents.fit, attached(contents.labels, {}), attached(contents.result, None):
        case None, dict(labels), None:
            return Model._from(contents.model, contents.catalogue(labels))
        case None, _, result if hasattr(result, "save"):
            return result
        case _core.Fit() as core, dict(labels), None:
            return Fit(core, contents.catalogue(labels), 0, None)
        case _core.Fit() as core, dict(labels), (str(kind), dict(extras)):
            cls = _attachments.class_named(kind)
            if all(_is_attribute(cls, name) for name in extras):
                return Fit(core, contents.catalogue(labels), 0, None)._as(cls, **extras)
    raise FileError("The stored labels or result are not of a form that this release can read.")


def _is_attribute(cls: type, name: Any) -> bool:
    """A file may not put anything in the place of a method, or of the fit itself."""
    return (
        isinstance(name, str)
        and name not in (*_OWN_ATTRIBUTES, "kind", "self")
        and not name.startswith("__")
        and not callable(getattr(cls, name, None))
    )


def _path_bytes(path: Any) -> bytes:
    if not isinstance(path, str | bytes | os.PathLike) or b"\0" in os.fsencode(path):
        raise ModelError(f"path must be a file's path, not {path!r}.")
    return os.fsencode(path)


def save(owner: Any, path: str | os.PathLike[str]) -> None:
    _core.write_atomically(_path_bytes(path), _to_bytes(owner))


def load(path: str | os.PathLike[str]) -> Any:
    """The model or result that `save` wrote, here or from C++ or C. No code in the file is run."""
    data = _core.read_file(_path_bytes(path))
    try:
        return _from_bytes(data)
    except MemoryError:
        raise
    except PlaiceError as error:
        raise FileError(f'Cannot load "{os.fsdecode(path)}". {error}') from None
