"""A fitted transfer function."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._arguments import Floats, confidence_level, one_of, whole_number
from .._draws import normal_draws, random_generator
from .._errors import ConvergenceWarning, ModelError, warn
from .._intervals import wald_limits
from .._reportable import Reportable
from .._results import fresh, look_up, summary_of
from .._summary import COLUMNS
from . import _figures
from ._series import Series, new_covariates
from ._solution import KINDS, Quantity, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = (*KINDS, "bootstrap", "parametric_bootstrap")


@dataclass(frozen=True)
class Curve:
    """The criterion that chose the smoothing, degree or decay."""

    setting: str
    criterion: str
    grid: Floats
    values: Floats
    chosen: float


class TransferFit(Reportable):
    """Daily weights with their errors, bands and modes.

    `smoothing` is 0 for weights without a penalty. `edf` counts the intercepts, the slope and the
    weights' effective number. `aic` is from the likelihood without its penalty, with `edf` and the
    variance parameters as its count.
    """

    def __init__(
        self, title: str, series: Series, solution: Solution, smoothing: float, curve: Curve | None
    ) -> None:
        self._title, self._series, self._solution, self._curve = title, series, solution, curve
        self.smoothing, self.edf = smoothing, solution.edf
        self.nll, self.aic, self.converged = solution.nll, solution.aic, solution.converged

    def _warned(self) -> Self:
        if not self.converged:
            warn(" ".join(["The fit did not converge.", *self.diagnose()]), ConvergenceWarning)
        elif self.diagnose():
            warn(" ".join(self.diagnose()))
        return self

    def diagnose(self) -> list[str]:
        """What is wrong with the fit. Empty if nothing is."""
        return list(self._solution.problems)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._solution.quantities

    def _quantity(self, name: str) -> Quantity:
        return look_up(self._solution.quantities, name)

    def estimate(self, name: str) -> Any:
        """A float or an array."""
        return fresh(self._quantity(name).estimate)

    def se(self, name: str, *, kind: str = "bayesian") -> Any:
        """Standard errors. "bayesian" allows for the bias of smoothing; "sampling" does not."""
        variances = self._quantity(name).variances
        if _kind(kind) not in variances:
            raise ModelError(f'"{name}" is a prediction, and has only the "bayesian" error.')
        return fresh(np.sqrt(np.clip(variances[_kind(kind)], 0, None)))

    def cov(self, name: str = "weights", *, kind: str = "bayesian") -> Floats:
        """The covariance of the weights."""
        one_of("The name for cov", name, ["weights"])
        return self._solution.weights_cov[_kind(kind)].copy()

    def labels(self, name: str, axis: int = 0) -> np.ndarray:
        """The sites or days along an axis. Days without names are counted from 1."""
        labels = self._quantity(name).labels
        if not isinstance(axis, int | np.integer) or not -len(labels) <= axis < len(labels):
            raise ModelError(f'axis {axis!r} is out of range for "{name}".')
        return labels[axis].copy()

    def confint(self, name: str, *, level: float = 0.95) -> Floats:
        """Estimate -+ z se, on the last axis, cut at the quantity's bounds."""
        limits = wald_limits(self.estimate(name), self.se(name), level)
        lowest = 0 if name.startswith("sd_") else -np.inf
        return limits.clip(-1, 1) if name in ("rho", "decay") else limits.clip(lowest)

    def bands(
        self,
        kind: str = "bayesian",
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        n: int = 1000,
        seed: Any = None,
    ) -> Floats:
        """Lower and upper limits of the weights, days x 2, at the fitted smoothing.

        `kind` is "bayesian", "sampling", "bootstrap" (whole years of residuals) or
        "parametric_bootstrap". A simultaneous band holds the whole curve with probability `level`.
        The bootstraps, and every simultaneous band, use `n` draws.
        """
        kind, level = one_of("kind", kind, _BANDS), confidence_level(level)
        n, rng = whole_number("n", n, 2, 10**6), random_generator(seed)
        weights = self.estimate("weights")
        if kind in KINDS:
            se = self.se("weights", kind=kind)
            if not simultaneous:
                return wald_limits(weights, se, level)
            errors = normal_draws(self.cov(kind=kind), n, rng)
        else:
            errors = self._solution.resampler.errors(n, rng, kind == "parametric_bootstrap")
            if not simultaneous:
                tails = [(1 - level) / 2, (1 + level) / 2]
                return weights[:, None] + np.quantile(errors, tails, axis=0).T
            se = errors.std(0)
        largest = np.abs(errors[:, se > 0] / se[se > 0]).max(1)
        return weights[:, None] + np.quantile(largest, level) * np.outer(se, [-1, 1])

    def modes(self, kind: str = "bayesian", *, troughs: bool = False, **band: Any) -> pd.DataFrame:
        """A row for each local maximum whose band lies above zero: day, weight, lower, upper.

        With `troughs`, the local minima whose band lies below zero. `band` goes to `bands`.
        """
        weights, limits = self.estimate("weights"), self.bands(kind, **band)
        at = _figures.significant_peaks(weights, limits, troughs)
        columns = {"weight": weights[at], "lower": limits[at, 0], "upper": limits[at, 1]}
        return pd.DataFrame({"day": self._series.days[at], **columns})

    def predict(
        self, daily: Any, *, scale: Any = None, level: float = 0.95, new_response: bool = False
    ) -> pd.DataFrame:
        """estimate, se, lower and upper of the mean response, indexed by year and site.

        `daily` and `scale` are laid out as in the fit. `new_response` adds a year's own error.
        """
        covariates, years = new_covariates(self._series, daily, scale)
        design = np.column_stack([np.ones(len(years)), covariates])
        means = design @ self._solution.site_coefficients.T
        variances = (design @ self._solution.site_coefficient_cov * design).sum(-1).T
        if new_response:
            variances = variances + self._solution.error_variances
        se = np.sqrt(variances.ravel())
        limits = wald_limits(means.ravel(), se, level)
        index = pd.MultiIndex.from_product([years, self._series.sites], names=["year", "site"])
        return pd.DataFrame(np.column_stack([means.ravel(), se, limits]), index, list(COLUMNS))

    def residuals(self) -> pd.DataFrame:
        """Observed minus fitted, years x sites. Years without any response are left out."""
        series, coefficients = self._series, self._solution.site_coefficients
        fitted = coefficients[:, 0] + series.covariates @ coefficients[:, 1:].T
        return pd.DataFrame(
            series.response - fitted, pd.Index(series.years, name="year"), series.sites
        )

    def summary(self) -> pd.DataFrame:
        """A row for each element of every estimate, as in `Fit.summary`."""
        return summary_of(self, {name: q.labels for name, q in self._solution.quantities.items()})

    def __repr__(self) -> str:
        table = self.summary()
        short = table.groupby("name")["name"].transform("size") <= 20
        short &= table["name"] != "site_cov"
        years, sites = self._series.response.shape
        smoothing = f"smoothing {self.smoothing:.4g}, " if self.smoothing else ""
        peaks, troughs = (", ".join(map(str, self.modes(troughs=t)["day"])) for t in (False, True))
        return "\n".join(
            [
                f"{self._title}: {'converged' if self.converged else 'NOT CONVERGED'}",
                f"years {years}, sites {sites}, days {len(self._series.days)}",
                f"{smoothing}edf {self.edf:.2f}, nll {self.nll:.4f}, aic {self.aic:.4f}",
                f"significant modes: {peaks or 'none'}; troughs: {troughs or 'none'}\n",
                table.loc[short, list(COLUMNS)].to_string(float_format="{:.5g}".format),
                *(
                    textwrap.fill(f"- {note}", 96, subsequent_indent="  ")
                    for note in self.diagnose()
                ),
            ]
        )

    def plot(self, kind: str = "bayesian", **band: Any) -> Figure:
        """The weights with their band, modes and troughs, and each site's if they vary."""
        return _figures.weights_figure(self, self.bands(kind, **band), kind)

    def plot_criterion(self) -> Figure:
        """The criterion against the smoothing, degree or decay. GCV, if smoothing was given."""
        if self._curve is None:
            raise ModelError("The degree was given, so no criterion chose it.")
        return _figures.criterion_figure(self._curve)

    def plot_residuals(self) -> Figure:
        """Residuals by year and fitted value, their autocorrelation and cross-correlation."""
        return _figures.residual_figure(self.residuals(), self._series.response)


def _kind(kind: Any) -> str:
    """ "prediction" is what other fits call the error of the estimate minus the truth."""
    return "sampling" if one_of("kind", kind, [*KINDS, "prediction"]) == "sampling" else "bayesian"
