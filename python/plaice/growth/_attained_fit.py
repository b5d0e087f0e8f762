"""What a size-attained fit adds to `Fit`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._arguments import Floats, as_numbers, confidence_level
from .._draws import random_generator
from .._errors import DataError, ModelError
from .._fit import Fit
from .._groups import fitted_groups
from .._summary import element_labels, prediction_table
from .._table import Integers, read_table
from . import _attained_plots, _attained_residuals
from ._attained_data import new_covariates, read_ages
from ._curves import parameter_names
from ._layout import Layout, Summaries
from ._peaks import highest, starts, with_given
from ._rotation import rotate
from ._small_sample import MixedModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SizeAttainedFit(Fit):
    """The model observes class summaries. A fit to fish also knows their lengths as "length"."""

    _stored_layout: dict[str, Any]
    _source: dict[str, Any]
    _constrained: bool
    #: Each fish's length and class. None where only summaries were given.
    _lengths: Floats | None
    _classes: Integers | None
    #: Asks `bootstrap` to check each replicate by `refit`.
    _has_several_peaks = True

    @property
    def _layout(self) -> Layout:
        return Layout(**self._stored_layout)

    def _summaries(self, new: Mapping[str, Any] | None = None) -> Summaries:
        layout = self._layout
        mean, size, within = (
            None
            if name not in self
            else np.array((new or {}).get(name, self.estimate(name)), float)
            for name in Summaries._fields
        )
        by_stratum = np.zeros(layout.strata)
        by_stratum[layout.replicated] = 0 if within is None else within
        return Summaries(np.asarray(mean), np.asarray(size), by_stratum)

    def _curve_values(self) -> Any:
        curve = self._layout.curve
        return curve and {name: self.estimate(name) for name in parameter_names(curve)}

    def _mixed_model(self) -> tuple[MixedModel, Any]:
        """The linear mixed model at the estimates, and which of its fixed effects are free."""
        layout = self._layout
        variances = [name for name in ("sd", "sd_year", "rho") if name in self]
        values = {name: np.reshape(self.estimate(name), -1) for name in variances}
        free = {name: np.reshape(self.se(name), -1) != 0 for name in variances + layout.mean_names}
        columns = np.concatenate([free[name] for name in layout.mean_names])
        strata = rotate(layout, self._summaries(), self._curve_values())
        return MixedModel(strata, values, free, columns), columns

    @property
    def pooled_sd(self) -> Any:
        """The estimate of `sd` from within classes alone (Lendway's 3.11); NaN if there is none."""
        layout, data = self._layout, self._summaries()
        df = layout.within_df(data.class_size)
        pooled = np.sqrt(data.within / np.where(df > 0, df, np.nan))
        return pooled if layout.separate else float(pooled[0])

    def __repr__(self) -> str:
        pooled = ", ".join(f"{value:.5g}" for value in np.reshape(self.pooled_sd, -1))
        note = f"\n\nPooled sd within classes: {pooled}" if "within" in self else ""
        return super().__repr__() + note

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean length for each row's age, group and covariates.

        If the data have the year of capture, the effects of the years lived are included.
        Otherwise the year effects and yearly covariates are 0.
        """
        table, layout, source = read_table(data), self._layout, self._source
        dated = source["year"] in table
        if layout.curve and not dated:
            ages: Any = table.non_negative(source["age"])
        else:
            ages = read_ages(table, source["age"])
        codes = fitted_groups(table, source["group"], layout.groups)
        if not layout.curve:
            caught = layout.caught[codes, np.minimum(ages, len(layout.ages)) - 1]
            table.require(source["age"], caught & (ages <= len(layout.ages)), "hold ages caught")
        years = table.whole_numbers(source["year"]) if dated else None
        mean = layout.fixed_part(self, ages, codes, new_covariates(source, table, ages, years))
        if years is not None:
            first, last = layout.years[[0, -1]]
            inside = (years - ages >= first) & (years - 1 <= last)
            rule = f"put all growth in the fitted years, {first} to {last}, or be left out"
            table.require(source["year"], inside, rule)
            mean = mean + layout.year_part(self["year_effect"], ages, years, codes)
        return prediction_table(self, mean, level=level)

    def kackar_harville(self) -> pd.DataFrame:
        """The year effects' `estimate` and `se`, allowing for the estimation of the variances.

        This is Kackar and Harville's (1984) approximation to the mean squared prediction error.
        """
        errors = self._mixed_model()[0].kackar_harville(self._layout.reml)
        years, groups = self._layout.years, self._layout.groups
        index = pd.Index(years, name="year")
        if self._layout.separate:
            index = pd.MultiIndex.from_product([groups, years], names=["group", "year"])
        effects = self.estimate("year_effect").ravel()
        return pd.DataFrame({"estimate": effects, "se": np.sqrt(errors.clip(0))}, index=index)

    def kenward_roger(self, *, level: float = 0.95) -> pd.DataFrame:
        """Errors, degrees of freedom and t limits by Kenward and Roger (1997), for a REML fit.

        There is a row for each increment, size at age and covariate, indexed as in `summary`.
        """
        layout, upper_tail = self._layout, (1 + confidence_level(level)) / 2
        if not layout.reml or layout.curve:
            raise ModelError("kenward_roger needs a fit with reml=True and free increments.")
        sizes = layout.steps_to_sizes.reshape(*layout.caught.shape, -1)
        steps = np.vstack([*np.diff(sizes, axis=1, prepend=0), *sizes])
        terms = layout.covariates.shape[1]
        contrasts = np.block(
            [
                [steps, np.zeros((len(steps), terms))],
                [np.zeros((terms, steps.shape[1])), np.eye(terms)],
            ]
        )
        model, free = self._mixed_model()
        variance, df = model.kenward_roger(contrasts[:, free])
        names = ["increment", "size_at_age", *layout.terms]
        estimate = np.concatenate([self.estimate(name).ravel() for name in names])
        se, df = (np.where(np.isnan(estimate), np.nan, x) for x in (np.sqrt(variance), df))
        half = stdtrit(df, upper_tail) * se
        columns = {"estimate": estimate, "se": se, "df": df}
        index = [f"{name}[{label}]" for name in names for label in element_labels(self, name)]
        return pd.DataFrame(columns | {"lower": estimate - half, "upper": estimate + half}, index)

    def residual_table(self) -> pd.DataFrame:
        """Fitted values and residuals for each row of the data, as in Lendway's section 3.4."""
        return _attained_residuals.residual_table(self)

    def plot(self) -> Figure:
        """Size at age among the data, and the year effects, with 95% intervals."""
        return _attained_plots.plot_growth(self)

    def plot_residuals(
        self, name: str | None = None, *, kind: str = "osa", seed: Any = None
    ) -> Figure:
        """Without a name, six checks of linearity, variance, normality and outliers."""
        if name is not None:
            return super().plot_residuals(name, kind=kind, seed=seed)
        return _attained_plots.plot_residuals(self)

    def _is_length(self, name: Any) -> bool:
        return isinstance(name, str) and name == "length" and self._lengths is not None

    def estimate(self, name: Any, *, bias_correct: bool = False) -> Any:
        if self._is_length(name):
            return np.array(self._lengths)
        return super().estimate(name, bias_correct=bias_correct)

    def labels(self, name: Any, axis: int = 0) -> Any:
        if self._is_length(name) and axis in (0, -1):
            return np.arange(np.size(self.estimate(name)))
        return super().labels(name, axis)

    def residuals(self, name: str, *, kind: str = "response", seed: Any = None) -> Any:
        if self._is_length(name):
            return _attained_residuals.fish_residuals(self, kind)
        return super().residuals(name, kind=kind, seed=seed)

    def simulate(self, *, seed: Any, random: str = "new") -> dict[str, Any]:
        """As `Fit.simulate`, with `year_effect`, and each fish's "length" if fish were fitted."""
        rng, layout = random_generator(seed), self._layout
        new = super().simulate(seed=rng, random=random)
        new["year_effect"] = (new["_year_score"].T * self.estimate("sd_year")).T
        if self._lengths is not None and self._classes is not None:
            noise = rng.normal(0 * self._lengths, np.sqrt(layout.age[self._classes]))
            new["length"] = layout.fish_with(self._summaries(new), noise, self._classes)
        return new

    def _data_fingerprint(self) -> Floats:
        """The classes differ with the covariates, but the fish do not."""
        if self._lengths is None:
            return super()._data_fingerprint()
        return np.sort(self._lengths[~np.isnan(self._lengths)])

    def se(self, name: Any, *, kind: str = "prediction") -> Any:
        """As `Fit.se`, and NaN for an age that was never caught."""
        errors = super().se(name, kind=kind)
        return errors + 0 * self.estimate(name) if "_step" in self else errors

    def refit(
        self,
        data: Mapping[str, Any] | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        fix: Mapping[str, Any] | None = None,
    ) -> Self:
        """As `Fit.refit`, searching every peak again. `data` may give new fish as "length"."""
        layout, lengths = self._layout, self._lengths
        if isinstance(data, Mapping) and "length" in data and self._classes is not None:
            lengths = np.array(as_numbers('"length"', data["length"]))
            if lengths.shape != self._classes.shape or np.isinf(lengths).any():
                raise DataError(f'"length" needs {len(self._classes)} finite or missing values.')
            mean, size, within = layout.summarise(lengths, self._classes)
            new = {"class_mean": mean, "class_size": size, "within": within[layout.replicated]}
            data = {name: data[name] for name in data if name != "length"}
            data |= {name: values for name, values in new.items() if name in self}
        elif data:
            lengths = None
        self._catalogue.data(data)  # checks the names and shapes
        summaries = self._summaries(data)
        if np.isinf(summaries.class_mean).any() or not np.isfinite(np.r_[summaries[1:]]).all():
            raise DataError("The class summaries must be finite.")
        if (summaries.class_size < 1).any() or (summaries.within[layout.replicated] <= 0).any():
            raise DataError("Class sizes must be at least 1, and some fish of a class must differ.")
        constrained = self._constrained or fix is not None
        found = starts(layout, summaries, constrained=constrained)
        first, *others = with_given(found, start)
        fit = highest(super().refit(data, start=first, fix=fix), others)
        return fit._as(type(self), _lengths=lengths, _constrained=constrained)
