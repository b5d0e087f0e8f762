"""Tables of positive quantities, with intervals made on the log scale."""

from typing import Any

import numpy as np

from .._arguments import Floats
from .._fit import Fit
from .._intervals import log_scale_limits


def log_scale_estimates(fit: Fit, quantity: Any, level: float = 0.95) -> Floats:
    """A row of estimate, se, lower and upper for each element."""
    estimate, se = np.ravel(fit.estimate(quantity)), np.ravel(fit.se(quantity))
    return np.column_stack([estimate, se, log_scale_limits(estimate, se, level)])
