"""Errors and intervals from the normal approximation."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ._arguments import Floats, confidence_level


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + confidence_level(level)) / 2)


def likelihood_drop(level: float) -> float:
    """How far the log-likelihood falls at the ends of an interval: half a chi-square quantile."""
    return normal_quantile(level) ** 2 / 2


def wald_limits(estimate: Any, se: Any, level: float) -> Floats:
    """Lower and upper, on the last axis."""
    return np.asarray(estimate)[..., None] + np.multiply.outer(se, [-1, 1]) * normal_quantile(level)


def log_scale_limits(estimate: Any, se: Any, level: float) -> Floats:
    """Those of a positive quantity's logarithm, by the delta method, mapped back."""
    relative = se / np.where(np.greater(estimate, 0), estimate, 1)
    with np.errstate(over="ignore"):
        return np.asarray(estimate)[..., None] * np.exp(wald_limits(0, relative, level))


def jackknife_se(left_out: Floats) -> Any:
    """From a row of estimates for each unit left out."""
    return np.sqrt((len(left_out) - 1) * np.var(left_out, axis=0))
