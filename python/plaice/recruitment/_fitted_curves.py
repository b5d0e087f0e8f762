"""What follows from fitted curves, however they were fitted: predictions and reference points."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._distributions import Normal
from .._fit import Fit
from .._groups import fitted_groups
from .._model import Model
from .._options import positive_number
from .._summary import COLUMNS, estimates
from .._table import read_table
from ._curves import Curve
from ._stocks import Stocks


class Curves(NamedTuple):
    """Each stock's log alpha and log rmax, as expressions whose errors `fit` gives."""

    fit: Fit
    log_alpha: Any
    log_rmax: Any


def normal_curves(values: Floats, covariances: Floats) -> Curves:
    """For the delta method, from each stock's two estimates and their 2 x 2 covariance.

    If any covariance is NaN, so is every error.
    """
    variances, directions = np.linalg.eigh(np.nan_to_num(covariances))
    roots = directions * np.sqrt(np.maximum(variances, 0))[:, None, :]
    m = Model()
    z = m.random("z", values.shape)
    m.prior(z, Normal(0, 1))
    both = values + np.sum(roots * z[:, None, :], axis=2)
    fit = m.fit()
    return Curves(
        fit._as(_NoErrors) if np.isnan(covariances).any() else fit, both[:, 0], both[:, 1]
    )


class _NoErrors(Fit):
    def se(self, name: Any, **options: Any) -> Any:
        return np.nan * super().se(name, **options)

    def confint(self, name: Any, **options: Any) -> Floats:
        return np.nan * super().confint(name, **options)


def from_log(fit: Fit, logarithm: Any, level: float) -> Floats:
    """Rows of estimate, se, lower and upper, with the limits made on the log scale."""
    rows = estimates(fit, logarithm, level)
    with np.errstate(over="ignore"):
        natural = np.exp(rows)
    natural[:, 1] = natural[:, 0] * rows[:, 1]
    return natural


class FittedCurves:
    """Mixed into every stock-recruitment fit."""

    def _curve(self) -> Curve:
        raise NotImplementedError

    def _stocks(self) -> Stocks:
        raise NotImplementedError

    def _curves(self) -> Curves:
        raise NotImplementedError

    def _log_median(self, codes: Any, log_spawners: Floats) -> tuple[Fit, Any]:
        fit, log_alpha, log_rmax = self._curves()
        return fit, self._curve().log_median(log_alpha[codes], log_rmax[codes], log_spawners)

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """Median recruits at the spawners, and in the stocks, of the same columns in `data`."""
        table, stocks = read_table(data), self._stocks()
        spawners, _, stock = stocks.columns
        amounts, codes = table.non_negative(spawners), fitted_groups(table, stock, stocks.labels)
        log_spawners = np.log(np.where(amounts > 0, amounts, 1))
        rows = from_log(*self._log_median(codes, log_spawners), level)
        return pd.DataFrame(np.where(amounts[:, None] > 0, rows, 0.0), columns=list(COLUMNS))

    def reference_points(self, *, survival: float = 1.0, level: float = 0.95) -> pd.DataFrame:
        """`s_msy`, `u_msy`, `msy` and `s_replacement`, with delta-method errors.

        Yield is survival R(S) - S, with R the median curve. `msy` is its maximum, at the spawners
        `s_msy` and the harvest rate `u_msy`; at `s_replacement` it is 0. A stock whose
        survival * alpha is 1 or less has no yield: its values are 0, with no errors. Limits are
        made on the log scale, and for `u_msy` the logit scale.
        """
        curve, stocks = self._curve(), self._stocks()
        fit, log_alpha, log_rmax = self._curves()
        log_growth = log_alpha + np.log(positive_number("survival", survival))
        viable = fit.estimate(log_growth) > 0
        log_growth = np.where(viable, log_growth, 1.0)
        log_knee, z = log_rmax - log_alpha, np.log(curve.best_escapement(log_growth))
        # Returns over spawners are 1 / (1 - u), so this is both log(yield / spawners) and logit u.
        log_odds = np.log(np.expm1(log_growth + curve.log_shape(z) - z))
        odds = from_log(fit, log_odds, level)
        rate = 1 - 1 / (1 + odds)
        rate[:, 1] = odds[:, 1] / (1 + odds[:, 0]) ** 2
        points = {
            "s_msy": from_log(fit, log_knee + z, level),
            "u_msy": rate,
            "msy": from_log(fit, log_knee + z + log_odds, level),
            "s_replacement": from_log(fit, log_knee + np.log(curve.replacement(log_growth)), level),
        }
        self._at_limits(points)
        values = np.stack(list(points.values()), axis=1)
        values[~viable] = [0, np.nan, np.nan, np.nan]
        index = pd.MultiIndex.from_product([stocks.labels, list(points)], names=["stock", "point"])
        table = pd.DataFrame(values.reshape(-1, 4), index, list(COLUMNS))
        return table.droplevel("stock") if stocks.columns[2] is None else table

    def _at_limits(self, points: dict[str, Floats]) -> None:
        """Correct, in place, the reference points of a curve with an infinite parameter."""
