"""Scatterplots with a whisker for each robust weight (Barrowman 2000, 2.4.2)."""

from typing import Any

import numpy as np

from .._arguments import Floats
from .._errors import ModelError
from .._plots import COLOURS, GREY

_FULL_LENGTH = 0.08  # of the panel
_MOST_PANELS = 48


def draw_whiskers(ax: Any, x: Floats, y: Floats, weights: Floats) -> None:
    """Along the top and the right. One that reaches the grey line has weight 1."""
    for limits, set_limits in ((ax.get_xlim(), ax.set_xlim), (ax.get_ylim(), ax.set_ylim)):
        set_limits(limits[0], limits[1] + 1.3 * _FULL_LENGTH * (limits[1] - limits[0]))
    base = 1 - _FULL_LENGTH
    tips = base + _FULL_LENGTH * weights
    style = {"colors": np.where(weights < 0.8, COLOURS[1], "black"), "linewidth": 0.9}
    ax.vlines(x, base, tips, transform=ax.get_xaxis_transform(), **style)
    ax.hlines(y, base, tips, transform=ax.get_yaxis_transform(), **style)
    for edge in ([0, base], [1, 1]), ([1, 1], [0, base]):
        ax.plot(*edge, transform=ax.transAxes, color=GREY, linewidth=0.6, clip_on=False)
    # A weight of 0 has no whisker, so its point is ringed.
    faint = weights < 0.05
    ax.plot(x[faint], y[faint], "o", color=COLOURS[1], fillstyle="none", markersize=8)


def chosen_panels(labels: Any, wanted: Any, what: str) -> tuple[list[int], str]:
    """The positions of the groups to draw, and a title if some had to be left out."""
    known = labels.tolist()
    if wanted is None:
        too_many = len(known) > _MOST_PANELS
        title = f"The first {_MOST_PANELS} of {len(known)} {what}" if too_many else ""
        return list(range(min(len(known), _MOST_PANELS))), title
    chosen = [wanted] if np.ndim(wanted) == 0 else list(wanted)
    if not chosen or any(label not in known for label in chosen):
        raise ModelError(f"{what} must list some of {known[:_MOST_PANELS]}, not {wanted!r}.")
    return [known.index(label) for label in chosen], ""
