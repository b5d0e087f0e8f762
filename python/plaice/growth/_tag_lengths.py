"""A tagged fish's two lengths given its age at release, with its asymptote integrated out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distributions import Normal
from .._model import Model
from ._tag_curves import Curve


@dataclass(frozen=True)
class Growth:
    """lengths = L (f(age), f(age + time)) + errors, where L is Normal(linf_mean, linf_sd)."""

    curve: Curve
    parameters: dict[str, Any]
    linf_mean: Any
    linf_sd: Any
    time: Any
    release_variance: Any
    recapture_variance: Any
    error_covariance: Any

    def at(self, age: Any) -> "LengthsGivenAge":
        return LengthsGivenAge(self, age)


class LengthsGivenAge:
    """The bivariate normal of Laslett et al. (2002, equation 4), as release, then recapture.

    The determinant is expanded so that its terms in linf_sd**4 cancel exactly. It then stays
    accurate as the measurement error vanishes.
    """

    def __init__(self, growth: Growth, age: Any) -> None:
        self._growth = g = growth
        self.f1 = f1 = g.curve.fraction(g.parameters, age)
        self.f2 = f2 = g.curve.fraction(g.parameters, age + g.time)
        v1, v2, c = g.release_variance, g.recapture_variance, g.error_covariance
        spread = g.linf_sd**2
        self._error_determinant = v1 * v2 - c**2
        self._gains = spread * (f1 * v2 - f2 * c), spread * (f2 * v1 - f1 * c)
        self._determinant = f1 * self._gains[0] + f2 * self._gains[1] + self._error_determinant
        variance = spread * f1**2 + v1
        self._slope = (spread * f1 * f2 + c) / variance
        self._release = g.linf_mean * f1, np.sqrt(variance)
        self._recapture_sd = np.sqrt(self._determinant / variance)

    def _recapture(self, release: Any) -> tuple[Any, Any]:
        mean = self._growth.linf_mean * self.f2 + self._slope * (release - self._release[0])
        return mean, self._recapture_sd

    def observe(self, m: Model, release: Any, recapture: Any, weights: Any = None) -> Any:
        """State both lengths in the model, and return them as expressions that follow `refit`."""
        m.observe("release", Normal(*self._release), release, weights=weights)
        first = _observed(m, "release")
        m.observe("recapture", Normal(*self._recapture(first)), recapture, weights=weights)
        return first, _observed(m, "recapture")

    def log_density(self, release: Any, recapture: Any) -> Any:
        first, second = Normal(*self._release), Normal(*self._recapture(release))
        return first.logpdf(release) + second.logpdf(recapture)

    def scores(self, release: Any, recapture: Any) -> list[Any]:
        """The lengths as two independent standard normals."""
        pairs = (release, self._release), (recapture, self._recapture(release))
        return [(length - mean) / sd for length, (mean, sd) in pairs]

    def asymptote(self, release: Any, recapture: Any) -> tuple[Any, Any]:
        """The mean (their equation 12, for any errors) and variance of L given both lengths."""
        prior_mean = self._growth.linf_mean
        shift = self._gains[0] * (release - prior_mean * self.f1)
        shift += self._gains[1] * (recapture - prior_mean * self.f2)
        variance = self._growth.linf_sd**2 * self._error_determinant / self._determinant
        return prior_mean + shift / self._determinant, variance


def _observed(m: Model, name: str) -> Any:
    return m._catalogue[name].expression
