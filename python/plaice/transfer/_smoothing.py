"""Choosing the amount of smoothing."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from .._arguments import Floats
from .._distributions import Normal
from .._errors import DataError, ModelError
from .._model import Model
from ._regression import Ridge

CRITERIA = ("gcv", "cv", "reml")
_LOG_STEP = 0.05
_MARGIN = np.log(1e6)  # beyond the squared singular values, where the fit no longer changes
_NO_SIGNAL = (
    "has no local minimum and falls as the smoothing grows, so the largest smoothing was taken. "
    "The data show no curve in the weights."
)


class Choice(NamedTuple):
    smoothing: float
    problems: tuple[str, ...] = ()


def checked_smoothing(smoothing: Any) -> str | float:
    if isinstance(smoothing, str) and smoothing in CRITERIA:
        return smoothing
    real = isinstance(smoothing, numbers.Real) and not isinstance(smoothing, bool)
    if real and 0 <= smoothing < np.inf:
        return float(smoothing)
    raise ModelError(
        f"smoothing must be 'gcv', 'cv', 'reml' or a number of at least 0, not {smoothing!r}."
    )


def criterion_curve(ridge: Ridge, criterion: str) -> tuple[Floats, Floats]:
    """Smoothings from near interpolation to near flatness, and the criterion at each."""
    if len(ridge.d) == 0:
        raise DataError("daily does not vary between years, so it says nothing about the weights.")
    lowest, highest = 2 * np.log(ridge.d[[-1, 0]])
    grid = np.exp(np.arange(lowest - _MARGIN, highest + _MARGIN, _LOG_STEP))
    return grid, getattr(ridge, criterion)(grid)


def choose(ridge: Ridge, rule: str | float) -> Choice:
    """The smoothest local minimum of a criterion: the lowest one often nearly interpolates."""
    if not isinstance(rule, str):
        return Choice(rule)
    grid, values = criterion_curve(ridge, rule)
    slopes = np.diff(values)
    minima = 1 + np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    if len(minima) == 0:
        if slopes[-1] <= 0:
            return Choice(float(grid[-1]), (f"{rule.upper()} {_NO_SIGNAL}",))
        problem = f"{rule.upper()} has no local minimum and falls towards interpolation"
        if rule == "reml":
            return Choice(float(grid[0]), (f"{problem}. Give the smoothing as a number.",))
        fallback = choose(ridge, "reml")
        return Choice(fallback.smoothing, (f"{problem}, so REML was used.", *fallback.problems))
    best = minima[-1]
    if rule == "reml":
        return _restricted_likelihood(ridge, grid[minima[values[minima].argmin()]])
    found = minimize_scalar(
        lambda log: float(getattr(ridge, rule)(np.exp(log))),
        bounds=(np.log(grid[best - 1]), np.log(grid[best + 1])),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return Choice(float(np.exp(found.x)))


def _restricted_likelihood(ridge: Ridge, near: float) -> Choice:
    """The weights' coordinates as random effects. Only contrasts are observed, which is REML."""
    m = Model()
    sd = m.param("sd", np.sqrt(ridge.rss(near) / ridge.residual_df(near)), lower=0)
    smoothing = m.param("smoothing", near, lower=0)
    effects = m.random("effects", len(ridge.d))
    m.prior(effects, Normal(0, 1))
    m.observe("inside", Normal(ridge.d * effects * sd / np.sqrt(smoothing), sd), ridge.coordinates)
    m.add(-ridge.spare * np.log(sd) - ridge.outside @ ridge.outside / (2 * sd**2))
    return Choice(m.fit(threads=1, progress=False).estimate("smoothing"))
