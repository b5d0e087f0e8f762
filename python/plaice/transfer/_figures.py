"""Plots of a transfer function."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._plots import COLOURS, GREY, colour, draw_band, new_figure, plain, whole_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._result import Curve, TransferFit


def significant_peaks(weights: Floats, limits: Floats, troughs: bool) -> np.ndarray:
    """Positions of the maxima whose band is above zero, or the minima whose band is below."""
    heights, least = (-weights, -limits[:, 1]) if troughs else (weights, limits[:, 0])
    padded = np.pad(heights, 1)
    return np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]) & (least > 0))


def weights_figure(fit: TransferFit, limits: Floats, kind: str) -> Figure:
    days, weights = fit.labels("weights"), fit.estimate("weights")
    sites = fit.labels("site_weights") if "site_weights" in fit else np.array([])
    size = (3.4, 2.6) if len(sites) else (6.4, 3.6)
    figure, axes = new_figure(1 + len(sites), size=size, sharey=True)
    _draw_weights(axes[0], days, weights, limits)
    axes[0].set(title=f"Weights, {kind.replace('_', ' ')} band", ylabel="weight")
    for number, (ax, site) in enumerate(zip(axes[1:], sites, strict=True)):
        own = fit.estimate("site_weights")[number]
        _draw_weights(ax, days, own, fit.confint("site_weights")[number])
        ax.plot(_positions(days), weights, "--", color=GREY, linewidth=1)
        ax.set_title(f"Site {plain(site)}")
    return figure


def _positions(labels: np.ndarray) -> np.ndarray:
    return labels if labels.dtype.kind in "iuf" else np.arange(len(labels))


def _name_ticks(ax: Any, labels: np.ndarray) -> None:
    if labels.dtype.kind in "iuf":
        whole_ticks(ax)
    else:
        ticks = np.arange(0, len(labels), -(-len(labels) // 6))
        ax.set_xticks(ticks, [plain(label) for label in labels[ticks]])


def _draw_weights(ax: Any, days: np.ndarray, weights: Floats, limits: Floats) -> None:
    x = _positions(days)
    ax.axhline(0, color=GREY, linewidth=0.8)
    draw_band(ax, x, np.column_stack([weights, weights, limits]))
    for troughs in (False, True):
        at = significant_peaks(weights, limits, troughs)
        ax.plot(x[at], weights[at], "v" if troughs else "^", color=COLOURS[1], markersize=5)
    ax.set_xlabel("day")
    _name_ticks(ax, days)


def criterion_figure(curve: Curve) -> Figure:
    figure, (ax,) = new_figure(size=(5.2, 3.4))
    ax.plot(curve.grid, curve.values, "o-" if curve.setting == "degree" else "-")
    ax.axvline(curve.chosen, color=COLOURS[1], linestyle="--")
    ax.set(xlabel=curve.setting, ylabel=curve.criterion.upper())
    ax.set_title(f"{curve.setting.capitalize()} {curve.chosen:.4g}")
    if curve.setting == "smoothing":
        ax.set(xscale="log", yscale="linear" if curve.criterion == "reml" else "log")
    return figure


def lagged_correlations(residuals: pd.DataFrame, lag: int) -> Floats:
    """Site i's residuals against site j's `lag` years earlier. Gaps in the years count."""
    scores = (residuals - residuals.mean()) / residuals.std(ddof=0)
    if scores.index.dtype.kind not in "iuf":
        scores = scores.reset_index(drop=True)
    now, earlier = scores.to_numpy(), scores.reindex(scores.index - lag).to_numpy()
    pairs = np.isfinite(now).T @ np.isfinite(earlier).astype(float)
    return np.nan_to_num(now).T @ np.nan_to_num(earlier) / np.where(pairs > 0, pairs + lag, np.nan)


def residual_figure(residuals: pd.DataFrame, response: Floats) -> Figure:
    figure, (by_year, by_fitted, auto, cross) = new_figure(4)
    years, sites = residuals.index.to_numpy(), [plain(site) for site in residuals.columns]
    lags = np.arange(1, min(10, len(years) // 2) + 1)
    serial = np.array([lagged_correlations(residuals, int(lag)).diagonal() for lag in lags])
    for number, (site, values) in enumerate(zip(sites, residuals.to_numpy().T, strict=True)):
        by_year.plot(_positions(years), values, ".", color=colour(number), label=site)
        by_fitted.plot(response[:, number] - values, values, ".", color=colour(number))
        shifted = lags + 0.6 * (number + 0.5) / len(sites) - 0.3
        auto.vlines(shifted, 0, serial[:, number], color=colour(number))
    for ax in (by_year, by_fitted, auto):
        ax.axhline(0, color=GREY, linewidth=0.8)
    for sign in (-1, 1):
        auto.axhline(sign * 1.96 / np.sqrt(len(years)), color=GREY, linestyle=":")
    by_year.set(xlabel="year", ylabel="residual")
    _name_ticks(by_year, years)
    if len(sites) <= len(COLOURS):
        figure.legend(title="site", loc="outside upper center", ncols=len(sites), frameon=False)
    by_fitted.set(xlabel="fitted", ylabel="residual")
    auto.set(xlabel="lag in years", ylabel="autocorrelation", xticks=lags)
    image = cross.imshow(residuals.corr().to_numpy(), vmin=-1, vmax=1, cmap="RdBu_r")
    cross.set_xticks(range(len(sites)), sites)
    cross.set_yticks(range(len(sites)), sites)
    figure.colorbar(image, ax=cross, label="correlation between sites")
    return figure
