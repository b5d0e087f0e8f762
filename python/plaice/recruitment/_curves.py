"""The five stock-recruitment curves, for arrays and for expressions alike.

Each is R = rmax h(x), with x = alpha S / rmax, h'(0) = 1 and a largest h of 1. The tangent at the
origin reaches rmax at x = 1, where the spawners are rmax / alpha: the knee.
"""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._arguments import one_of
from .._errors import ModelError
from .._linalg import root
from .._options import positive_number

_NAMES = (
    "beverton_holt",
    "ricker",
    "hockey_stick",
    "quadratic_hockey_stick",
    "logistic_hockey_stick",
)


class Curve(NamedTuple):
    name: str
    smoothness: float = 0.0

    @property
    def is_piecewise(self) -> bool:
        """Whether its first or second derivative jumps."""
        return self.name in ("hockey_stick", "quadratic_hockey_stick")

    def rounded(self, smoothness: float = 1e-3) -> "Curve":
        """With a derivative everywhere. The hockey stick's corner falls by smoothness / 4."""
        return Curve("quadratic_hockey_stick", smoothness) if self.name == "hockey_stick" else self

    def log_median(self, log_alpha: Any, log_rmax: Any, log_spawners: Any) -> Any:
        return log_rmax + self.log_shape(log_alpha - log_rmax + log_spawners)

    def log_shape(self, z: Any) -> Any:
        """log h at z = log x."""
        if self.name == "beverton_holt":
            return -np.logaddexp(0, -z)
        if self.name == "ricker":
            return z - np.exp(z - 1)
        if self.name == "hockey_stick":
            return np.minimum(z, 0)
        if self.name == "quadratic_hockey_stick":
            capped = np.minimum(z, math.log1p(self.smoothness))
            x = np.exp(capped)
            bend = np.maximum(x - (1 - self.smoothness), 0)
            return capped + np.log1p(-bend * bend / (4 * self.smoothness * x))
        # h = 1 - softplus(c - t) / softplus(c). For small t that cancels, and expm1 does not.
        c, total, rate = self._logistic_constants()
        t = rate * np.exp(z)
        near = -np.log1p(np.expm1(-np.minimum(t, 1)) / (1 + math.exp(-c)))
        far = total - np.logaddexp(0, c - np.maximum(t, 1))
        return np.log(np.where(t < 1, near, far) / total)

    def _logistic_constants(self) -> tuple[float, float, float]:
        """c = 1 / smoothness, softplus(c), and t / x; h'(x) is (1 + exp(-c)) expit(c - t)."""
        c = 1 / self.smoothness
        total = float(np.logaddexp(0, c))
        return c, total, (1 + math.exp(-c)) * total

    def best_escapement(self, log_growth: Any) -> Any:
        """The x that maximises growth h(x) - x, for an expression with growth above 1."""
        if self.name == "beverton_holt":
            return np.expm1(log_growth / 2)
        if self.name == "ricker":
            # growth (1 - y) exp(-y) = 1 with y = x / e, solved for w = log(1 - y)
            return -math.e * np.expm1(root(lambda w: log_growth + w + np.expm1(w), 0 * log_growth))
        if self.is_piecewise:
            return 1 + self.smoothness * (1 - 2 * np.exp(-log_growth))
        c, _, rate = self._logistic_constants()
        return (c + np.log(np.expm1(log_growth) + np.exp(log_growth - c))) / rate

    def replacement(self, log_growth: Any) -> Any:
        """The positive x at which growth h(x) = x, for an expression with growth above 1."""
        if self.name == "beverton_holt":
            return np.expm1(log_growth)
        if self.name == "ricker":
            return math.e * log_growth
        if self.name == "hockey_stick":
            return np.exp(log_growth)
        # h is at most 1, so the search starts at or beyond the root.
        return np.exp(root(lambda z: log_growth + self.log_shape(z) - z, log_growth))


def chosen_curve(curve: str, smoothness: Any) -> Curve:
    name = one_of("curve", curve, _NAMES)
    if name == "logistic_hockey_stick":
        return Curve(name, positive_number(f'smoothness, for "{name}",', smoothness))
    if name == "quadratic_hockey_stick":
        if not isinstance(smoothness, numbers.Real) or not 0 <= float(smoothness) <= 1:
            raise ModelError(f'smoothness, for "{name}", must be from 0 to 1, not {smoothness!r}.')
        return Curve(name, float(smoothness)) if smoothness else Curve("hockey_stick")
    if smoothness is not None:
        raise ModelError(f'The curve "{name}" takes no smoothness.')
    return Curve(name)
