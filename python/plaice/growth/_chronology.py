"""Indices of growth by year, as tree-ring science makes them. They have no likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline
from scipy.special import stdtrit

from .. import _plots
from .._arguments import Floats, one_of, whole_number
from .._calls import recorded
from .._errors import DataError, ModelError, warn
from .._reportable import Reportable
from .._table import Groups, Integers, Table, read_table
from ._increments import read_rings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: From nearly a straight line to a step after the first ring.
_LOG_RATES = np.linspace(np.log(1e-5), np.log(30), 61)


@recorded
def chronology(
    data: Any,
    *,
    increment: str,
    age: str,
    year: str,
    fish: str | None = None,
    method: str = "regional_curve",
    curve: str | None = None,
    fewest_rings: int = 5,
) -> Chronology:
    """An `index` of growth for each year, from a row for each annulus.

    "regional_curve" divides each increment by one smooth curve through the means at age, and
    averages by year, so that 1 is an ordinary year. `curve` is "spline" (the default) or
    "exponential". "pereira" fits log increment = a + b exp(-c age) to each `fish` with at least
    `fewest_rings`, and averages the residuals by year, so that 0 is ordinary.
    """
    one_of("method", method, ("regional_curve", "pereira"))
    one_of("curve", curve, (None, "spline", "exponential") if method != "pereira" else (None,))
    table = read_table(data)
    ages, years = read_rings(table, age, year, fish)
    ring_ages, ring_years = ages.labels[ages.codes], years.labels[years.codes]
    if method == "regional_curve":
        widths = table.non_negative(increment)
        expected = _regional_curve(ages, widths, curve or "spline")[ages.codes]
        return Chronology(method, increment, ring_ages, ring_years, widths, expected)
    if fish is None:
        raise ModelError('method "pereira" needs fish.')
    widths = table.positive(increment)
    kept, codes = _old_enough(table, fish, whole_number("fewest_rings", fewest_rings, 4))
    ring_ages, ring_years, widths = ring_ages[kept], ring_years[kept], widths[kept]
    expected = np.exp(_exponential_fits(ring_ages, np.log(widths), np.ones(len(codes)), codes))
    return Chronology(method, increment, ring_ages, ring_years, widths, expected)


def _regional_curve(ages: Groups, widths: Floats, curve: str) -> Floats:
    counts = np.bincount(ages.codes).astype(np.float64)
    means, fewest = np.bincount(ages.codes, widths) / counts, 5 if curve == "spline" else 3
    if len(means) < fewest:
        raise DataError(f'curve "{curve}" needs {fewest} ages, but the data have {len(means)}.')
    if curve == "spline":
        spline = make_smoothing_spline(ages.labels, means, counts / counts.mean())
        fitted = np.asarray(spline(ages.labels), dtype=np.float64)
    else:
        fitted = _exponential_fits(ages.labels, means, counts, np.zeros(len(means), dtype=np.int64))
    if (fitted <= 0).any():
        raise DataError(
            f"The regional curve is not positive at age {ages.labels[np.argmax(fitted <= 0)]}. "
            "Try the other curve, or leave out the oldest ages."
        )
    return fitted


def _old_enough(table: Table, fish: str, fewest: int) -> tuple[Any, Integers]:
    codes = table.groups(fish).codes
    enough = np.bincount(codes) >= fewest
    if not enough.any():
        raise DataError(f"No fish has {fewest} rings, the fewest_rings to fit its own curve.")
    if not enough.all():
        warn(
            f"{np.sum(~enough)} of {len(enough)} fish have under {fewest} rings, and are left out."
        )
    return enough[codes], (np.cumsum(enough) - 1)[codes[enough[codes]]]


def _exponential_fits(age: Integers, y: Floats, weight: Floats, series: Integers) -> Floats:
    """The fitted values of a + b exp(-c age), c > 0, by least squares for each series at once."""
    elapsed = age - pd.Series(age).groupby(series).transform("min").to_numpy()

    def total(x: Any) -> Any:
        return np.bincount(series, weight * x)

    def centred(x: Floats) -> Floats:
        return x - (total(x) / total(1))[series]

    def residuals(log_rate: Any) -> Floats:
        x = centred(np.expm1(-np.exp(log_rate) * elapsed))
        return centred(y) - (total(x * y) / total(x * x).clip(1e-300))[series] * x

    best = _LOG_RATES[np.argmin([total(residuals(x) ** 2) for x in _LOG_RATES], axis=0)]
    step = _LOG_RATES[1] - _LOG_RATES[0]
    for _ in range(24):  # each halves the bracket about the best
        step /= 2
        tried = best + step * np.array([[0], [-1], [1]])
        best = np.choose(
            np.argmin([total(residuals(x[series]) ** 2) for x in tried], axis=0), tried
        )
    return y - residuals(best[series])


@dataclass(frozen=True, repr=False, eq=False)
class Chronology(Reportable):
    """`index` by year. Its errors take the curves as known and the rings as independent."""

    _method: str
    _column: str
    _ages: Integers
    _years: Integers
    _widths: Floats
    _expected: Floats

    def summary(self) -> pd.DataFrame:
        """For each year the index, its error, 95% t limits and the number of rings."""
        ratio = self._widths / self._expected
        by_year = pd.Series(np.log(ratio) if self._method == "pereira" else ratio).groupby(
            self._years
        )
        index, se, rings = by_year.mean(), by_year.sem(), by_year.count()
        half = se * stdtrit(rings.to_numpy() - 1, 0.975)
        table = {"estimate": index, "se": se, "lower": index - half, "upper": index + half}
        return pd.DataFrame(table | {"rings": rings}).rename_axis("year")

    def _table(self, name: str) -> pd.DataFrame:
        one_of("The name", name, ("index",))
        return self.summary()

    def estimate(self, name: str = "index") -> Floats:
        return np.array(self._table(name)["estimate"])

    def se(self, name: str = "index") -> Floats:
        """NaN for a year with one ring."""
        return np.array(self._table(name)["se"])

    def labels(self, name: str = "index") -> Integers:
        return np.array(self._table(name).index)

    def plot(self) -> Figure:
        """The increments with the curve that was taken out, and the index."""
        figure, (left, right) = _plots.new_figure(2)
        table, pereira = self.summary(), self._method == "pereira"
        _plots.draw_points(left, self._ages, self._widths)
        left.plot(pd.Series(self._expected).groupby(self._ages).mean())
        title = "Mean of the fish's own curves" if pereira else "Regional curve"
        left.set(xlabel="age", ylabel=_plots.plain(self._column), title=title)
        right.axhline(0 if pereira else 1, color=_plots.GREY, linewidth=0.8)
        right.errorbar(table.index, table["estimate"], table["se"], marker="o", markersize=4)
        right.set(xlabel="year of growth", ylabel="index", title="Chronology, with standard errors")
        for ax in (left, right):
            _plots.whole_ticks(ax)
        return figure

    def __repr__(self) -> str:
        method = "Pereira's method" if self._method == "pereira" else "a regional curve"
        return f"Chronology by {method}\n\n{self.summary().to_string(float_format='{:.4g}'.format)}"
