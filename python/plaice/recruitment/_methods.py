"""From a method's name to its estimates."""

from ._approximations import Solution, lindstrom_bates, spml
from ._knees import grid_trouble, over_knees
from ._likelihood import mixed_model
from ._population import Settings, Values
from ._ricker_model import ricker_model
from ._stocks import Stocks

#: The method of the Ricker model whose density dependence is fixed for each stock.
LINEAR = "linear"


def solve(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    if settings.method.endswith("spml"):
        return spml(stocks, settings, start)
    if settings.method.endswith("lindstrom_bates"):
        return lindstrom_bates(stocks, settings, start)
    if settings.method == LINEAR:
        return Solution(ricker_model(stocks, settings, start))
    if settings.nodes is None:
        fit = over_knees(stocks, settings, start)
        return Solution(fit, grid_trouble(fit))
    return Solution(mixed_model(stocks, settings, start))
