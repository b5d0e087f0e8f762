"""The growth curves of Laslett et al. (2002), as fractions of the asymptotic length.

Each rises from 0 at age 0 towards 1. `p` maps the parameters' names to numbers or expressions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit


class Curve(NamedTuple):
    parameters: tuple[str, ...]
    fraction: Callable[[Any, Any], Any]
    #: The derivative of log(fraction) in age.
    relative_rate: Callable[[Any, Any], Any]


def _von_bertalanffy(p: Any, age: Any) -> Any:
    return -np.expm1(-p["k"] * age)


def _von_bertalanffy_rate(p: Any, age: Any) -> Any:
    return p["k"] / np.expm1(p["k"] * age)


def _summed_k(p: Any, age: Any) -> Any:
    """The integral from 0 of k1 + (k2 - k1) expit(beta (age - alpha)), their equation 10."""
    alpha, beta = p["alpha"], p["beta"]
    adult_time = (np.logaddexp(0, beta * (age - alpha)) - np.logaddexp(0, -beta * alpha)) / beta
    return p["k1"] * age + (p["k2"] - p["k1"]) * adult_time


def _log_k_rate(p: Any, age: Any) -> Any:
    k = p["k1"] + (p["k2"] - p["k1"]) * expit(p["beta"] * (age - p["alpha"]))
    return k / np.expm1(_summed_k(p, age))


CURVES = {
    "von_bertalanffy": Curve(("k",), _von_bertalanffy, _von_bertalanffy_rate),
    "logistic": Curve(
        ("k",),
        lambda p, age: np.tanh(p["k"] * age / 2),  # 2 expit(k age) - 1
        lambda p, age: p["k"] / np.sinh(p["k"] * age),
    ),
    "generalized_von_bertalanffy": Curve(
        ("k", "power"),
        lambda p, age: np.exp(p["power"] * np.log(_von_bertalanffy(p, age))),
        lambda p, age: p["power"] * _von_bertalanffy_rate(p, age),
    ),
    "von_bertalanffy_log_k": Curve(
        ("k1", "k2", "alpha", "beta"), lambda p, age: -np.expm1(-_summed_k(p, age)), _log_k_rate
    ),
}
