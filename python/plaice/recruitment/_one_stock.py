"""One stock's curve, by maximum likelihood or M-estimation (Barrowman 2000, 2.3 and 2.4)."""

from typing import Any

import numpy as np

from .._calls import recorded
from .._distributions import Normal
from .._errors import DataError
from .._model import ByName, Model
from .._options import by_name
from .._starts import quietly
from ..meta._blocks import standard_errors
from ..meta._estimates import Quantity
from ..meta._robust import Loss, chosen_loss, sandwich
from ._curves import Curve, chosen_curve
from ._one_stock_results import RobustStock, StockFit, held_logs, starting_values
from ._search import Optimum, Search, require_curve
from ._stocks import Stocks, read_stocks

_MOST_REWEIGHTINGS = 200


@recorded
def stock_recruit(
    data: Any,
    *,
    spawners: str,
    recruits: str,
    curve: str,
    smoothness: float | None = None,
    robust: str | None = None,
    tuning: float | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> StockFit | RobustStock:
    """Fit a curve with lognormal errors; estimates `alpha`, `rmax` and `sd`.

    `alpha` is the slope at the origin and `rmax` the largest median recruitment. The curves are
    "beverton_holt", "ricker", "hockey_stick", and with a `smoothness` "quadratic_hockey_stick" and
    "logistic_hockey_stick". The optimum is the global one. If the data set no upper limit to
    `alpha` or `rmax`, it is estimated as infinity, with a `ConvergenceWarning`.

    `robust` is "huber" or "tukey", for an M-estimate with the constant `tuning`.
    """
    shape, loss = chosen_curve(curve, smoothness), chosen_loss(robust, tuning)
    stock, held = read_stocks(data, spawners, recruits, None), by_name("fix", fix)
    require_curve(shape, stock)
    best = Search(shape, stock).best(held_logs(held))
    if loss.name:
        return _robust(shape, stock, loss, by_name("start", start), held)._warned()

    m = Model()
    log_median, sd = _declare(m, shape, stock, starting_values(best, stock))
    m.observe("log_recruits", Normal(log_median, sd), stock.log_recruits)
    with quietly():
        fit = m.fit(fix=held)._as(
            StockFit, _shape=tuple(shape), _data=tuple(stock), _fixed=held, _optimum=tuple(best)
        )
    return fit.refit(start=start) if start else fit._warned()


def _declare(m: Model, curve: Curve, stock: Stocks, first: dict[str, float]) -> tuple[Any, Any]:
    alpha, rmax, sd = (m.param(name, first[name], lower=0) for name in ("alpha", "rmax", "sd"))
    return curve.log_median(np.log(alpha), np.log(rmax), stock.log_spawners), sd


def _reweighted(
    curve: Curve, stock: Stocks, loss: Loss, start: dict[str, Any], held: dict[str, Any]
) -> tuple[Optimum, float]:
    """Iteratively reweighted least squares (2.4.1), each step with the global search.

    The scale solves mean(r psi(r)) = kappa, as at a minimum of the robust objective.
    """
    search, logs = Search(curve, stock), held_logs(held)
    best = search.best({**held_logs(start), **logs})
    fixed_sd = held.get("sd", np.nan)
    sd = (starting_values(best, stock) | start)["sd"]
    for stage in loss.stages():
        for _ in range(_MOST_REWEIGHTINGS):
            residuals = stock.log_recruits - curve.log_median(*best[:2], stock.log_spawners)
            sd = sd if np.isnan(fixed_sd) else fixed_sd
            weights = stage.weights(residuals / sd)
            sd = np.sqrt(np.mean(weights * residuals**2) / stage.consistency)
            if not sd > 1e-8 or np.abs(weights - search.weights).max() < 1e-6:
                break
            search.weights = weights
            best = search.best(logs)
        if not sd > 1e-8:
            raise DataError(
                "The robust scale shrinks to zero: the curve passes through a few rows and "
                "rejects the rest. Use a larger tuning constant, or Huber's function."
            )
    return best, sd


def _robust(
    curve: Curve, stock: Stocks, loss: Loss, start: dict[str, Any], held: dict[str, Any]
) -> RobustStock:
    """Minimise sum(rho(r)) + n kappa log(sd), with r the standardised residuals."""
    best, first_sd = _reweighted(curve, stock, loss, start, held)
    first = {**starting_values(best, stock), "sd": first_sd}
    m = Model()
    log_median, sd = _declare(m, curve, stock, first)
    residuals = (stock.log_recruits - log_median) / sd
    terms = loss.terms(residuals, np.log(sd))
    m.add(-terms)
    limit = {} if best.unbounded is None else {best.unbounded: first[best.unbounded]}
    with quietly():
        fit = m.fit(start={name: first[name] for name in start}, fix={**held, **limit})
    logs = np.log(np.stack([fit["alpha"], fit["rmax"]]))
    covariance = sandwich(fit, terms, logs, "sd")
    values = [fit.estimate(name) for name in first]
    errors = standard_errors(covariance) * [*values[:2], 1]
    quantities = {
        n: Quantity(v, e, positive=True) for n, v, e in zip(first, values, errors, strict=True)
    }
    notes = fit.diagnose()
    for name in limit:
        quantities[name] = Quantity(np.inf, np.nan)
        notes.append(f"The data do not bound {name}: no finite value fits better than infinity.")
    title = f"M-estimate ({loss.name}, {loss.tuning:g})"
    result = RobustStock(title, quantities, fit.converged and not limit, notes)
    result._shape, result._data, result._open = curve, stock, best.unbounded
    result._logs, result._covariance = fit.estimate(logs), covariance[:2, :2]
    result.weights = loss.weights(fit.estimate(residuals))
    return result
