"""Time `tag_recapture` on simulated tags, and on ten times as many.

The targets are half a second for 1,400 tags, and at most 13 times that for 14,000.
"""

import argparse
import time

import numpy as np
from plaice.growth import tag_recapture


def simulated_tags(size):
    """Like the southern bluefin tuna of Laslett et al. (2002, Table 4, row 1)."""
    rng = np.random.default_rng(1)
    age, at_liberty = rng.lognormal(0.55, 0.17, size), 0.74 + rng.exponential(0.75, size)
    fractions = 1 - np.exp(-0.28 * np.array([age, age + at_liberty]))
    lengths = rng.normal(160.6, 8.8, size) * fractions + rng.normal(0, 3.9, (2, size))
    return {"release": lengths[0], "recapture": lengths[1], "time": at_liberty}


def seconds_to_fit(data, threads):
    """From the table to the standard errors, starting values and the check of the rule included."""
    started = time.perf_counter()
    fit = tag_recapture(
        data, release="release", recapture="recapture", time="time", threads=threads
    )
    if not (fit.converged and fit.se("k") > 0):
        raise RuntimeError(fit.diagnose())
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", type=int, default=1400)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    medians = []
    for size in (args.tags, 10 * args.tags):
        data = simulated_tags(size)
        medians.append(np.median([seconds_to_fit(data, args.threads) for _ in range(args.repeats)]))
        print(f"{size:,} tags: {medians[-1]:.3f} s (median of {args.repeats})")
    print(f"ratio: {medians[1] / medians[0]:.1f}")


if __name__ == "__main__":
    main()
