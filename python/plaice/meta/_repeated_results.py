"""Fits to repeated measures, and their panels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._fit import Fit
from .._plots import COLOURS, GREY, new_figure, plain
from ._estimates import Estimates
from ._whiskers import chosen_panels, draw_whiskers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Layout(NamedTuple):
    """The studies and the design matrices, with a row for each observation."""

    response: str
    codes: NDArray[np.int64]
    studies: NDArray[Any]
    fixed: Floats
    fixed_names: list[str]
    random: Floats
    random_names: list[str]
    own: Floats
    own_names: list[str]
    sizes: Floats


class RepeatedFit(Fit):
    """A linear mixed model's fit."""

    _layout: tuple[Any, ...]

    def plot(self, studies: Any = None) -> Figure:
        """A panel for each study, with its fitted values and its marginal mean."""
        rows = [self.estimate(name) for name in ("response", "_fitted", "_mean")]
        return _panels(Layout(*self._layout), rows, None, studies)


class RepeatedEstimates(Estimates):
    """A robust linear mixed model. `weights` has psi(r) / r for each row."""

    weights: Floats
    _layout: Layout
    _rows: list[Floats]

    def plot(self, studies: Any = None) -> Figure:
        """A panel for each study, with the robust weights as whiskers."""
        return _panels(self._layout, self._rows, self.weights, studies)


def _abscissa(layout: Layout) -> tuple[Floats, str]:
    """The first term that varies within a study, random terms first."""
    columns = np.column_stack([layout.random, layout.fixed, layout.own])
    first_rows = np.unique(layout.codes, return_index=True)[1]
    varies = (columns != columns[first_rows][layout.codes]).any(axis=0)
    if not varies.any():
        return np.arange(len(columns), dtype=float), "row"
    names = layout.random_names + layout.fixed_names + layout.own_names
    return columns[:, varies.argmax()], names[varies.argmax()]


def _panels(layout: Layout, rows: list[Floats], weights: Floats | None, studies: Any) -> Figure:
    (values, fitted, mean), (x, xlabel) = rows, _abscissa(layout)
    chosen, title = chosen_panels(layout.studies, studies, "studies")
    figure, axes = new_figure(len(chosen), size=(2.6, 2.2))
    for ax, k in zip(axes, chosen, strict=True):
        own = np.flatnonzero(layout.codes == k)
        own = own[np.argsort(x[own])]
        ax.plot(x[own], values[own], ".", color="black")
        ax.plot(x[own], fitted[own], color=COLOURS[0], label="study")
        ax.plot(x[own], mean[own], ":", color=GREY, label="without its random effects")
        ax.set_title(plain(layout.studies[k]), size="medium")
        if weights is not None:
            draw_whiskers(ax, x[own], values[own], weights[own])
    label_panels(figure, axes[0], xlabel, layout.response, title)
    return figure


def label_panels(figure: Figure, ax: Any, xlabel: str, ylabel: str, title: str) -> None:
    """Labels, and the legend of one panel, for a whole figure."""
    figure.supxlabel(plain(xlabel), size="medium")
    figure.supylabel(plain(ylabel), size="medium")
    handles, labels = ax.get_legend_handles_labels()
    columns = 3 if figure.get_figwidth() > 4 else 1
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, title=title
    )
