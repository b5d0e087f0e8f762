"""A size-attained model as a small linear mixed model, however many fish it has.

Scaled by sqrt(size / age), the class means are X b + Z u + e with e ~ Normal(0, sd^2 I). A QR
decomposition of [X Z y] rotates all that depends on b or u into a few rows. The other rows, and
the differences within classes, are pure error. A curve is replaced by its tangent.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from ._layout import Layout, Summaries

_ROWS_AT_ONCE = 20_000


class Rotated(NamedTuple):
    """One stratum. Z has only its own years."""

    x: Floats
    z: Floats
    y: Floats
    #: The number of independent errors: these rows, and those that are pure error.
    errors: float
    within: float


def rotate(layout: Layout, data: Summaries, curve_values: Any) -> list[Rotated]:
    """With a curve, y is the departure from it at `curve_values`."""
    years, df = len(layout.years), layout.within_df(data.class_size)
    result = []
    for stratum in range(layout.strata):
        own = np.flatnonzero((layout.stratum == stratum) & ~np.isnan(data.class_mean))
        triangle = np.empty((0, layout.design(curve_values, [0]).shape[1] + years + 1))
        for first in range(0, len(own), _ROWS_AT_ONCE):
            rows = own[first : first + _ROWS_AT_ONCE]
            age, group, y = layout.age[rows], layout.group[rows], data.class_mean[rows]
            if layout.curve:
                y = y - layout.size(curve_values, age, group)
            z = layout.lived(age, layout.year[rows], 0 * group)[:, :years]
            block = np.column_stack([layout.design(curve_values, rows), z, y])
            block *= np.sqrt(data.class_size[rows] / age)[:, None]
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
        x, z, y = triangle[:, : -years - 1], triangle[:, -years - 1 : -1], triangle[:, -1]
        result.append(Rotated(x, z, y, len(own) + df[stratum], data.within[stratum]))
    return result


def lags(years: int) -> Any:
    return np.abs(np.subtract.outer(np.arange(years), np.arange(years)))


def unit_columns(x: Floats) -> tuple[Floats, Floats]:
    """Columns of length 1, so that ranks do not depend on units, and the lengths divided by."""
    norms = np.linalg.norm(x, axis=0)
    norms[norms == 0] = 1
    return x / norms, norms
