"""Many stocks as a nonlinear mixed model (Barrowman 2000, chapter 5)."""

from typing import Any

import numpy as np

from .._arguments import as_numbers, as_seed, one_of, whole_number
from .._errors import ModelError
from ..meta._blocks import standard_errors
from ..meta._estimates import Quantity
from ..meta._robust import chosen_loss, sandwich
from ..meta._shared import ByName, by_name, quietly
from ._approximations import Solution
from ._curves import chosen_curve
from ._methods import has_effects, solve
from ._modes import Lineariser, joint_fit, prediction_covariances
from ._multi_stock_results import MultiStockEstimates, MultiStockFit
from ._population import MEANS, Population, Settings, Values, values_of
from ._samples import SAMPLES
from ._stocks import Stocks, read_stocks, require_several

_TITLES = {
    "laplace": "Laplace",
    "quadrature": "Maximum likelihood by quadrature",
    "lindstrom_bates": "Lindstrom-Bates",
    "spml": "SPML",
    "robust_lindstrom_bates": "Robust Lindstrom-Bates",
    "robust_spml": "Robust SPML",
}
_NODES, _POINTS = 15, 900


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

    - "laplace";
    - "quadrature": `nodes` a side, by default 15;
    - "lindstrom_bates": `reml`;
    - "spml": a `sample` ("spiral", "radial", or "random" with a `seed`) of 900 `points`;
    - "robust_lindstrom_bates" and "robust_spml": `robust`, "huber" (the default) or "tukey", with
      the constant `tuning`, by default 2 or 4.
    """
    shape = chosen_curve(curve, smoothness)
    is_robust = one_of("method", method, list(_TITLES)).startswith("robust")
    by_nodes, by_sample = method == "quadrature" and not shape.is_piecewise, method.endswith("spml")
    for name, value, applies in (
        ("reml", reml or None, method == "lindstrom_bates"),
        ("nodes", nodes, by_nodes),
        ("sample", sample, by_sample),
        ("points", points, by_sample),
        ("seed", seed, sample == "random"),
        ("robust", robust, is_robust),
        ("tuning", tuning, is_robust),
    ):
        if value is not None and not applies:
            raise ModelError(f'{name} does not apply to method="{method}" with these options.')
    settings = Settings(
        shape,
        method,
        bool(correlated),
        bool(reml),
        chosen_loss("huber" if is_robust and robust is None else robust, tuning),
        whole_number("nodes", _NODES if nodes is None else nodes, 1) if by_nodes else 1,
        one_of("sample", "spiral" if sample is None else sample, SAMPLES),
        whole_number("points", _POINTS if points is None else points, 9),
        int(as_seed(seed)) if sample == "random" else None,
        _scalars("fix", fix),
    )
    stocks = require_several(read_stocks(data, spawners, recruits, stock))
    with quietly():
        solution = solve(stocks, settings, _scalars("start", start))
        if has_effects(settings):
            result: Any = solution.fit._as(
                MultiStockFit, _stored=settings.stored(), _data=tuple(stocks)
            )
        else:
            result = _with_errors(solution, stocks, settings)
    return result._warned()


def _scalars(option: str, given: ByName) -> Values:
    arrays = {
        n: as_numbers(f'{option}["{n}"]', v, ModelError) for n, v in by_name(option, given).items()
    }
    for name, array in arrays.items():
        if array.shape:
            raise ModelError(f'{option}["{name}"] must be one number.')
    return {name: float(array) for name, array in arrays.items()}


def _with_errors(solution: Solution, stocks: Stocks, settings: Settings) -> MultiStockEstimates:
    fit, values = solution.fit, values_of(solution.fit)
    has_likelihood = settings.method in ("quadrature", "lindstrom_bates")
    covariance = fit.cov(*values) if has_likelihood else sandwich(fit, fit["stock_terms"], *values)
    if settings.method == "lindstrom_bates":
        free = np.ix_(*[[k for k, name in enumerate(MEANS) if settings.is_free(name)]] * 2)
        covariance[free] = np.linalg.pinv(fit.estimate("information")[free])
    line = solution.line
    if line is None:
        modes = joint_fit(stocks, settings, values, [], settings.loss).estimate("modes")
        line = Lineariser(stocks, settings.curve).at(modes)
    by_stock = prediction_covariances(
        stocks, line, Population(**values), settings.loss, covariance[:2, :2]
    )

    quantities = {
        name: Quantity(value, se, positive=name.startswith("sd"))
        for (name, value), se in zip(values.items(), standard_errors(covariance), strict=True)
    }
    for name, mode, se in zip(MEANS, line.modes.T, standard_errors(by_stock).T, strict=True):
        quantities[f"stock_{name}"] = Quantity(mode, se, (stocks.labels,))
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
