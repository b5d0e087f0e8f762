"""Times of an assessment the size of North Sea cod: 53 years, 6 ages, 2 surveys, 34 parameters.

Usage: python bench/assessment.py [FOLDER]

The stock is simulated, unless FOLDER holds the Lowestoft files of one with six ages.
"""

import sys
import timeit
from pathlib import Path

import numpy as np
from plaice.statespace import assess, read_stock

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "statespace"))
from simulated_stock import simulate, stock_of


def main(folder=None):
    stock = read_stock(folder) if folder else stock_of(simulate(1, years=53, ages=range(1, 7)))
    ages = {survey.name: survey.index.columns.tolist() for survey in stock.surveys}

    def fit_with_errors():
        fit = assess(
            stock,
            fbar_ages=(2, 4),
            f_groups=[[age] for age in range(1, 7)],
            sd_f_groups=[[1], [2, 3, 4, 5, 6]],
            sd_catch_groups=[[1], [2], [3, 4, 5, 6]],
            sd_survey_groups={name: [own[:1], own[1:]] for name, own in ages.items()},
            q_groups={name: [[age] for age in own] for name, own in ages.items()},
            scaled_years=stock.years[30:43],
        )
        return fit, fit.table(), fit.se("log_n"), fit.se("log_f")

    fit = fit_with_errors()[0]
    print(f"{stock}\nnll {fit.nll:.6f}, converged: {fit.converged}")
    for name, task in [("fit with errors", fit_with_errors), ("five peels", fit.retrospective)]:
        print(f"{name:18}{np.median(timeit.repeat(task, number=1, repeat=3)):7.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
