"""The ages, years, groups and covariates of a size-attained model."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._errors import DataError, ModelError
from .._formula import design_for, design_matrix, require_independent
from .._groups import read_groups
from .._table import Integers, Table, read_table
from ._layout import Layout

_MOST_YEARS = 1000


class Rows(NamedTuple):
    age: Integers
    year: Integers
    group: Integers
    covariates: Floats
    terms: dict[str, list[str]]
    groups: Any
    #: The column names and recipes, as plain data, with which `predict` reads new rows.
    source: dict[str, Any]

    def classes(self) -> tuple[Integers, Integers]:
        """Each row's class, and a row of each class. Classes are in order of group, year, age."""
        year = self.year - self.year.min()
        key = (self.group * (year.max() + 1) + year) * (self.age.max() + 1) + self.age
        classes, distinct = pd.factorize(key, sort=True)
        for column in self.covariates.T:
            codes, levels = pd.factorize(column)
            classes, distinct = pd.factorize(classes * len(levels) + codes, sort=True)
        members = np.empty(len(distinct), dtype=np.int64)
        members[classes] = np.arange(len(classes))
        return classes.astype(np.int64, copy=False), members

    def layout(self, members: Integers, **options: Any) -> Layout:
        own: Any = (x[members] for x in (self.age, self.year, self.group, self.covariates))
        age, year, group, covariates = own
        replicated = np.empty(0, dtype=np.int64)
        layout = Layout(
            age, year, group, covariates, self.terms, self.groups, replicated=replicated, **options
        )
        if self.terms:
            _require_estimable(layout)
        return layout


def read_rows(
    table: Table,
    age: str,
    year: str,
    group: str | None,
    covariates: str | None,
    yearly_covariates: str | None,
    yearly_data: Any,
    curve: str | None,
) -> Rows:
    ages, years = read_ages(table, age), table.whole_numbers(year)
    if np.ptp(years) > _MOST_YEARS:
        near = np.abs(years - np.median(years)) <= _MOST_YEARS / 2
        table.require(year, near, f"span at most {_MOST_YEARS} years")
    codes, groups = read_groups(table, group)
    source: dict[str, Any] = {"age": age, "year": year, "group": group}
    terms, blocks = {}, [np.empty((len(table), 0))]
    if covariates is not None:
        # Free increments are age's own terms. Stating them makes its interactions contrasts.
        formula = covariates if curve else _with_age_terms(covariates, age)
        matrix, names, source["recipe"] = design_matrix(
            table, formula, intercept=False, what="covariates"
        )
        kept = [j for j, name in enumerate(names) if curve or not _is_age_term(name, age, source)]
        if not kept:
            raise ModelError(f'covariates "{covariates}" adds nothing to the free increments.')
        terms["beta"], source["kept"] = [names[j] for j in kept], kept
        blocks.append(matrix[:, kept])
    if (yearly_covariates is None) != (yearly_data is None):
        raise ModelError("yearly_covariates and yearly_data must be given together.")
    if yearly_covariates is not None:
        yearly = read_table(yearly_data)
        known = yearly.whole_numbers(year)
        yearly.require(year, ~pd.Index(known).duplicated(), "hold each year of yearly_data once")
        design = design_matrix(yearly, yearly_covariates, intercept=False, what="yearly_covariates")
        source["yearly"] = (np.sort(known), design.matrix[np.argsort(known)])
        terms["yearly_beta"] = design.names
        blocks.append(lifetime_sums(source["yearly"], table, ages, years))
    return Rows(ages, years, codes, np.hstack(blocks), terms, groups, source)


def read_ages(table: Table, column: str) -> Integers:
    ages = table.whole_numbers(column, least=0)
    table.require(
        column,
        ages > 0,
        "be at least 1, since a fish of age 0 has no finished year of growth, and so no length or "
        "variance in this model (for fish caught late in the season, add 1 to age and year)",
    )
    table.require(column, ages <= _MOST_YEARS, f"be at most {_MOST_YEARS}")
    return ages


def new_covariates(source: dict[str, Any], table: Table, ages: Any, years: Any) -> Floats:
    """The fitted covariates' columns for new rows. Without years, the yearly ones are 0."""
    blocks = [np.empty((len(table), 0))]
    if "recipe" in source:
        blocks.append(design_for(source["recipe"], table)[:, source["kept"]])
    if "yearly" in source:
        absent = np.zeros((len(table), source["yearly"][1].shape[1]))
        blocks.append(
            absent if years is None else lifetime_sums(source["yearly"], table, ages, years)
        )
    return np.hstack(blocks)


def lifetime_sums(yearly: Any, table: Table, ages: Integers, years: Integers) -> Floats:
    """Each row's sum of the yearly values from `year - age` to `year - 1` (Lendway's 3.17)."""
    known, values = yearly
    first, end = np.searchsorted(known, years - ages), np.searchsorted(known, years)
    for row in np.flatnonzero(end - first < ages)[:1]:
        absent = np.setdiff1d(np.arange(years[row] - ages[row], years[row]), known)[0]
        raise DataError(f"yearly_data lacks {absent}, a year of growth of {table.row(row)}.")
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return running[end] - running[first]


def _with_age_terms(formula: Any, age: str) -> Any:
    if not isinstance(formula, str):
        return formula
    name = age if age.isidentifier() else f"`{age}`"
    used = (t for t in (name, f"C({name})") if re.search(rf"(?<!\w){re.escape(t)}(?!\w)", formula))
    return " + ".join([*used, formula])


def _is_age_term(name: str, age: str, source: dict[str, Any]) -> bool:
    """Whether a design column, such as `C(age)[T.2]`, uses age and no other column."""
    term = re.sub(r"\[[^]]*\]", "", name)
    columns = source["recipe"]["columns"]
    return [c for c in columns if re.search(rf"(?<![\w.]){re.escape(c)}(?![\w(])", term)] == [age]


def _require_estimable(layout: Layout) -> None:
    """Free increments absorb a covariate's mean at each age, and a curve its overall mean."""
    covariates = layout.covariates
    cell = layout.group if layout.curve else layout.group * len(layout.ages) + layout.age - 1
    means = pd.DataFrame(covariates).groupby(cell).transform("mean").to_numpy()
    rest = covariates - means
    rest[:, np.linalg.norm(rest, axis=0) <= 1e-10 * np.linalg.norm(covariates, axis=0)] = 0
    names = [name for names in layout.terms.values() for name in names]
    require_independent(rest, names, "the covariates")
