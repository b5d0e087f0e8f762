"""Simulated data, in the files that the commands' examples name."""

import numpy as np
import pandas as pd


def write_example_files(folder):
    rng = np.random.default_rng(11)
    tables = _growth(rng) | _stocks(rng) | _studies(rng) | _series(rng)
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def _growth(rng):
    def size(age):
        return 100 * -np.expm1(-0.3 * age)

    age, year = rng.integers(1, 7, 300), rng.integers(2000, 2008, 300)
    lifetime = np.cumsum(rng.normal(0, 2, 16))
    length = size(age) + lifetime[year - 1993] - lifetime[year - age - 1993]
    length += rng.normal(0, 1.5 * np.sqrt(age))
    fish = {"length": length, "age": age, "year": year, "sex": rng.choice(["F", "M"], 300)}
    classes = (
        pd.DataFrame(fish).groupby(["age", "year"]).length.agg(mean="mean", sd="std", n="size")
    )

    owner, ring = np.divmod(np.arange(150), 5)
    grown = 2000 + owner % 6 + ring
    width = 8 * 0.8**ring + rng.normal(0, 0.4, 10)[grown - 2000] + rng.normal(0, 0.3, 30)[owner]
    width += rng.normal(0, 0.2, 150)

    at_release, days = rng.lognormal(0.7, 0.3, 40), rng.integers(100, 1500, 40)
    lengths = rng.normal(1, 0.06, 40) * size(np.array([at_release, at_release + days / 365.25]))
    lengths += rng.normal(0, 1, lengths.shape)
    released = np.datetime64("2001-03-01") + rng.integers(0, 300, 40)
    tags = {"release": lengths[0], "recapture": lengths[1], "years": days / 365.25}
    return {
        "fish": fish,
        "classes": classes.reset_index(),
        "rings": {"width": width, "age": ring + 1, "year": grown, "fish": owner},
        "scales": {"length": [100, 240], "radius": [2, 4], "Ring1": [1, 1], "Ring2": [None, 3]},
        "tags": tags | {"released": released, "recaptured": released + days},
    }


def _stocks(rng):
    river, spawners = np.repeat(np.arange(6), 15), rng.lognormal(3, 0.9, 90)
    alpha, rmax = rng.lognormal([[2], [5]], 0.5, (2, 6))[:, river]
    recruits = rng.lognormal(0, 0.2, 90) / (1 / (alpha * spawners) + 1 / rmax)
    biomass, catch = [1000.0], []
    for rate in np.r_[np.linspace(0.02, 0.4, 18), np.full(17, 0.06)]:
        now = biomass[-1]
        catch.append(rate * now)
        biomass.append((now + 0.4 * now * (1 - now / 1000) - catch[-1]) * rng.lognormal(0, 0.06))
    index = 0.01 * np.array(biomass[:-1]) * rng.lognormal(0, 0.1, 35)
    return {
        "stocks": {"river": river, "spawners": spawners, "recruits": recruits},
        "survey": {"year": np.arange(1980, 2015), "catch": catch, "index": index},
    }


def _studies(rng):
    variance, study = rng.uniform(0.02, 0.2, 12), np.repeat(np.arange(8), 6)
    effect = rng.normal(0.5, np.sqrt(0.3 + variance))
    a, c = rng.binomial(80, rng.uniform(0.1, 0.5, 8)), rng.binomial(80, 0.4, 8)
    dose = np.tile(np.arange(6), 8)
    y = 0.5 * dose + rng.normal(0, 1, 8)[study] + rng.normal(0, 0.3, 48)
    return {
        "studies": {"effect": effect, "variance": variance},
        "trials": {"a": a, "b": 80 - a, "c": c, "d": 80 - c},
        "visits": {"y": y, "study": study, "dose": dose},
    }


def _series(rng):
    year, daily = np.arange(1980, 2020), rng.normal(size=(40, 8))
    weights = np.sin(np.linspace(0.4, 2.4, 8)) * rng.normal(1, 0.3, (3, 8))
    response = weights @ daily.T + rng.normal(0, 0.4, (3, 40))
    return {
        "response": {"year": year} | dict(zip(["north", "east", "south"], response, strict=True)),
        "daily": {"year": year} | dict(enumerate(daily.T, 1)),
    }
