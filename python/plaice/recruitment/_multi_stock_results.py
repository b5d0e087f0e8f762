"""Fits to many stocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._errors import ModelError
from .._fit import Fit
from .._intervals import normal_quantile
from .._model import ByName
from .._options import by_name
from ..meta._estimates import Estimates
from ..meta._odds_ratios import summary_drops
from ..meta._raindrops import draw_raindrops
from ._convergence import ConvergenceProfile, convergence_profile
from ._curves import Curve
from ._fitted_curves import Curves, FittedCurves, normal_curves
from ._methods import LINEAR
from ._panels import stock_panels
from ._population import MEANS, Population, Settings, Values
from ._profiles import own_likelihoods
from ._resampling import Resampling, resample
from ._stocks import Stocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ManyCurves(FittedCurves):
    """What every method for many stocks offers."""

    _stored: tuple[Any, ...]
    estimate: Callable[..., Any]
    se: Callable[..., Any]
    __contains__: Callable[..., bool]

    def _settings(self) -> Settings:
        return Settings.restored(self._stored)

    def _curve(self) -> Curve:
        return self._settings().curve

    def _values(self) -> Values:
        return {name: self.estimate(name) for name in Population._fields if name in self}

    def _draws(self, z: Floats) -> Floats:
        """Rows x draws of the log median, from standard normals of shape (rows x) draws x 2."""
        log_alpha, log_rmax = Population(**self._values()).at(z)
        return self._curve().log_median(log_alpha, log_rmax, self._stocks().log_spawners[:, None])

    def new_stock(self, *, level: float = 0.95) -> pd.DataFrame:
        """The lognormal predictive distributions of `alpha` and `rmax` for a stock with no data.

        `sdlog` combines the spread among stocks with the error of their mean.
        """
        names = [name for name in MEANS if name in self]
        mean = np.array([self.estimate(name) for name in names])
        sd = np.array([np.hypot(self.estimate(f"sd_{name}"), self.se(name)) for name in names])
        reach = normal_quantile(level) * sd
        natural = np.exp([mean, mean - reach, mean + reach])
        return pd.DataFrame(
            np.column_stack([*natural, mean, sd]),
            [name.removeprefix("log_") for name in names],
            ["median", "lower", "upper", "meanlog", "sdlog"],
        )

    def resample(
        self,
        scheme: str,
        n: int | None = None,
        *,
        seed: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Resampling:
        """Errors from fitting resampled data by the same method (Barrowman 2000, 5.2.7).

        The bootstraps, of `n` replicates (by default 200), are "parametric", "marginal", which
        resamples each stock's standardised residuals, and "marginal_stocks", which also resamples
        the stocks. "jackknife" leaves out each stock in turn, and "multihalver" half of the rows.
        The fits are shared out through `executor`, which changes no digit.
        """
        fitted = self._stocks(), self._settings(), self._values(), self._draws
        return resample(*fitted, scheme, n, seed, executor, progress)

    def plot_raindrops(self, parameter: str = "log_alpha", *, level: float = 0.95) -> Figure:
        """Each stock's own profile likelihood, above the mixed model's mean and a new stock."""
        own = own_likelihoods(self._curve(), self._stocks().observed(), parameter)
        rows = list(own.items())
        if parameter in self:
            mean, sd = self.estimate(parameter), self.estimate(f"sd_{parameter}")
            rows += summary_drops(mean, self.se(parameter), sd, "stock")
        return draw_raindrops(rows, level, None, parameter.replace("_", " "))


class MultiStockFit(ManyCurves, Fit):
    """Many stocks by maximum likelihood. The observations are named "log_recruits"."""

    _data: tuple[Any, ...]

    def _stocks(self) -> Stocks:
        return Stocks(*self._data)._replace(log_recruits=self.estimate("log_recruits"))

    def _curves(self) -> Curves:
        return Curves(self, self["stock_log_alpha"], self["stock_log_rmax"])

    def refit(
        self, data: Mapping[str, Any] | None = None, *, start: ByName = None, fix: ByName = None
    ) -> Self:
        settings = self._settings()
        stored = settings._replace(fix=settings.fix | by_name("fix", fix)).stored()
        return super().refit(data, start=start, fix=fix)._as(type(self), _stored=stored)

    def diagnose(self) -> list[str]:
        notes = super().diagnose()
        settings = self._settings()
        if not self.converged and settings.nodes is not None and settings.method != LINEAR:
            advice = 'The approximation may not suit these data: method="quadrature" is exact.'
            return [advice, *notes]
        return notes

    def plot(self, stocks: Any = None) -> Figure:
        """A panel for each stock, or for those listed: its own curve and the mixed model's."""
        return stock_panels(self, None, stocks)


class MultiStockEstimates(ManyCurves, Estimates):
    """Many stocks by another method. `weights` has psi(r) / r for each row, or 1 if not robust."""

    weights: Floats
    _data: Stocks
    _covariances: Floats

    def _stocks(self) -> Stocks:
        return self._data

    def _curves(self) -> Curves:
        modes = np.column_stack([self.estimate(f"stock_{name}") for name in MEANS])
        return normal_curves(modes, self._covariances)

    def convergence_profile(
        self, points: Sequence[int] = (16, 36, 64, 100, 196, 400, 900)
    ) -> ConvergenceProfile:
        """SPML's estimates for each size of sample."""
        if not self._settings().method.endswith("spml"):
            raise ModelError("Only SPML has a convergence profile.")
        return convergence_profile(self._data, self._settings(), points)

    def plot(self, stocks: Any = None) -> Figure:
        """A panel for each stock, or for those listed, with any robust weights as whiskers."""
        return stock_panels(self, self.weights if self._settings().loss.name else None, stocks)
