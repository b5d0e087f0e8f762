"""Pooling 2 x 2 tables by their exact conditional likelihoods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats, one_of
from .._calls import recorded
from .._distributions import Normal
from .._errors import DataError
from .._fit import Fit
from .._model import ByName, Model
from .._reductions import logsumexp
from .._table import read_table
from ._curves import Density, Likelihood
from ._pool import new_effect_interval
from ._raindrops import draw_raindrops
from ._tables import other_tables, read_counts, sample_log_odds, study_labels, table_likelihood

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A table with a zero has a ramp for a likelihood, which takes many nodes when tau is large.
_NODES = 41
#: The log weight of padding.
_NEVER = -1e30


@recorded
def odds_ratios(
    data: Any,
    *,
    a: str,
    b: str,
    c: str,
    d: str,
    likelihood: str = "conditional",
    study: str | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> OddsRatioFit:
    """Pool log odds ratios; estimates `mean`, `tau` and `study_effect`.

    `a` and `b` are the treated with and without the event, and `c` and `d` the controls. Given its
    margins a table has Fisher's noncentral hypergeometric distribution, so zeros need no
    correction. The studies' log odds ratios are Normal(mean, tau), and are integrated out by
    adaptive quadrature. `fix={"tau": 0}` gives the common conditional estimate.
    """
    one_of("likelihood", likelihood, ["conditional"])
    table = read_table(data)
    counts, labels = read_counts(table, a, b, c, d), study_labels(table, study)
    supports = [other_tables(cells) for cells in counts]
    sizes = np.array([len(shifts) for shifts, _ in supports])
    if sizes.max() == 1:
        raise DataError("Every table has an empty margin, so none says anything of the odds ratio.")
    effects, variances = sample_log_odds(counts[sizes > 1])
    spread = np.hypot(effects.std(), np.sqrt(variances.min()))

    m = Model()
    mean = m.param("mean", np.average(effects, weights=1 / (variances + spread**2)))
    tau = m.param("tau", spread / 2, lower=0)
    deviation = m.random("_deviation", len(table))
    m.prior(deviation, Normal(0, 1))
    theta = mean + tau * deviation
    # Tables of like size share an array, so that one huge trial does not pad all the others.
    size_class = np.ceil(np.log2(sizes) / 2)
    for chosen in np.unique(size_class[sizes > 1]):
        rows = np.flatnonzero(size_class == chosen)
        shifts = np.zeros((len(rows), sizes[rows].max()))
        log_weights = np.full(shifts.shape, _NEVER)
        for line, row in enumerate(rows):
            shifts[line, : sizes[row]], log_weights[line, : sizes[row]] = supports[row]
        exponents = log_weights + shifts * theta[rows][:, None]
        m.add(-logsumexp(exponents, axis=1))
    m.report("study_effect", theta, labels=labels)
    return m.fit(start=start, fix=fix, quadrature=_NODES)._as(OddsRatioFit, _counts=counts)


def summary_drops(mean: float, se: float, sd: float, unit: str) -> list[tuple[Any, Any]]:
    """Raindrops for a mean and for a new study or stock, where the fit determines them."""
    drops = [("Mean", Likelihood.normal(mean, se))] if se > 0 else []
    spread = np.hypot(se, sd)
    return drops + ([(f"A new {unit}", Density.normal(mean, spread))] if spread > 0 else [])


class OddsRatioFit(Fit):
    """Pooled 2 x 2 tables."""

    _counts: Floats

    def _data_fingerprint(self) -> Floats:
        return np.sort(self._counts, axis=None)

    def prediction_interval(self, *, level: float = 0.95) -> Floats:
        """Limits for the true log odds ratio of a new study."""
        return new_effect_interval(self, "mean", level)

    def plot(self) -> Figure:
        """Raindrops of each table's conditional likelihood, the mean, and a new study."""
        labels = self.labels("study_effect").tolist()
        rows = list(zip(labels, map(table_likelihood, self._counts), strict=True))
        rows += summary_drops(self.estimate("mean"), self.se("mean"), self.estimate("tau"), "study")
        return draw_raindrops(rows, 0.95, None, "log odds ratio")
