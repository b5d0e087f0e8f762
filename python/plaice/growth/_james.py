"""James's (1991) estimating equations for the von Bertalanffy curve."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from .._arguments import Floats
from .._calls import recorded
from .._errors import ConvergenceWarning, DataError, warn
from .._intervals import wald_limits
from .._reportable import Reportable
from .._results import look_up, summary_of
from .._summary import COLUMNS
from .._table import read_table
from ._fabens import grown, read_releases
from ._tag_data import Tags, Time, read_tags, time_column
from ._tag_start import rate_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POSITIONS = {"linf": 0, "k": 1}


@recorded
def james(data: Any, *, release: str, recapture: str, time: Time) -> JamesFit:
    """Solve sum(eta) = 0 and sum(time eta) = 0 for `linf` and `k`, with sandwich errors.

    eta is the recapture length less its von Bertalanffy prediction from the release length. Its
    mean is zero even when asymptotes vary and lengths have errors, so the estimates are consistent.
    `time` may be the two columns of release and recapture dates; `k` is then per year.
    """
    tags = read_tags(read_table(data), release, recapture, time)
    time = time_column(time)
    if len(np.unique(tags.time[tags.time > 0])) < 2:
        raise DataError(f'column "{time}" must have at least two different values above 0')

    def linf_at(k: float) -> float:
        share = -np.expm1(-k * tags.time)
        return np.sum(tags.recapture - tags.release * (1 - share)) / share.sum()

    def eta(k: float) -> Floats:
        return tags.recapture - grown(linf_at(k), k, tags.release, tags.time)

    def equation(k: float) -> float:
        return float(tags.time @ eta(k))

    grid = rate_grid(tags.time)
    crossings = np.flatnonzero(np.diff([equation(k) > 0 for k in grid]))
    roots = [brentq(equation, grid[i], grid[i + 1], xtol=1e-14 * grid[i]) for i in crossings]
    k = min(roots, key=lambda k: eta(k) @ eta(k), default=np.nan)
    fit = JamesFit(np.array([linf_at(k), k]), tags, (release, time), len(roots))
    if notes := fit.diagnose():
        warn(" ".join(notes), ConvergenceWarning)
    return fit


class JamesFit(Reportable):
    """James's estimates. There is no likelihood, so no `nll` and no simulation."""

    def __init__(self, values: Floats, tags: Tags, columns: tuple[str, str], roots: int) -> None:
        self._values, self._tags, self._columns, self._roots = values, tags, columns, roots
        # Each fish's influence on the solution; the sandwich is the sum of their squares.
        instruments = np.stack([np.ones_like(tags.time), tags.time])
        eta = tags.recapture - grown(values[0], values[1], tags.release, tags.time)
        slopes = instruments @ self._gradients(tags.release, tags.time)
        influence = np.linalg.solve(slopes, instruments * eta) if roots else instruments * np.nan
        self._covariance = influence @ influence.T

    @property
    def converged(self) -> bool:
        """Whether the equations have a solution. If not, the estimates are NaN."""
        return self._roots > 0

    def estimate(self, name: str) -> float:
        return float(self._values[look_up(_POSITIONS, name)])

    def se(self, name: str) -> float:
        return float(np.sqrt(self.cov(name).item()))

    def cov(self, *names: str) -> Floats:
        positions = [look_up(_POSITIONS, name) for name in names]
        return self._covariance[np.ix_(positions, positions)]

    def confint(self, name: str, *, level: float = 0.95) -> Floats:
        """Wald limits."""
        return wald_limits(self.estimate(name), self.se(name), level)

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The curve's length at recapture, from the same columns of release length and time."""
        release, time = read_releases(data, self._columns)
        mean = grown(self.estimate("linf"), self.estimate("k"), release, time)
        gradients = self._gradients(release, time)
        se = np.sqrt(np.sum(gradients @ self._covariance * gradients, axis=1))
        rows = np.column_stack([mean, se, wald_limits(mean, se, level)])
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def diagnose(self) -> list[str]:
        if self._roots == 0:
            return ["The data do not bound linf and k: the equations have no solution with k > 0."]
        notes = []
        if not self.confint("k")[0] > 0:
            notes.append("The data do not bound linf: the 95% interval for k includes 0.")
        if self._roots > 1:
            notes.append(
                f"The equations have {self._roots} solutions for linf and k. This is the one with "
                "the least sum of squares."
            )
        return notes

    def summary(self) -> pd.DataFrame:
        return summary_of(self, dict.fromkeys(_POSITIONS, ()))

    def plot(self) -> Figure:
        """Growth against release length, and the residuals against time at liberty."""
        from ._tag_plots import plot_increments

        return plot_increments(self, self._tags, self._columns)

    def __repr__(self) -> str:
        heading = f"James's estimating equations, {len(self._tags.time):,} tags"
        return "\n\n".join([heading, self.summary()[list(COLUMNS)].to_string(), *self.diagnose()])

    def _gradients(self, release: Floats, time: Floats) -> Floats:
        """Of the predicted lengths, in linf and k."""
        linf, k = self._values
        return np.column_stack([-np.expm1(-k * time), (linf - release) * time * np.exp(-k * time)])
