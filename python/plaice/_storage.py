"""Models and fits as stored data. docs/architecture.md describes the format."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core
from ._catalogue import Catalogue, Entry
from ._errors import PlaiceError
from ._expression import Expression

if TYPE_CHECKING:
    from ._fit import Fit

FORMAT_VERSION = 1

State = dict[str, Any]

_OWN_ATTRIBUTES = ("_core", "_catalogue", "_threads", "_progress")


def model_state(core: _core.Model, catalogue: Catalogue) -> State:
    return {
        "version": FORMAT_VERSION,
        "model": _core.store_model(core, [entry.expression._array for entry in catalogue.values()]),
        "names": [(name, e.role, e.number, e.labels) for name, e in catalogue.items()],
    }


def restore_model(state: State) -> tuple[_core.Model, Catalogue]:
    version = state.get("version")
    if version != FORMAT_VERSION:
        raise PlaiceError(
            f"This model was stored in format {version}, but this release of plaice reads formats "
            f"up to {FORMAT_VERSION}. Upgrade plaice."
        )
    core, catalogue = _core.Model(), Catalogue()
    arrays = _core.restore_model(core, state["model"])
    for (name, role, number, labels), array in zip(state["names"], arrays, strict=True):
        catalogue[name] = Entry(role, Expression(array), number, labels)
    return core, catalogue


def fit_state(fit: Fit) -> State:
    return model_state(_core.model_of(fit._core), fit._catalogue) | {
        "fit": _core.store_fit(fit._core),
        "threads": fit._threads,
        "progress": fit._progress,
        "extras": {name: value for name, value in vars(fit).items() if name not in _OWN_ATTRIBUTES},
    }


def restore_fit(fit: Fit, state: State) -> None:
    model, fit._catalogue = restore_model(state)
    fit._core = _core.restore_fit(model, state["fit"])
    fit._threads, fit._progress = state["threads"], state["progress"]
    vars(fit).update(state["extras"])
