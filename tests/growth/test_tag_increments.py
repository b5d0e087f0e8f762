"""Fabens' and James's estimators, and the input checks that all tag models share."""

import pickle

import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice.growth import fabens, james, tag_recapture
from scipy import optimize

COLUMNS = {"release": "first", "recapture": "second", "time": "years"}


def simulated(size, seed=1):
    rng = np.random.default_rng(seed)
    age, time = rng.lognormal(0.5, 0.5, size), rng.uniform(0.1, 4, size)
    lengths = rng.normal(100, 8, size) * (1 - np.exp(-0.5 * np.array([age, age + time])))
    first, second = lengths + rng.normal(0, 2, (2, size))
    return pd.DataFrame({"first": first, "second": second, "years": time})


def predicted(data, linf, k):
    return data["first"] + (linf - data["first"]) * (1 - np.exp(-k * data["years"]))


def james_by_search(data, weights=1.0):
    def equations(x):
        eta = weights * (data["second"] - predicted(data, *x))
        return [eta.sum(), (data["years"] * eta).sum()]

    return optimize.fsolve(equations, [100, 0.5], xtol=1e-12)


def test_fabens_is_least_squares():
    data = simulated(200)
    search = optimize.least_squares(
        lambda x: data["second"] - predicted(data, *x), [100, 0.5], ftol=1e-14, xtol=1e-14
    )
    fit = fabens(data, **COLUMNS)
    assert [fit.estimate("linf"), fit.estimate("k")] == pytest.approx(search.x, rel=1e-6)
    assert fit.estimate("sd") == pytest.approx(np.sqrt(np.mean(search.fun**2)), rel=1e-6)
    assert fit.predict(data)["estimate"].to_numpy() == pytest.approx(predicted(data, *search.x))


def test_james_solves_his_equations_with_the_infinitesimal_jackknife_as_errors():
    data = simulated(40)
    fit = james(data, **COLUMNS)
    best = james_by_search(data)
    assert [fit.estimate("linf"), fit.estimate("k")] == pytest.approx(best, rel=1e-9)
    influence = np.array([james_by_search(data, 1 + 1e-5 * e) - best for e in np.eye(40)]) / 1e-5
    assert fit.cov("linf", "k") == pytest.approx(influence.T @ influence, rel=1e-3)
    assert fit.confint("k") == pytest.approx(best[1] + np.array([-1, 1]) * 1.959964 * fit.se("k"))
    assert fit.summary().loc["k", "se"] == pytest.approx(fit.se("k"))
    assert "40 tags" in repr(pickle.loads(pickle.dumps(fit)))
    # After long enough every fish is at linf.
    late = fit.predict({"first": [50], "years": [1000]}).iloc[0]
    assert [late["estimate"], late["se"]] == pytest.approx([best[0], fit.se("linf")])


def test_james_is_consistent_where_fabens_is_not():
    data = simulated(20_000)
    consistent, biased = james(data, **COLUMNS), fabens(data, **COLUMNS)
    assert abs(consistent.estimate("k") - 0.5) < 3 * consistent.se("k")
    assert abs(biased.estimate("k") - 0.5) > 10 * biased.se("k")


@pytest.mark.parametrize("method", [fabens, james, tag_recapture])
def test_growth_that_never_slows_does_not_bound_the_asymptote(method):
    data = simulated(60)
    noise = np.random.default_rng(2).normal(0, 1, 60)
    data["second"] = data["first"] * np.exp(0.1 * data["years"]) + noise
    with pytest.warns(pl.ConvergenceWarning, match="do not bound linf"):
        fit = method(data, **COLUMNS)
    assert "do not bound linf" in " ".join(fit.diagnose())


@pytest.mark.parametrize("method", [fabens, james, tag_recapture])
@pytest.mark.parametrize(
    ("column", "value"),
    [("first", -3.0), ("second", np.nan), ("second", "lost"), ("years", -0.1), ("years", np.inf)],
)
def test_a_bad_cell_is_named(method, column, value):
    data = simulated(20).astype(object)
    data.loc[7, column] = value
    with pytest.raises(pl.DataError, match=f'"{column}".*row 7'):
        method(data, **COLUMNS)


@pytest.mark.parametrize("method", [fabens, james, tag_recapture])
def test_data_that_cannot_show_growth(method):
    with pytest.raises(pl.DataError, match="at least 3 tags"):
        method(simulated(2), **COLUMNS)
    with pytest.raises(pl.DataError, match='"years" is 0 in every row'):
        method(simulated(9).assign(years=0), **COLUMNS)
    with pytest.raises(pl.DataError, match="nothing grew"):
        method(simulated(9).assign(first=50, second=50), **COLUMNS)
    with pytest.raises(pl.DataError, match="different columns"):
        method(simulated(9), **COLUMNS | {"recapture": "first"})


def test_james_needs_times_that_differ():
    with pytest.raises(pl.DataError, match="two different values"):
        james(simulated(9).assign(years=1), **COLUMNS)


@pytest.mark.parametrize("method", [fabens, james, tag_recapture])
def test_fish_that_shrank_or_came_straight_back_are_data(method):
    data = simulated(80)
    data.loc[0] = [70, 68, 0.0]
    data.loc[1] = [90, 87, 0.2]
    fit, without = method(data, **COLUMNS), method(data[2:], **COLUMNS)
    assert fit.converged
    assert fit.estimate("k") != pytest.approx(without.estimate("k"), rel=1e-4)


@pytest.mark.parametrize("method", [fabens, james, tag_recapture])
def test_units_do_not_matter(method):
    data = simulated(80)
    fit, in_days = method(data, **COLUMNS), method(data * [1000, 1000, 365], **COLUMNS)
    assert 365 * in_days.estimate("k") == pytest.approx(fit.estimate("k"), rel=1e-4)
    assert 365 * in_days.se("k") == pytest.approx(fit.se("k"), rel=1e-3)
