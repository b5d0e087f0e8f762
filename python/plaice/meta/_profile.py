"""Any fit's profile likelihood as a curve, for raindrops and for combining."""

from typing import Any

import numpy as np

from .._arguments import as_numbers
from .._errors import ModelError
from .._fit import Fit
from ._curves import Likelihood
from ._shared import quietly


def holding(fit: Fit, name: str, element: Any, value: float) -> dict[str, Any]:
    """A `fix` for one element of a parameter, which is given by its label."""
    shape = fit[name].shape
    if not shape and element is None:
        return {name: value}
    return {name: np.where(np.arange(shape[0]) == position_of(fit, name, element), value, np.nan)}


def position_of(fit: Fit, name: str, element: Any) -> int:
    if len(fit[name].shape) != 1:
        raise ModelError(f'"{name}" must be a vector to choose from, or a scalar with no choice.')
    labels = fit.labels(name).tolist()
    if element is None and len(labels) == 1:
        return 0
    if element not in labels:
        raise ModelError(f'Choose an element of "{name}" from {labels}, not {element!r}.')
    return labels.index(element)


def profile_likelihood(fit: Fit, name: str, values: Any, *, element: Any = None) -> Likelihood:
    """The likelihood with a parameter held at each of `values`, and the others estimated.

    `element` is the label of one element of a vector. The values should reach as far as the
    likelihood is of interest: an end at which it is still high is taken to be open.
    """
    if not isinstance(fit, Fit):
        raise ModelError("Only a fit that maximises a likelihood has a profile.")
    grid = as_numbers("values", values)
    Likelihood(grid, np.zeros(grid.shape))  # checks the grid before the work
    with quietly():
        nll = [fit.refit(fix=holding(fit, name, element, value)).nll for value in grid]
    return Likelihood(grid, -np.array(nll))
