"""A growth curve through lengths at age."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plots
from .._arguments import Floats, one_of
from .._calls import recorded
from .._distributions import Normal
from .._fit import Fit
from .._groups import fitted_groups, read_groups
from .._model import ByName, Model
from .._summary import estimates, prediction_table
from .._table import Integers, read_table
from ._curves import CURVES, curve_length, curve_start, declare_curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@recorded
def length_at_age(
    data: Any,
    *,
    length: str,
    age: str,
    curve: str = "von_bertalanffy",
    group: str | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> LengthAtAgeFit:
    """Fit a growth curve with normal errors; estimates `linf`, `k`, `t0` and `sd`.

    `curve` is "von_bertalanffy", "gompertz", "logistic" or "richards", which adds `shape`. With
    `group`, each group has its own curve, and `sd` is common.
    """
    one_of("curve", curve, CURVES)
    table = read_table(data)
    lengths, ages = table.positive(length), table.non_negative(age)
    codes, groups = read_groups(table, group)
    guess = curve_start(curve, ages, lengths, np.ones(len(table)), codes, group is not None)
    misfit = np.sqrt(np.mean((lengths - curve_length(curve, guess, ages, codes)) ** 2))

    m = Model()
    parameters = declare_curve(m, guess, groups)
    sd = m.param("sd", max(misfit, 1e-6 * lengths.max()), lower=0)
    m.observe("length", Normal(curve_length(curve, parameters, ages, codes), sd), lengths)
    columns = {"length": length, "age": age, "group": group}
    fit = m.fit(start=start, fix=fix)
    return fit._as(LengthAtAgeFit, _curve=curve, _columns=columns, _ages=ages, _codes=codes)


class LengthAtAgeFit(Fit):
    _curve: str
    _columns: dict[str, Any]
    _ages: Floats
    _codes: Integers

    def _groups(self) -> Any:
        return None if self._columns["group"] is None else self.labels("linf")

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean length for each row's age and group, with its error and Wald limits."""
        table = read_table(data)
        ages = table.non_negative(self._columns["age"])
        codes = fitted_groups(table, self._columns["group"], self._groups())
        return prediction_table(self, curve_length(self._curve, self, ages, codes), level=level)

    def plot(self) -> Figure:
        """The fish and each curve with its 95% band; the residuals by age."""
        figure, (left, right) = _plots.new_figure(2)
        lengths, groups = self.estimate("length"), self._groups()
        misfit = lengths - self.estimate(curve_length(self._curve, self, self._ages, self._codes))
        for code, label in enumerate([""] if groups is None else groups):
            own, colour = self._codes == code, _plots.colour(code)
            ages = self._ages[own]
            grid = np.linspace(ages.min(), ages.max(), 100)
            band = estimates(self, curve_length(self._curve, self, grid, np.full(100, code)))
            _plots.draw_points(left, ages, lengths[own], colour)
            _plots.draw_band(left, grid, band, colour, _plots.plain(label))
            _plots.draw_points(right, ages, misfit[own], colour)
        right.axhline(0, color=_plots.GREY, linewidth=0.8)
        age, length = (_plots.plain(self._columns[key]) for key in ("age", "length"))
        left.set(xlabel=age, ylabel=length, title="Growth curve, with 95% band")
        right.set(xlabel=age, ylabel="observed less fitted", title="Residuals")
        if groups is not None and len(groups) <= len(_plots.COLOURS):
            left.legend(title=_plots.plain(self._columns["group"]), frameon=False)
        return figure
