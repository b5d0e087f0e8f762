"""Rerun the simulations of Tables 1 to 3 in Laslett, Eveson and Polacheck (2002).

`bootstrap` simulates from a fit's estimates. So each row first makes one set of tags whose
estimates are the paper's true values, and then bootstraps that fit. In the two rows where the
paper fits another model than the true one, the true model simulates and the other refits.
"""

import argparse
import warnings
from dataclasses import dataclass, field

import numpy as np
import plaice as pl
from plaice.growth import tag_recapture
from scipy.special import expit, ndtri
from scipy.stats import qmc

COLUMNS = {"release": "release", "recapture": "recapture", "time": "time"}
ASYMPTOTE = {"linf_mean": 100.0, "linf_sd": 5.0}
LOGNORMAL = {"age_meanlog": 0.5, "age_sdlog": 0.5}
# The paper's fitted mixture. It prints no age_sd; this is the sd of its birth dates, 1.5 months.
MIXTURE = {"age_mean1": 1.1, "age_mean2": 2.1, "age_sd": 0.125, "age_share": 0.8}
PLAIN = ASYMPTOTE | {"k": 0.5, "sd": 2.0}
LOG_K = ASYMPTOTE | {"k1": 0.8, "k2": 0.3, "alpha": 1.5, "beta": 4.0, "sd": 2.0} | LOGNORMAL


@dataclass
class Row:
    title: str
    truth: dict
    #: The paper's mean (sd) for each parameter of the fitted model, in order.
    published: str
    options: dict = field(default_factory=dict)
    #: The options of the fitted model, if it is not the true one.
    fitted_as: dict | None = None
    tags: int = 100
    long_times: bool = False


EXACT = PLAIN | {"sd": 0.0} | LOGNORMAL
MIXED = {"age_distribution": "normal_mixture"}
ROWS = {
    "1.1": Row(
        "No error, sd estimated",
        EXACT,
        "100.3 (1.8), 5.0 (0.4), 0.50 (0.02), 0.01 (0.02), 0.50 (0.06), 0.50 (0.04)",
        {"errors": "none"},
        fitted_as={},
    ),
    "1.2": Row(
        "No error, exact density",
        EXACT,
        "99.9 (0.8), 5.0 (0.2), 0.50 (0.01), fixed, 0.50 (0.03), 0.50 (0.03)",
        {"errors": "none"},
    ),
    "1.3": Row(
        "sd 2",
        PLAIN | LOGNORMAL,
        "100.1 (2.2), 4.7 (1.0), 0.50 (0.04), 2.0 (0.2), 0.50 (0.06), 0.50 (0.04)",
    ),
    "1.4": Row(
        "sd 4",
        PLAIN | {"sd": 4.0} | LOGNORMAL,
        "99.7 (3.0), 4.3 (2.2), 0.51 (0.05), 3.9 (0.4), 0.49 (0.08), 0.50 (0.04)",
    ),
    "1.5": Row(
        "Mixture of ages",
        PLAIN | MIXTURE,
        "100.0 (3.3), 5.1 (1.1), 0.50 (0.05), 2.1 (0.5), 1.1 (0.06), 2.1 (0.14), not given, "
        "0.80 (0.05)",
        MIXED,
    ),
    "1.6": Row(
        "Mixture fitted as lognormal",
        PLAIN | MIXTURE,
        "100.6 (2.9), 4.8 (1.1), 0.49 (0.04), 2.0 (0.2), 0.21 (0.05), 0.31 (0.03)",
        MIXED,
        fitted_as={},
    ),
    "2.1": Row(
        "Logistic",
        PLAIN | LOGNORMAL,
        "100.0 (2.9), 4.2 (1.5), 0.50 (0.03), 2.0 (0.2), 0.51 (0.07), 0.49 (0.03)",
        {"curve": "logistic"},
    ),
    "2.2": Row(
        "Generalized von Bertalanffy",
        ASYMPTOTE | {"k": 0.5, "power": 2.0, "sd": 2.0} | LOGNORMAL,
        "100.2 (3.3), 4.4 (1.3), 0.50 (0.05), 2.1 (0.6), 2.0 (0.2), 0.49 (0.15), 0.50 (0.07)",
        {"curve": "generalized_von_bertalanffy"},
    ),
    "3.1": Row(
        "Log k, beta fixed",
        LOG_K,
        "99.7 (2.2), 5.0 (0.4), 0.81 (0.06), 0.31 (0.04), 1.5 (1.1), fixed, 2.0 (0.1), "
        "0.50 (0.05), 0.50 (0.02)",
        {"curve": "von_bertalanffy_log_k", "fix": {"beta": 4.0}},
        tags=500,
    ),
    "3.2": Row(
        "Log k, beta estimated",
        LOG_K | {"alpha": 2.5},
        "100.4 (2.1), 5.0 (0.3), 0.83 (0.08), 0.30 (0.09), 2.4 (0.3), 4.3 (1.8), 1.9 (0.4), "
        "0.48 (0.08), 0.51 (0.02)",
        {"curve": "von_bertalanffy_log_k"},
        tags=500,
        long_times=True,
    ),
}


