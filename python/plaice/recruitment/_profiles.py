"""Each stock's own profile likelihood (Barrowman 2000, 2.6.3)."""

from typing import Any

from .._arguments import one_of
from .._errors import DataError
from ..meta._curves import Likelihood
from ._curves import Curve, chosen_curve
from ._search import Search, why_no_curve
from ._stocks import Stocks, read_stocks


def stock_likelihoods(
    data: Any,
    *,
    spawners: str,
    recruits: str,
    stock: str,
    curve: str,
    parameter: str = "log_alpha",
    smoothness: float | None = None,
) -> dict[Any, Likelihood]:
    """The profile likelihood of "log_alpha" or "log_rmax" in each stock, fitted on its own.

    They are for `plaice.meta.raindrop_plot` and `plaice.meta.combine_likelihoods`.
    """
    shape, stocks = chosen_curve(curve, smoothness), read_stocks(data, spawners, recruits, stock)
    for k, label in enumerate(stocks.labels):
        if reason := why_no_curve(shape, stocks.rows(stocks.codes == k)):
            raise DataError(f'Stock "{label}" has no likelihood of its own. {reason}')
    return own_likelihoods(shape, stocks, parameter)


def own_likelihoods(curve: Curve, stocks: Stocks, parameter: str) -> dict[Any, Likelihood]:
    """Of the stocks that have one."""
    name = one_of("parameter", parameter, ["log_alpha", "log_rmax"]).removeprefix("log_")
    each = {label: stocks.rows(stocks.codes == k) for k, label in enumerate(stocks.labels.tolist())}
    return {
        label: Search(curve, one).profile(name, {})
        for label, one in each.items()
        if why_no_curve(curve, one) is None
    }
