"""Fits from several starts, and fits whose warnings the caller gives."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._errors import ConvergenceWarning, ModelError
from .._fit import Fit
from .._model import Model

#: Optima closer than this in nll are taken as one.
SAME_NLL = 1e-3


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def fits_from(m: Model, starts: Iterable[dict[str, Any]], given: Any, fix: Any) -> list[Fit]:
    """The fits from those starts at which the likelihood is finite, the best first.

    The user's own start, `given`, overrides each.
    """
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(f"start must map names to values, not {given!r}.")
    fits, failures = [], []
    for start in starts:
        try:
            with quietly():
                fits.append(m.fit(start={**start, **(given or {})}, fix=fix, progress=False))
        except ModelError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    return sorted(fits, key=lambda fit: fit.nll - SAME_NLL * fit.converged)
