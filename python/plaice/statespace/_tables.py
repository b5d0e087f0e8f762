"""Tables of positive quantities, with intervals made on the log scale."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .._arguments import Floats, confidence_level
from .._fit import Fit


def log_scale_estimates(fit: Fit, quantity: Any, level: float = 0.95) -> Floats:
    """A row of estimate, se, lower and upper for each element."""
    z = NormalDist().inv_cdf((1 + confidence_level(level)) / 2)
    estimate, se = np.ravel(fit.estimate(quantity)), np.ravel(fit.se(quantity))
    with np.errstate(over="ignore"):
        factor = np.exp(z * se / np.where(estimate > 0, estimate, 1))
    return np.column_stack([estimate, se, estimate / factor, estimate * factor])
