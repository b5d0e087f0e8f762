"""The classes of a size-attained model, and its mean as a function of the parameters.

Fish of one age, year, group and covariates share a mean and a variance. Their number, their mean
length and the sum of squares about it are sufficient, so the model sees only those.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arguments import Floats
from .._table import Booleans, Integers
from ._curves import curve_length, parameter_names


class Summaries(NamedTuple):
    """The data, under the names that the model gives them."""

    #: NaN for a class with no fish, whose size is then given as 1.
    class_mean: Floats
    class_size: Floats
    #: For each stratum, the sum over fish of (length - class mean)^2 / age.
    within: Floats


@dataclass(frozen=True)
class Layout:
    #: These four have a row for each class.
    age: Integers
    year: Integers
    group: Integers
    covariates: Floats
    #: The covariates' names, under "beta" and then "yearly_beta".
    terms: dict[str, list[str]]
    groups: Any
    curve: str | None
    ar1: bool
    #: Whether each group is a stratum, with its own year effects and variances.
    separate: bool
    reml: bool
    #: The strata with a sum of squares within classes.
    replicated: Integers

    def stored(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def ages(self) -> Integers:
        return np.arange(1, self.age.max() + 1)

    @cached_property
    def years(self) -> Integers:
        return np.arange((self.year - self.age).min(), self.year.max())

    @property
    def group_count(self) -> int:
        return 1 if self.groups is None else len(self.groups)

    @property
    def strata(self) -> int:
        return self.group_count if self.separate else 1

    @property
    def stratum(self) -> Integers:
        return self.group * self.separate

    @cached_property
    def caught(self) -> Booleans:
        """Groups by ages."""
        caught = np.zeros((self.group_count, len(self.ages)), dtype=bool)
        caught[self.group, self.age - 1] = True
        return caught

    @property
    def step_name(self) -> str:
        """The growth from each age caught to the next is `increment` if none is skipped."""
        return "increment" if self.caught.all() else "_step"

    @property
    def mean_names(self) -> list[str]:
        return [*(parameter_names(self.curve) if self.curve else [self.step_name]), *self.terms]

    def steps_taken(self, age: Integers, group: Integers) -> Floats:
        """A matrix whose row sums the flat steps up to that age."""
        step_group, younger = np.nonzero(self.caught)
        return 1.0 * ((step_group == group[:, None]) & (younger < age[:, None]))

    @cached_property
    def steps_to_sizes(self) -> Floats:
        """From the steps to the sizes of every group and age, flat."""
        group, younger = np.indices(self.caught.shape).reshape(2, -1)
        return self.steps_taken(younger + 1, group)

    def by_age(self, flat: Any) -> Any:
        return flat if self.groups is None else flat.reshape(self.caught.shape)

    def lived(self, age: Integers, year: Integers, group: Integers) -> Floats:
        """A matrix whose row sums the flat year effects of `year - age` to `year - 1`."""
        after, columns = self._after(year, group), np.arange(self.strata * len(self.years))
        return (((after - age)[:, None] <= columns) & (columns < after[:, None])).astype(np.float64)

    def _after(self, year: Integers, group: Integers) -> Integers:
        """The flat position that follows the last year of growth."""
        return year - self.years[0] + group * self.separate * len(self.years)

    def year_part(self, year_effect: Any, age: Integers, year: Integers, group: Integers) -> Any:
        """Each row's sum of year effects, as a difference of running sums: two terms at any age."""
        running = np.cumsum(np.concatenate([np.zeros(1), year_effect.reshape(-1)]))
        after = self._after(year, group)
        return running[after] - running[after - age]

    def size(self, values: Any, age: Any, group: Integers) -> Any:
        """The size at age, from numbers or expressions by name."""
        if self.curve:
            return curve_length(self.curve, values, age, group)
        sizes = sparse.csr_array(self.steps_to_sizes) @ values[self.step_name].reshape(-1)
        return sizes[group * len(self.ages) + age - 1]

    def fixed_part(self, values: Any, age: Any, group: Integers, covariates: Floats) -> Any:
        size = self.size(values, age, group)
        if not self.terms:
            return size
        return size + covariates @ np.concatenate([values[name] for name in self.terms])

    def design(self, values: Any, rows: Any) -> Floats:
        """The slopes of these classes' means in `mean_names`, flat. Only a curve uses `values`."""
        age, group = self.age[rows], self.group[rows]
        if not self.curve:
            return np.hstack([self.steps_taken(age, group), self.covariates[rows]])
        columns = []
        for name in parameter_names(self.curve):
            value = np.reshape(values[name], -1)
            step = 1e-5 * (value if name in ("linf", "k") else 1 + np.abs(value))
            up, down = (self.size(values | {name: value + h}, age, group) for h in (step, -step))
            slope = (up - down) / (2 * step[group])
            columns.append(slope[:, None] * np.eye(self.group_count)[group])
        return np.hstack([*columns, self.covariates[rows]])

    def summarise(self, lengths: Floats, classes: Integers) -> Summaries:
        """From each fish's length, which may be missing, and class."""
        known = ~np.isnan(lengths)
        if not known.all():
            lengths, classes = lengths[known], classes[known]
        size = np.bincount(classes, minlength=len(self.age))
        mean = np.bincount(classes, lengths, len(size)) / np.where(size > 0, size, np.nan)
        squares = np.bincount(classes, (lengths - mean[classes]) ** 2, len(size))
        return Summaries(mean, np.maximum(size, 1.0), self.within(squares))

    def fish_with(self, wanted: Summaries, lengths: Floats, classes: Integers) -> Floats:
        """These fish, shifted and stretched to have the summaries wanted."""
        have = self.summarise(lengths, classes)
        stretch = np.sqrt(wanted.within / np.where(have.within > 0, have.within, 1))[self.stratum]
        return wanted.class_mean[classes] + stretch[classes] * (lengths - have.class_mean[classes])

    def within(self, squares: Any) -> Floats:
        return np.bincount(self.stratum, squares / self.age, self.strata).astype(np.float64)

    def within_df(self, class_size: Floats) -> Floats:
        df = np.bincount(self.stratum, class_size - 1, self.strata)
        return np.where(np.isin(np.arange(self.strata), self.replicated), df, 0.0)
