"""Distributions of the age at release. `p` maps parameters' names to numbers or expressions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._distributions import Distribution, Gamma, LogNormal, Mixture, Normal, Truncated

AGE_PARAMETERS = {
    "lognormal": ("age_meanlog", "age_sdlog"),
    "gamma": ("age_shape", "age_scale"),
    "normal_mixture": ("age_mean1", "age_mean2", "age_sd", "age_share"),
}


class Component(NamedTuple):
    """A part of the distribution that has one mode."""

    share: Any
    density: Distribution
    typical_log_age: Any
    #: Turns a log age into about a standard normal.
    score: Callable[[Any], Any]


def age_components(name: str, p: Any) -> list[Component]:
    if name == "normal_mixture":
        return [
            _normal(p["age_share"], p["age_mean1"], p["age_sd"]),
            _normal(1 - p["age_share"], p["age_mean2"], p["age_sd"]),
        ]
    density: Distribution
    if name == "lognormal":
        centre, width = p["age_meanlog"], p["age_sdlog"]
        density = LogNormal(centre, width)
    else:
        centre, width = np.log(p["age_shape"] * p["age_scale"]), p["age_shape"] ** -0.5
        density = Gamma(p["age_shape"], p["age_scale"])
    return [Component(1.0, density, centre, lambda x: (x - centre) / width)]


def age_density(name: str, p: Any) -> Distribution:
    shares, densities, _, _ = zip(*age_components(name, p), strict=True)
    return densities[0] if len(densities) == 1 else Mixture(np.stack(shares), densities)


def _normal(share: Any, mean: Any, sd: Any) -> Component:
    density = Truncated(Normal(mean, sd), lower=0)
    return Component(share, density, np.log(np.hypot(mean, sd)), lambda x: (np.exp(x) - mean) / sd)
