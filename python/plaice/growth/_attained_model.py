"""The size-attained model of Lendway (2012), stated on class summaries."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from .._distributions import AR1, Gamma, Normal
from .._model import Model
from ._curves import declare_curve, parameter_names
from ._layout import Layout, Summaries
from ._peaks import Start

#: Nearer to 1, the series' precision loses the likelihood to rounding.
_MOST_RHO = 1 - 1e-6


def attained_model(layout: Layout, data: Summaries, start: Start) -> Model:
    m = Model()
    values = _declare_mean(m, layout, start)
    strata = layout.groups if layout.separate else None
    sd = m.param("sd", start["sd"], lower=0, labels=strata).reshape(-1)
    year_effect = _declare_years(m, layout, start)

    size = m.data("class_size", data.class_size)
    mean = layout.fixed_part(values, layout.age, layout.group, layout.covariates)
    mean = mean + layout.year_part(year_effect, layout.age, layout.year, layout.group)
    spread = sd[layout.stratum] * np.sqrt(layout.age / size)
    m.observe("class_mean", Normal(mean, spread), data.class_mean)
    if len(layout.replicated):
        _observe_within(m, layout, data, size, sd)
    return m


def _declare_mean(m: Model, layout: Layout, start: Start) -> dict[str, Any]:
    labels = layout.ages if layout.groups is None else (layout.groups, layout.ages)
    if layout.curve:
        curve = {name: start[name] for name in parameter_names(layout.curve)}
        values = declare_curve(m, curve, layout.groups)
    else:
        name = layout.step_name
        values = {name: m.param(name, start[name], labels=labels if name == "increment" else None)}

    group, younger = np.indices(layout.caught.shape).reshape(2, -1)
    size = layout.size(values, younger + 1, group)
    increment = size - np.where(younger > 0, layout.size(values, np.maximum(younger, 1), group), 0)
    if "_step" in values:
        caught = layout.caught.ravel()
        size = size + np.where(caught, 0, np.nan)
        increment = increment + np.where(caught & (np.roll(caught, 1) | (younger == 0)), 0, np.nan)
    if "increment" not in values:
        m.report("increment", layout.by_age(increment), labels=labels)
    m.report("size_at_age", layout.by_age(size), labels=labels)
    for name, terms in layout.terms.items():
        values[name] = m.param(name, start[name], labels=terms)
    return values


def _declare_years(m: Model, layout: Layout, start: Start) -> Any:
    """Standard scores times sd_year, so that the model still holds at sd_year = 0."""
    strata = layout.groups if layout.separate else None
    labels = (strata, layout.years) if layout.separate else layout.years
    shape = (layout.strata, len(layout.years)) if layout.separate else len(layout.years)
    sd_year = m.param("sd_year", start["sd_year"], lower=0, labels=strata)
    score = m.random("_year_score", shape, labels=labels)
    if layout.ar1:
        rho = m.param("rho", start["rho"], lower=-_MOST_RHO, upper=_MOST_RHO, labels=strata)
        for s in range(layout.strata):
            m.prior(score.reshape(layout.strata, -1)[s], AR1(rho.reshape(-1)[s], 1))
    else:
        m.prior(score, Normal(0, 1))
    year_effect = score * (sd_year[:, None] if layout.separate else sd_year)
    m.report("year_effect", year_effect, labels=labels)
    return year_effect


def _observe_within(m: Model, layout: Layout, data: Summaries, size: Any, sd: Any) -> None:
    """The sum of squares within classes is sd^2 times a chi-square."""
    members = sparse.csr_array(1.0 * (layout.replicated[:, None] == layout.stratum))
    half_df = members @ (size - 1) / 2
    m.observe(
        "within", Gamma(half_df, 2 * sd[layout.replicated] ** 2), data.within[layout.replicated]
    )
    # Given the summaries, the fish are uniform on a sphere. That density has no parameter, and
    # makes nll the fish's own.
    within = m._catalogue["within"].expression
    m.add(gammaln(half_df) - (half_df - 1) * np.log(within))
    m.add(-((size - 1) * np.log(np.pi * layout.age) + np.log(size)) / 2)
