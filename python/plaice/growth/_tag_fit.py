"""The fit that `tag_recapture` returns."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._arguments import Floats, one_of
from .._bootstrap import Bootstrap
from .._errors import ConvergenceWarning, ModelError, warn
from .._expression import Expression
from .._fit import Fit
from .._summary import prediction_table
from .._table import read_table
from ._tag_curves import CURVES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NLL_TOLERANCE = 1e-4
#: A 95% interval for a correlation that covers half of (-1, 1) says little.
_WIDEST_FOR_RHO = 1.0
_NODES_FOR_MEAN_CURVE = 20


@contextmanager
def _simulating() -> Iterator[None]:
    """A model's added terms only restate its priors and observations, so simulation is complete."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The simulation takes no account of")
        yield


class TagFit(Fit):
    """A growth curve from tags. Each fish's quantities are posterior means, in row order."""

    _curve: str
    _ages: str
    _errors: str
    #: How far a finer rule moved nll, for the data that the rule was chosen on.
    _nll_error: float

    def estimate(self, name: str | Expression, *, bias_correct: bool = True) -> Any:
        """A float or an array. `bias_correct=False` puts the effects at their modes instead."""
        return super().estimate(name, bias_correct=bias_correct)

    def confint(self, name: str | Expression, **options: Any) -> Floats:
        """As `Fit.confint`, with Wald limits centred on the posterior means."""
        with _simulating():
            limits = super().confint(name, **options)
        if options.get("method", "wald") != "wald":
            return limits
        shift = self.estimate(name) - self.estimate(name, bias_correct=False)
        return limits + np.asarray(shift)[..., None]

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean length at each value in the column "age", which counts from length zero."""
        ages = read_table(data).non_negative("age")
        return prediction_table(self, self._mean_length(ages), level=level)

    def fitted(self) -> pd.DataFrame:
        """A row for each fish: its posterior means, the lengths that they give, and residuals."""
        curve, own = CURVES[self._curve], "linf" if "linf_mean" in self else "k"
        p = {name: self.estimate(name) for name in ("age", "linf", *curve.parameters)}
        table = pd.DataFrame({"age": p["age"], own: p[own]})
        for name, later in (("release", 0), ("recapture", self.estimate("time"))):
            table[name] = p["linf"] * curve.fraction(p, p["age"] + later)
        for name in ("release", "recapture"):
            table[f"{name}_residual"] = self.estimate(name) - table[name]
        return table

    def residuals(self, name: str, *, kind: str = "response", seed: Any = None) -> Any:
        """Of "release" or "recapture": less the fitted length, over the error's sd if "pearson".

        "osa" compares release with the population, and recapture with its prediction from release.
        """
        one_of("name", name, ["release", "recapture"])
        if one_of("kind", kind, ["response", "pearson", "osa"]) == "osa":
            if self._core.quadrature == 1:
                raise ModelError(
                    "This fit has exact lengths, or integrates ages by the trapezoid rule, and has "
                    'no one-step residuals. Use kind="response".'
                )
            return super().residuals(name, kind=kind, seed=seed)
        residuals = self.fitted()[f"{name}_residual"].to_numpy(copy=True)
        if kind == "response":
            return residuals
        if self._errors == "none":
            raise ModelError("Exact lengths have no error to scale Pearson residuals by.")
        variance = self.estimate("sd") ** 2
        if name == "recapture" and "measurer" in self:
            variance += self.estimate("measurer") * self.estimate("sd_extra") ** 2
        return residuals / np.sqrt(variance)

    def bootstrap(self, n: int, **options: Any) -> Bootstrap:
        """As `Fit.bootstrap`. Under Gauss-Hermite the replicates give each fish's age as a mode."""
        with _simulating():
            return super().bootstrap(n, **options)

    def check_laplace(self, n: int, *, seed: Any) -> pd.DataFrame:
        with _simulating():
            return super().check_laplace(n, seed=seed)

    def plot(self) -> Figure:
        """The curve through the fish, the ages at release, and the residuals at recapture."""
        from ._tag_plots import plot_tags

        return plot_tags(self)

    def diagnose(self) -> list[str]:
        return super().diagnose() + self._doubts()

    def _warned(self) -> Self:
        if self.converged and (doubts := self._doubts()):
            warn(" ".join(doubts), ConvergenceWarning)
        return super()._warned()

    def _doubts(self) -> list[str]:
        """What can be wrong with a fit that converged."""
        doubts = []
        if "rho" in self and not np.ptp(self.confint("rho")) < _WIDEST_FOR_RHO:
            doubts.append(
                "The data do not identify rho: an error that both lengths share looks much like a "
                'difference between fish. Fix rho, or use errors="independent".'
            )
        if not self._nll_error < NLL_TOLERANCE:
            doubts.append(
                f"The integral over age is not accurate to {NLL_TOLERANCE:g}: a finer rule moved "
                f"nll by {self._nll_error:.2g}. Look for outliers, or try another curve or "
                "age_distribution."
            )
        if self._errors == "none" and not self._is_log_concave():
            doubts.append(
                "The fitted curve is not log-concave, so exact lengths may fit more than one age, "
                'and nll counts only one. Use errors="independent".'
            )
        return doubts

    def _is_log_concave(self) -> bool:
        curve = CURVES[self._curve]
        p = {name: self.estimate(name) for name in curve.parameters}
        oldest = np.max(self.estimate("age") + self.estimate("time"))
        with np.errstate(over="ignore"):
            rates = curve.relative_rate(p, np.linspace(0, oldest, 1000)[1:])
        return bool(np.all(np.diff(rates) <= 0))

    def _mean_length(self, ages: Floats) -> Any:
        curve = CURVES[self._curve]
        born = ages > 0  # a power of 0 has no derivative
        ages = np.where(born, ages, 1.0)
        if "linf_mean" in self:
            return born * self["linf_mean"] * curve.fraction(self, ages)
        z, weights = np.polynomial.hermite_e.hermegauss(_NODES_FOR_MEAN_CURVE)
        p = {name: self[name] for name in curve.parameters}
        p["k"] = np.exp(self["k_meanlog"] + self["k_sdlog"] * z)
        return born * self["linf"] * (curve.fraction(p, ages[:, None]) @ (weights / weights.sum()))
