"""Many stocks as a nonlinear mixed model (Barrowman 2000, chapter 5)."""

from typing import Any

import numpy as np

from .._arguments import as_seed, one_of, whole_number
from .._calls import recorded
from .._errors import ModelError, warn
from .._model import ByName
from .._options import true_or_false
from .._starts import quietly
from ..meta._blocks import standard_errors
from ..meta._estimates import Quantity
from ..meta._robust import chosen_loss, sandwich
from ._approximations import Solution
from ._curves import chosen_curve
from ._methods import solve
from ._modes import stock_modes, stock_quantities
from ._multi_stock_results import MultiStockEstimates, MultiStockFit
from ._population import MEANS, Settings, checked_values, values_of
from ._quadrature_fit import QuadratureFit
from ._samples import SAMPLES
from ._stocks import Stocks, read_stocks, require_several

_TITLES = {
    "lindstrom_bates": "Lindstrom-Bates",
    "spml": "SPML",
    "robust_lindstrom_bates": "Robust Lindstrom-Bates",
    "robust_spml": "Robust SPML",
}
_METHODS = ("laplace", "quadrature", *_TITLES)
_POINTS = 400


@recorded
def multi_stock(
    data: Any,
    *,
    spawners: str,
    recruits: str,
    stock: str,
    curve: str,
    smoothness: float | None = None,
    method: str = "laplace",
    correlated: bool = False,
    reml: bool = False,
    nodes: int | None = None,
    sample: str | None = None,
    points: int | None = None,
    seed: int | None = None,
    robust: str | None = None,
    tuning: float | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> MultiStockFit | MultiStockEstimates:
    """Fit a curve to each stock, with log alpha and log rmax normal over stocks.

    Estimates their means `log_alpha` and `log_rmax`, `sd_log_alpha`, `sd_log_rmax`, `rho` if
    `correlated`, the errors' `sd`, and each stock's modes, `stock_log_alpha` and `stock_log_rmax`.
    The curves are those of `stock_recruit`. The methods, with their own options:

    - "laplace". The hockey stick has no such approximation, and gets "quadrature" with a warning;
    - "quadrature": exact, on a fine grid, or adaptive Gauss-Hermite with `nodes` a side;
    - "lindstrom_bates": `reml`;
    - "spml": a `sample` ("spiral", "radial", or "random" with a `seed`) of 400 `points`;
    - "robust_lindstrom_bates" and "robust_spml": `robust`, "huber" (the default) or "tukey", with
      the constant `tuning`, by default 2 or 4.
    """
    shape = chosen_curve(curve, smoothness)
    is_robust = one_of("method", method, _METHODS).startswith("robust")
    by_sample = method.endswith("spml")
    for name, value, applies in (
        ("reml", reml or None, method == "lindstrom_bates"),
        ("nodes", nodes, method == "quadrature" and not shape.is_piecewise),
        ("sample", sample, by_sample),
        ("points", points, by_sample),
        ("seed", seed, sample == "random"),
        ("robust", robust, is_robust),
        ("tuning", tuning, is_robust),
    ):
        if value is not None and not applies:
            raise ModelError(f'{name} does not apply to method="{method}" with these options.')
    if method == "laplace" and shape.name == "hockey_stick":
        warn('The hockey stick has no Laplace approximation, so this is method="quadrature".')
        method = "quadrature"
    if method == "laplace":
        nodes = 1
    settings = Settings(
        shape,
        method,
        true_or_false("correlated", correlated),
        true_or_false("reml", reml),
        chosen_loss("huber" if is_robust and robust is None else robust, tuning),
        None if nodes is None else whole_number("nodes", nodes, 1),
        one_of("sample", "spiral" if sample is None else sample, SAMPLES),
        whole_number("points", _POINTS if points is None else points, 9),
        int(as_seed(seed)) if sample == "random" else None,
        checked_values("fix", fix, correlated),
    )
    stocks = require_several(read_stocks(data, spawners, recruits, stock))
    with quietly():
        solution = solve(stocks, settings, checked_values("start", start, correlated))
        if method in ("laplace", "quadrature"):
            kind = QuadratureFit if settings.nodes is None else MultiStockFit
            result: Any = solution.fit._as(kind, _stored=settings.stored(), _data=tuple(stocks))
        else:
            result = _with_errors(solution, stocks, settings)
    return result._warned()


def _with_errors(solution: Solution, stocks: Stocks, settings: Settings) -> MultiStockEstimates:
    fit, values = solution.fit, values_of(solution.fit)
    has_likelihood = settings.method == "lindstrom_bates"
    covariance = fit.cov(*values) if has_likelihood else sandwich(fit, fit["stock_terms"], *values)
    if has_likelihood:
        free = np.ix_(*[[k for k, name in enumerate(MEANS) if settings.is_free(name)]] * 2)
        covariance[free] = np.linalg.pinv(fit.estimate("information")[free])
    modes, by_stock = stock_modes(stocks, settings, values, covariance[:2, :2], solution.line)

    quantities = {
        name: Quantity(value, se, positive=name.startswith("sd"))
        for (name, value), se in zip(values.items(), standard_errors(covariance), strict=True)
    }
    quantities |= stock_quantities(stocks, modes, by_stock)
    title = _TITLES[settings.method] + " (REML)" * settings.reml
    if settings.loss.name:
        title += f" ({settings.loss.name}, {settings.loss.tuning:g})"
    notes = fit.diagnose() + ([solution.trouble] if solution.trouble else [])
    nll = fit.nll if has_likelihood else np.nan
    result = MultiStockEstimates(title, quantities, solution.converged, notes, nll)
    result._stored, result._data, result._covariances = settings.stored(), stocks, by_stock
    result.weights = np.ones(len(stocks.codes))
    if settings.loss.name:
        result.weights = settings.loss.weights(fit.estimate("whitened"))
    return result
