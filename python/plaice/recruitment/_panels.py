"""A panel for each stock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._plots import COLOURS, draw_band, new_figure, plain
from ..meta._repeated_results import label_panels
from ..meta._whiskers import chosen_panels, draw_whiskers
from ._fitted_curves import FittedCurves, from_log
from ._search import Search, why_no_curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS = np.linspace(0.03, 1.025, 120) ** 2  # close together where the curve bends


def stock_panels(result: FittedCurves, weights: Floats | None, wanted: Any = None) -> Figure:
    """The data, the fitted curve in its 95% band and, dashed, the stock's own least squares."""
    stocks, curve = result._stocks(), result._curve()
    alone = stocks.columns[2] is None
    chosen, title = chosen_panels(stocks.labels, wanted, "stocks")
    spawners, recruits = np.exp(stocks.log_spawners), np.exp(stocks.log_recruits)
    grids = np.outer([spawners[stocks.codes == k].max() for k in chosen], _STEPS)
    fitted = result._log_median(np.repeat(chosen, len(_STEPS)), np.log(grids.ravel()))
    bands = from_log(*fitted, 0.95).reshape(len(chosen), -1, 4)
    figure, axes = new_figure(len(chosen), size=(5.0, 3.7) if alone else (2.6, 2.1))
    for ax, k, grid, band in zip(axes, chosen, grids, bands, strict=True):
        rows = (stocks.codes == k) & ~np.isnan(recruits)
        ax.plot(spawners[rows], recruits[rows], ".", color="black", zorder=3)
        draw_band(ax, grid, band, label="fitted curve" if alone else "mixed model")
        if not alone or weights is not None:
            own, one = np.full(len(grid), np.nan), stocks.rows(rows)
            if why_no_curve(curve, one) is None:
                own = np.exp(curve.log_median(*Search(curve, one).best({})[:2], np.log(grid)))
            label = "least squares" if alone else "the stock alone"
            ax.plot(grid, own, "--", color=COLOURS[1], linewidth=1.1, label=label)
        ax.set(xlim=(0, grid[-1]), ylim=(0, 1.08 * np.r_[recruits[rows], band[:, 0]].max()))
        ax.ticklabel_format(scilimits=(-3, 5))
        ax.locator_params(nbins=4)
        if not alone:
            ax.set_title(plain(stocks.labels[k]), size="medium")
        if weights is not None:
            draw_whiskers(ax, spawners[rows], recruits[rows], weights[rows])
    label_panels(figure, axes[0], stocks.columns[0], stocks.columns[1], title)
    return figure
