"""Raindrop plots (Barrowman 2000, 2.6 and 3.5.1)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError
from .._plots import COLOURS, new_figure, plain
from ._curves import Curve, Density

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HALF_HEIGHT = 0.42
_LIGHT, _DARK = COLOURS[5], "#1B3A57"
_TALLEST_INCHES = 40


def raindrop_plot(
    curves: Mapping[Any, Curve],
    *,
    level: float = 0.95,
    limits: tuple[float, float] | None = None,
    xlabel: str = "",
) -> Figure:
    """A row for each labelled `Likelihood` (light) or `Density` (dark).

    A drop spans the confidence set or highest-density region, and its thickness is the logarithm
    above the cutoff. An arrow marks a drop that goes on beyond the plot.
    """
    return draw_raindrops(list(checked_curves(curves, Curve).items()), level, limits, xlabel)


def checked_curves(curves: Any, kind: type[Curve]) -> dict[Any, Any]:
    wanted = "a Likelihood or a Density" if kind is Curve else f"a {kind.__name__}"
    if not isinstance(curves, Mapping) or not curves:
        raise DataError(f"Expected a dict that maps each label to {wanted}.")
    for label, curve in curves.items():
        if not isinstance(curve, kind):
            raise DataError(f'"{label}" must be {wanted}, not {type(curve).__name__}.')
    return dict(curves)


def checked_range(what: str, limits: Any) -> tuple[float, float]:
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise DataError(f"{what} must be a lower and a higher finite number, not {limits!r}.")
    return low, high


def range_of_interest(curves: list[Any], level: float, margin: float) -> tuple[float, float]:
    """Every closed end and, with a margin on each side that has one, a view of the open ends."""
    ends = np.concatenate([curve.intervals(level) for curve in curves])
    closed = ends[np.isfinite(ends)]
    if len(np.unique(closed)) < 2:
        return min(c.values[0] for c in curves), max(c.values[-1] for c in curves)
    margins = np.ptp(closed) * np.where(np.isinf(ends).any(axis=0), margin, 0.03)
    return closed.min() - margins[0], closed.max() + margins[1]


def labelled_rows(labels: list[Any]) -> tuple[Figure, Any]:
    """A figure whose rows 0, 1, ... run from the top down."""
    count = len(labels)
    figure, (ax,) = new_figure(size=(6.0, min(1.0 + 0.23 * count, _TALLEST_INCHES)))
    shown = range(0, count, 1 + count // 250)
    ax.set_yticks(shown, [plain(labels[row]) for row in shown], fontsize="small")
    ax.set_ylim(count - 0.3, -0.7)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0, pad=8)
    return figure, ax


def draw_raindrops(rows: list[tuple[Any, Any]], level: float, limits: Any, xlabel: str) -> Figure:
    curves = [curve for _, curve in rows]
    view = range_of_interest(curves, level, 0.2) if limits is None else limits
    left, right = checked_range("limits", view)
    figure, ax = labelled_rows([label for label, _ in rows])
    for row, curve in enumerate(curves):
        shade = _DARK if isinstance(curve, Density) else _LIGHT
        pieces = zip(curve._pieces(level), curve.intervals(level), strict=True)
        for (x, height), (low, high) in pieces:
            x = np.r_[min(max(low, left), x[0]), x, max(min(high, right), x[-1])]
            height = np.pad(height, 1, "edge")
            half = _HALF_HEIGHT * height
            ax.fill_between(x, row - half, row + half, facecolor=shade, edgecolor=_DARK, lw=0.5)
            for goes_on, edge, marker in ((low < left, left, "<"), (high > right, right, ">")):
                if goes_on:
                    ax.plot(edge, row, marker, color="black", markersize=5, clip_on=False)
    ax.set(xlim=(left, right), xlabel=plain(xlabel))
    ax.grid(axis="x", linewidth=0.4, alpha=0.5)
    ax.set_axisbelow(True)
    return figure
