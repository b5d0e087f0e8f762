"""Forest plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._intervals import normal_quantile
from .._plots import COLOURS, GREY
from ._raindrops import labelled_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def forest_plot(
    labels: list[Any], effects: Floats, se: Floats, shrunken: Floats, summaries: dict[str, Floats]
) -> Figure:
    """Each study's 95% interval and shrunken effect; below, rows of estimate, lower and upper."""
    figure, ax = labelled_rows([*labels, *summaries])
    rows, reach = np.arange(len(labels)), normal_quantile(0.95) * se
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(rows, effects - reach, effects + reach, color="black", linewidth=0.9)
    areas = 6 + 50 * (se.min() / se) ** 2
    ax.scatter(effects, rows, areas, "black", marker="s", linewidths=0, label="observed")
    ax.plot(shrunken, rows, "o", color=COLOURS[1], markersize=3.5, label="shrunken")
    for row, (centre, low, high) in enumerate(summaries.values(), len(labels)):
        corners = row + np.array([0, 0.35, 0, -0.35])
        ax.fill([low, centre, high, centre], corners, color=COLOURS[0])
    ax.set_xlabel("effect, with 95% interval")
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize="small")
    return figure
