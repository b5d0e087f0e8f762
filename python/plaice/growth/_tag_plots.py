"""Figures for the tag-recapture fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._plots import COLOURS, GREY, draw_band, draw_points, new_figure
from ._tag_ages import AGE_PARAMETERS, age_density
from ._tag_data import Tags

if TYPE_CHECKING:
    from ._tag_fit import TagFit

_MOST_TRACKS = 1500
_POINTS_ON_A_CURVE = 150


def plot_tags(fit: TagFit) -> Figure:
    """After figures 1, 4 and 5 of Laslett et al. (2002)."""
    figure, (curve, ages, by_length, by_time) = new_figure(4)
    fitted, time = fit.fitted(), fit.estimate("time")
    age = fitted["age"].to_numpy()
    _draw_curve(curve, fit, age, time)

    ages.hist(age, bins=min(40, len(age) // 8 + 3), density=True, color=GREY, alpha=0.5)
    grid = np.linspace(0, 1.15 * age.max(), _POINTS_ON_A_CURVE)[1:]
    density = age_density(fit._ages, {n: fit.estimate(n) for n in AGE_PARAMETERS[fit._ages]})
    ages.plot(grid, np.exp(density.logpdf(grid)), label=f"Fitted {fit._ages.replace('_', ' ')}")
    ages.set(xlabel="Age at release (bars: posterior means)", ylabel="Density")
    ages.legend(frameon=False)

    residuals = fitted["recapture_residual"].to_numpy().round(9)
    extra = fit.estimate("measurer") > 0 if "measurer" in fit else np.zeros(len(age), dtype=bool)
    for ax, x, label in (
        (by_length, fitted["recapture"].to_numpy(), "Fitted recapture length"),
        (by_time, time, "Time at liberty"),
    ):
        if extra.any():
            ax.plot(x[extra], residuals[extra], "+", color=COLOURS[1], alpha=0.4, markersize=4)
        _draw_residuals(ax, x[~extra], residuals[~extra], label)
    if extra.any():
        by_time.legend(by_time.lines[:2], ["With extra error", "Without"], frameon=False)
    return figure


def _draw_curve(ax: Any, fit: TagFit, age: Any, time: Any) -> None:
    ends = [(age, fit.estimate("release")), (age + time, fit.estimate("recapture"))]
    tracks = np.transpose(ends, (2, 0, 1))[:: len(age) // _MOST_TRACKS + 1]
    alpha = min(0.7, 8 / np.sqrt(len(tracks)))
    ax.add_collection(
        LineCollection(list(tracks), colors=GREY, linewidths=0.6, alpha=alpha, zorder=0)
    )
    grid = np.linspace(0, 1.05 * np.max(age + time), _POINTS_ON_A_CURVE)
    draw_band(ax, grid, fit.predict({"age": grid}).to_numpy(), label="Mean, with 95% interval")
    ax.plot([], [], color=GREY, linewidth=0.8, label="A fish, release to recapture")
    if "alpha" in fit and fit.estimate("alpha") < grid[-1]:
        ax.axvline(fit.estimate("alpha"), color=COLOURS[1], linestyle=":", label="Change in k")
    ax.set(xlabel="Age from length zero", ylabel="Length", xlim=(0, grid[-1]), ylim=(0, None))
    ax.legend(frameon=False, loc="lower right")


def plot_increments(fit: Any, tags: Tags, columns: tuple[str, str]) -> Figure:
    """For a fit that predicts recapture length from these columns of release length and time."""

    def predicted(release: Any, time: Any) -> Any:
        return fit.predict(dict(zip(columns, (release, time), strict=True))).to_numpy(copy=True)

    figure, (growth, by_time) = new_figure(2)
    gain = tags.recapture - tags.release
    grid = np.linspace(tags.release.min(), tags.release.max(), _POINTS_ON_A_CURVE)
    edges = np.quantile(tags.time, [1 / 3, 2 / 3])
    thirds = np.searchsorted(edges, tags.time)
    for third in np.unique(thirds):
        chosen = thirds == third
        time = np.median(tags.time[chosen])
        band = predicted(grid, time)
        band[:, [0, 2, 3]] -= grid[:, None]
        draw_points(growth, tags.release[chosen], gain[chosen], COLOURS[third])
        draw_band(growth, grid, band, COLOURS[third], f"{time:.3g}")
    growth.set(xlabel="Release length", ylabel="Growth")
    growth.legend(frameon=False, title="Time at liberty, by thirds", ncols=3, columnspacing=1)
    residuals = tags.recapture - predicted(tags.release, tags.time)[:, 0]
    _draw_residuals(by_time, tags.time, residuals, "Time at liberty")
    return figure


def _draw_residuals(ax: Any, x: Any, residuals: Any, label: str) -> None:
    draw_points(ax, x, residuals, COLOURS[0])
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel=label, ylabel="Residual of recapture length")
