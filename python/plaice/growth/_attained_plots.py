"""Figures of a size-attained fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _plots
from .._arguments import Floats
from .._diagnostic_plots import draw_quantiles
from .._summary import estimates
from ._attained_residuals import observed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._attained_fit import SizeAttainedFit


def plot_growth(fit: SizeAttainedFit) -> Figure:
    layout, source, rows = fit._layout, fit._source, observed(fit)
    figure, (left, right) = _plots.new_figure(2)
    size = fit.estimate("class_size")
    effects = estimates(fit, "year_effect").reshape(layout.strata, -1, 4)
    for code, label in enumerate([""] if layout.groups is None else layout.groups):
        colour, own = _plots.colour(code), layout.group == code
        shift = 0.4 * ((code + 0.5) / layout.group_count - 0.5)
        shown = own[rows.classes]
        _plots.draw_points(
            left,
            layout.age[rows.classes[shown]] + shift,
            rows.length[shown],
            _plots.GREY if layout.groups is None else colour,
        )
        ages = layout.ages[layout.caught[code]]
        of_age = (own & (layout.age == age) for age in ages)
        typical = np.array(
            [np.average(layout.covariates[i], 0, size[i]) for i in of_age] if layout.terms else []
        )
        curve = estimates(fit, layout.fixed_part(fit, ages, np.full(len(ages), code), typical))
        _plots.draw_band(left, ages + shift, curve, colour, _plots.plain(label))
        if code < layout.strata:
            x = layout.years + shift * layout.separate
            _plots.draw_intervals(right, x, effects[code], colour)
    age, length = _plots.plain(source["age"]), _plots.plain(source["length"])
    at = "\nat each age's mean covariates" if layout.terms else ""
    left.set(xlabel=age, ylabel=length, title=f"Size at age, with 95% band{at}")
    if 1 < layout.group_count <= len(_plots.COLOURS):
        left.legend(title=_plots.plain(source["group"]), frameon=False)
    right.axhline(0, color=_plots.GREY, linewidth=0.8)
    right.set(xlabel="year of growth", ylabel=f"added to {length}")
    right.set_title("Year effects, with 95% intervals")
    if not np.nanmax(np.abs(effects), initial=0) > 1e-4 * np.max(fit.estimate("sd")):
        right.set(ylim=np.max(fit.estimate("sd")) * np.array([-1, 1]), title="Year effects: none")
    for ax in (left, right):
        _plots.whole_ticks(ax)
    return figure


def plot_residuals(fit: SizeAttainedFit) -> Figure:
    table = {name: column.to_numpy() for name, column in fit.residual_table().items()}
    figure, axes = _plots.new_figure(6, columns=3, size=(3.6, 3.0))
    fitted, row = table["fixed_part"] + table["year_part"], np.arange(len(table["age"]))
    scatters = [
        ("Linearity", "fixed part", table["fixed_part"], "marginal"),
        ("Spread", "fitted value", fitted, "standardized"),
        ("Outliers", "row", row, "studentized"),
    ]
    for ax, (title, along, x, kind) in zip(axes, scatters, strict=False):
        _plots.draw_points(ax, x, table[kind], _plots.COLOURS[0])
        ax.axhline(0, color=_plots.GREY, linewidth=0.8)
        ax.set(title=title, xlabel=along, ylabel=f"{kind} residual")
    _draw_quantiles(axes[3], table["standardized"], "Normality of errors", "standardized residual")
    _draw_quantiles(
        axes[4], fit.estimate("year_effect").ravel(), "Normality of years", "year effect"
    )
    _draw_class_variances(axes[5], fit)
    return figure


def _draw_quantiles(ax: Any, values: Floats, title: str, label: str) -> None:
    draw_quantiles(ax, values[~np.isnan(values)], standard=False)
    ax.set(title=title, xlabel="normal quantile", ylabel=label)


def _draw_class_variances(ax: Any, fit: SizeAttainedFit) -> None:
    """Within a class of age and year the variance should be age times sd^2."""
    layout, rows = fit._layout, observed(fit)
    if fit._lengths is None:
        ax.set_axis_off()
        return
    values = {name: fit.estimate(name) for name in layout.mean_names}
    fixed = layout.fixed_part(values, layout.age, layout.group, layout.covariates)
    keys = [x[rows.classes] for x in (layout.age, layout.year, layout.group)]
    classes = pd.Series(rows.length - fixed[rows.classes]).groupby(keys).agg(["var", "count"])
    area = 4 + 80 * classes["count"] / classes["count"].max()
    ax.scatter(classes.index.get_level_values(0), classes["var"], s=area, alpha=0.6, linewidths=0)
    for sd in np.reshape(fit.estimate("sd"), -1):
        ends = np.array([0, layout.ages[-1]])
        ax.plot(ends, sd**2 * ends, color=_plots.GREY, linewidth=0.8)
    ax.set(title="Variance by age", xlabel="age", ylabel="variance within a class")
    _plots.whole_ticks(ax)
