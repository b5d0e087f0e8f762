"""The simulation of Hansen (2006, section 3.4): can the weights and their modes be recovered?

Usage: python examples/transfer_simulation.py [RUNS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from plaice.transfer import penalized
from scipy.stats import norm

YEARS, DAYS = 50, np.arange(1, 62)
# Half the distance between the two modes, the errors' sd, and their correlation between sites.
DESIGNS = [(10, 0.05, -0.2), (10, 0.05, 0.2), (0, 0.1, 0.5), (10, 0.1, 0.9)]


def one_run(rng, shift, sd, rho):
    weights = (norm.pdf(DAYS, 30 - shift, 3) + norm.pdf(DAYS, 30 + shift, 2)) / 2
    scale, daily = rng.standard_normal(YEARS), rng.standard_normal((YEARS, len(DAYS)))
    root = sd * np.linalg.cholesky((1 - rho) * np.eye(3) + rho)
    errors = rng.standard_normal((YEARS, 3)) @ root.T
    response = np.array([1, 0, -1]) + (scale * (1 + daily @ weights))[:, None] + errors
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        fit = penalized(response, daily, scale=scale)
    row = {"error": np.abs(fit.estimate("weights") - weights).mean()}
    for kind in ("bayesian", "sampling"):
        lower, upper = fit.bands(kind).T
        row[f"{kind} coverage %"] = 100 * np.mean((lower < weights) & (weights < upper))
        row[f"{kind} modes %"] = 100 * (len(fit.modes(kind)) == (2 if shift else 1))
    return row | {"warned %": 100 * bool(warned)}


def main(runs):
    rng, rows = np.random.default_rng(2006), []
    for design in DESIGNS:
        results = pd.DataFrame([one_run(rng, *design) for _ in range(runs)])
        rows.append({"sd of error": results["error"].std(), **results.mean()})
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(DESIGNS, names=["shift", "sd", "rho"]))
    print(table.round(4).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
