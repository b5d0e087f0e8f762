"""Any fit's profile likelihood as a curve, for raindrops and for combining."""

from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._errors import ModelError
from .._fit import Fit
from .._intervals import likelihood_drop
from ._curves import Likelihood

_LEVEL, _BETWEEN_POINTS = 0.999, 25


def holding(fit: Fit, name: str, element: Any, value: float) -> dict[str, Any]:
    """A `fix` for one element of a parameter, which is given by its label."""
    shape = fit[name].shape
    if not shape and element is None:
        return {name: value}
    return {name: np.where(np.arange(shape[0]) == position_of(fit, name, element), value, np.nan)}


def position_of(fit: Fit, name: Any, element: Any) -> int:
    if np.ndim(fit.estimate(name)) != 1:
        raise ModelError(f'"{name}" must be a vector to choose from, or a scalar with no choice.')
    labels = fit.labels(name).tolist()
    if element is None and len(labels) == 1:
        return 0
    if element not in labels:
        raise ModelError(f'Choose an element of "{name}" from {labels}, not {element!r}.')
    return labels.index(element)


def profile_likelihood(fit: Fit, name: Any, *, element: Any = None) -> Likelihood:
    """The profile of a parameter, a report or an expression, out to its 99.9% limits.

    `element` is the label of one element of a vector.
    """
    if not isinstance(fit, Fit):
        raise ModelError("Only a fit that maximises a likelihood has a profile.")
    if element is not None or np.ndim(fit.estimate(name)):
        name = (fit[name] if isinstance(name, str) else name)[position_of(fit, name, element)]
    profile = fit.profile(name, level=_LEVEL)
    points = (
        profile.summary().replace([np.inf, -np.inf], np.nan).dropna().groupby("value").nll.min()
    )
    if len(points) < 2 or np.isnan(profile.limits).any():
        raise ModelError("The profile could not be traced; the quantity may be fixed.")
    values, nll = points.index.to_numpy(), points.to_numpy()
    # The signed root of the rise is nearly straight, so it interpolates well.
    roots = np.sign(values - values[nll.argmin()]) * np.sqrt(nll - nll.min())
    fine = np.unique(np.linspace(values[:-1], values[1:], _BETWEEN_POINTS))
    # Where the profile ends while it is still high, its limit is a bound, or infinity.
    still_high = roots[[0, -1]] ** 2 < 0.95 * likelihood_drop(_LEVEL)
    lower, upper = np.where(still_high, profile.limits, [-np.inf, np.inf])
    bounds = min(lower, fine[0]), max(upper, fine[-1])
    return Likelihood(fine, -(PchipInterpolator(values, roots)(fine) ** 2), bounds=bounds)
