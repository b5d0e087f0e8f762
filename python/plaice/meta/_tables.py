"""2 x 2 tables: sample log odds ratios, and likelihoods for each (Barrowman 2000, 2.2, 2.5)."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, gammaln, log_expit, logsumexp

from .._arguments import Floats, one_of
from .._table import Table, read_table
from ._curves import Likelihood


def read_counts(table: Table, *columns: str) -> Floats:
    """Studies x (a, b, c, d)."""
    return np.column_stack([table.whole_numbers(name, least=0) for name in columns]).astype(float)


def study_labels(table: Table, study: str | None) -> NDArray[Any]:
    """A label for each row; by default its position."""
    if study is None:
        return np.arange(len(table))
    codes, labels = table.groups(study)
    table.require(study, ~pd.Index(codes).duplicated(), "name each study once")
    return labels[codes]


def sample_log_odds(counts: Floats) -> tuple[Floats, Floats]:
    cells = counts + 0.5 * (counts == 0).any(axis=-1, keepdims=True)
    return np.log(cells) @ [1, -1, -1, 1], (1 / cells).sum(axis=-1)


def log_odds_ratios(data: Any, *, a: str, b: str, c: str, d: str) -> pd.DataFrame:
    """Each row's `log_or`, log(ad / bc), and its `variance`, 1/a + 1/b + 1/c + 1/d.

    A table with a zero has 1/2 added to each of its cells.
    """
    log_or, variance = sample_log_odds(read_counts(read_table(data), a, b, c, d))
    index = data.index if isinstance(data, pd.DataFrame) else None
    return pd.DataFrame({"log_or": log_or, "variance": variance}, index=index)


def other_tables(cells: Floats) -> tuple[Floats, Floats]:
    """The tables with the same margins: how much larger their a is, and their log weights.

    A weight is relative to the observed table's, so that Fisher's noncentral hypergeometric
    probability of the observed table is 1 / sum(exp(log_weight + shift * theta)).
    """
    a, b, c, d = cells
    shifts = np.arange(-min(a, d), min(b, c) + 1)
    others = cells + np.outer(shifts, [1, -1, -1, 1])
    return shifts, (gammaln(cells + 1) - gammaln(others + 1)).sum(axis=1)


def conditional(cells: Floats, theta: Floats) -> Floats:
    shifts, log_weights = other_tables(cells)
    chunks = np.array_split(theta, 1 + theta.size * shifts.size // 2_000_000)
    return -np.concatenate([logsumexp(log_weights + np.outer(t, shifts), axis=1) for t in chunks])


def _binomials(cells: Floats, theta: Floats, logit: Floats) -> Floats:
    """The log-likelihood, with `logit` the treated group's log odds of the event."""
    a, b, c, d = cells
    treated = a * log_expit(logit) + b * log_expit(-logit)
    return treated + c * log_expit(logit - theta) + d * log_expit(theta - logit)


def _best_logit(cells: Floats, theta: Floats) -> Floats:
    """Where the expected events equal the observed, by bisection."""
    a, b, c, d = cells
    low, high = np.minimum(theta, 0) - 60, np.maximum(theta, 0) + 60
    for _ in range(55):
        middle = (low + high) / 2
        too_many = (a + b) * expit(middle) + (c + d) * expit(middle - theta) > a + c
        low, high = np.where(too_many, low, middle), np.where(too_many, middle, high)
    return low


def _profile(cells: Floats, theta: Floats) -> Floats:
    return _binomials(cells, theta, _best_logit(cells, theta))


def _integrated(cells: Floats, theta: Floats) -> Floats:
    """Uniform in the treated group's probability p.

    On the logit scale, dp = p (1 - p) adds one to a and to b. The trapezoid rule in t, with
    logit = mode + width sinh(t), covers a narrow peak and slow tails alike.
    """
    weighted = cells + np.array([1, 1, 0, 0])
    t = np.linspace(-1, 1, 401) * np.arcsinh(50 * np.sqrt(weighted.sum()))
    logit = _best_logit(weighted, theta)[:, None] + np.sinh(t) / np.sqrt(weighted.sum())
    return logsumexp(_binomials(weighted, theta[:, None], logit) + np.log(np.cosh(t)), axis=1)


_LIKELIHOODS = {"conditional": conditional, "integrated": _integrated, "profile": _profile}


def table_likelihood(cells: Floats, likelihood: str = "conditional") -> Likelihood:
    """On a grid that is fine near the sample value, and reaches 30 beyond it."""
    centre, variance = sample_log_odds(cells)
    se = np.sqrt(variance)
    theta = centre + se * np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(30 / se))
    curve = Likelihood(theta, _LIKELIHOODS[likelihood](cells, theta))
    curve._may_be_profile = likelihood == "profile"
    return curve


def table_likelihoods(
    data: Any,
    *,
    a: str,
    b: str,
    c: str,
    d: str,
    likelihood: str = "conditional",
    study: str | None = None,
) -> dict[Any, Likelihood]:
    """The likelihood of each table's log odds ratio, by the label in `study` or by position.

    The baseline risk is removed by conditioning on the margins, by integrating uniformly over the
    treated group's risk ("integrated"), or by maximising over it ("profile").
    """
    kind = one_of("likelihood", likelihood, list(_LIKELIHOODS))
    table = read_table(data)
    rows = zip(study_labels(table, study).tolist(), read_counts(table, a, b, c, d), strict=True)
    return {label: table_likelihood(cells, kind) for label, cells in rows}
