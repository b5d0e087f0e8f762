"""Comparing fits of the same data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arguments import Floats
from ._errors import DataError, ModelError, warn
from ._fit import Fit

if TYPE_CHECKING:
    import pandas as pd


def _agree(a: Floats, b: Floats) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)


def _require_comparable(first: Fit, other: Fit, number: int) -> None:
    if not _agree(first._data_fingerprint(), other._data_fingerprint()):
        raise DataError(f"Fits 0 and {number} are of different data, so they cannot be compared.")
    if bool(first._core.reml) != bool(other._core.reml):
        raise ModelError(f"Only one of fits 0 and {number} is by REML, so they cannot be compared.")
    if first._core.reml and not _agree(first._fixed_fingerprint(), other._fixed_fingerprint()):
        raise ModelError(
            f"Fits 0 and {number} are by REML with different fixed parts, so they cannot be "
            "compared. Fit both without reml."
        )


def compare(*fits: Fit) -> pd.DataFrame:
    """A row for each fit: `nll`, `parameters`, `aic`, `delta_aic` and `p_value`.

    `p_value` is the chi-square test against the row above, and NaN unless this row has more
    parameters. It assumes nested models, and is conservative for a variance of zero.
    """
    import pandas as pd
    from scipy import stats

    if not fits:
        raise ModelError("compare needs at least one fit.")
    for number, fit in enumerate(fits):
        if not isinstance(fit, Fit):
            raise ModelError(f"Argument {number} of compare is not a fit with a likelihood.")
        if number > 0:
            _require_comparable(fits[0], fit, number)
        if not fit.converged:
            warn(f"Fit {number} did not converge, so its row may mislead.")
    table = pd.DataFrame(
        [(fit.nll, round(fit.aic / 2 - fit.nll), fit.aic) for fit in fits],
        columns=["nll", "parameters", "aic"],
    )
    table["delta_aic"] = table["aic"] - table["aic"].min()
    added = table["parameters"].diff()
    table["p_value"] = stats.chi2.sf(-2 * table["nll"].diff(), added.where(added > 0))
    return table