def simulated_tags(row, p, seed):
    """Quasi-random, so that the estimates are near `p`, and smooth in `p` for a given seed."""
    shares = (np.arange(row.tags) + 0.5) / row.tags
    time = 1 + 6 * shares if row.long_times else -np.log1p(-shares)
    uniform = qmc.Halton(5, seed=seed).random(row.tags).T
    z = ndtri(uniform[:4])
    if "age_share" in p:
        young = uniform[4] < row.truth["age_share"]
        age = np.where(young, p["age_mean1"], p["age_mean2"]) + p["age_sd"] * z[0]
    else:
        age = np.exp(p["age_meanlog"] + p["age_sdlog"] * z[0])
    ages = np.array([age, age + time])
    if "k1" in p:
        ratio = expit(-p["beta"] * p["alpha"]) / expit(p["beta"] * (ages - p["alpha"]))
        fractions = 1 - np.exp(-p["k2"] * ages) * ratio ** ((p["k1"] - p["k2"]) / p["beta"])
    elif row.options.get("curve") == "logistic":
        fractions = 2 * expit(p["k"] * ages) - 1
    else:
        fractions = (1 - np.exp(-p["k"] * ages)) ** p.get("power", 1)
    lengths = (p["linf_mean"] + p["linf_sd"] * z[1]) * fractions + p["sd"] * z[2:]
    return {"release": lengths[0], "recapture": lengths[1], "time": time}


def fit_at_truth(row):
    """Tags and their fit, with every estimate within 0.3% of the truth.

    The random numbers stay, while the values that turn them into tags move against the errors.
    """
    for seed in range(50):
        p = dict(row.truth)
        data = simulated_tags(row, p, seed)
        if data["release"].min() <= 0:
            continue
        start = {name: value for name, value in p.items() if value > 0}
        fit = tag_recapture(data, **COLUMNS, **row.options, start=start, threads=1)
        for _ in range(8):
            ratios = {name: fit.estimate(name) / row.truth[name] for name in start}
            error = max(abs(ratio - 1) for ratio in ratios.values())
            if not fit.converged or error > 0.5:
                break
            if error < 0.003:
                return data, fit
            p |= {name: p[name] / ratio for name, ratio in ratios.items()}
            data = simulated_tags(row, p, seed)
            fit = fit.refit(data)
    raise RuntimeError(f"No set of tags had the true values as its estimates: {row.title}")


def replicate(row, replicates, seed):
    """The estimates by name, and which of the fits converged."""
    data, fit = fit_at_truth(row)
    if row.fitted_as is None:
        result = fit.bootstrap(replicates, seed=seed)
        return {name: result.estimate(name) for name in row.truth}, result.converged
    other = tag_recapture(data, **COLUMNS, **row.fitted_as, threads=1)
    rng = np.random.default_rng(seed)
    draws = (fit.simulate(seed=rng) for _ in range(replicates))
    fits = [other.refit({n: draw[n] for n in ("release", "recapture")}) for draw in draws]
    estimates = {name: np.array([f.estimate(name) for f in fits]) for name in PLAIN | LOGNORMAL}
    return estimates, np.array([f.converged for f in fits])


def report(key, row, estimates, kept):
    if row.long_times:  # the paper leaves out the fits with beta, k1 or k2 at a bound
        kept = kept & (estimates["beta"] < 29.9)
        kept &= np.minimum(estimates["k1"], estimates["k2"]) > 1e-3
    print(f"\nTable {key[0]}, row {key[2]}. {row.title}: {kept.sum()} of {len(kept)} fits kept")
    print(f"{'':12}{'true':>6}{'mean (sd)':>18}{'published':>14}")
    for (name, values), published in zip(estimates.items(), row.published.split(", "), strict=True):
        ours = f"{values[kept].mean():.3f} ({values[kept].std(ddof=1):.3f})"
        print(f"{name:12}{row.truth.get(name, ''):>6}{ours:>18}{published:>14}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100, help="the paper has 100")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="table.row")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pl.ConvergenceWarning)  # the report counts those fits
    for key in args.rows:
        seed = int(key.replace(".", ""))
        report(key, ROWS[key], *replicate(ROWS[key], args.replicates, seed))


if __name__ == "__main__":
    main()
