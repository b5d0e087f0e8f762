"""Times of transfer-function fits on simulated data.

Usage: python bench/transfer.py [YEARS SITES DAYS]
"""

import sys
import timeit

import numpy as np
from plaice.transfer import mixed, penalized


def main(years=60, sites=8, days=120):
    rng = np.random.default_rng(1)
    weights = np.exp(-(np.linspace(-4, 4, days) ** 2) / 2) / 4
    site_weights = weights * rng.normal(1, 0.3, (sites, days))
    daily = rng.normal(size=(years, days))
    errors = rng.normal(0, 0.8, (years, sites)) + rng.normal(0, 0.5, (years, 1))
    response = daily @ site_weights.T + errors
    fit, by_site = penalized(response, daily), mixed(response, daily)
    print(f"{years} years, {sites} sites, {days} days; mixed converged: {by_site.converged}")
    for name, task, repeats in [
        ("penalized, GCV", lambda: penalized(response, daily), 21),
        ("1,000 bootstrap replicates", lambda: fit.bands("bootstrap", n=1000, seed=1), 5),
        ("mixed", lambda: mixed(response, daily), 3),
    ]:
        seconds = np.median(timeit.repeat(task, number=1, repeat=repeats))
        print(f"{name:28}{1000 * seconds:9.1f} ms")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
