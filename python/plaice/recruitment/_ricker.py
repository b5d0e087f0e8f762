"""Many stocks that share only the distribution of their slopes."""

from typing import Any

import numpy as np

from .._arguments import Floats
from .._calls import recorded
from .._fit import Fit
from .._model import ByName
from .._options import by_name, true_or_false
from ._curves import Curve
from ._fitted_curves import Curves
from ._methods import LINEAR
from ._multi_stock_results import MultiStockFit
from ._population import Settings
from ._ricker_model import ricker_model
from ._stocks import read_stocks, require_several


@recorded
def multi_stock_ricker(
    data: Any,
    *,
    spawners: str,
    recruits: str,
    stock: str,
    reml: bool = False,
    start: ByName = None,
    fix: ByName = None,
) -> "RickerFit":
    """Fit R = alpha S exp(-b S), with log alpha normal over stocks and a free b for each.

    It suits stocks in different units, provided that each has its spawners and recruits in the
    same one. Estimates `log_alpha`, `sd_log_alpha`, `sd`, and by stock `density_dependence` (b),
    `stock_log_alpha` and `stock_log_rmax`, which is NaN where b is negative.
    """
    stocks = require_several(read_stocks(data, spawners, recruits, stock))
    settings = Settings(
        Curve("ricker"), LINEAR, reml=true_or_false("reml", reml), fix=by_name("fix", fix)
    )
    fit = ricker_model(stocks, settings, start)
    return fit._as(RickerFit, _stored=settings.stored(), _data=tuple(stocks))


class RickerFit(MultiStockFit):
    """Ricker curves with a random slope and a fixed density dependence."""

    def _log_median(self, codes: Any, log_spawners: Floats) -> tuple[Fit, Any]:
        decline = self["density_dependence"][codes] * np.exp(log_spawners)
        return self, log_spawners + self["stock_log_alpha"][codes] - decline

    def _draws(self, z: Floats) -> Floats:
        stocks = self._stocks()
        decline = self.estimate("density_dependence")[stocks.codes] * np.exp(stocks.log_spawners)
        log_alpha = self.estimate("log_alpha") + self.estimate("sd_log_alpha") * z[..., 0]
        return (stocks.log_spawners - decline)[:, None] + log_alpha

    def _curves(self) -> Curves:
        # A curve with no maximum gets a stand-in for it, whose results `_at_limits` replaces.
        bounded = self.estimate("density_dependence") > 0
        log_alpha, b = self["stock_log_alpha"], np.where(bounded, self["density_dependence"], 1.0)
        return Curves(self, log_alpha, log_alpha - 1 - np.log(b))

    def _at_limits(self, points: dict[str, Floats]) -> None:
        for values in points.values():
            values[self.estimate("density_dependence") <= 0] = np.nan
