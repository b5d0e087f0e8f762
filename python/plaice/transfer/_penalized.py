"""Smooth weights that all sites share (Hansen 2006, chapter 3)."""

from typing import Any

from .._calls import recorded
from ._basis import roughness_basis
from ._common import Common, fit_common
from ._dates import dated
from ._result import Curve, TransferFit
from ._series import read_series
from ._smoothing import checked_smoothing, criterion_curve
from ._solution import common_solution


@recorded
def penalized(
    response: Any,
    daily: Any,
    *,
    scale: Any = None,
    smoothing: str | float = "gcv",
    ends: str = "zero",
    date: str | None = None,
    value: str | None = None,
    window: tuple[Any, Any] | None = None,
) -> TransferFit:
    """Fit response[t, s] = intercept[s] + scale[t] (slope + weights . daily[t]) + error.

    Estimates `intercept`, `slope` (with a `scale`), `weights` and the errors' `site_cov`.
    `response` is years x sites, with NaN where missing, and `daily` is years x days; or `daily`
    is a long table with the columns `date` and `value`, cut to each year's `window`.

    The weights minimise RSS + smoothing * (sum of squared second differences), where RSS is that
    of the sites' generalised least squares mean. `smoothing` is a number, "gcv", "cv" (leaving out
    years) or "reml". `ends="zero"` takes the weights as zero beyond both ends; "free" does not.
    """
    rule = checked_smoothing(smoothing)
    series = read_series(response, daily, scale, dated(date, value, window))
    basis = roughness_basis(len(series.days), ends)
    common = fit_common(series, basis, rule)
    solution, curve = common_solution(series, basis, common), smoothing_curve(common, rule)
    return TransferFit("Penalised weights", series, solution, curve.chosen, curve)._warned()


def smoothing_curve(common: Common, rule: str | float) -> Curve:
    criterion = rule if isinstance(rule, str) else "gcv"
    grid, values = criterion_curve(common.ridge, criterion)
    return Curve("smoothing", criterion, grid, values, common.choice.smoothing)
