"""Table 5.1 of Barrowman (2000): a Beverton-Holt mixed model by every method, with resampling.

Usage: python examples/barrowman_table.py [FILE [REPLICATES]]

FILE has the columns river, spawners and recruits. Without it, the stocks are simulated.
"""

import sys

import numpy as np
import pandas as pd
from plaice.recruitment import multi_stock

NAMES = ["log_alpha", "log_rmax", "sd", "sd_log_alpha", "sd_log_rmax"]
METHODS = [
    "laplace",
    "quadrature",
    "lindstrom_bates",
    "spml",
    "robust_lindstrom_bates",
    "robust_spml",
]
MODEL = {"spawners": "spawners", "recruits": "recruits", "stock": "river", "curve": "beverton_holt"}


def simulated():
    rng = np.random.default_rng(1)
    river = np.repeat(np.arange(6), 10)
    alpha, rmax = rng.lognormal([4.3, 6.6], [0.4, 0.65], (6, 2))[river].T
    spawners = rng.lognormal(2.3, 1, len(river))
    recruits = rng.lognormal(0, 0.2, len(river)) / (1 / (alpha * spawners) + 1 / rmax)
    return pd.DataFrame({"river": river, "spawners": spawners, "recruits": recruits})


def show(label, cells):
    print(f"{label:24}" + "".join(f"{cell:>15}" for cell in cells), flush=True)


def main(data, replicates):
    show("", NAMES)
    for method in METHODS:
        fit = multi_stock(data, **MODEL, method=method)
        show(method, [f"{fit.estimate(name):.3f} ({fit.se(name):.2f})" for name in NAMES])
    fit = multi_stock(data, **MODEL, method="spml", points=100)
    for scheme in ["parametric", "jackknife", "multihalver", "marginal", "marginal_stocks"]:
        n = None if scheme in ("jackknife", "multihalver") else replicates
        result = fit.resample(scheme, n, seed=1)
        show(scheme, [f"({result.se(name):.2f})" for name in NAMES])


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else simulated(), int(sys.argv[2]) if sys.argv[2:] else 100)
