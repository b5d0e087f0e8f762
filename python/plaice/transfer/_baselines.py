"""Weights of a given form: Almon's polynomials, and geometric decay (Hansen 2006, chapter 2)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .._arguments import Floats, one_of, whole_number
from .._calls import recorded
from .._errors import DataError
from ._basis import Basis
from ._common import fit_common
from ._dates import dated
from ._result import Curve, TransferFit
from ._series import Series, read_series
from ._solution import Quantity, common_solution


@recorded
def almon(
    response: Any,
    daily: Any,
    *,
    scale: Any = None,
    degree: int | str = "aic",
    max_degree: int = 8,
    date: str | None = None,
    value: str | None = None,
    window: tuple[Any, Any] | None = None,
) -> TransferFit:
    """The model of `penalized`, with weights that are a polynomial in the day; adds `degree`.

    `degree` is a number, or "aic" or "bic" to choose it from 0 to `max_degree`. BIC counts years.
    """
    series = read_series(response, daily, scale, dated(date, value, window))
    (years, sites), days = series.response.shape, len(series.days)
    highest = min(days - 1, years - sites - series.scaled - 2)
    curve = None
    if isinstance(degree, str):
        cost = 2 if one_of("degree", degree, ["aic", "bic"]) == "aic" else np.log(years)
        degrees = np.arange(min(whole_number("max_degree", max_degree, 0), highest) + 1)
        nll = np.array([fit_common(series, _polynomials(days, d), 0.0).nll for d in degrees])
        others = sites * (sites + 3) / 2 + series.scaled
        values = 2 * nll + cost * (degrees + 1 + others)
        curve = Curve("degree", degree, degrees.astype(float), values, int(values.argmin()))
        degree = int(curve.chosen)
    elif whole_number("degree", degree, 0) > highest:
        raise DataError(f"degree is {degree}, but the years, sites and days allow only {highest}.")
    basis = _polynomials(days, degree)
    solution = common_solution(series, basis, fit_common(series, basis, 0.0))
    solution.quantities["degree"] = Quantity(degree, {"bayesian": 0.0, "sampling": 0.0})
    return TransferFit("Almon polynomial", series, solution, 0.0, curve)._warned()


def _polynomials(days: int, degree: int) -> Basis:
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, days), degree)
    return Basis.unpenalised(powers)


@recorded
def geometric(
    response: Any,
    daily: Any,
    *,
    scale: Any = None,
    date: str | None = None,
    value: str | None = None,
    window: tuple[Any, Any] | None = None,
) -> TransferFit:
    """The model of `penalized`, with the weights `amplitude` * `decay` ** (days before the last).

    `decay` lies between -1 and 1.
    """
    series = read_series(response, daily, scale, dated(date, value, window))
    if len(series.days) < 2:
        raise DataError("Geometric weights need at least 2 days.")
    curve = _decay_profile(series)
    decay, lags = curve.chosen, np.arange(len(series.days))[::-1]
    basis = Basis.unpenalised((decay**lags)[:, None])
    common = fit_common(series, basis, 0.0)
    problems = []
    if abs(decay) == 1:
        problems = [f"decay is at its bound {decay:g}, and is held there: the weights do not fade."]
    else:
        # The curve's tangent has no coefficient at the optimum, but carries the error of decay.
        tangent = lags * decay ** np.maximum(lags - 1, 0)
        basis = Basis.unpenalised(np.column_stack([decay**lags, tangent]))
        linear = fit_common(series, basis, 0.0)
        common = replace(common, ridge=linear.ridge, coordinates=np.append(common.coordinates, 0))
    solution = common_solution(series, basis, common)
    solution.problems.extend(problems)
    amplitude = solution.quantities["weights"].estimate[-1]
    slopes = np.array([1, -decay]) / amplitude  # of decay = weights[-2] / weights[-1]
    covs = {kind: cov[-2:, -2:] for kind, cov in solution.weights_cov.items()}
    of_decay = {k: np.nan if problems else slopes @ cov @ slopes for k, cov in covs.items()}
    solution.quantities["amplitude"] = Quantity(amplitude, {k: c[1, 1] for k, c in covs.items()})
    solution.quantities["decay"] = Quantity(decay, of_decay)
    return TransferFit("Geometric weights", series, solution, 0.0, curve)._warned()


def _decay_profile(series: Series) -> Curve:
    lags = np.arange(len(series.days))[::-1, None]

    def nll(decay: float) -> float:
        return fit_common(series, Basis.unpenalised(decay**lags), 0.0).nll

    grid: Floats = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 61))  # densest where decay is slow
    values = np.array([nll(decay) for decay in grid])
    best = int(values.argmin())
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(nll, bounds=around, method="bounded", options={"xatol": 1e-10})
    decay = found.x if found.fun < values[best] else grid[best]
    return Curve("decay", "nll", grid, values, float(decay))
