"""Growth curves against SciPy's least squares."""

import io

import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.growth import length_at_age
from scipy.optimize import curve_fit


def richards(t, linf, k, t0, shape):
    return linf * (1 + shape * np.exp(-k * (t - t0))) ** (-1 / shape)


CURVES = [
    ("von_bertalanffy", lambda t, linf, k, t0: linf * (1 - np.exp(-k * (t - t0))), [80, 0.2, -1]),
    ("gompertz", lambda t, linf, k, t0: linf * np.exp(-np.exp(-k * (t - t0))), [80, 0.4, 2]),
    ("logistic", lambda t, linf, k, t0: linf / (1 + np.exp(-k * (t - t0))), [80, 0.6, 3]),
    ("richards", richards, [80, 0.6, 4, 2]),
    ("richards", richards, [80, 0.3, 1, -0.5]),
    ("richards", richards, [80, 0.4, 2, 1e-3]),
]


def simulated(function, truth, seed=0, fish=300):
    rng = np.random.default_rng(seed)
    age = rng.uniform(0.5, 15, fish)
    return {"age": age, "length": function(age, *truth) + rng.normal(0, 2, fish)}


@pytest.mark.parametrize("unit", [1, 365])
@pytest.mark.parametrize(("curve", "function", "truth"), CURVES)
def test_it_is_least_squares_without_a_start(curve, function, truth, unit):
    data = simulated(function, truth)
    best, _ = curve_fit(function, data["age"], data["length"], truth, xtol=1e-13, ftol=1e-13)
    fit = length_at_age(data | {"age": unit * data["age"]}, length="length", age="age", curve=curve)
    found = [fit.estimate("linf"), fit.estimate("k") * unit, fit.estimate("t0") / unit]
    assert_allclose(found, best[:3], 1e-4)
    misfit = data["length"] - function(data["age"], *best)
    assert_allclose(fit.estimate("sd"), np.sqrt(np.mean(misfit**2)), 1e-5)
    assert_allclose(fit.predict({"age": [4 * unit]})["estimate"], function(4, *best), 1e-5)


@pytest.mark.parametrize("shape", [-1, 0, 1])
def test_richards_holds_the_other_curves(shape):
    curve, function, truth = CURVES[shape + 1]
    data, columns = simulated(function, truth), {"length": "length", "age": "age"}
    special = length_at_age(data, **columns, curve="richards", fix={"shape": shape})
    assert_allclose(special.nll, length_at_age(data, **columns, curve=curve).nll, atol=1e-6)


def test_groups_have_their_own_curves_and_one_sd():
    function = CURVES[0][1]
    parts = [simulated(function, [60, 0.4, 0], 1), simulated(function, [90, 0.2, -1], 2)]
    data = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    data["sex"] = np.repeat(["M", "F"], 300)
    fit = length_at_age(data, length="length", age="age", group="sex")
    apart = [length_at_age(part, length="length", age="age") for part in parts[::-1]]
    assert fit.labels("k").tolist() == ["F", "M"]
    assert_allclose(fit.estimate("k"), [one.estimate("k") for one in apart], 1e-4)
    assert_allclose(fit.estimate("sd") ** 2, np.mean([x.estimate("sd") ** 2 for x in apart]), 1e-5)

    names = ["linf", "k", "t0"]
    at = np.array([fit.estimate(name)[1] for name in names])
    slope = [(function(3, *at + h) - function(3, *at - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    error = np.sqrt(slope @ fit.cov(*names)[1::2, 1::2] @ slope)
    assert_allclose(fit.predict({"age": 3, "sex": "M"})["se"], error, 1e-5)
    with pytest.raises(pl.DataError, match='"sex" must hold values that were fitted; row 0'):
        fit.predict({"age": 3, "sex": "U"})

    figure = fit.plot()
    figure.savefig(io.BytesIO(), dpi=30)
    assert [text.get_text() for text in figure.axes[0].get_legend().texts] == ["F", "M"]
    plt.close(figure)


def test_growth_without_an_asymptote_is_named():
    data = {"age": np.arange(1, 7), "length": [10, 19, 31, 42, 55, 69]}
    with pytest.warns(pl.ConvergenceWarning, match="do not bound linf"):
        fit = length_at_age(data, length="length", age="age")
    assert not fit.converged


@pytest.mark.parametrize("curve", ["von_bertalanffy", "gompertz", "logistic", "richards"])
@pytest.mark.parametrize("ages", [[3, 3, 3, 3], [4, 3, 2, 1]])
def test_data_that_are_no_curve_give_a_warning(curve, ages):
    with pytest.warns(pl.ConvergenceWarning):
        length_at_age({"a": ages, "l": [10, 12, 15, 19]}, length="l", age="a", curve=curve)


def test_a_negative_age_names_its_row():
    with pytest.raises(pl.DataError, match='"a" must not be negative; row 1'):
        length_at_age({"a": [1, -2], "l": [10, 12]}, length="l", age="a")
