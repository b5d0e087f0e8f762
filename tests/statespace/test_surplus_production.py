import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.statespace import surplus_production
from scipy.optimize import least_squares, minimize_scalar
from scipy.stats import lognorm

COLUMNS = {"catch": "catch", "year": "year"}


def production(b, r, k, power):
    return r * b * (np.log(k / b) if power == 1 else (1 - (b / k) ** (power - 1)) / (power - 1))


def simulate(seed, power=2, sd_process=0.06, years=50):
    rng = np.random.default_rng(seed)
    rates = 0.7 / power * np.sin(np.linspace(0.1, 4.5, years)) ** 2
    b, rows = 1000.0, []
    for year, rate in enumerate(rates, 1970):
        # The catch follows an index: one that followed the hidden biomass would be data on it.
        seen = b * rng.lognormal(0, 0.1, 2)
        rows.append((year, rate * seen[0], 0.01 * seen[0], 3 * seen[1]))
        b = (b + production(b, 0.4, 1000, power) - rate * seen[0]) * rng.lognormal(0, sd_process)
    return pd.DataFrame(rows, columns=["year", "catch", "a", "b"])


@pytest.mark.parametrize(("shape", "power"), [("schaefer", 2), ("fox", 1), ("pella_tomlinson", 3)])
def test_nll_is_the_dense_laplace_approximation(shape, power):
    data = simulate(1, power, years=15)
    data.loc[3:6, "b"] = np.nan
    fix = {"r": 0.4, "k": 1000, "q": [0.01, 3], "sd_process": 0.06, "sd_index": [0.1, 0.2]}
    fix |= {"power": 3} if power == 3 else {}
    fit = surplus_production(data[::-1], index=["a", "b"], shape=shape, fix=fix, **COLUMNS)
    catch, log_index = data["catch"].to_numpy(), np.log(data[["a", "b"]].to_numpy())

    def scores(log_b):
        b = np.exp(log_b)
        means = np.log(np.r_[1000, (b + production(b, 0.4, 1000, power) - catch)[:-1]])
        seen = (log_index - np.log(np.outer(b, [0.01, 3]))) / [0.1, 0.2]
        return np.r_[(log_b - means) / 0.06, seen[~np.isnan(seen)]]

    best = least_squares(scores, log_index[:, 0] + 4.6, xtol=1e-14, ftol=1e-14, jac="3-point")
    steps, signs = 1e-4 * np.eye(15), [(1, 1), (1, -1), (-1, 1), (-1, -1)]

    def curvature(u, v):
        return sum(i * j * np.sum(scores(best.x + i * u + j * v) ** 2) for i, j in signs) / 8e-8

    hessian = np.array([[curvature(u, v) for v in steps] for u in steps])
    constants = 15 * np.log(0.06 * 0.1) + 11 * np.log(0.2) + 13 * np.log(2 * np.pi)
    assert_allclose(fit.nll, best.cost + constants + np.linalg.slogdet(hessian)[1] / 2, atol=1e-5)
    assert_allclose(fit.estimate("biomass"), np.exp(best.x), rtol=1e-6)
    peak = minimize_scalar(lambda b: -production(b, 0.4, 1000, power), bounds=(1, 1000))
    points = [fit.estimate(name) for name in ("bmsy", "msy", "fmsy")]
    assert_allclose(points, [peak.x, -peak.fun, -peak.fun / peak.x], rtol=1e-6)


@pytest.mark.parametrize(("shape", "power"), [("schaefer", 2), ("fox", 1), ("pella_tomlinson", 2)])
@pytest.mark.filterwarnings("ignore:sd_process went to zero")
def test_it_recovers_simulated_truth(shape, power):
    sets = [simulate(seed, power) for seed in range(9)]
    fits = [surplus_production(data, index=["a", "b"], shape=shape, **COLUMNS) for data in sets]
    for name, truth in {"r": 0.4, "k": 1000, "q": [0.01, 3], "sd_index": 0.1}.items():
        assert_allclose(np.median([fit.estimate(name) for fit in fits], axis=0), truth, rtol=0.15)
    # Maximum likelihood puts sd_process too low in 50 years, so that needs a long series.
    long = surplus_production(
        simulate(0, power, years=500), index=["a", "b"], shape=shape, **COLUMNS
    )
    assert_allclose(long.estimate("sd_process"), 0.06, rtol=0.25)
    fit = fits[0]
    for figure in (fit.plot(), fit.plot_kobe()):
        assert_allclose(figure.axes[-1].lines[0].get_xdata(), fit.estimate("b_over_bmsy"))
        plt.close(figure)


def test_a_vanishing_process_error_is_explained_and_gives_least_squares():
    data = simulate(3, sd_process=0, years=25)
    with pytest.warns(RuntimeWarning, match="sd_process went to zero"):
        fit = surplus_production(data, index="a", **COLUMNS)

    def errors(x):
        b = [x[1]]
        for catch in data["catch"][:-1]:
            b.append(b[-1] + production(b[-1], *x, 2) - catch)
        logs = np.log(data["a"] / b)
        return logs - logs.mean()

    best = least_squares(errors, [0.4, 1000], x_scale=[1, 1000])
    assert_allclose([fit.estimate("r"), fit.estimate("k")], best.x, rtol=1e-3)


def test_a_prior_adds_its_density():
    data = simulate(1, sd_process=0.1)
    fit = surplus_production(data, index="a", priors={"r": pl.LogNormal(-1, 0.1)}, **COLUMNS)
    r = fit.estimate("r")
    held = surplus_production(data, index="a", fix={"r": r}, **COLUMNS)
    assert_allclose(fit.nll, held.nll - lognorm.logpdf(r, 0.1, scale=np.exp(-1)), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.drop(5), "1976 follows 1974"),
        (lambda d: d.assign(a=0.0), "positive"),
        (lambda d: d.assign(a=np.nan), "at least 3"),
        (lambda d: d.assign(catch=0.0), "positive catch"),
    ],
)
def test_bad_data_are_named(change, message):
    with pytest.raises(pl.DataError, match=message):
        surplus_production(change(simulate(1)), index="a", **COLUMNS)
