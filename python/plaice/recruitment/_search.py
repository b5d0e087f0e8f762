"""The global least-squares curve of one stock, and exact profile likelihoods.

Given the knee, rmax / alpha, log recruits are linear in log rmax. That leaves one dimension, which
is searched from end to end: a hockey stick may have an optimum between any two observations.
"""

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import DataError
from ..meta._curves import Likelihood
from ._curves import Curve
from ._stocks import Stocks

#: A knee this many log units beyond the data gives the limiting curve, to ten digits.
FAR = 25.0
_MOST_KNOTS = 400
_CANDIDATES, _ZOOMS = 4, 11


class Optimum(NamedTuple):
    log_alpha: float
    log_rmax: float
    squares: float
    #: "alpha" or "rmax", if the fit is as good with that infinite.
    unbounded: str | None


class Search:
    def __init__(self, curve: Curve, stock: Stocks) -> None:
        self.curve, self.x, self.y = curve, stock.log_spawners, stock.log_recruits
        self.weights = np.ones(len(self.x))
        low, high = self.x.min(), self.x.max()
        beyond = np.geomspace(0.02, FAR, 60)
        knots = np.unique(self.x)
        knots = knots[:: 1 + len(knots) // _MOST_KNOTS]
        between = np.interp(np.arange(4 * len(knots) - 3) / 4, np.arange(len(knots)), knots)
        self.knees = np.unique(
            np.r_[low - beyond, np.linspace(low, high, 100), between, high + beyond]
        )

    def _fit(self, knees: Floats, held: dict[str, float]) -> tuple[Floats, Floats]:
        """The sum of squares and log rmax at each log knee; `held` has logs of fixed values."""
        levels = self.y - self.curve.log_shape(self.x - knees[..., None])
        if "rmax" in held:
            log_rmax = np.full(knees.shape, held["rmax"])
        else:
            free = levels @ self.weights / self.weights.sum()
            log_rmax = np.asarray(held["alpha"] + knees if "alpha" in held else free)
        return (levels - log_rmax[..., None]) ** 2 @ self.weights, log_rmax

    def best(self, held: dict[str, float]) -> Optimum:
        if len(held) == 2:
            knee = np.array(held["rmax"] - held["alpha"])
            return Optimum(held["alpha"], held["rmax"], float(self._fit(knee, held)[0]), None)
        knees = self.knees
        squares = self._fit(knees, held)[0]
        padded = np.r_[np.inf, squares, np.inf]
        dips = np.flatnonzero((squares < padded[:-2]) & (squares <= padded[2:]))
        # Rounding makes dips of the level stretches at the ends; they must not crowd out others.
        dips = dips[np.unique(np.round(np.log(squares[dips] + 1e-300), 9), return_index=True)[1]]
        dips = dips[:_CANDIDATES]
        middle, lines = knees[dips], np.arange(len(dips))
        gaps = np.r_[0, np.diff(knees), 0]
        reach = np.maximum(gaps[dips], gaps[dips + 1])
        for _ in range(_ZOOMS):
            tried = middle[:, None] + reach[:, None] * np.linspace(-1, 1, 17)
            middle, reach = tried[lines, self._fit(tried, held)[0].argmin(axis=1)], reach / 8
        found = self._fit(middle, held)[0]
        knee, least, unbounded = middle[found.argmin()], found.min(), None
        for end, name in ((-1, "rmax"), (0, "alpha")):
            if name not in held and squares[end] <= least * (1 + 1e-9):
                knee, least, unbounded = knees[end], squares[end], name
        log_rmax = float(self._fit(np.array(knee), held)[1])
        return Optimum(log_rmax - knee, log_rmax, float(least), unbounded)

    def nll(self, squares: Floats, sd: float | None) -> Floats:
        """Up to a constant, with sd estimated unless it is given."""
        return len(self.y) / 2 * np.log(squares) if sd is None else squares / (2 * sd**2)

    def profile(self, name: str, held: dict[str, float], sd: float | None = None) -> Likelihood:
        """Of log alpha or log rmax, on a grid that is refined wherever the curve matters."""

        def heights(values: Floats) -> Floats:
            squares = [self.best({**held, name: value}).squares for value in values]
            return -self.nll(np.array(squares), sd)

        best = self.best(held)
        typical = np.mean(self.y - self.x) if name == "alpha" else np.mean(self.y)
        peak = best.log_alpha if name == "alpha" else best.log_rmax
        values = typical + np.sinh(np.linspace(-1, 1, 41) * np.arcsinh(15))
        values = np.unique(np.r_[values, np.clip(peak, values[0], values[-1])])
        found = heights(values)
        for _ in range(12):
            # Halve the intervals near the top on which a straight line would be off by 0.002.
            widths = np.diff(values)
            bend = np.abs(np.diff(np.diff(found) / widths)) / (widths[1:] + widths[:-1])
            error = np.maximum(np.r_[0, bend], np.r_[bend, 0]) * widths**2 / 4
            coarse = (error > 0.002) & (np.maximum(found[1:], found[:-1]) > found.max() - 8)
            if not coarse.any():
                break
            new = (values[:-1] + widths / 2)[coarse]
            values, order = np.unique(np.r_[values, new], return_index=True)
            found = np.r_[found, heights(new)][order]
        return Likelihood(values, found)


def why_no_curve(curve: Curve, stock: Stocks) -> str | None:
    """What stops one stock from having a curve and an error of its own."""
    if len(stock.codes) < 3:
        return f"A curve and its error need at least 3 rows, but there are {len(stock.codes)}."
    if np.ptp(stock.log_spawners) == 0:
        return f'column "{stock.columns[0]}" must vary, but it is the same in every row.'
    if Search(curve, stock).best({}).squares < 1e-16 * len(stock.codes):
        return f'The curve fits column "{stock.columns[1]}" exactly, which leaves no error.'
    return None


def require_curve(curve: Curve, stock: Stocks) -> None:
    if reason := why_no_curve(curve, stock):
        raise DataError(reason)
