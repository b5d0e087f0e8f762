"""Plots of residuals and of profile likelihoods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from ._arguments import Floats
from ._errors import ModelError
from ._plots import COLOURS, GREY, draw_points, new_figure, plain, whole_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._fit import Fit

_TITLES = {"response": "Residual", "pearson": "Pearson residual", "osa": "One-step residual"}
_MOST_QUANTILES = 2000
#: A profile this close in nll to its last point has levelled off.
_LEVEL = 0.02


def draw_quantiles(ax: Any, values: Floats, standard: bool) -> None:
    """A normal Q-Q plot. Its line is the standard normal's, or else fits the mean and sd."""
    ordered = np.sort(values)
    expected = ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
    shown = np.arange(ordered.size)
    if ordered.size > _MOST_QUANTILES:  # evenly along the axis, which keeps the tails whole
        shown = np.searchsorted(expected, np.linspace(expected[0], expected[-1], _MOST_QUANTILES))
    centre, spread = (0, 1) if standard else (ordered.mean(), ordered.std())
    ax.axline((0, centre), slope=spread, color=GREY, linewidth=1)
    ax.plot(expected[shown], ordered[shown], ".", color=COLOURS[0])
    ax.set_xlabel("Normal quantile")


def plot_residuals(fit: Fit, name: str, kind: str, residuals: Any) -> Figure:
    values = np.atleast_1d(residuals)
    known = np.isfinite(values)
    if not known.any():
        raise ModelError(f'"{name}" has no finite residuals to plot.')
    labels = fit.labels(name) if np.ndim(residuals) else np.arange(1)
    numeric = labels.dtype.kind in "iuf"
    along = (labels if numeric else np.arange(labels.size))[np.nonzero(known)[0]]

    figure, (in_order, quantiles) = new_figure(2, sharey=True)
    in_order.axhline(0, color=GREY, linewidth=1)
    draw_points(in_order, along, values[known], COLOURS[0])
    in_order.set(xlabel="Label" if numeric and labels[0] != 0 else "Row", ylabel=_TITLES[kind])
    if along.dtype.kind != "f":
        whole_ticks(in_order)
    draw_quantiles(quantiles, values[known], standard=kind != "response")
    figure.suptitle(plain(name))
    return figure


def _until_level(values: Floats, rises: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Without the far part of a walk to infinity, which would squeeze the rest into a line."""
    low, high = (np.flatnonzero(np.abs(rises - rises[end]) > _LEVEL) for end in (0, -1))
    first = max(low[0] - 2, 0) if np.isinf(ends[0]) and low.size else 0
    last = high[-1] + 3 if np.isinf(ends[1]) and high.size else None
    return values[first:last], rises[first:last]


def plot_profiles(
    names: list[str], curves: list[tuple[Floats, Floats]], limits: Floats, cut: float, level: float
) -> Figure:
    figure, axes = new_figure(len(names), size=(3.6, 2.8))
    for ax, name, (values, rises), ends in zip(axes, names, curves, limits, strict=True):
        if np.isinf(ends).any() and values.size > 1:
            values, rises = _until_level(values, rises, ends)
            if values[0] > 0:
                ax.set_xscale("log")
        ax.plot(values, rises, marker=".")
        ax.axhline(cut, color=GREY, linestyle="--", linewidth=1)
        for end in ends[np.isfinite(ends)]:
            ax.axvline(end, color=COLOURS[1], linewidth=1)
        ax.set(
            xlabel=plain(name), ylabel="Rise in nll", ylim=(min(rises.min(), 0) - 0.05, 1.4 * cut)
        )
    figure.suptitle(f"Profile likelihood, with {100 * level:g}% limits")
    return figure
