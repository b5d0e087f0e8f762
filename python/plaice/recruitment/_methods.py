"""From a method's name to its estimates."""

from ._approximations import Solution, lindstrom_bates, spml
from ._likelihood import mixed_model, over_knees
from ._population import Settings, Values
from ._ricker_model import ricker_model
from ._stocks import Stocks

#: The method of the Ricker model whose density dependence is fixed for each stock.
LINEAR = "linear"


def has_effects(settings: Settings) -> bool:
    """Whether the method's fit is of the model itself, with the stocks as random effects."""
    by_nodes = settings.method == "quadrature" and not settings.curve.is_piecewise
    return by_nodes or settings.method in ("laplace", LINEAR)


def solve(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    if settings.method.endswith("spml"):
        return spml(stocks, settings, start)
    if settings.method.endswith("lindstrom_bates"):
        return lindstrom_bates(stocks, settings, start)
    if settings.method == LINEAR:
        return Solution(ricker_model(stocks, settings, start))
    return Solution((mixed_model if has_effects(settings) else over_knees)(stocks, settings, start))
