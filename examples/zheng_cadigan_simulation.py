"""Example 2 of Zheng and Cadigan (2021): has the mean of a random walk shifted?

The walk has 50 steps of sd 0.5, and each is observed five times with sd 0.25. Its later half is
raised by `shift`. The table gives how often a z test at 5% finds that the halves' means differ.

Usage: python examples/zheng_cadigan_simulation.py [RUNS]
"""

import sys

import numpy as np
import pandas as pd
import plaice as pl

STEPS, EACH, SD, RATIO = 50, 5, 0.25, 2
LATER = np.arange(STEPS) >= STEPS // 2
KINDS = ["prediction", "sampling", "zheng_cadigan"]


def walk_model(y):
    m = pl.Model()
    start, sd = m.param("start", 0.0), m.param("sd", 1.0, lower=0)
    level = m.random("level", STEPS)
    m.prior(level[0], pl.Normal(start, RATIO * sd))  # the ratio of the two sds is known
    m.prior(level[1:], pl.Normal(level[:-1], RATIO * sd))
    m.observe("y", pl.Normal(level[:, None], sd), y)
    m.report("difference", level[LATER].mean() - level[~LATER].mean())
    return m


def study(shift, runs, rng):
    truth = walk_model(np.zeros((STEPS, EACH))).fit(fix={"start": 0, "sd": SD})
    data = [truth.simulate(seed=rng)["y"] + shift * LATER[:, None] for _ in range(runs)]
    first = walk_model(data[0]).fit()
    fits = [first.refit({"y": y}) for y in data]
    differences = np.array([fit.estimate("difference") for fit in fits])
    row = {("difference", "mean"): differences.mean(), ("difference", "sd"): differences.std()}
    errors = {kind: np.array([fit.se("difference", kind=kind) for fit in fits]) for kind in KINDS}
    row |= {("mean se", kind): errors[kind].mean() for kind in KINDS}
    for kind in KINDS:
        row["significant %", kind] = 100 * np.mean(np.abs(differences) > 1.96 * errors[kind])
    return pd.Series(row, name=shift)


def main(runs):
    rng = np.random.default_rng(2021)
    table = pd.DataFrame([study(shift, runs, rng) for shift in (0, 5, 7.5, 10)])
    print(table.rename_axis("shift").round(3).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
