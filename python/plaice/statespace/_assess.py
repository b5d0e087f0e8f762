"""The age-structured state-space assessment: the core of SAM (Nielsen and Berg 2014)."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments import Floats, broadcast, one_of
from .._calls import recorded
from .._distributions import MultivariateNormal, Normal
from .._errors import DataError, ModelError
from .._model import ByName, Model
from .._options import by_name
from .._starts import quietly
from ._assessment_fit import AssessmentFit
from ._groups import (
    Grouping,
    fishing_groups,
    grouping,
    oldest_two_together,
    survey_groups,
    together,
)
from ._layout import Layout, stock_layout, without_data
from ._population import RECRUITMENT, caught, log_recruits, log_survivors, spawning_biomass
from ._stock import Stock

Groups = Sequence[Sequence[int]] | None
SurveyGroups = Mapping[str, Sequence[Sequence[int]]] | None


@recorded
def assess(
    stock: Stock,
    *,
    fbar_ages: tuple[int, int] | None = None,
    f_groups: Groups = None,
    f_correlation: str = "ar1",
    recruitment: str = "random_walk",
    q_groups: SurveyGroups = None,
    sd_f_groups: Groups = None,
    sd_n_groups: Groups = None,
    sd_catch_groups: Groups = None,
    sd_survey_groups: SurveyGroups = None,
    scaled_years: Iterable[int] | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> AssessmentFit:
    """Estimate `ssb`, `fbar`, `recruits` and `catch` by year, and `log_n` and `log_f` by age too.

    A grouping such as [[1], [2, 3, 4]] says which ages share a value. By default F and each
    survey's `q` are free by age but for the oldest two, `sd_n` is apart for the first age, and
    `sd_f`, `sd_catch` and each survey's `sd_survey` are common to all ages. `f_correlation` is
    "ar1", "equal" or "independent", with `rho`. `recruitment` is "random_walk", or "beverton_holt"
    or "ricker", with `alpha` and `rmax`. Each of `scaled_years` has a `catch_scale`.
    """
    if not isinstance(stock, Stock):
        raise DataError(f"assess needs a Stock, as from read_stock, not {type(stock).__name__}.")
    one_of("f_correlation", f_correlation, ["ar1", "equal", "independent"])
    layout, observed = stock_layout(
        stock, fbar_ages, one_of("recruitment", recruitment, RECRUITMENT)
    )
    ages, fished = stock.ages.tolist(), stock.ages[layout["fished"]].tolist()
    of_f, of_sd_f = fishing_groups(f_groups, sd_f_groups, fished)
    of_sd_n = grouping("sd_n_groups", sd_n_groups, ages, [ages[:1], ages[1:]])
    of_sd_catch = grouping("sd_catch_groups", sd_catch_groups, fished, together(fished))
    of_q = survey_groups("q_groups", q_groups, stock.surveys, oldest_two_together)
    of_sd_survey = survey_groups("sd_survey_groups", sd_survey_groups, stock.surveys, together)
    scaled = _scaled_rows(scaled_years, stock)

    m = Model()
    first_log_n = _first_log_n(stock, layout)
    log_n = m.random("log_n", start=first_log_n, labels=[stock.years, ages])
    log_f = _fishing(m, stock.years, of_f, of_sd_f, f_correlation)
    f = _over_all_ages(np.exp(log_f), layout)
    z = f + layout["biology"]["natural_mortality"]
    ssb = spawning_biomass(np.exp(log_n), f, layout["biology"])
    first_ssb = spawning_biomass(np.exp(first_log_n), np.exp(-1), layout["biology"])
    if (first_ssb <= 0).any() and (recruitment != "random_walk" or -1 in layout["column_age"]):
        raise DataError(f"Nothing is mature in {stock.years[first_ssb <= 0][0]}, so SSB is zero.")

    sd_n = _grouped(m, "sd_n", 0.7, of_sd_n)
    recruits = _recruitment(m, layout, log_n, ssb, np.exp(first_log_n[0, 0]), first_ssb.mean())
    expected = np.concatenate([recruits[:, None], log_survivors(log_n[:-1], z[:-1])], axis=1)
    m.prior(log_n[1:], Normal(expected, sd_n))

    on_catch = layout["fished"]
    means = [log_n[:, on_catch] + log_f + np.log(-np.expm1(-z[:, on_catch]) / z[:, on_catch])]
    sds = [_grouped(m, "sd_catch", 0.7, of_sd_catch)]
    uses = {"sd_catch": _uses(observed.shape, 0, of_sd_catch)}
    if len(scaled):
        scale = m.param("catch_scale", np.ones(len(scaled)), lower=0, labels=stock.years[scaled])
        means[0] = means[0] - (np.eye(len(observed))[:, scaled] @ np.log(scale))[:, None]
        uses["catch_scale"] = np.full(observed.shape, -1)
        uses["catch_scale"][scaled, : len(fished)] = np.arange(len(scaled))[:, None]
    if stock.surveys:
        gaps = observed[:, len(fished) :] - _log_available(
            layout, first_log_n, 0 * first_log_n, first_ssb
        )
        q = _grouped(m, "q", _first_q(gaps, of_q), of_q)
        means.append(np.log(q) + _log_available(layout, log_n, z, ssb))
        sds.append(_grouped(m, "sd_survey", 0.7, of_sd_survey))
        uses["q"] = _uses(observed.shape, len(fished), of_q)
        uses["sd_survey"] = _uses(observed.shape, len(fished), of_sd_survey)
    mean, sd = np.concatenate(means, axis=1), np.concatenate(sds)
    # One array by year, then fleet, then age: the order of one-step residuals.
    m.observe(
        "log_observation", Normal(mean, sd), observed, labels=[stock.years, layout["columns"]]
    )

    for name, hidden in {"_mean": mean, "_sd": sd, "_sd_n": sd_n, "_f": f}.items():
        m.report(name, hidden)
    _report(m, layout, log_n, log_f, f, z, ssb)
    idle = without_data(uses, observed, lambda name: 1.0)
    with quietly():
        fit = m.fit(start=start, fix=_with_idle_fixed(fix, idle))
    return fit._as(AssessmentFit, _layout=layout, _uses=uses)._warned()


def _grouped(m: Model, name: str, start: Any, groups: Grouping) -> Any:
    """A positive parameter for each group, spread over the group's members."""
    starts = np.broadcast_to(start, len(groups.labels))
    return m.param(name, starts, lower=0, labels=groups.labels)[groups.codes]


