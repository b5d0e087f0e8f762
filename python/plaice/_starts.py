"""Fits from several starts, and fits whose warnings the caller gives."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ._errors import ConvergenceWarning, ModelError
from ._options import by_name

if TYPE_CHECKING:
    from ._fit import Fit
    from ._model import Model

#: Optima closer than this in nll are taken as one.
SAME_NLL = 1e-3


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For intermediate fits, whose convergence the caller judges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def fits_from(m: Model, starts: Iterable[dict[str, Any]], given: Any, fix: Any) -> list[Fit]:
    """The fits from those starts at which the likelihood is finite, the best first.

    The user's own start, `given`, overrides each.
    """
    given, fits, failures = by_name("start", given), [], []
    for start in starts:
        try:
            with quietly():
                fits.append(m.fit(start=start | given, fix=fix, progress=False))
        except ModelError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    return sorted(fits, key=lambda fit: fit.nll - SAME_NLL * fit.converged)
