"""The Ricker curve as a linear mixed model (Barrowman 2000, 4.4.1)."""

import numpy as np

from .._distributions import Normal
from .._errors import DataError
from .._fit import Fit
from .._model import ByName, Model
from ._population import Settings
from ._stocks import Stocks


def ricker_model(stocks: Stocks, settings: Settings, start: ByName) -> Fit:
    """log(R / S) = log alpha - b S, with log alpha random and b fixed for each stock."""
    codes, spawners = stocks.codes, np.exp(stocks.log_spawners)
    log_survival = stocks.log_recruits - stocks.log_spawners
    # The start is the least-squares fit with one intercept for all stocks.
    power = stocks.means(spawners**2)
    ones, left = (
        v - spawners * (stocks.means(spawners * v) / power)[codes] for v in (1.0, log_survival)
    )
    if ones @ ones < 1e-12 * len(codes):
        raise DataError(f'column "{stocks.columns[0]}" must vary within at least one stock.')
    intercept = ones @ left / (ones @ ones)
    slopes = stocks.means(spawners * (intercept - log_survival)) / power
    spread = max(np.std(left - intercept * ones), 1e-3)

    m = Model()
    mean = m.param("log_alpha", intercept)
    sd_log_alpha = m.param("sd_log_alpha", spread, lower=0)
    sd = m.param("sd", spread, lower=0)
    b = m.param("density_dependence", slopes, labels=stocks.labels)
    z = m.random("_standard", len(stocks.labels))
    m.prior(z, Normal(0, 1))
    log_alpha = mean + sd_log_alpha * z
    log_median = stocks.log_spawners + log_alpha[codes] - b[codes] * spawners
    m.observe("log_recruits", Normal(log_median, sd), stocks.log_recruits)
    m.report("stock_log_alpha", log_alpha, labels=stocks.labels)
    m.report("stock_log_rmax", log_alpha - 1 - np.log(b), labels=stocks.labels)
    reml = ["log_alpha", "density_dependence"] if settings.reml else None
    return m.fit(start=start, fix=settings.fix, reml=reml)