def _uses(shape: tuple[int, ...], first: int, groups: Grouping) -> np.ndarray:
    """For each observation, the parameter's element that it uses, or -1."""
    elements = np.full(shape, -1)
    elements[:, first : first + len(groups.codes)] = groups.codes
    return elements


def _with_idle_fixed(fix: Any, idle: dict[str, Floats]) -> Any:
    merged = by_name("fix", fix)
    for name, values in idle.items():
        own = broadcast(f'fix["{name}"]', merged.get(name, np.nan), values.shape)
        merged[name] = np.where(np.isnan(own), values, own)
    return merged


def _scaled_rows(scaled_years: Any, stock: Stock) -> np.ndarray:
    if not isinstance(scaled_years, Iterable | None):
        raise ModelError(f"scaled_years must be a list of years, not {scaled_years!r}.")
    years = [] if scaled_years is None else list(scaled_years)
    with_catch = stock.years[stock.catch.notna().any(axis=1)]
    for year in years:
        if (
            not isinstance(year, numbers.Integral)
            or year not in with_catch
            or years.count(year) > 1
        ):
            raise ModelError(f"scaled_years must be different years with a catch; {year!r} is not.")
    return np.sort(np.array(years, dtype=int)) - stock.years[0]


def _first_log_n(stock: Stock, layout: Layout) -> Floats:
    """A few times each age's typical catch. An unfished age takes the nearest fished one's."""
    fished = layout["fished"]
    typical = np.nanmean(np.log(stock.catch.to_numpy()[:, fished]), axis=0) + 1.5
    nearest = np.abs(np.arange(len(stock.ages))[:, None] - fished).argmin(1)
    return np.tile(typical[nearest], (len(stock.years), 1))


