"""The mixed model by maximum likelihood."""

import numpy as np

from .._arguments import Floats
from .._distributions import Normal
from .._fit import Fit
from .._model import Model
from .._reductions import logsumexp
from ..meta._shared import ByName
from ._population import Population, Settings, Values, declare, rough_estimates, values_of
from ._stocks import Stocks

#: The grid of log knees: its step and its reach, in sds of their distribution.
_STEP, _REACH = 0.01, 7


def mixed_model(stocks: Stocks, settings: Settings, start: ByName) -> Fit:
    """By Laplace's method or adaptive Gauss-Hermite quadrature."""
    first, first_effects = rough_estimates(stocks, settings)
    m = Model()
    population = declare(m, first)
    z = m.random("_standard", start=first_effects)
    m.prior(z, Normal(0, 1))
    log_alpha, log_rmax = population.at(z)
    codes = stocks.codes
    log_median = settings.curve.log_median(log_alpha[codes], log_rmax[codes], stocks.log_spawners)
    m.observe("log_recruits", Normal(log_median, population.sd), stocks.log_recruits)
    m.report("stock_log_alpha", log_alpha, labels=stocks.labels)
    m.report("stock_log_rmax", log_rmax, labels=stocks.labels)
    return m.fit(start=start, fix=settings.fix, quadrature=settings.nodes)


def over_knees(stocks: Stocks, settings: Settings, start: ByName) -> Fit:
    """For the piecewise curves, whose corners make a fit by moving nodes rough.

    Given its log knee k = log rmax - log alpha, a stock's log rmax is a normal intercept, which
    integrates exactly. The integral over k is a sum on a fixed grid, and so is smooth in the
    parameters. The grid is laid again about the estimates until it suits them.
    """
    first = rough_estimates(stocks, settings)[0]
    centre, sd = _knee_distribution(Population(**first))
    for _ in range(6):
        reach, step = 1.5 * _REACH * sd, _STEP * sd
        knees = np.arange(centre - reach, centre + reach, step)
        fit = _on_grid(stocks, settings, first, knees).fit(start=start, fix=settings.fix)
        centre, sd = _knee_distribution(Population(**values_of(fit)))
        sd = np.hypot(sd, step)
        covered = knees[0] < centre - _REACH * sd and centre + _REACH * sd < knees[-1]
        if covered and (step < 3 * _STEP * sd or step < 1e-4):
            break
    return fit


def _knee_distribution(p: Population) -> tuple[float, float]:
    variance = p.sd_log_alpha**2 + p.sd_log_rmax**2 - 2 * p.rho * p.sd_log_alpha * p.sd_log_rmax
    return p.log_rmax - p.log_alpha, np.sqrt(variance + 1e-12)


def _on_grid(stocks: Stocks, settings: Settings, first: Values, knees: Floats) -> Model:
    sizes = np.bincount(stocks.codes)[:, None]
    levels, squares = np.empty((2, len(sizes), len(knees)))
    for k in range(len(sizes)):
        rows = stocks.codes == k
        shapes = settings.curve.log_shape(stocks.log_spawners[rows] - knees[:, None])
        implied = stocks.log_recruits[rows] - shapes
        levels[k], squares[k] = implied.mean(axis=1), implied.var(axis=1) * sizes[k]

    m = Model()
    p = declare(m, first)
    centre, sd = _knee_distribution(p)
    slope = p.sd_log_rmax * (p.sd_log_rmax - p.rho * p.sd_log_alpha) / sd**2
    left = (1 - p.rho**2) * (p.sd_log_alpha * p.sd_log_rmax / sd) ** 2  # var(log rmax | k)
    log_weights = -(((knees - centre) / sd) ** 2) / 2
    variance = left + p.sd**2 / sizes
    between = (levels - p.log_rmax - slope * (knees - centre)) ** 2 / variance
    given_knee = -(between + squares / p.sd**2 + np.log(variance * sizes / p.sd**2)) / 2
    m.add(logsumexp(given_knee + log_weights - logsumexp(log_weights), axis=1))
    m.add(-len(stocks.codes) * (np.log(p.sd) + np.log(2 * np.pi) / 2))
    return m
