"""The joint confidence region of a random effect's mean and sd (Barrowman 2000, 4.4.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from .._arguments import Floats, confidence_level
from .._errors import ModelError
from .._fit import Fit
from .._plots import COLOURS, GREY, new_figure, plain
from .._starts import quietly
from ._profile import holding, position_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROBABILITIES = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_ROWS, _MOST_DOUBLINGS = 40, 12


def mushroom_plot(
    fit: Fit, *, mean: str = "mean", sd: str = "tau", term: Any = None, level: float = 0.95
) -> Figure:
    """The likelihood-ratio region for the parameters named `mean` and `sd`.

    Along each grey line, a new study's effect has one probability of being positive. If the
    parameters are vectors, `term` labels the element.
    """
    if not isinstance(fit, Fit):
        raise ModelError("Only a fit that maximises a likelihood has a mushroom plot.")
    drop = -np.log1p(-confidence_level(level))  # half a chi-square quantile, on two df
    with quietly():
        means, sds, rise = joint_profile(fit, mean, sd, term, drop)
    figure, (ax,) = new_figure(size=(5.2, 3.9))
    ax.contourf(means, sds, rise, [-1, drop], colors=[COLOURS[5]], alpha=0.35)
    outline = ax.contour(means, sds, rise, [drop], colors=[COLOURS[0]], linewidths=2)
    ax.plot(*(_element(fit, n, term, fit.estimate(n)) for n in (mean, sd)), "ko", clip_on=False)
    reached = np.r_[outline.get_paths()[0].vertices[:, 0], 0]
    left, right = reached.min() - 0.08 * np.ptp(reached), reached.max() + 0.08 * np.ptp(reached)
    top = sds.max()
    for probability in _PROBABILITIES:
        z = ndtri(probability)  # P(effect > 0) is the same all along mean = z sd
        height = min(top, (right if z > 0 else left) / z) if z else top
        ax.plot(
            [0, z * height], [0, height], color=GREY, linewidth=0.7, linestyle="-" if z else ":"
        )
        if height > top / 10:
            place = 0.93 * z * height, 0.93 * height
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
            ax.text(*place, f"{probability:g}", ha="center", va="center", size="small", bbox=box)
    of_term = "" if term is None else f"[{term}]"
    ax.set(xlim=(left, right), ylim=(0, top), xlabel=plain(mean + of_term))
    ax.set_ylabel(plain(sd + of_term))
    ax.set_title(f"{100 * level:g}% region, and the chance of a positive effect", size="medium")
    return figure


def _element(fit: Fit, name: str, term: Any, values: Any) -> float:
    scalar = term is None and not fit[name].shape
    return values if scalar else values[position_of(fit, name, term)]


def joint_profile(
    fit: Fit, mean: str, sd: str, term: Any, drop: float
) -> tuple[Floats, Floats, Floats]:
    """Means, sds and the rise in nll, on a grid whose rows widen with the mean's error."""

    def at_sd(value: float) -> Fit:
        return fit.refit(fix=holding(fit, sd, term, value))

    def at_mean(row: Fit, value: float) -> float:
        return row.refit(fix=holding(fit, mean, term, value)).nll

    def centre(row: Fit) -> float:
        return _element(fit, mean, term, row.estimate(mean))

    def lowest(value: float) -> float:
        row = at_sd(value)
        return at_mean(row, centre(row))

    best_sd, error = (
        _element(fit, sd, term, fit.estimate(sd)),
        _element(fit, mean, term, fit.se(mean)),
    )
    if not error > 0:
        raise ModelError(f'"{mean}" is fixed or undetermined, so it has no confidence region.')
    limit, top = lowest(best_sd) + drop, best_sd + error
    for _ in range(2 * _MOST_DOUBLINGS):
        if lowest(top) > limit + 0.3:
            break
        top *= np.sqrt(2)

    sds = np.linspace(0, top, _ROWS)
    coarse = np.sinh(np.linspace(-1.6, 1.6, 9)) * np.sqrt(2 * drop)
    fine = np.linspace(coarse[0], coarse[-1], 161)
    means, nll = [], []
    for row in map(at_sd, sds):
        middle, width = centre(row), _element(fit, mean, term, row.se(mean))
        width = width if width > 0 else error
        means.append(middle + width * fine)
        nll.append(CubicSpline(coarse, [at_mean(row, middle + width * z) for z in coarse])(fine))
    rise = np.array(nll) - min(np.min(nll), limit - drop)
    return np.array(means), np.broadcast_to(sds[:, None], rise.shape), rise