def _first_q(log_ratios: Floats, groups: Grouping) -> Floats:
    counts = np.bincount(groups.codes, np.isfinite(log_ratios).sum(0))
    return np.exp(np.bincount(groups.codes, np.nansum(log_ratios, axis=0)) / counts.clip(1))


def _fishing(m: Model, years: np.ndarray, of_f: Grouping, of_sd: Grouping, correlation: str) -> Any:
    """log F of the fished ages: a correlated random walk of their groups."""
    count = len(of_f.labels)
    log_f = m.random("_log_f", (len(years), count), start=-1.0, labels=[years, of_f.labels])
    sd = _grouped(m, "sd_f", 0.5, of_sd)
    if correlation == "independent" or count == 1:
        m.prior(log_f[1:], Normal(log_f[:-1], sd))
        return log_f[:, of_f.codes]
    rho = m.param("rho", 0.46, lower=-1 if correlation == "ar1" else -1 / (count - 1), upper=1)
    lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    powers = np.cumprod(np.concatenate([[1.0], rho * np.ones(count - 1)]))
    cov = np.outer(sd, sd) * powers[lags if correlation == "ar1" else np.minimum(lags, 1)]
    m.prior(log_f[1:], MultivariateNormal(log_f[:-1], cov))
    return log_f[:, of_f.codes]


def _over_all_ages(of_fished: Any, layout: Layout) -> Any:
    """Zero at the unfished ages."""
    ages, fished = np.arange(len(layout["ages"])), layout["fished"]
    return of_fished[:, np.searchsorted(fished, ages).clip(max=len(fished) - 1)] * np.isin(
        ages, fished
    )


def _recruitment(
    m: Model, layout: Layout, log_n: Any, ssb: Any, typical: float, typical_ssb: float
) -> Any:
    """The mean log recruits of each year but the first."""
    if layout["recruitment"] == "random_walk":
        return log_n[:-1, 0]
    alpha = m.param("alpha", 2 * typical / typical_ssb, lower=0)
    rmax = m.param("rmax", 2 * typical, lower=0)
    spawned = np.maximum(np.arange(1, len(layout["years"])) - layout["ages"][0], 0)
    return log_recruits(layout["recruitment"], ssb[spawned], alpha, rmax)


def _log_available(layout: Layout, log_n: Any, z: Any, ssb: Any) -> Any:
    """What each survey column sees: the numbers at its time of year, or the spawning biomass."""
    columns = slice(len(layout["fished"]), None)
    ages, times = layout["column_age"][columns], layout["column_time"][columns]
    if -1 in ages:
        log_n = np.concatenate([log_n, np.log(ssb)[:, None]], axis=1)
    return log_n[:, ages] - (times * (ages >= 0)) * z[:, ages]


def _report(m: Model, layout: Layout, log_n: Any, log_f: Any, f: Any, z: Any, ssb: Any) -> None:
    years, ages = layout["years"], layout["ages"]
    m.report("ssb", ssb, labels=years)
    m.report("fbar", f[:, layout["fbar"]].mean(axis=1), labels=years)
    m.report("recruits", np.exp(log_n[:, 0]), labels=years)
    if (weight := layout["biology"].get("catch_weight")) is not None:
        rows = np.flatnonzero(~np.isnan(weight).any(1))
        in_numbers = caught(np.exp(log_n), f, z)[rows]
        m.report("catch", np.sum(in_numbers * weight[rows], axis=1), labels=years[rows])
    unfished = np.where(np.isin(np.arange(len(ages)), layout["fished"]), 0, -np.inf)
    m.report("log_f", _over_all_ages(log_f, layout) + unfished, labels=[years, ages])
