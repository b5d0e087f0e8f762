"""The cost of small fits: one study, a refit, a bootstrap replicate, and importing plaice."""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import plaice as pl
import workloads

REPLICATES = 1000


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def fit_lines(y: np.ndarray) -> None:
    """A correlated intercept and slope for each row."""
    m = pl.Model()
    beta = m.param("beta", [250.0, 5.0])
    spread, sd = m.param("spread", [20.0, 5.0], lower=0), m.param("sd", 30.0, lower=0)
    u = m.random("u", shape=(len(y), 2))
    m.prior(u, pl.MultivariateNormal(0, m.correlation("rho", 2) * np.outer(spread, spread)))
    line = beta + u
    m.observe("y", pl.Normal(line[:, :1] + line[:, 1:] * np.arange(y.shape[1]), sd), y)
    fit = m.fit()
    for name in ("beta", "spread", "rho", "sd", "u"):
        fit.se(name)


def main() -> None:
    warnings.simplefilter("ignore", pl.ConvergenceWarning)
    rng = np.random.default_rng(1)
    y = rng.normal(rng.normal(250, 24, (18, 1)) + rng.normal(10, 6, (18, 1)) * np.arange(10), 26)
    study = best_seconds(lambda: fit_lines(y), 50)
    print(f"18 subjects by 10 days, with errors: {1e3 * study:.1f} ms")

    data = workloads.loop_data(rng, REPLICATES / 300)
    model = workloads.loop_model(pl, data)
    one, two = model.fit(threads=1, progress=False), model.fit(threads=2, progress=False)
    simulated = [one.simulate(seed=seed)["y"] for seed in range(REPLICATES)]
    tasks = [
        lambda: [one.refit({"y": y}) for y in simulated],
        lambda: one.bootstrap(REPLICATES, seed=1),
        lambda: two.bootstrap(REPLICATES, seed=1),
    ]
    # In turns, so that a slow spell of the machine falls on all alike.
    rounds = [[best_seconds(task, 1) for task in tasks] for _ in range(9)]
    refits, serial, parallel = np.median(rounds, axis=0)
    print(f"one refit: {1e3 * refits / REPLICATES:.2f} ms")
    print(
        f"one bootstrap replicate: {1e3 * serial / REPLICATES:.2f} ms, {serial / refits:.2f} refits"
    )
    print(f"bootstrap on two threads: {serial / parallel:.2f} times as fast as on one")

    timer = (
        "import numpy, time; t = time.perf_counter(); import plaice; print(time.perf_counter() - t)"
    )
    added = min(float(subprocess.check_output([sys.executable, "-c", timer])) for _ in range(5))
    print(f"import plaice, after NumPy: {1e3 * added:.0f} ms")


if __name__ == "__main__":
    main()
