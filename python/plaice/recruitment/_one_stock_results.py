"""Fits to one stock, which say so when the data leave a parameter open."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._arguments import Floats, as_numbers, one_of
from .._errors import ModelError, warn
from .._fit import Fit
from .._model import ByName
from .._options import by_name, positive_number
from .._starts import quietly
from ..meta._curves import Likelihood
from ..meta._estimates import Estimates
from ._curves import Curve
from ._fitted_curves import Curves, FittedCurves, normal_curves
from ._panels import stock_panels
from ._search import Optimum, Search
from ._stocks import Stocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE_PARAMETERS = ("alpha", "rmax")


def held_logs(given: Mapping[str, Any]) -> dict[str, float]:
    """The logs of whichever of alpha and rmax are given. NaN gives nothing."""
    if unknown := set(given) - {*_CURVE_PARAMETERS, "sd"}:
        raise ModelError(f'Nothing is named "{unknown.pop()}". The model has: alpha, rmax, sd.')
    values = {name: np.asarray(value)[()] for name, value in given.items()}
    checked = {n: positive_number(n, v) for n, v in values.items() if np.any(v == v)}
    return {name: np.log(checked[name]) for name in _CURVE_PARAMETERS if name in checked}


def starting_values(best: Optimum, stock: Stocks) -> dict[str, float]:
    sd = np.sqrt(best.squares / len(stock.codes))
    return {"alpha": np.exp(best.log_alpha), "rmax": np.exp(best.log_rmax), "sd": sd}


class OneCurve(FittedCurves):
    _shape: tuple[Any, ...]

    def _curve(self) -> Curve:
        return Curve(*self._shape)

    def _unbounded(self) -> str | None:
        raise NotImplementedError

    def _at_limits(self, points: dict[str, Floats]) -> None:
        unbounded = self._unbounded()
        if unbounded == "rmax":
            for name in ("s_msy", "msy", "s_replacement"):
                points[name][:] = [np.inf, np.nan, np.nan, np.nan]
        elif unbounded == "alpha":
            points["s_msy"][:] = [0, np.nan, np.nan, np.nan]
            points["u_msy"][:] = [1, np.nan, np.nan, np.nan]


class StockFit(OneCurve, Fit):
    """One stock's curve by maximum likelihood."""

    _data: tuple[Any, ...]
    _fixed: dict[str, Any]
    #: What the global search found; `refit` renews it.
    _optimum: tuple[Any, ...]

    def _stocks(self) -> Stocks:
        return Stocks(*self._data)._replace(log_recruits=self.estimate("log_recruits"))

    def _search(self) -> Search:
        return Search(self._curve(), self._stocks().observed())

    def _unbounded(self) -> str | None:
        return Optimum(*self._optimum).unbounded

    def _is_at_corner(self) -> bool:
        """Whether a hockey stick breaks at an observation, where its likelihood has a ridge."""
        held = held_logs(self._fixed)
        if self._curve().name != "hockey_stick" or len(held) == 2:
            return False
        best = Optimum(*self._optimum)
        gaps = self._stocks().observed().log_spawners - (best.log_rmax - best.log_alpha)
        return bool(np.abs(gaps).min() < 1e-7)

    def _regular(self) -> Fit:
        """With an infinite parameter held where it is, so that the others have errors."""
        plain, name = self._plain(), self._unbounded()
        return plain if name is None else plain.refit(fix={name: plain.estimate(name)})

    def _curves(self) -> Curves:
        fit = self._regular()
        logs = np.log(np.stack([fit["alpha"], fit["rmax"]]))
        covariance = np.full((2, 2), np.nan) if self._is_at_corner() else fit.cov(logs)
        return normal_curves(fit.estimate(logs)[None], covariance[None])

    @property
    def converged(self) -> bool:
        """False if a parameter is infinite. At a corner the search itself shows the optimum."""
        return self._unbounded() is None and (super().converged or self._is_at_corner())

    def estimate(self, name: Any, **options: Any) -> Any:
        if _is_curve_parameter(name) and name == self._unbounded():
            return np.inf
        return super().estimate(name, **options)

    def se(self, name: Any, **options: Any) -> Any:
        if _is_curve_parameter(name) and self._lacks_error(name):
            return np.nan
        return super().se(name, **options)

    def _lacks_error(self, name: str) -> bool:
        free = name not in held_logs(self._fixed)
        return free and (name == self._unbounded() or self._is_at_corner())

    def likelihood(self, parameter: str = "log_alpha") -> Likelihood:
        """The profile likelihood of "log_alpha" or "log_rmax", by a global search."""
        name = one_of("parameter", parameter, ["log_alpha", "log_rmax"]).removeprefix("log_")
        held, sd = held_logs(self._fixed), self._fixed.get("sd", np.nan)
        if name in held:
            raise ModelError(f'"{name}" is fixed, so it has no profile.')
        return self._search().profile(name, held, None if np.isnan(sd) else sd)

    def confint(self, name: Any, *, level: float = 0.95, **options: Any) -> Floats:
        """As for any fit, but a parameter with no standard error gets its profile interval.

        That may be open above. If its confidence set has gaps, this spans them; see `likelihood`.
        """
        method = options.get("method", "wald")
        free = _is_curve_parameter(name) and name not in held_logs(self._fixed)
        if free and (method == "profile" or (method == "wald" and self._lacks_error(name))):
            return np.exp(self.likelihood(f"log_{name}").intervals(level).ravel()[[0, -1]])
        if method == "bootstrap":
            self._warn_of_local_optima()
        return super().confint(name, level=level, **options)

    def bootstrap(self, *args: Any, **options: Any) -> Any:
        self._warn_of_local_optima()
        return super().bootstrap(*args, **options)

    def _warn_of_local_optima(self) -> None:
        if self._curve().is_piecewise:
            warn("Replicates get no global search, and may stop at local optima. Prefer a profile.")

    def diagnose(self) -> list[str]:
        if name := self._unbounded():
            return [self._describe_open(name)]
        if self._is_at_corner():
            return [
                "The hockey stick breaks at an observed number of spawners, where the likelihood "
                "has a corner. This is the optimum, but alpha and rmax have no standard errors; "
                "their intervals are from the profile likelihood."
            ]
        return super().diagnose()

    def _describe_open(self, name: str) -> str:
        limit = (
            "recruitment is constant"
            if name == "alpha"
            else "recruits are proportional to spawners"
        )
        sentence = f"The data do not bound {name}: the best fit is the limit in which {limit}."
        if self._curve().is_piecewise:
            spawners, reach = np.exp(self._search().x), self._curve().smoothness
            if name == "rmax":
                least = self.estimate("alpha") * spawners.max() / (1 - reach) if reach < 1 else None
            else:
                least = self.estimate("rmax") * (1 + reach) / spawners.min()
            if least is not None:
                sentence += f" Any {name} above {least:.4g} fits equally well."
        return (
            f"{sentence} It is given as infinity, and confint gives its one-sided profile interval."
        )

    def refit(
        self, data: Mapping[str, Any] | None = None, *, start: ByName = None, fix: ByName = None
    ) -> Self:
        """As for any fit, with a new global search. The observations are "log_recruits".

        A `start` is checked, but cannot better the search.
        """
        self._catalogue.data(data)  # checks names and shapes
        held_logs(by_name("start", start))
        held, stock = {**self._fixed, **by_name("fix", fix)}, self._stocks()
        if data:
            stock = stock._replace(log_recruits=as_numbers("log_recruits", data["log_recruits"]))
        stock = stock.observed()
        best = Search(self._curve(), stock).best(held_logs(held))
        with quietly():
            fit = self._plain().refit(data, start=starting_values(best, stock), fix=fix)
        return self._as(type(self), _core=fit._core, _fixed=held, _optimum=tuple(best))._warned()

    def plot(self) -> Figure:
        """The data, and the median curve in its 95% band."""
        return stock_panels(self, None)


def _is_curve_parameter(name: Any) -> bool:
    return isinstance(name, str) and name in _CURVE_PARAMETERS


class RobustStock(OneCurve, Estimates):
    """One stock's curve by M-estimation. `weights` has psi(r) / r for each row."""

    weights: Floats
    _data: Stocks
    _open: str | None
    _logs: Floats
    _covariance: Floats

    def _stocks(self) -> Stocks:
        return self._data

    def _unbounded(self) -> str | None:
        return self._open

    def _curves(self) -> Curves:
        return normal_curves(self._logs[None], self._covariance[None])

    def plot(self) -> Figure:
        """The robust and the least-squares curves, with the weights as whiskers."""
        return stock_panels(self, self.weights)
