"""Rerun the simulation of Lendway (2012, section 4.1), and add REML with Kenward-Roger errors.

The lengths are simulated. The numbers of fish by age and year are those of the West Bearskin Lake
bass of ages 1 to 7 (Weisberg 1993): 428 fish, where the thesis has 420.
"""

import argparse

import numpy as np
import pandas as pd
from plaice.growth import size_attained

CAUGHT = {
    1988: [6, 1, 0, 1, 21, 0, 1],
    1989: [1, 38, 5, 1, 10, 61, 7],
    1990: [3, 38, 106, 12, 0, 21, 95],
}
INCREMENTS = np.array([65.27, 53.55, 43.92, 36.03, 29.56, 24.25, 19.89])  # Table 4.1
SDS = [(1, 5), (2, 20), (5, 10), (5, 20), (10, 0), (10, 5), (10, 10), (10, 20), (20, 5)]  # 4.2
COLUMNS = {"length": "length", "age": "age", "year": "year"}


def design(copies):
    """The lengths only stand in, until `refit` replaces them."""
    counts = copies * np.ravel(list(CAUGHT.values()))
    age = np.repeat(np.tile(np.arange(1, 8), 3), counts)
    year = np.repeat(np.repeat(list(CAUGHT), 7), counts)
    return {
        "age": age,
        "year": year,
        "length": np.cumsum(INCREMENTS)[age - 1] + np.sin(range(len(age))),
    }


def theoretical_errors(data, sd, sd_year):
    """Of the increments, sd and sd_year: from the expected information at the truth."""
    age, year = data["age"][:, None], data["year"][:, None]
    years = np.arange((year - age).min(), year.max())
    x, z = 1.0 * (age >= np.arange(1, 8)), 1.0 * ((year - age <= years) & (years < year))
    inverse = np.linalg.inv(sd**2 * np.diag(data["age"]) + sd_year**2 * z @ z.T)
    slopes = [inverse * 2 * sd * data["age"], inverse @ z @ z.T * 2 * sd_year]
    information = np.array([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes])
    of_sds = np.sqrt(np.diag(np.linalg.pinv(information)))
    of_increments = np.sqrt(np.diag(np.linalg.inv(x.T @ inverse @ x)))
    return of_increments, of_sds[0], of_sds[1] if sd_year else np.nan


def replicate(ml, reml, lengths):
    """`refit` searches every peak of each new likelihood."""
    fit, restricted = ml.refit({"length": lengths}), reml.refit({"length": lengths})
    adjusted = restricted.kenward_roger().iloc[:7]
    lower, upper = fit.confint("increment").T
    return {
        "sd": fit.estimate("sd"),
        "sd_year": fit.estimate("sd_year"),
        "increment": fit.estimate("increment"),
        "se": fit.se("increment"),
        "covered": (lower < INCREMENTS) & (upper > INCREMENTS),
        "reml_sd_year": restricted.estimate("sd_year"),
        "reml_covered": (adjusted["lower"] < INCREMENTS) & (adjusted["upper"] > INCREMENTS),
    }


def study(sd, sd_year, copies, replicates, rng):
    data = design(copies)
    ml, reml = size_attained(data, **COLUMNS), size_attained(data, **COLUMNS, reml=True)
    truth = ml.refit(fix={"increment": INCREMENTS, "sd": sd, "sd_year": sd_year})
    runs = [replicate(ml, reml, truth.simulate(seed=rng)["length"]) for _ in range(replicates)]
    found = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    of_increments, of_sd, of_sd_year = theoretical_errors(data, sd, sd_year)
    return {
        "fish": len(data["age"]),
        "sd": sd,
        "sd_year": sd_year,
        "mean sd_year": found["sd_year"].mean(),
        "below 1": np.mean(found["sd_year"] < 1),
        "below 2": np.mean(found["sd_year"] < 2),
        "A sd_year": found["sd_year"].std(ddof=1) / of_sd_year,
        "A sd": found["sd"].std(ddof=1) / of_sd,
        "A increment": np.mean(found["increment"].std(axis=0, ddof=1) / of_increments),
        "B increment": np.mean(found["se"] / of_increments),
        "coverage": found["covered"].mean(),
        "REML sd_year": found["reml_sd_year"].mean(),
        "KR coverage": found["reml_covered"].mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    settings = [*((*sds, 1) for sds in SDS), (10, 10, 3)]
    rows = [study(*setting, args.replicates, rng) for setting in settings]
    print(
        "A: the sd of the estimates, and B: their mean standard error, over the theoretical error."
    )
    print("Coverage is of the increments' 95% intervals.")
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
