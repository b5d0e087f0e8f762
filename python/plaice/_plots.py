"""Figures in one style. Matplotlib is imported only when one is made."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import Floats
from ._summary import element_labels, estimates, summarised_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._fit import Fit

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"

_MOST_PANELS = 24
_MOST_BARS = 60
_MOST_ELEMENTS = 2000
#: Longer text would leave no room for the axes.
_LONGEST_TEXT = 80


def new_figure(
    panels: int = 1,
    *,
    columns: int | None = None,
    size: tuple[float, float] = (4.4, 3.3),
    **shared: Any,
) -> tuple[Figure, list[Any]]:
    """A figure and a flat list of its axes, each of `size` inches; `shared` is sharex or sharey.

    pyplot owns the figure, so a notebook shows it and `plt.show()` opens it.
    """
    import matplotlib.pyplot as plt

    columns = min(panels, columns or math.ceil(math.sqrt(panels)))
    rows = math.ceil(panels / columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[panels:]:
        spare.remove()
    for ax in axes[:panels]:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=COLOURS)
    _close_after_cell(figure)
    return figure, axes[:panels]


def _close_after_cell(figure: Figure) -> None:
    """A notebook would show a returned figure twice: as the cell's value, and as an open figure."""
    import matplotlib.pyplot as plt

    if "inline" in plt.get_backend():
        figure._ipython_display_ = lambda: _display_once(figure)  # type: ignore[attr-defined]


def _display_once(figure: Figure) -> None:
    import importlib

    import matplotlib.pyplot as plt

    del figure._ipython_display_  # type: ignore[attr-defined]
    importlib.import_module("IPython.display").display(figure)
    plt.close(figure)


def plain(text: Any) -> str:
    """Users' text for a title, label or legend, safe from Matplotlib's markup."""
    whole = str(text)
    short = whole if len(whole) <= _LONGEST_TEXT else f"{whole[: _LONGEST_TEXT - 3]}..."
    escaped = short.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # a legend would drop it


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def whole_ticks(ax: Any) -> None:
    """For ages and years along x."""
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def draw_band(
    ax: Any, x: Any, values: Floats, color: str = COLOURS[0], label: str | None = None
) -> None:
    """A line in its interval, from rows of estimate, se, lower, upper."""
    ax.fill_between(x, values[:, 2], values[:, 3], color=color, alpha=0.2, linewidth=0)
    ax.plot(x, values[:, 0], color=color, label=label)


def draw_intervals(
    ax: Any, x: Any, values: Floats, color: str = COLOURS[0], label: str | None = None
) -> None:
    """Points on their intervals, from rows of estimate, se, lower, upper."""
    ax.vlines(x, values[:, 2], values[:, 3], color=color, linewidth=1.2)
    ax.plot(x, values[:, 0], "o", color=color, markersize=4, label=label)


def draw_points(ax: Any, x: Any, y: Any, color: str = GREY, most: int = 20_000) -> None:
    """Data, fainter as they grow in number; beyond `most`, evenly spaced rows stand for all."""
    step = math.ceil(len(x) / most) or 1
    alpha = float(np.clip(12 / math.sqrt(len(x) / step + 1), 0.1, 0.8))
    ax.plot(x[::step], y[::step], ".", color=color, alpha=alpha, markeredgewidth=0, zorder=1)


def plot_estimates(fit: Fit) -> Figure:
    """A panel for each parameter, report and random effect, on its own scale."""
    effects = [name for name in fit._catalogue.with_role("effect") if not name.startswith("_")]
    names = [n for n in summarised_names(fit) + effects if np.prod(fit._catalogue[n].shape) > 0]
    scalars = [name for name in names if not fit._catalogue[name].shape]
    arrays = [name for name in names if fit._catalogue[name].shape]
    shown = arrays[:_MOST_PANELS]
    figure, axes = new_figure(max(1, len(shown) + bool(scalars)))
    if scalars:
        _draw_scalars(axes[0], fit, scalars)
    for ax, name in zip(axes[bool(scalars) :], shown, strict=False):
        _draw_array(ax, fit, name)
    left_out = f" (the first {len(shown)} of {len(arrays)} arrays)" if arrays != shown else ""
    figure.suptitle(f"Estimates with 95% intervals{left_out}" if names else "Nothing is estimated")
    return figure


def _draw_scalars(ax: Any, fit: Fit, names: list[str]) -> None:
    """Units differ, so each interval is drawn relative to its larger limit, and written out."""
    shown = names[:_MOST_PANELS]
    values = np.concatenate([estimates(fit, name) for name in shown])[:, [0, 2, 3]]
    scales = np.where(np.isfinite(values), np.abs(values), 0).max(axis=1, keepdims=True)
    scaled, rows = values / np.where(scales > 0, scales, 1), np.arange(len(shown))
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(rows, scaled[:, 1], scaled[:, 2], color=COLOURS[0], linewidth=1.2)
    ax.plot(scaled[:, 0], rows, "o", markersize=4)
    texts = [
        f"{plain(name)} = {value:.4g}" + (f" ({low:.3g}, {high:.3g})" if low < high else "")
        for name, (value, low, high) in zip(shown, values, strict=True)
    ]
    ax.set_yticks(rows, texts, fontsize="small" if len(shown) < 15 else "x-small")
    ax.set_xticks([0])
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel="each on its own scale")
    if shown != names:
        ax.set_title(f"The first {len(shown)} of {len(names)} scalars")


def _draw_array(ax: Any, fit: Fit, name: str) -> None:
    shape = fit._catalogue[name].shape
    size = int(np.prod(shape))
    step = math.ceil(size / _MOST_ELEMENTS)
    positions = np.arange(0, size, step)
    values = estimates(fit, name if step == 1 else fit[name].reshape(-1)[positions])
    ax.set_title(plain(name) + (f" (1 element in {step})" if step > 1 else ""))
    labels = fit.labels(name)
    numeric = len(shape) == 1 and labels.dtype.kind in "iuf"
    x = labels[positions] if numeric else positions
    if size <= _MOST_BARS:
        draw_intervals(ax, x, values)
    else:
        ax.vlines(x, values[:, 2], values[:, 3], color=COLOURS[0], alpha=0.25, linewidth=0.8)
        ax.plot(x, values[:, 0], ".", markersize=2)
    if not numeric:
        ticks = np.arange(0, size, math.ceil(size / 15))
        texts = [plain(label) for label in element_labels(fit, name, ticks)]
        ax.set_xticks(ticks, texts, rotation=45, ha="right", rotation_mode="anchor")
    elif labels.dtype.kind != "f":
        whole_ticks(ax)
