"""Times of Laplace fits to simulated stocks, from the data frame to the standard errors.

Usage: python bench/multi_stock.py [STOCKS ...]
"""

import sys
import timeit

import numpy as np
import pandas as pd
from plaice.recruitment import multi_stock

YEARS = 13


def simulate(stocks):
    rng = np.random.default_rng(1)
    stock = np.repeat(np.arange(stocks), YEARS)
    alpha, rmax = rng.lognormal([4.3, 6.6], [0.4, 0.65], (stocks, 2))[stock].T
    spawners = rmax / alpha * rng.lognormal(0.7, 0.9, len(stock))
    recruits = rng.lognormal(0, 0.4, len(stock)) / (1 / (alpha * spawners) + 1 / rmax)
    return pd.DataFrame({"stock": stock, "spawners": spawners, "recruits": recruits})


def fit_with_errors(data):
    fit = multi_stock(
        data, spawners="spawners", recruits="recruits", stock="stock", curve="beverton_holt"
    )
    fit.cov("log_alpha", "log_rmax", "sd_log_alpha", "sd_log_rmax", "sd")
    fit.se(np.stack([fit["stock_log_alpha"], fit["stock_log_rmax"]]))
    return fit


def main(sizes):
    for stocks in sizes:
        data = simulate(stocks)
        converged = fit_with_errors(data).converged
        times = timeit.repeat(lambda data=data: fit_with_errors(data), number=1, repeat=11)
        print(f"{stocks:6} stocks{1000 * np.median(times):9.1f} ms   converged: {converged}")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [14, 1000])
