"""Plots of a surplus production fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._fit import Fit
from .._plots import COLOURS, GREY, colour, draw_band, new_figure, plain, whole_ticks
from ._tables import log_scale_estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def biomass_figure(fit: Fit) -> Figure:
    figure, (stock, catch, kobe) = new_figure(3, columns=3, size=(3.8, 3.3))
    years = fit.labels("biomass")
    draw_band(stock, years, log_scale_estimates(fit, "biomass"))
    implied = np.exp(fit.estimate("log_index")) / fit.estimate("q")
    for number, name in enumerate(fit.labels("log_index", 1)):
        label = f"{plain(name)} / q"
        stock.plot(years, implied[:, number], ".", color=colour(number + 1), label=label)
    catch.plot(years, fit.estimate("catch"))
    for ax, title, name in [(stock, "biomass", "bmsy"), (catch, "catch", "msy")]:
        ax.axhline(fit.estimate(name), color=GREY, linestyle="--", label=name)
        ax.set(xlabel="year", ylabel=title, ylim=(0, None))
        ax.legend(frameon=False)
        whole_ticks(ax)
    _draw_kobe(kobe, fit)
    return figure


def kobe_figure(fit: Fit) -> Figure:
    figure, (ax,) = new_figure(size=(4.8, 4.2))
    _draw_kobe(ax, fit)
    return figure


def _draw_kobe(ax: Any, fit: Fit) -> None:
    stock, fishing = (log_scale_estimates(fit, name) for name in ("b_over_bmsy", "f_over_fmsy"))
    x, y, years = stock[:, 0], fishing[:, 0], fit.labels("biomass")
    right, top = max(2, 1.15 * x.max()), max(2, 1.15 * y.max())
    green, orange, red = COLOURS[2], COLOURS[4], COLOURS[1]
    for span, below, above in [((0, 1), orange, red), ((1, right), green, orange)]:
        ax.fill_between(span, 0, 1, color=below, alpha=0.25, linewidth=0)
        ax.fill_between(span, 1, top, color=above, alpha=0.25, linewidth=0)
    ax.plot(x, y, ".-", color="black", linewidth=0.8)
    ax.hlines(y[-1], *stock[-1, 2:], color=COLOURS[0])
    ax.vlines(x[-1], *fishing[-1, 2:], color=COLOURS[0])
    for at in (0, -1):
        ax.annotate(str(years[at]), (x[at], y[at]), xytext=(4, 4), textcoords="offset points")
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="B / Bmsy", ylabel="F / Fmsy")
