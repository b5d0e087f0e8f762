"""Likelihoods and densities of one parameter, held as values on a grid."""

from typing import Any

import numpy as np
from scipy.integrate import trapezoid
from scipy.optimize import brentq

from .._arguments import Floats, as_numbers, confidence_level
from .._errors import DataError
from .._intervals import likelihood_drop, normal_quantile
from .._options import positive_number

#: Lower than this, a logarithm is as good as minus infinity, and still safe in arithmetic.
_FLOOR = -1e6


class Curve:
    """A logarithm on a grid, joined by straight lines and shifted to a maximum of 0."""

    def __init__(self, values: Any, logarithms: Any, what: str) -> None:
        x, y = as_numbers("values", values), as_numbers(what, logarithms)
        if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
            raise DataError(
                f"values and {what} must be vectors of one length, at least 2, "
                f"not of shapes {x.shape} and {y.shape}."
            )
        if not (np.isfinite(x).all() and (np.diff(x) > 0).all()):
            raise DataError("values must be finite and increasing.")
        if not np.isfinite(y.max()):
            raise DataError(f"{what} must have a finite maximum, and no missing value.")
        self.values: Floats = x.copy()
        self._heights: Floats = np.maximum(y - y.max(), _FLOOR)

    @classmethod
    def normal(cls, mean: float, sd: float) -> Any:
        """The curve of a normal distribution, or of an estimate and its standard error."""
        z = np.linspace(-8, 8, 801)
        return cls(mean + positive_number("sd", sd) * z, -z * z / 2)  # type: ignore[call-arg]

    def _cutoff(self, level: float) -> float:
        raise NotImplementedError

    def _pieces(self, level: float) -> list[tuple[Floats, Floats]]:
        """Each stretch above the cutoff: its values, and heights from 0 there to 1 at the top."""
        x, height = self.values, 1 - self._heights / self._cutoff(level)
        edges = np.flatnonzero(np.diff(np.r_[False, height > 0, False])).reshape(-1, 2)
        pieces = []
        for first, end in edges:
            around = slice(max(first - 1, 0), end + 1)
            xs, hs = x[around].copy(), height[around].copy()
            for outer, inner in ((0, 1), (-1, -2)):
                if hs[outer] < 0:
                    xs[outer] += (xs[inner] - xs[outer]) * hs[outer] / (hs[outer] - hs[inner])
            pieces.append((xs, np.maximum(hs, 0)))
        return pieces


class Likelihood(Curve):
    """A log-likelihood at increasing `values` of a parameter.

    Where it is still high at an end of the grid, it is taken to stay so as far as the
    parameter's `bounds`. If there is none, that end is open.
    """

    #: Whether reducing a study to this curve may have lost information about the parameter.
    _may_be_profile = True

    def __init__(
        self, values: Any, log_likelihood: Any, *, bounds: tuple[float, float] = (-np.inf, np.inf)
    ) -> None:
        super().__init__(values, log_likelihood, "log_likelihood")
        self._bounds = ends = as_numbers("bounds", bounds)
        if ends.shape != (2,) or not (ends[0] <= self.values[0] and self.values[-1] <= ends[1]):
            raise DataError(f"bounds must be two numbers that enclose the values, not {bounds!r}.")

    @property
    def log_likelihood(self) -> Floats:
        """At each of `values`, with a maximum of 0."""
        return self._heights.copy()

    def _cutoff(self, level: float) -> float:
        return -likelihood_drop(level)

    def _at(self, x: Floats) -> Floats:
        """Beyond the grid, an end that has fallen away keeps its slope; an open one stays level."""
        grid, y = self.values, self._heights
        result = np.interp(x, grid, y)
        for outer, inner in ((0, 1), (-1, -2)):
            if y[outer] < min(y[inner], self._cutoff(0.95)):
                steps = np.maximum((x - grid[outer]) / (grid[outer] - grid[inner]), 0)
                result += steps * (y[outer] - y[inner])
        return np.where((x < self._bounds[0]) | (x > self._bounds[1]), _FLOOR, result)

    def intervals(self, level: float = 0.95) -> Floats:
        """The likelihood-ratio confidence set: lower and upper for each of its separate pieces.

        An open end is infinite.
        """
        pieces = self._pieces(level)
        return np.array([np.where(h[[0, -1]] > 0, self._bounds, x[[0, -1]]) for x, h in pieces])

    def __repr__(self) -> str:
        return f"Likelihood with 95% set {self.intervals().round(4).tolist()}"


class Density(Curve):
    """A log density, up to a constant, at increasing `values`. It is zero beyond them."""

    def __init__(self, values: Any, log_density: Any) -> None:
        super().__init__(values, log_density, "log_density")

    @property
    def log_density(self) -> Floats:
        """At each of `values`, normalised."""
        return self._heights - np.log(trapezoid(np.exp(self._heights), self.values))

    def _mass_above(self, cutoff: float) -> float:
        """Exact for a logarithm that is straight between the values."""
        y = self._heights
        high, low = np.maximum(y[1:], y[:-1]), np.minimum(y[1:], y[:-1])
        fall = np.maximum(high - low, 1e-300)
        used = np.clip(high - cutoff, 0, fall)
        return float(np.sum(np.diff(self.values) * np.exp(high) * -np.expm1(-used) / fall))

    def _cutoff(self, level: float) -> float:
        wanted = confidence_level(level) * self._mass_above(-np.inf)
        lowest = -100 - normal_quantile(level) ** 2
        return min(brentq(lambda cutoff: self._mass_above(cutoff) - wanted, lowest, 0), -1e-9)

    def intervals(self, level: float = 0.95) -> Floats:
        """The highest-density region: lower and upper for each of its separate pieces."""
        return np.array([x[[0, -1]] for x, _ in self._pieces(level)])

    def __repr__(self) -> str:
        return f"Density with 95% region {self.intervals().round(4).tolist()}"
