"""A small result of every kind, on simulated data whose names are awkward for HTML and plots."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plaice as pl
from plaice import growth, meta, recruitment, statespace, transfer

#: Markup in HTML, and broken mathematics in Matplotlib.
AWKWARD = "<i>$^^$&"
LENGTH, AGE, GROUP = (f"{name} {AWKWARD}" for name in ("length", "age", "group"))
RINGS = {"increment": LENGTH, "age": AGE, "year": "year", "fish": "fish"}
FISH = {"length": LENGTH, "age": AGE}
TAGS = {"release": LENGTH, "recapture": "second", "time": AGE}
CELLS = {cell: cell for cell in "abcd"}
TRENDS = {"response": LENGTH, "study": GROUP, "fixed": "dose"}
STOCK = {"spawners": AGE, "recruits": LENGTH}
STOCKS = {**STOCK, "stock": GROUP}
CURVE = {"curve": "beverton_holt"}


class Example(NamedTuple):
    result: Any
    #: Data for `predict`, if the result has it.
    new: Any = None


def labels(codes):
    return [f"{code} {AWKWARD}" for code in codes]


def rings(rng):
    ages, caught = rng.integers(1, 6, 60), rng.integers(2010, 2016, 60)
    rows = [(k, a, caught[k] - p + a - 1) for k, p in enumerate(ages) for a in range(1, p + 1)]
    table = pd.DataFrame(rows, columns=["fish", AGE, "year"])
    effects = rng.normal(0, 4, 12)[table["year"] - 2004] + rng.normal(0, 2, 60)[table["fish"]]
    table[LENGTH] = rng.normal(100 * np.exp(-0.25 * table[AGE]) + effects, 2)
    return table


def fish(rng):
    table = rings(rng).groupby("fish").agg({LENGTH: "sum", AGE: "max", "year": "max"})
    extra = {GROUP: labels(table.index % 2), "depth": rng.normal(size=len(table))}
    return table.assign(year=table["year"] + 1, **extra)


def classes(rng):
    return fish(rng).groupby(["year", AGE])[LENGTH].agg(["mean", "std", "count"]).reset_index()


def tags(rng):
    age, time = rng.lognormal(0.5, 0.4, 60), rng.uniform(0.2, 5, 60)
    lengths = rng.normal(rng.normal(100, 8, 60) * -np.expm1(-0.5 * np.array([age, age + time])), 2)
    return pd.DataFrame({LENGTH: lengths[0], "second": lengths[1], AGE: time})


def trials(rng):
    dose = rng.uniform(0, 4, 8)
    a, c = rng.binomial(40, rng.uniform(0.15, 0.7, 8)), rng.binomial(40, 0.3, 8)
    table = pd.DataFrame({"a": a, "b": 40 - a, "c": c, "d": 40 - c, "dose": dose})
    return table.assign(**{GROUP: labels(range(8))}).join(meta.log_odds_ratios(table, **CELLS))


def trends(rng):
    study, dose = np.divmod(np.arange(24), 6)
    values = rng.normal(rng.normal(3, 1, 4)[study] + 0.2 * dose, 0.2)
    return pd.DataFrame({LENGTH: values, GROUP: labels(study), "dose": dose})


def stocks(rng):
    river = np.repeat(np.arange(4), 12)
    alpha, rmax = np.exp([[1, 2, 1.3, 1.8], [6, 5.2, 6.6, 6.2]])[:, river]
    spawners = rmax / alpha * rng.lognormal(0, 1, len(river))
    recruits = rng.lognormal(0, 0.15, len(river)) / (1 / (alpha * spawners) + 1 / rmax)
    return pd.DataFrame({AGE: spawners, LENGTH: recruits, GROUP: labels(river)})


def walk(rng):
    return pd.DataFrame({LENGTH: rng.normal(rng.normal(size=30).cumsum(), 0.7), AGE: range(30)})


def fishery(rng):
    biomass, rows = 1000.0, []
    for year, rate in enumerate(0.35 * np.sin(np.linspace(0.1, 2.6, 30)) ** 2, 1990):
        rows.append((year, rate * biomass, 0.01 * biomass * rng.lognormal(0, 0.1)))
        biomass *= (1 + 0.4 * (1 - biomass / 1000) - rate) * rng.lognormal(0, 0.05)
    return pd.DataFrame(rows, columns=["year", "catch", LENGTH])


def assessed_stock(rng):
    years, f = range(2000, 2018), 0.4 * np.exp(rng.normal(0, 0.15, (18, 1)).cumsum(0))
    numbers = np.tile(1e4 * np.exp(-0.5 * np.arange(4)), (18, 1))
    for t in range(1, 18):
        left = numbers[t - 1] * np.exp(-0.2 - f[t - 1])
        numbers[t] = np.r_[numbers[t - 1, 0], left[:2], left[2:].sum()] * rng.lognormal(0, 0.2, 4)
    catch, index = (
        pd.DataFrame(values * rng.lognormal(0, 0.15, (18, 4)), years, range(1, 5))
        for values in (numbers * f / (f + 0.2) * -np.expm1(-f - 0.2), 0.01 * numbers)
    )
    biology = {"natural_mortality": 0.2, "stock_weight": [1, 2, 3, 4], "maturity": [0, 0.5, 1, 1]}
    return statespace.Stock(catch, [statespace.Survey(GROUP, index)], **biology)


def sites(rng, model, **options):
    years, weights = range(1980, 2010), np.sin(np.linspace(0.3, 2.8, 6)) ** 2
    daily = pd.DataFrame(rng.normal(size=(30, 6)), years, labels(range(6)))
    response = rng.normal(daily.to_numpy() @ rng.normal(weights, 0.2, (3, 6)).T, 0.3)
    return Example(model(pd.DataFrame(response, years, labels("abc")), daily, **options), daily)


def dated_sites(rng):
    dates = pd.date_range("1980-01-01", "2009-12-31")
    daily = pd.DataFrame({"date": dates, "flow": rng.normal(size=len(dates))})
    spring = daily[dates.day_of_year.isin(range(100, 106))]["flow"].to_numpy().reshape(30, 6)
    response = pd.DataFrame({GROUP: rng.normal(spring.sum(1), 0.3)}, range(1980, 2010))
    columns = {"date": "date", "value": "flow", "window": (100, 105)}
    return Example(transfer.almon(response, daily, degree=2, **columns), daily)


def own_model(rng):
    m = pl.Model()
    months = np.arange("2001-01", "2001-07", dtype="datetime64[M]")
    mean, effect = m.param(f"mean {AWKWARD}", 0.0), m.random("effect", 6, labels=months)
    m.prior(effect, pl.Normal(0, m.param("sd", 1.0, lower=0)))
    m.observe(LENGTH, pl.Normal(mean + effect, 0.3), rng.normal(2, 1, 6))
    m.report("twice", mean * np.array([1, 2]), labels=[GROUP, 2])
    return Example(m.fit())


def combined(rng):
    x, centres = np.linspace(-3, 4, 36), rng.normal(size=5)
    curves = {
        k: meta.Likelihood(x, -2 * (x - c) ** 2)
        for k, c in zip(labels(range(5)), centres, strict=True)
    }
    return Example(meta.combine_likelihoods(curves, bounds=(-3, 4)))


def assessment(rng):
    return Example(statespace.assess(assessed_stock(rng), f_groups=[[1, 2, 3, 4]]))


def of(model, simulate, **options):
    def build(rng):
        data = simulate(rng)
        return Example(model(data, **options), data.head(4))

    return build


def one_stock(rng):
    return stocks(rng).head(12)


def few_rows(rng):
    """The grid of knees makes a large file."""
    return stocks(rng)[:36:3]


_BUILDERS = {
    "own_model": own_model,
    "length_at_age": of(growth.length_at_age, fish, **FISH, group=GROUP),
    "size_attained": of(
        growth.size_attained, fish, **FISH, year="year", group=GROUP, covariates="center(depth)"
    ),
    "size_attained_means": of(
        growth.size_attained_means, classes, mean="mean", sd="std", n="count", age=AGE, year="year"
    ),
    "increments": of(growth.increments, rings, **RINGS),
    "chronology": of(growth.chronology, rings, **RINGS),
    "tag_recapture": of(growth.tag_recapture, lambda rng: tags(rng).assign(age=2.0), **TAGS),
    "fabens": of(growth.fabens, tags, **TAGS),
    "james": of(growth.james, tags, **TAGS),
    "pool": of(
        meta.pool, trials, effect="log_or", variance="variance", study=GROUP, moderators="dose"
    ),
    "odds_ratios": of(meta.odds_ratios, trials, **CELLS, study=GROUP),
    "combine_likelihoods": combined,
    "repeated_measures": of(meta.repeated_measures, trends, **TRENDS),
    "robust_repeated_measures": of(meta.repeated_measures, trends, **TRENDS, robust="huber"),
    "stock_recruit": of(recruitment.stock_recruit, one_stock, **STOCK, **CURVE, fix={"sd": 0.2}),
    "robust_stock_recruit": of(
        recruitment.stock_recruit, one_stock, **STOCK, **CURVE, robust="huber"
    ),
    "multi_stock": of(recruitment.multi_stock, stocks, **STOCKS, **CURVE),
    "quadrature": of(recruitment.multi_stock, few_rows, **STOCKS, **CURVE, method="quadrature"),
    "spml": of(recruitment.multi_stock, stocks, **STOCKS, **CURVE, method="robust_spml", points=36),
    "multi_stock_ricker": of(recruitment.multi_stock_ricker, stocks, **STOCKS),
    "penalized": functools.partial(sites, model=transfer.penalized),
    "mixed": functools.partial(sites, model=transfer.mixed, structure="scalar"),
    "geometric": functools.partial(sites, model=transfer.geometric),
    "almon": dated_sites,
    "random_walk": of(statespace.random_walk, walk, value=LENGTH, time=AGE),
    "surplus_production": of(
        statespace.surplus_production,
        fishery,
        catch="catch",
        index=[LENGTH],
        year="year",
        priors={"sd_process": pl.LogNormal(-3, 0.3)},
    ),
    "assess": assessment,
}
NAMES = list(_BUILDERS)


@functools.cache
def example(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # doubtful results must be kept too
        return _BUILDERS[name](np.random.default_rng(1))
