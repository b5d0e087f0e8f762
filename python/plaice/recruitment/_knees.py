"""The mixed model's likelihood as one integral for each stock.

Given its log knee k = log rmax - log alpha, a stock's log rmax is a normal intercept, which
integrates exactly. What is left is a sum over a fine grid of k. Unlike nodes about a mode, the grid
copes with corners, plateaus and second peaks, all of which stock-recruitment curves give.
"""

from typing import Any

import numpy as np

from .._arguments import Floats
from .._fit import Fit
from .._model import Model
from .._reductions import logsumexp
from ._curves import Curve
from ._population import (
    Population,
    Settings,
    Values,
    declare,
    off_the_bounds,
    rough_estimates,
    values_of,
)
from ._stocks import Stocks

#: How many sds of k the grid must reach to each side.
_REACH = 7
_MOST_GRIDS = 12
#: The grid is never laid for a smaller sd, so that its centre has room to move.
_LEAST_SD = 0.1


def _knee_distribution(p: Population) -> tuple[Any, Any]:
    """The mean and variance of k over stocks."""
    variance = (p.sd_log_alpha - p.rho * p.sd_log_rmax) ** 2 + (1 - p.rho**2) * p.sd_log_rmax**2
    return p.log_rmax - p.log_alpha, variance


class KneeGrid:
    """Stocks x knees: the least-squares log rmax, and the sum of squares about it."""

    def __init__(self, stocks: Stocks, curve: Curve, knees: Floats) -> None:
        self.knees, self.sizes = knees, np.bincount(stocks.codes)[:, None]
        self.levels, self.squares = np.empty((2, len(self.sizes), len(knees)))
        order = np.argsort(stocks.codes, kind="stable")
        for k, rows in enumerate(np.split(order, np.cumsum(self.sizes)[:-1])):
            shapes = curve.log_shape(stocks.log_spawners[rows] - knees[:, None])
            implied = stocks.log_recruits[rows] - shapes
            self.levels[k], self.squares[k] = implied.mean(axis=1), implied.var(axis=1) * len(rows)

    def given(self, p: Population) -> tuple[Any, Any, Any]:
        """The knees' log probabilities, the data's log density, and the mean log rmax."""
        step = self.knees[1] - self.knees[0]
        centre, exact = _knee_distribution(p)
        # A narrower prior would fall between the knees, so log alpha is blurred to widen it.
        least = 2 * step**2
        spread = np.hypot(exact, least)
        blur = least**2 / (spread + exact)
        slope = p.sd_log_rmax * (p.sd_log_rmax - p.rho * p.sd_log_alpha) / spread
        prior_mean = p.log_rmax + slope * (self.knees - centre)
        prior_variance = ((1 - p.rho**2) * p.sd_log_alpha**2 + blur) * p.sd_log_rmax**2 / spread
        variance, gap = prior_variance + p.sd**2 / self.sizes, self.levels - prior_mean
        log_determinant = np.log(variance * self.sizes) + 2 * (self.sizes - 1) * np.log(p.sd)
        constant = log_determinant + self.sizes * np.log(2 * np.pi)
        log_density = -(gap**2 / variance + self.squares / p.sd**2 + constant) / 2
        log_prior = (
            -((self.knees - centre) ** 2 / spread + np.log(2 * np.pi * spread / step**2)) / 2
        )
        return log_prior, log_density, prior_mean + prior_variance / variance * gap


def likeliest_effects(stocks: Stocks, curve: Curve, p: Population) -> Floats:
    """Standardised effects near each stock's highest mode."""
    centre, variance = _knee_distribution(p)
    grid = KneeGrid(stocks, curve, centre + np.sqrt(variance + 1e-10) * np.linspace(-6, 6, 241))
    log_prior, log_density, log_rmax = grid.given(p)
    best = np.argmax(log_prior + log_density, axis=1)
    level = log_rmax[np.arange(len(best)), best]
    deviations = np.column_stack([level - grid.knees[best], level]) - p[:2]
    return deviations @ np.linalg.pinv(p.factor(), rcond=1e-4).T


def over_knees(stocks: Stocks, settings: Settings, start: Values | None) -> Fit:
    """Maximum likelihood. The grid is laid again about the estimates until it suits them."""
    first = rough_estimates(stocks, settings)[0]
    p = Population(**first | dict(start or {}) | settings.fix)
    for _ in range(_MOST_GRIDS):
        centre, sd, step = _suitable_grid(stocks, p)
        knees = np.arange(centre - 1.5 * _REACH * sd, centre + 1.5 * _REACH * sd, step)
        m = Model()
        unknown = declare(m, first)
        log_prior, log_density, log_rmax = KneeGrid(stocks, settings.curve, knees).given(unknown)
        middle, variance = _knee_distribution(unknown)
        room = np.minimum(middle - knees[0], knees[-1] - middle)
        m.report("_reach", room / np.sqrt(variance + _LEAST_SD**2 / 4))
        each = logsumexp(log_prior + log_density, axis=1)
        m.add(each)
        posterior = np.exp(log_prior + log_density - each[:, None])
        m.report("_mean_stock_log_alpha", np.sum(posterior * (log_rmax - knees), axis=1))
        m.report("_mean_stock_log_rmax", np.sum(posterior * log_rmax, axis=1))
        fit = m.fit(start=start, fix=settings.fix)
        p = Population(**values_of(fit))
        first, start = off_the_bounds(values_of(fit)), None
        if grid_trouble(fit) is None and step < 2 * _suitable_grid(stocks, p)[2]:
            break
    return fit


def grid_trouble(fit: Fit) -> str | None:
    if fit.estimate("_reach") > _REACH:
        return None
    return "The estimates kept running off the grid: the data may not bound log_alpha or log_rmax."


def _suitable_grid(stocks: Stocks, p: Population) -> tuple[float, float, float]:
    """A centre, an sd, and a step that resolves both the prior of k and any stock's likelihood."""
    centre, variance = _knee_distribution(p)
    sharpest = p.sd / np.sqrt(np.bincount(stocks.codes).max())
    sd = max(np.sqrt(variance), _LEAST_SD)
    return centre, sd, float(np.clip(min(sharpest / 2, np.sqrt(variance) / 100), sd / 1000, None))
