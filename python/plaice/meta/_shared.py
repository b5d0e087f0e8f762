"""Small pieces that the meta-analysis and recruitment models have in common."""

import numbers
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from statistics import NormalDist
from typing import Any

import numpy as np

from .._arguments import Floats, confidence_level
from .._errors import ConvergenceWarning, ModelError

ByName = Mapping[str, Any] | None


@contextmanager
def quietly() -> Iterator[None]:
    """For intermediate fits, whose convergence the caller judges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def by_name(option: str, given: ByName) -> dict[str, Any]:
    """`start` or `fix` as a dict of its own."""
    if given is not None and not hasattr(given, "items"):
        raise ModelError(f"{option} must map names to values, not {given!r}.")
    return {} if given is None else dict(given.items())


def positive_number(what: str, value: Any) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 < float(value) < np.inf:
        raise ModelError(f"{what} must be a positive number, not {value!r}.")
    return float(value)


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + confidence_level(level)) / 2)


def likelihood_drop(level: float) -> float:
    """How far the log-likelihood falls at the ends of an interval: half a chi-square quantile."""
    return normal_quantile(level) ** 2 / 2


def jackknife_se(left_out: Floats) -> Any:
    """From a row of estimates for each unit left out."""
    return np.sqrt((len(left_out) - 1) * np.var(left_out, axis=0))
