"""Checks of the options that the ready-made models have in common."""

import numbers
from typing import Any

import numpy as np

from ._errors import ModelError


def by_name(option: str, given: Any) -> dict[str, Any]:
    """`start`, `fix` or the like, as a dict of its own."""
    if given is not None and not hasattr(given, "items"):
        raise ModelError(f"{option} must map names to values, not {given!r}.")
    return {} if given is None else dict(given.items())


def positive_number(what: str, value: Any) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 < float(value) < np.inf:
        raise ModelError(f"{what} must be a positive number, not {value!r}.")
    return float(value)


def true_or_false(what: str, value: Any) -> bool:
    """Not `bool`, to which the text "no" is true."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{what} must be True or False, not {value!r}.")
    return bool(value)
