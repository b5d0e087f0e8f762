"""Ridge regression with free columns, decomposed once for every amount of smoothing."""

import numpy as np

from .._arguments import Floats
from .._errors import DataError

_NEGLIGIBLE = 1e-11


class Ridge:
    """Minimises |y - F a - X v|^2 + smoothing |v|^2.

    With F projected out, X = U diag(d) V'. The residual keeps the share
    smoothing / (d^2 + smoothing) of each coordinate U'y, and all that lies outside F and U.
    Methods that take an array of smoothings give a value for each.
    """

    def __init__(self, y: Floats, free: Floats, penalised: Floats) -> None:
        lengths = np.linalg.norm(free, axis=0)
        q, r = np.linalg.qr(free / np.where(lengths > 0, lengths, 1))
        if free.shape[1] >= len(y) or np.abs(r.diagonal()).min() < _NEGLIGIBLE:
            raise DataError(
                f"The {len(y)} years cannot separate the {free.shape[1]} unpenalised terms. Look "
                "for a constant scale or covariate, or for sites that repeat one another."
            )
        self.y = y
        self._free_inverse = np.linalg.solve(r, q.T) / lengths[:, None]
        self._overlap = self._free_inverse @ penalised
        u, d, vt = np.linalg.svd(penalised - q @ (q.T @ penalised), full_matrices=False)
        self.contrasts = len(y) - free.shape[1]
        rank = min(int((d > _NEGLIGIBLE * np.linalg.norm(penalised)).sum()), self.contrasts)
        self._u, self.d, self._v = u[:, :rank], d[:rank], vt[:rank].T
        self.coordinates = self._u.T @ y
        self.spare = self.contrasts - rank
        # Without spare years these are exactly zero, and rounding must not stand in for them.
        left = float(self.spare > 0)
        self.outside = left * (y - q @ (q.T @ y) - self._u @ self.coordinates)
        self._outside_share = left * (1 - (q**2).sum(1) - (self._u**2).sum(1)).clip(0)

    def _kept(self, smoothing: Floats | float) -> Floats:
        column = np.asarray(smoothing)[..., None]
        return column / (self.d**2 + column)

    def residuals(self, smoothing: Floats | float) -> Floats:
        return self.outside + (self._kept(smoothing) * self.coordinates) @ self._u.T

    def rss(self, smoothing: Floats | float) -> Floats:
        return self.outside @ self.outside + self._kept(smoothing) ** 2 @ self.coordinates**2

    def residual_df(self, smoothing: Floats | float) -> Floats:
        return self.spare + self._kept(smoothing).sum(-1)

    def gcv(self, smoothing: Floats | float) -> Floats:
        return len(self.y) * self.rss(smoothing) / self.residual_df(smoothing) ** 2

    def cv(self, smoothing: Floats | float) -> Floats:
        """The mean squared error of predicting each row from the others."""
        one_minus_leverage = self._outside_share + self._kept(smoothing) @ (self._u**2).T
        return ((self.residuals(smoothing) / one_minus_leverage) ** 2).mean(-1)

    def reml(self, smoothing: Floats | float) -> Floats:
        """The negative log density of the contrasts, with the error variance at its best."""
        kept = self._kept(smoothing)
        variance = (self.outside @ self.outside + kept @ self.coordinates**2) / self.contrasts
        return (self.contrasts * (np.log(2 * np.pi * variance) + 1) - np.log(kept).sum(-1)) / 2

    def smoother(self, smoothing: float) -> Floats:
        """The matrix that takes y to [a, v]."""
        if smoothing == 0 and len(self.d) < len(self._v):
            raise DataError(
                f"Without smoothing the years determine only {len(self.d)} of {len(self._v)} "
                "weights. Give a positive smoothing."
            )
        to_v = self._v * (self.d / (self.d**2 + smoothing)) @ self._u.T
        return np.vstack([self._free_inverse - self._overlap @ to_v, to_v])

    def posterior(self, smoothing: float) -> Floats:
        """The inverse of the penalised cross-product of [F, X]."""
        size, free = len(self._v), len(self._overlap)
        of_v = self._v / (self.d**2 + smoothing) @ self._v.T
        if len(self.d) < size:
            of_v += (np.eye(size) - self._v @ self._v.T) / smoothing
        spread = np.vstack([-self._overlap, np.eye(size)])
        inverse = spread @ of_v @ spread.T
        inverse[:free, :free] += self._free_inverse @ self._free_inverse.T
        return inverse
