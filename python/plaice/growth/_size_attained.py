"""Growth by age and by year, from one length for each fish (Lendway 2012)."""

import dataclasses
from typing import Any

import numpy as np

from .._arguments import Floats, one_of
from .._calls import recorded
from .._errors import ModelError, warn
from .._model import ByName
from .._options import true_or_false
from .._table import Integers, read_table
from ._attained_data import Rows, read_rows
from ._attained_fit import SizeAttainedFit
from ._attained_model import attained_model
from ._curves import CURVES
from ._layout import Layout, Summaries
from ._peaks import highest, starts, with_given


@recorded
def size_attained(
    data: Any,
    *,
    length: str,
    age: str,
    year: str,
    curve: str | None = None,
    covariates: str | None = None,
    group: str | None = None,
    year_effects: str = "iid",
    separate_years: bool = False,
    yearly_covariates: str | None = None,
    yearly_data: Any = None,
    reml: bool = False,
    start: ByName = None,
    fix: ByName = None,
) -> SizeAttainedFit:
    """Fit growth by age and by year to lengths at capture.

    A fish of age p caught in `year` has length size_at_age[p], plus the year effects of
    year - p to year - 1, plus an error of variance p sd^2. Estimates `increment`, `size_at_age`,
    `year_effect`, `sd` and `sd_year`.

    `curve` replaces the free increments by one of `length_at_age`'s curves. `covariates` is a
    formula's right side, and gives `beta`. `group` gives each group its own increments or curve,
    and with `separate_years` its own year effects and variances. `year_effects="ar1"` adds `rho`.
    `yearly_covariates` is a formula in the columns of `yearly_data`, which has a row for each year
    of growth; it is summed over each fish's life, and gives `yearly_beta`.
    """
    options = _options(curve, group, year_effects, separate_years, reml)
    table = read_table(data)
    lengths = table.positive(length)
    rows = read_rows(table, age, year, group, covariates, yearly_covariates, yearly_data, curve)
    classes, members = rows.classes()
    layout = rows.layout(members, **options)
    summaries = layout.summarise(lengths, classes)
    df = np.bincount(layout.stratum, summaries.class_size - 1)
    if (summaries.within[df > 0] == 0).any():  # a chi-square of 0 has no density
        classes = np.arange(len(table))
        layout = rows.layout(classes, **options)
        summaries = layout.summarise(lengths, classes)
    return _fit(rows, layout, summaries, length, start, fix, lengths, classes)


@recorded
def size_attained_means(
    data: Any,
    *,
    mean: str,
    sd: str | None = None,
    n: str,
    age: str,
    year: str,
    curve: str | None = None,
    covariates: str | None = None,
    group: str | None = None,
    year_effects: str = "iid",
    separate_years: bool = False,
    yearly_covariates: str | None = None,
    yearly_data: Any = None,
    reml: bool = False,
    start: ByName = None,
    fix: ByName = None,
) -> SizeAttainedFit:
    """Fit `size_attained` to the mean, sd and number of fish of each class of age and year.

    The likelihood is exactly that of the fish. `sd` has the divisor n - 1, and may be empty where
    n is 1. With no sds, the means alone are fitted, with a warning.
    """
    options = _options(curve, group, year_effects, separate_years, reml)
    table = read_table(data)
    means, sizes = table.positive(mean), table.whole_numbers(n, least=1).astype(np.float64)
    sds = np.full(len(table), np.nan) if sd is None else table.non_negative(sd, missing=True)
    rows = read_rows(table, age, year, group, covariates, yearly_covariates, yearly_data, curve)
    layout = rows.layout(np.arange(len(table)), **options)
    within = layout.within((sizes - 1) * np.nan_to_num(sds) ** 2)
    if sd is not None and not np.isnan(sds[sizes > 1]).all():
        table.require(sd, ~np.isnan(sds) | (sizes == 1), f'have a value where "{n}" exceeds 1')
        table.require(sd, (within[layout.stratum] > 0) | (sizes == 1), "not be 0 in every class")
    elif (sizes > 1).any():
        warn(
            "There are no class sds, so only the means are fitted. sd then rests on how they "
            "scatter and is poorly known, and nll is not that of the fish."
        )
    return _fit(rows, layout, Summaries(means, sizes, within), mean, start, fix)


def _options(curve: Any, group: Any, year_effects: Any, separate: Any, reml: Any) -> dict[str, Any]:
    if true_or_false("separate_years", separate) and group is None:
        raise ModelError("separate_years needs a group.")
    return {
        "curve": one_of("curve", curve, (None, *CURVES)),
        "ar1": one_of("year_effects", year_effects, ("iid", "ar1")) == "ar1",
        "separate": bool(separate),
        "reml": true_or_false("reml", reml),
    }


def _fit(
    rows: Rows,
    layout: Layout,
    summaries: Summaries,
    response: str,
    start: ByName,
    fix: ByName,
    lengths: Floats | None = None,
    classes: Integers | None = None,
) -> SizeAttainedFit:
    layout = dataclasses.replace(layout, replicated=np.flatnonzero(summaries.within > 0))
    _check_design(layout)
    found = starts(layout, summaries, constrained=fix is not None)
    first, *others = with_given(found, start)
    m = attained_model(layout, summaries, found[0])
    fit = m.fit(start=first, fix=fix, reml=layout.mean_names if layout.reml else None)
    return highest(fit, others)._as(
        SizeAttainedFit,
        _stored_layout=layout.stored(),
        _source={**rows.source, "length": response},
        _constrained=fix is not None,
        _lengths=lengths,
        _classes=classes,
    )


def _check_design(layout: Layout) -> None:
    if layout.curve:
        return
    if not layout.caught.all():
        names = [""] if layout.groups is None else [f' in group "{g}"' for g in layout.groups]
        gaps = "; ".join(
            f"age {', '.join(map(str, layout.ages[~own]))}{name}"
            for name, own in zip(names, layout.caught, strict=True)
            if not own.all()
        )
        warn(
            f"No fish was caught at {gaps}. The size there and the increments on both sides are "
            "NaN; the other sizes stand. A curve would span the gap."
        )
    cell = layout.group * len(layout.ages) + layout.age - 1
    if len(np.unique(cell)) == len(np.unique(cell * (len(layout.years) + 1) + layout.year)):
        warn(
            "No age was caught in more than one year, so the year effects cannot be told from the "
            "increments, and the data say nothing about sd_year."
        )
