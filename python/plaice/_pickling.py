"""A pickle holds a model file, and beside it labels and attributes, which may be any objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core
from ._catalogue import Catalogue, Entry
from ._errors import PlaiceError
from ._expression import Expression
from ._storage import Contents, encode_core, extras_of, labels_of

if TYPE_CHECKING:
    from ._fit import Fit

PICKLE_VERSION = 2

State = dict[str, Any]


def model_state(model: _core.Model, catalogue: Catalogue, fit: _core.Fit | None = None) -> State:
    file = encode_core(model, catalogue, fit)
    return {"version": PICKLE_VERSION, "file": file, "labels": labels_of(catalogue)}


def fit_state(fit: Fit) -> State:
    return model_state(_core.model_of(fit._core), fit._catalogue, fit._core) | {
        "threads": fit._threads,
        "progress": fit._progress,
        "extras": extras_of(fit),
    }


def restore(state: State) -> tuple[_core.Model, Catalogue, Any]:
    """The model, its names, and the core's fit if there is one."""
    version = state.get("version")
    if version == 1:
        return _restore_version_1(state)
    if version != PICKLE_VERSION:
        raise PlaiceError(
            f"This model was stored in format {version}, but this release of plaice reads formats "
            f"up to {PICKLE_VERSION}. Upgrade plaice."
        )
    contents = Contents(*_core.decode_file(state["file"]))
    return contents.model, contents.catalogue(state["labels"]), contents.fit


def _restore_version_1(state: State) -> tuple[_core.Model, Catalogue, Any]:
    model, catalogue = _core.Model(), Catalogue()
    arrays = _core.restore_model(model, state["model"])
    for (name, role, number, labels), array in zip(state["names"], arrays, strict=True):
        catalogue[name] = Entry(role, Expression(array), number, labels)
    return model, catalogue, _core.restore_fit(model, state["fit"]) if "fit" in state else None


def restore_fit(fit: Fit, state: State) -> None:
    _, fit._catalogue, fit._core = restore(state)
    fit._threads, fit._progress = state["threads"], state["progress"]
    vars(fit).update(state["extras"])
