"""Weisberg's models of the yearly increments of a scale or an otolith."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _plots
from .._arguments import as_numbers, broadcast, one_of
from .._calls import recorded
from .._distributions import Normal
from .._errors import warn
from .._fit import Fit
from .._groups import fitted_groups
from .._model import ByName, Model
from .._options import by_name, true_or_false
from .._summary import estimates, prediction_table
from .._table import Groups, Integers, Table, read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@recorded
def increments(
    data: Any,
    *,
    increment: str,
    age: str,
    year: str,
    fish: str | None = None,
    effects: str = "random",
    reml: bool = False,
    start: ByName = None,
    fix: ByName = None,
) -> IncrementsFit:
    """Fit increment[age] + year_effect[year] + fish_effect[fish] + error; a row is an annulus.

    `year` is the year of growth. Year and fish effects are normal, with `sd_year` and `sd_fish`
    (Weisberg et al. 2010); without `fish` there is no fish effect. `effects="fixed"` is the
    earlier model (Weisberg 1993): no fish effect, and free year effects, the first of them 0.
    """
    one_of("effects", effects, ("random", "fixed"))
    true_or_false("reml", reml)
    table = read_table(data)
    widths = table.numbers(increment)
    ages, years = read_rings(table, age, year, fish)
    by_age = np.bincount(ages.codes, widths) / np.bincount(ages.codes)
    scatter = np.std(widths - by_age[ages.codes]) or np.abs(widths).max() or 1.0

    m = Model()
    growth = m.param("increment", by_age, labels=ages.labels)
    if ages.labels[-1] == len(ages.labels):
        m.report("size_at_age", np.cumsum(growth), labels=ages.labels)
    sd = m.param("sd", 0.7 * scatter, lower=0)
    mean, fixed_effects = growth[ages.codes], ["increment"]
    if effects == "fixed":
        by_year = m.param("year_effect", np.zeros(len(years.labels)), labels=years.labels)
        mean, fix = mean + by_year[years.codes], _with_baseline(fix, len(years.labels))
        fixed_effects.append("year_effect")
    else:
        mean = mean + _normal_effect(m, "year", years, scatter / 2)
        if fish is not None:
            mean = mean + _normal_effect(m, "fish", table.groups(fish), scatter / 2)
    m.observe("observed", Normal(mean, sd), widths)
    fit = m.fit(start=start, fix=fix, reml=fixed_effects if reml else None)
    columns = {"increment": increment, "age": age, "year": year}
    return fit._as(IncrementsFit, _columns=columns, _ages=ages.labels[ages.codes])


def read_rings(table: Table, age: str, year: str, fish: str | None) -> tuple[Groups, Groups]:
    """Each annulus's age and year of growth."""
    ages, years = table.whole_numbers(age, least=1), table.whole_numbers(year)
    if fish is not None:
        born = pd.Series(years - ages).groupby(table.groups(fish).codes)
        odd = np.flatnonzero(years - ages != born.transform("first"))
        if len(odd):
            warn(
                f'"{year}" less "{age}" differs among the rows of one fish, first at '
                f'{table.row(odd[0])}. "{year}" must be the year of growth, not of capture, and '
                f'"{fish}" must not name two fish alike.'
            )
    age_labels, age_codes = np.unique(ages, return_inverse=True)
    year_labels, year_codes = np.unique(years, return_inverse=True)
    return Groups(age_codes, age_labels), Groups(year_codes, year_labels)


def _normal_effect(m: Model, name: str, groups: Groups, sd_start: float) -> Any:
    """Each row's effect. As standard scores times the sd, the model still holds at an sd of 0."""
    sd = m.param(f"sd_{name}", sd_start, lower=0)
    score = m.random(f"_{name}_score", len(groups.labels), labels=groups.labels)
    m.prior(score, Normal(0, 1))
    m.report(f"{name}_effect", sd * score, labels=groups.labels)
    return (sd * score)[groups.codes]


def _with_baseline(fix: Any, years: int) -> Any:
    """Age and year effects trade off by a constant. The first year is 0 unless another is fixed."""
    given = by_name("fix", fix)
    held = broadcast('fix["year_effect"]', given.get("year_effect", np.nan), (years,)).copy()
    if np.isnan(held).all() and np.isnan(as_numbers("fix", given.get("increment", np.nan))).all():
        held[0] = 0
    return given | {"year_effect": held}


class IncrementsFit(Fit):
    _columns: dict[str, str]
    _ages: Integers

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean increment at each row's age, with its year's effect if the data have a year."""
        table, age, year = read_table(data), self._columns["age"], self._columns["year"]
        mean = self["increment"][fitted_groups(table, age, self.labels("increment"))]
        if year in table:
            years = fitted_groups(table, year, self.labels("year_effect"))
            mean = mean + self["year_effect"][years]
        return prediction_table(self, mean, level=level)

    def simulate(self, *, seed: Any, random: str = "new") -> dict[str, Any]:
        """As `Fit.simulate`, with `year_effect` and `fish_effect` where they are random."""
        new = super().simulate(seed=seed, random=random)
        for name in ("year", "fish"):
            if f"sd_{name}" in self:
                new[f"{name}_effect"] = self.estimate(f"sd_{name}") * new[f"_{name}_score"]
        return new

    def plot(self) -> Figure:
        """The increments by age among the data, and the year effects, with 95% intervals."""
        figure, (left, right) = _plots.new_figure(2)
        _plots.draw_points(left, self._ages, self.estimate("observed"))
        _plots.draw_band(left, self.labels("increment"), estimates(self, "increment"))
        _plots.draw_intervals(right, self.labels("year_effect"), estimates(self, "year_effect"))
        right.axhline(0, color=_plots.GREY, linewidth=0.8)
        age, width = (_plots.plain(self._columns[key]) for key in ("age", "increment"))
        left.set(xlabel=age, ylabel=width, title="Increment by age, with 95% band")
        right.set(xlabel="year of growth", ylabel=f"added to {width}")
        right.set_title("Year effects, with 95% intervals")
        for ax in (left, right):
            _plots.whole_ticks(ax)
        return figure
