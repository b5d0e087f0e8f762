"""M-estimation: Huber's and Tukey's functions, and sandwich errors (Barrowman 2000, 2.4, 4.6)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtr

from .._arguments import Floats, one_of
from .._errors import ModelError
from .._fit import Fit
from .._options import positive_number

_USUAL_TUNING = {"huber": 2.0, "tukey": 4.0}


class Loss(NamedTuple):
    """rho(r) of a standardised residual. With no name it is r^2 / 2."""

    name: str | None = None
    tuning: float = math.inf

    def rho(self, r: Any) -> Any:
        c = self.tuning
        if self.name == "huber":
            return np.where(abs(r) <= c, r * r / 2, c * (abs(r) - c / 2))
        if self.name == "tukey":
            # c^2 (1 - (1 - u)^3) / 6, multiplied out so that a large c loses no digits.
            u = (r / c) ** 2
            return np.where(u <= 1, r * r / 2 * (1 - u + u * u / 3), c * c / 6)
        return r * r / 2

    def weights(self, r: Floats) -> Floats:
        """psi(r) / r, with psi the derivative of rho."""
        if self.name == "tukey":
            return np.maximum(1 - (r / self.tuning) ** 2, 0) ** 2
        return 1 / np.maximum(np.abs(r) / self.tuning, 1)

    @property
    def consistency(self) -> float:
        """kappa = E[Z psi(Z)], which makes the scale right for normal errors."""
        square = self.tuning**2
        # E[Z^2k; |Z| < c] = (2k - 1)!! P(chi-square on 2k + 1 degrees of freedom < c^2)
        if self.name == "tukey":
            return float(
                chdtr(3, square) - 6 * chdtr(5, square) / square + 15 * chdtr(7, square) / square**2
            )
        return float(chdtr(1, square))

    def terms(self, r: Any, log_scale: Any) -> Any:
        """Each row's share of the objective; for r^2 / 2, minus its normal log density."""
        return self.rho(r) + self.consistency * (log_scale + math.log(2 * math.pi) / 2)

    def stages(self) -> list["Loss"]:
        """Tukey's objective has several minima, so its search starts from Huber's answer."""
        if self.name == "tukey":
            return [Loss("huber", self.tuning / 4), self]
        return [self]


def chosen_loss(robust: str | None, tuning: float | None) -> Loss:
    name = one_of("robust", robust, [None, *_USUAL_TUNING])
    if name is None:
        if tuning is not None:
            raise ModelError('tuning needs a robust function: "huber" or "tukey".')
        return Loss()
    return Loss(name, _USUAL_TUNING[name] if tuning is None else positive_number("tuning", tuning))


def sandwich(fit: Fit, terms: Any, *quantities: Any) -> Floats:
    """The covariance of an M-estimate whose objective is the sum of independent `terms`.

    With V the inverse Hessian and G the terms' gradients it is V G'G V, and G V is what the delta
    method gives as the covariance of the terms with the quantities. The gradients sum to zero,
    which costs a degree of freedom.
    """
    count, step = terms.shape[0], 256
    pieces = [terms[first : first + step] for first in range(0, count, step)]
    influence = np.concatenate(
        [fit.cov(piece, *quantities)[: piece.shape[0], piece.shape[0] :] for piece in pieces]
    )
    return influence.T @ influence * (count / (count - 1) if count > 1 else np.nan)
