"""A fit as a table and as text. Only the tables need pandas."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats

if TYPE_CHECKING:
    import pandas as pd

    from ._fit import Fit

COLUMNS = ("estimate", "se", "lower", "upper")

_LONGEST_IN_FULL = 20
_SHOWN_AT_EACH_END = 4


def summarised_names(fit: Fit) -> list[str]:
    """Parameters and reports, as declared. A leading underscore keeps one out of summaries."""
    names = fit._catalogue.with_role("parameter", "correlation", "report")
    return [name for name in names if not name.startswith("_")]


def estimates(fit: Fit, quantity: Any, level: float = 0.95) -> Floats:
    """A row of COLUMNS for each element of a name or an expression."""
    limits = fit.confint(quantity, level=level).reshape(-1, 2)
    return np.column_stack([np.ravel(fit.estimate(quantity)), np.ravel(fit.se(quantity)), limits])


def element_labels(fit: Fit, name: str, positions: Any = None) -> list[str]:
    """Such as "1990, 3" for the elements at these flat positions, by default all."""
    shape = fit._catalogue[name].shape
    if not shape:
        return [""]
    chosen = np.arange(np.prod(shape)) if positions is None else np.asarray(positions, dtype=int)
    if chosen.size == 0:
        return []
    axes = [fit.labels(name, axis)[at] for axis, at in enumerate(np.unravel_index(chosen, shape))]
    return [", ".join(map(str, labels)) for labels in zip(*axes, strict=True)]


def prediction_table(fit: Fit, expression: Any, *, level: float = 0.95) -> pd.DataFrame:
    """What `predict` returns: estimate, se, lower and upper for each element."""
    import pandas as pd

    return pd.DataFrame(estimates(fit, expression, level), columns=list(COLUMNS))


def summary_table(fit: Fit) -> pd.DataFrame:
    """Indexed by "sd" or "increment[3]", with the name and label also as columns."""
    import pandas as pd

    names = summarised_names(fit)
    rows = [(name, label) for name in names for label in element_labels(fit, name)]
    values = np.concatenate([np.empty((0, 4)), *(estimates(fit, name) for name in names)])
    table = pd.DataFrame(values, columns=list(COLUMNS), index=[_title(*row) for row in rows])
    table.insert(0, "name", [name for name, _ in rows])
    table.insert(1, "label", [label for _, label in rows])
    return table


def summary_text(fit: Fit) -> str:
    rows = [row for name in summarised_names(fit) for row in _text_rows(fit, name)]
    parts = [heading(fit)]
    if rows:
        parts.append(_aligned([["", "estimate", "se", "lower 95%", "upper 95%"], *rows]))
    if notes := fit.diagnose():
        wrapped = (
            textwrap.fill(note, 96, initial_indent="- ", subsequent_indent="  ") for note in notes
        )
        parts.append("\n".join(wrapped))
    return "\n\n".join(parts)


def heading(fit: Fit) -> str:
    core = fit._core
    method = fit._estimator
    if core.effect_count and core.quadrature > 1:
        method += f" with {core.quadrature} quadrature nodes"
    effects = sum(
        int(np.prod(entry.shape)) for entry in fit._catalogue.with_role("effect").values()
    )
    return (
        f"{method}: {'converged' if fit.converged else 'NOT CONVERGED'}\n"
        f"nll {fit.nll:.4f}, aic {fit.aic:.4f}, {_count(core.parameter_count, 'free parameter')}, "
        f"{_count(effects, 'random effect')}"
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _title(name: str, label: str) -> str:
    return f"{name}[{label}]" if label else name


def ends(size: int, longest: int, at_each_end: int) -> NDArray[np.int64]:
    """The positions to show: all, or if there are over `longest`, those at each end."""
    return np.arange(size) if size <= longest else np.r_[:at_each_end, size - at_each_end : size]


def shown_rows(fit: Fit, name: str, longest: int, at_each_end: int) -> list[list[Any]]:
    """A title and COLUMNS for each element shown, and a title alone for the gap."""
    size = int(np.prod(fit._catalogue[name].shape))
    shown = ends(size, longest, at_each_end)
    # A long report's errors may be costly, so ask only for those that are shown.
    if len(shown) < size and fit._catalogue[name].role == "report":
        values = estimates(fit, fit[name].reshape(-1)[shown])
    else:
        values = estimates(fit, name)[shown]
    labels = element_labels(fit, name, shown)
    rows = [[_title(name, label), *row] for label, row in zip(labels, values, strict=True)]
    if len(shown) < size:
        rows.insert(at_each_end, [f"... {size - len(shown):,} more"])
    return rows


def _text_rows(fit: Fit, name: str) -> list[list[str]]:
    return [
        [title, *([f"{value:.5g}" for value in values] or [""] * len(COLUMNS))]
        for title, *values in shown_rows(fit, name, _LONGEST_IN_FULL, _SHOWN_AT_EACH_END)
    ]


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
