"""The residuals of a size-attained fit, for each fish or, without fish, for each class mean."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from .._arguments import Floats, one_of
from .._table import Integers

if TYPE_CHECKING:
    from ._attained_fit import SizeAttainedFit

_ROWS_AT_ONCE = 20_000
_FILTER_BLOCK = 64


class Observed(NamedTuple):
    """The rows of the user's data."""

    length: Floats
    classes: Integers
    #: The fitted variance of each row's error.
    variance: Floats


def observed(fit: SizeAttainedFit) -> Observed:
    layout = fit._layout
    variance = np.reshape(fit.estimate("sd"), -1)[layout.stratum] ** 2 * layout.age
    if fit._lengths is not None and fit._classes is not None:
        return Observed(fit._lengths, fit._classes, variance[fit._classes])
    data = fit._summaries()
    return Observed(data.class_mean, np.arange(len(variance)), variance / data.class_size)


def class_fits(fit: SizeAttainedFit) -> tuple[Floats, Floats]:
    """Each class's X b and Z u."""
    layout = fit._layout
    values = {name: fit.estimate(name) for name in layout.mean_names}
    return (
        layout.fixed_part(values, layout.age, layout.group, layout.covariates),
        layout.year_part(fit.estimate("year_effect"), layout.age, layout.year, layout.group),
    )


def residual_table(fit: SizeAttainedFit) -> pd.DataFrame:
    layout, (length, classes, variance) = fit._layout, observed(fit)
    fixed, years = (part[classes] for part in class_fits(fit))
    conditional = length - fixed - years
    # Fitting absorbs part of each error: all of it for the only fish of an age.
    left = variance - _fitted_variances(fit)[classes]
    return pd.DataFrame(
        {
            "age": layout.age[classes],
            "year": layout.year[classes],
            "fixed_part": fixed,
            "year_part": years,
            "marginal": length - fixed,
            "conditional": conditional,
            "standardized": conditional / np.sqrt(variance),
            "studentized": conditional / np.sqrt(np.where(left > 1e-8 * variance, left, np.nan)),
        }
    )


def fish_residuals(fit: SizeAttainedFit, kind: str) -> Floats:
    one_of("kind", kind, ["response", "pearson", "osa"])
    length, classes, variance = observed(fit)
    fixed, years = (part[classes] for part in class_fits(fit))
    if kind == "osa":
        return _one_step(fit, length - fixed, classes, variance)
    return (length - fixed - years) / (np.sqrt(variance) if kind == "pearson" else 1)


def _one_step(
    fit: SizeAttainedFit, marginal: Floats, classes: Integers, variance: Floats
) -> Floats:
    """Each fish given those above it: a Kalman filter for the year effects, a block at a time."""
    layout, result = fit._layout, np.full(len(marginal), np.nan)
    cov = fit._mixed_model()[0].g
    mean, known = np.zeros(len(cov)), np.flatnonzero(~np.isnan(marginal))
    for rows in np.array_split(known, len(known) // _FILTER_BLOCK + 1):
        own = classes[rows]
        z = layout.lived(layout.age[own], layout.year[own], layout.group[own])
        root = np.linalg.cholesky(z @ cov @ z.T + np.diag(variance[rows]))
        result[rows] = solve_triangular(root, marginal[rows] - z @ mean, lower=True)
        gain = solve_triangular(root, z @ cov, lower=True)
        mean, cov = mean + result[rows] @ gain, cov - gain.T @ gain
    return result


def _fitted_variances(fit: SizeAttainedFit) -> Floats:
    layout, curve_values = fit._layout, fit._curve_values()
    model, free = fit._mixed_model()
    parts = []
    for first in range(0, len(layout.age), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        z = layout.lived(layout.age[rows], layout.year[rows], layout.group[rows])
        parts.append(model.fitted_variances(layout.design(curve_values, rows)[:, free], z))
    return np.concatenate(parts)
