"""How SPML's estimates settle as its sample grows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import whole_number
from .._errors import ModelError
from .._plots import new_figure
from ._approximations import spml
from ._population import Settings, values_of
from ._stocks import Stocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ConvergenceProfile:
    """`table` has a row of estimates for each number of points."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table

    def plot(self) -> Figure:
        figure, axes = new_figure(self.table.shape[1], size=(2.6, 2.0))
        for ax, name in zip(axes, self.table, strict=True):
            ax.plot(self.table.index, self.table[name], "o-", markersize=3)
            ax.set_title(name, size="medium")
            ax.ticklabel_format(axis="y", useOffset=False)
        figure.supxlabel("points in the sample", size="medium")
        return figure

    def __repr__(self) -> str:
        return repr(self.table)


def convergence_profile(stocks: Stocks, settings: Settings, points: Any) -> ConvergenceProfile:
    if np.ndim(points) != 1 or len(points) == 0:
        raise ModelError(f"points must list sizes of sample, not {points!r}.")
    sizes = sorted({whole_number("Each of points", size, 9) for size in points})
    rows = []
    for size in sizes:
        # A random sample is drawn afresh for each size, so that the profile shows its scatter.
        seed = None if settings.seed is None else settings.seed + size
        rows.append(values_of(spml(stocks, settings._replace(points=size, seed=seed), {}).fit))
    return ConvergenceProfile(pd.DataFrame(rows, pd.Index(sizes, name="points")))
