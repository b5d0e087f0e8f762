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

_EACH_STOCK = {"plot": "Each stock's data, its own curve, and the mixed model's."}
#: The methods to draw, with their captions. Without one, `plot` has its docstring's first line.
_PLOTS: dict[str | None, dict[str, str]] = {
    "growth.size_attained": {"plot_residuals": "Checks of the mean, the variance and normality."},
    "recruitment.multi_stock": _EACH_STOCK,
    "recruitment.multi_stock_estimates": _EACH_STOCK,
    "recruitment.quadrature": _EACH_STOCK,
    "recruitment.ricker": _EACH_STOCK,
    "statespace.assessment": {
        "plot": "Unlike those of the table, these 95% intervals are made on the log scale.",
        "plot_selectivity": "F at age relative to its mean, in every year.",
        "plot_bubbles": "One-step-ahead residuals by year and age.",
    },
    "transfer.fit": {"plot_residuals": "Residuals, and their correlation over years and sites."},
}
_SHRUNK = " The random effects are at their estimates, so the spread is expected to be under 1."


def figures_section(result: Any) -> Markup:
    first_line = (result.plot.__doc__ or "The fit.").splitlines()[0]
    captions = {"plot": first_line} | _PLOTS.get(stored_name(type(result)), {})
    figures = [_figure(caption, getattr(result, method)) for method, caption in captions.items()]
    if type(result) is Fit:
        names = [n for n in result._catalogue.with_role("observation") if not n.startswith("_")]
        note = _SHRUNK if result._catalogue.with_role("effect") else ""
        for name in names[:_MOST_OBSERVATIONS]:
            draw = partial(result.plot_residuals, name, kind="pearson")
            figures.append(_figure(f"Pearson residuals of {name}.{note}", draw))
    return joined(figures)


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
