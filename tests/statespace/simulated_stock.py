"""A simulated stock, and its Lowestoft files."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from plaice.statespace import Stock, Survey


def simulate(seed, years=30, ages=range(1, 6), unfished=0):
    """Catches stop a year before the spring survey."""
    rng, ages, count = np.random.default_rng(seed), np.array(ages), len(ages)
    index, step = np.arange(1990, 1990 + years), np.arange(count)
    m, weight = 0.2 + 0.4 / (1 + step), 0.3 * (1 + step) ** 1.3
    maturity = np.minimum(step / 3, 1)
    steps = 0.12 * rng.normal(size=(years, 1)) + 0.08 * rng.normal(size=(years, count - 1))
    f = (
        0.4
        * np.exp(steps.cumsum(0))[:, np.minimum(step, count - 2)]
        * np.minimum((1 + step) / 3, 1)
    )
    f[:, :unfished] = 0
    z, n = f + m, np.empty((years, count))
    n[0] = 1e5 * np.exp(-0.6 * step)
    for t in range(1, years):
        left = n[t - 1] * np.exp(-z[t - 1])
        n[t] = np.r_[n[t - 1, 0], left[:-2], left[-2:].sum()]
        n[t] *= rng.lognormal(0, np.where(step == 0, 0.35, 0.12))
    ssb = (n * np.exp(-0.2 * f - 0.3 * m)) @ (maturity * weight)

    def seen(values, sd):
        return pd.DataFrame(values * rng.lognormal(0, sd, values.shape), index, ages)

    return SimpleNamespace(
        catch=seen(n * f / z * (1 - np.exp(-z)), 0.15)[:-1],
        surveys=[
            Survey("spring", seen(0.01 * n * np.exp(-0.25 * z), 0.25)[5:], time=0.25),
            Survey("autumn", seen(0.002 * n * np.exp(-0.75 * z), 0.3).iloc[10:-2, :3], time=0.75),
        ],
        biology={
            "natural_mortality": m,
            "stock_weight": weight,
            "maturity": maturity,
            "f_before_spawning": 0.2,
            "m_before_spawning": 0.3,
            "catch_weight": 1.1 * weight,
        },
        log_n=np.log(n),
        ssb=pd.Series(ssb, index),
    )


def stock_of(data, catch=None, surveys=None):
    catch = data.catch if catch is None else catch
    return Stock(catch, data.surveys if surveys is None else surveys, **data.biology)


def rows(values):
    return [" ".join("NA" if np.isnan(v) else repr(float(v)) for v in row) for row in values]


def write_files(data, folder):
    """Each layout code is used, and the efforts are 2."""
    years, ages, biology = data.ssb.index, data.catch.columns, data.biology
    tables = {
        "cn": (data.catch.index, 1, data.catch.to_numpy()),
        "nm": (years, 2, [biology["natural_mortality"]]),
        "sw": (years, 1, [biology["stock_weight"]] * len(years)),
        "cw": (years, 2, [biology["catch_weight"]]),
        "mo": (range(1950, 2050), 2, [biology["maturity"]]),
        "pf": (years, 3, [[biology["f_before_spawning"]]]),
        "pm": (years, 5, [[biology["m_before_spawning"]]] * len(years)),
    }
    for name, (span, code, values) in tables.items():
        head = ["Morue côtière", "1 2", f"{span[0]} {span[-1]}", f"{ages[0]} {ages[-1]}", str(code)]
        (folder / f"{name}.dat").write_text("\n".join(head + rows(values)) + "\n", "utf-8")
    lines = ["surveys", "102"]
    for survey in data.surveys:
        index = survey.index
        span = "-1 -1" if survey.biomass else f"{index.columns[0]} {index.columns[-1]}"
        period = f"1 1 {survey.time - 0.125} {survey.time + 0.125}"
        lines += [survey.name, f"{index.index[0]} {index.index[-1]}", period, span]
        lines += [f"2 {row}" for row in rows(2 * index.to_numpy())]
    (folder / "survey.dat").write_text("\n".join(lines) + "\n", "utf-8")
