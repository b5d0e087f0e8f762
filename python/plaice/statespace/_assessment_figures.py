"""Plots of an assessment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._plots import COLOURS, GREY, colour, draw_band, new_figure, plain, whole_ticks
from ._tables import log_scale_estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._assessment_fit import AssessmentFit

_TITLES = {"ssb": "spawning biomass", "fbar": "mean F", "recruits": "recruits", "catch": "catch"}


def _draw_series(ax: Any, fit: AssessmentFit, name: str, color: str) -> None:
    draw_band(ax, fit.labels(name), log_scale_estimates(fit, name), color)
    ax.set(xlabel="year", ylabel=_TITLES[name])
    whole_ticks(ax)


def stock_figure(fit: AssessmentFit) -> Figure:
    names, layout = [name for name in _TITLES if name in fit], fit._layout
    figure, axes = new_figure(len(names), size=(4.4, 2.9))
    for ax, name in zip(axes, names, strict=True):
        _draw_series(ax, fit, name, COLOURS[0])
        if name == "catch":
            numbers = np.exp(fit.estimate("log_observation")[:, layout["column_fleet"] == 0])
            weights = numbers * layout["biology"]["catch_weight"][:, layout["fished"]]
            reported = pd.DataFrame(weights).sum(axis=1, min_count=1)
            ax.plot(layout["years"], reported, ".", color=COLOURS[1], label="reported")
            ax.legend(frameon=False)
        ax.set_ylim(bottom=0)
    return figure


def selectivity_figure(fit: AssessmentFit) -> Figure:
    from matplotlib.collections import LineCollection

    figure, (ax,) = new_figure(size=(5.4, 3.5))
    relative = fit.estimate("_f") / fit.estimate("fbar")[:, None]
    curves = [np.column_stack([fit._layout["ages"], row]) for row in relative]
    lines = LineCollection(curves, array=fit.labels("fbar"), cmap="viridis", linewidth=1)
    ax.add_collection(lines)
    ax.autoscale()
    ax.set(xlabel="age", ylabel="F / mean F", ylim=(0, None))
    whole_ticks(ax)
    figure.colorbar(lines, ax=ax, label="year", format="%d")
    return figure


def bubble_figure(residuals: pd.DataFrame) -> Figure:
    fleets = sorted(
        residuals.dropna(subset="residual").groupby("fleet"), key=lambda f: f[0] != "catch"
    )
    figure, axes = new_figure(len(fleets), columns=1, size=(8, 2.1), sharex=True)
    for ax, (name, rows) in zip(axes, fleets, strict=True):
        ages, values = rows["age"].fillna(0).to_numpy(int), rows["residual"].to_numpy()
        colours = np.where(values > 0, COLOURS[0], COLOURS[1])
        ax.scatter(rows["year"], ages, 45 * np.abs(values), colours, alpha=0.6, linewidths=0)
        by_age = rows["age"].notna().all()
        ax.set(title=plain(name), ylabel="age" if by_age else "biomass")
        ax.set(yticks=np.unique(ages) if by_age else [], ylim=(ages.min() - 0.7, ages.max() + 0.7))
        whole_ticks(ax)
    for value in (-2, -1, 1, 2):
        shade = COLOURS[value < 0]
        axes[0].scatter([], [], 45 * abs(value), shade, alpha=0.6, linewidths=0, label=str(value))
    figure.legend(loc="outside right upper", title="residual", frameon=False)
    axes[-1].set_xlabel("year")
    return figure


def reruns_figure(
    base: AssessmentFit, tables: dict[str, pd.DataFrame], notes: dict[Any, str]
) -> Figure:
    figure, axes = new_figure(len(tables), columns=3, size=(3.8, 3.1))
    for ax, (name, table) in zip(axes, tables.items(), strict=True):
        _draw_series(ax, base, name, GREY)
        for number, (label, values) in enumerate(table.items()):
            ax.plot(values, color=colour(number), linewidth=1, label=plain(label))
        ax.set(title=notes.get(name, ""), ylim=(0, None))
    if table.shape[1] <= len(COLOURS):
        axes[0].legend(frameon=False, fontsize="small", ncols=2)
    return figure
