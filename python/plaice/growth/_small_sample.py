"""Errors that allow for estimated variances: Kackar and Harville's, and Kenward and Roger's.

The model is y = X b + Z u + e with var(u) = G and var(y) = V. Its variance parameters are sd^2,
sd_year^2 and rho, and a subscript i is the derivative in the i-th. In variances, unlike in
standard deviations, the information stays regular at sd_year = 0.
"""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from .._arguments import Floats
from ._rotation import Rotated, lags, unit_columns


class MixedModel:
    def __init__(
        self, strata: list[Rotated], values: dict[str, Floats], free: dict[str, Any], columns: Any
    ) -> None:
        """`values` and `free` have an element for each stratum; `columns` are X's free ones."""
        self.x, self._norms = unit_columns(np.vstack([one.x for one in strata])[:, columns])
        self.z = block_diag(*(one.z for one in strata))
        lag = lags(strata[0].z.shape[1])
        rho = values.get("rho", np.zeros(len(strata)))
        self.g = block_diag(*(s**2 * r**lag for s, r in zip(values["sd_year"], rho, strict=True)))
        stratum = np.repeat(np.arange(len(strata)), [len(one.y) for one in strata])
        self.v_inverse = np.linalg.inv(
            self.z @ self.g @ self.z.T + np.diag(values["sd"][stratum] ** 2)
        )
        self._weighted_x = self.v_inverse @ self.x
        self._phi = np.linalg.pinv(self.x.T @ self._weighted_x, hermitian=True)
        self.q = self.v_inverse - self._weighted_x @ self._phi @ self._weighted_x.T

        #: G_i, V_i, and the information in the pure errors that the rotation set aside.
        self._slopes: list[tuple[Floats, Floats, float]] = []
        for s, one in enumerate(strata):
            if free["sd"][s]:
                pure = (one.errors - len(one.y)) / (2 * values["sd"][s] ** 4)
                self._slopes.append((0 * self.g, np.diag(1.0 * (stratum == s)), pure))
            by_rho = values["sd_year"][s] ** 2 * lag * rho[s] ** np.maximum(lag - 1, 0)
            for name, slope in (("sd_year", rho[s] ** lag), ("rho", by_rho)):
                if name in free and free[name][s]:
                    g_i = np.kron(np.diag(np.arange(len(strata)) == s), slope)
                    self._slopes.append((g_i, self.z @ g_i @ self.z.T, 0.0))

    def _variance_cov(self, reml: bool) -> Floats:
        """The inverse of the expected information, tr(P V_i P V_j) / 2."""
        products = [(self.q if reml else self.v_inverse) @ v_i for _, v_i, _ in self._slopes]
        information = np.diag([pure for _, _, pure in self._slopes])
        for i, j in np.ndindex(information.shape):
            information[i, j] += np.sum(products[i] * products[j].T) / 2
        scale = np.sqrt(information.diagonal().clip(1e-300))
        scales = np.outer(scale, scale)
        return np.linalg.pinv(information / scales, 1e-12, hermitian=True) / scales

    def kackar_harville(self, reml: bool) -> Floats:
        """The mean squared errors of the predicted u (Lendway's equation 2.55)."""
        predictor = self.g @ self.z.T @ self.q
        error = np.diagonal(self.g - predictor @ self.z @ self.g).copy()
        c = [g_i @ self.z.T - predictor @ v_i for g_i, v_i, _ in self._slopes]
        for (i, j), weight in np.ndenumerate(self._variance_cov(reml)):
            error += weight * np.sum(c[i] @ self.q * c[j], axis=1)
        return error

    def kenward_roger(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The adjusted variance and the degrees of freedom of each row of `contrasts @ b`.

        With the estimate written a'y, the variance is a'Va + 2 sum W_ij a'V_i Q V_j a. For a single
        contrast their F approximation is a t with 2 (a'Va)^2 / sum W_ij a'V_i a a'V_j a degrees of
        freedom. The term in V's second derivatives, which only rho has, is left out.
        """
        scaled = contrasts / self._norms
        a = scaled @ self._phi @ self._weighted_x.T
        plain = np.sum(scaled @ self._phi * scaled, axis=1)
        moved = [a @ v_i for _, v_i, _ in self._slopes]
        slopes = [np.sum(one * a, axis=1) for one in moved]
        variance, wobble = plain.copy(), np.zeros(len(a))
        for (i, j), weight in np.ndenumerate(self._variance_cov(reml=True)):
            variance += 2 * weight * np.sum(moved[i] @ self.q * moved[j], axis=1)
            wobble += weight * slopes[i] * slopes[j]
        return variance, np.divide(2 * plain**2, wobble, np.full(len(a), np.inf), where=wobble > 0)

    def fitted_variances(self, x: Floats, z: Any) -> Floats:
        """The variance of each row of x (b^ - b) + z (u^ - u), with the variances known."""
        gain = self.g @ self.z.T
        given_b = self.g - gain @ self.v_inverse @ gain.T
        through_b = x / self._norms - z @ (gain @ self._weighted_x)
        return np.sum(z @ given_b * z, axis=1) + np.sum(through_b @ self._phi * through_b, axis=1)
