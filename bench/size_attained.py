"""Time `size_attained` on simulated fish: 12 ages caught in 30 years.

The target is a second for a million fish.
"""

import argparse
import time

import numpy as np
from plaice.growth import size_attained

AGES, YEARS = 12, 30


def simulated_fish(size):
    rng = np.random.default_rng(1)
    age, year = rng.integers(1, AGES + 1, size), rng.integers(AGES, AGES + YEARS, size)
    running = np.cumsum(rng.normal(0, 3, AGES + YEARS))
    mean = 600 * (1 - np.exp(-0.25 * age)) + running[year] - running[year - age]
    return {"length": rng.normal(mean, 10 * np.sqrt(age)), "age": age, "year": 1980 + year}


def seconds_to_fit(data):
    """From the table to the standard errors, with the checks of the columns."""
    started = time.perf_counter()
    fit = size_attained(data, length="length", age="age", year="year")
    if not (fit.converged and fit.se("year_effect").min() > 0):
        raise RuntimeError(fit.diagnose())
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fish", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    for size in (args.fish // 10, args.fish):
        data = simulated_fish(size)
        seconds = np.median([seconds_to_fit(data) for _ in range(args.repeats)])
        print(f"{size:,} fish: {seconds:.3f} s (median of {args.repeats})")


if __name__ == "__main__":
    main()
