"""A result's plots, as pictures inside the page."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .._errors import PlaiceError
from .._fit import Fit
from .._stored_classes import stored_name
from .markup import Markup, joined, tag

#: Twice the screen's pixels to an inch, so that the picture stays sharp in print.
_SCREEN_DPI, _DPI = 90, 180
_MOST_PIXELS = 5000
_MOST_OBSERVATIONS = 4

#: The methods that check a model, besides `plot`.
_CHECKS: dict[str | None, dict[str, str]] = {
    "growth.size_attained": {"plot_residuals": "Checks of the mean, the variance and normality."},
    "transfer.fit": {"plot_residuals": "Residuals, and their correlation over years and sites."},
    "statespace.assessment": {
        "plot_selectivity": "F at age relative to its mean, in every year.",
        "plot_bubbles": "One-step-ahead residuals by year and age.",
    },
}


def figures_section(result: Any) -> Markup:
    name = stored_name(type(result))
    plots: list[tuple[str, Callable[[], Figure]]] = [("The fit.", result.plot)]
    plots += [(text, getattr(result, method)) for method, text in _CHECKS.get(name, {}).items()]
    if type(result) is Fit:
        observed = [n for n in result._catalogue.with_role("observation") if not n.startswith("_")]
        plots += [
            (
                f"Pearson residuals of {n}, with any random effects at their estimates.",
                partial(result.plot_residuals, n, kind="pearson"),
            )
            for n in observed[:_MOST_OBSERVATIONS]
        ]
    return joined(_figure(caption, draw) for caption, draw in plots)


def _figure(caption: str, draw: Callable[[], Figure]) -> Markup:
    before, picture = set(plt.get_fignums()), io.BytesIO()
    try:
        with plt.ioff():
            figure = draw()
            dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
            figure.savefig(picture, format="png", dpi=dpi, metadata={"Software": None})
    except PlaiceError as error:  # a fit that failed may have nothing to draw, and needs its report
        return tag("p", f"{caption} This could not be drawn. {error}", class_="note")
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    width = str(round(figure.get_figwidth() * _SCREEN_DPI))
    return tag(
        "figure", tag("img", alt=caption, width=width, src=source), tag("figcaption", caption)
    )
