"""The mixed model with each stock's two effects integrated about their mode."""

from .._arguments import Floats
from .._distributions import Normal
from .._errors import ModelError
from .._fit import Fit
from .._model import Model
from ._knees import likeliest_effects, over_knees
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


def mixed_model(stocks: Stocks, settings: Settings, start: Values) -> Fit:
    """By Laplace's method or adaptive Gauss-Hermite quadrature.

    Where a stock's mode is about to vanish, the approximation has a spurious peak. A search that
    fails is therefore made again from the exact estimates and each stock's highest mode.
    """
    try:
        fit = _fit(stocks, settings, *rough_estimates(stocks, settings), start)
        if fit.converged:
            return fit
    except ModelError:
        pass  # an error in `start` or `fix` is raised again below
    first = off_the_bounds(values_of(over_knees(stocks, settings, start)))
    effects = likeliest_effects(stocks, settings.curve, Population(**first))
    return _fit(stocks, settings, first, effects, {})


def _fit(stocks: Stocks, settings: Settings, first: Values, effects: Floats, start: Values) -> Fit:
    m = Model()
    population = declare(m, first)
    z = m.random("_standard", start=effects)
    m.prior(z, Normal(0, 1))
    log_alpha, log_rmax = population.at(z)
    codes = stocks.codes
    log_median = settings.curve.log_median(log_alpha[codes], log_rmax[codes], stocks.log_spawners)
    m.observe("log_recruits", Normal(log_median, population.sd), stocks.log_recruits)
    m.report("stock_log_alpha", log_alpha, labels=stocks.labels)
    m.report("stock_log_rmax", log_rmax, labels=stocks.labels)
    return m.fit(start=start, fix=settings.fix, quadrature=settings.nodes)
