"""The methods that use annuli: increment models, chronologies and back-calculation."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.growth import back_calculate, chronology, increments
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq, curve_fit, minimize

COLUMNS = {"increment": "width", "age": "age", "year": "year", "fish": "fish"}


def simulated_rings():
    rng = np.random.default_rng(0)
    fish, age = np.repeat(np.arange(20), 7), np.tile(np.arange(1, 8), 20)
    year = rng.integers(0, 5, 20)[fish] + age
    noise = rng.normal(0, 0.05, 12)[year] + rng.normal(0, 0.1, 20)[fish] + rng.normal(0, 0.03, 140)
    width = np.exp(2 * np.exp(-0.4 * age) + noise)
    return pd.DataFrame({"fish": fish, "age": age, "year": year + 1990, "width": width})


RINGS = simulated_rings()
AGES, YEARS, FISH = (pd.get_dummies(RINGS[c]).to_numpy(float) for c in ("age", "year", "fish"))


def decay(age, a, b, c):
    return a + b * np.exp(-c * age)


@pytest.mark.parametrize("reml", [False, True])
def test_the_mixed_model_against_dense_algebra(reml):
    def nll(sds):
        v = sds[0] ** 2 * np.eye(140) + sds[1] ** 2 * YEARS @ YEARS.T + sds[2] ** 2 * FISH @ FISH.T
        weighted = np.linalg.solve(v, AGES)
        rest = RINGS["width"] - AGES @ np.linalg.solve(weighted.T @ AGES, RINGS["width"] @ weighted)
        extra = reml * np.linalg.slogdet(weighted.T @ AGES / (2 * np.pi))[1]
        return (np.linalg.slogdet(2 * np.pi * v)[1] + rest @ np.linalg.solve(v, rest) + extra) / 2

    fit, best = increments(RINGS, **COLUMNS, reml=reml), minimize(nll, [0.2, 0.1, 0.2])
    assert_allclose([fit.estimate(n) for n in ("sd", "sd_year", "sd_fish")], abs(best.x), 1e-3)
    assert_allclose(fit.nll, best.fun, atol=1e-6)


def test_the_fixed_model_is_least_squares_with_the_first_year_as_baseline():
    x = np.hstack([AGES, YEARS[:, 1:]])
    best, squares, *_ = np.linalg.lstsq(x, RINGS["width"])
    fit = increments(RINGS, **COLUMNS, effects="fixed", reml=True)
    assert_allclose(fit.estimate("year_effect"), [0, *best[7:]], atol=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / (140 - x.shape[1]))
    assert_allclose(fit.se("increment"), errors[:7], 1e-4)
    assert_allclose(fit.predict(RINGS)["estimate"], x @ best, atol=1e-6)


def test_the_year_of_capture_is_not_taken_for_the_year_of_growth():
    data = RINGS.assign(year=RINGS.groupby("fish")["year"].transform("max"))
    with pytest.warns(RuntimeWarning, match="year of growth, not of capture"):
        increments(data, **COLUMNS)


@pytest.mark.parametrize("curve", ["spline", "exponential"])
def test_regional_curve_standardisation(curve):
    if curve == "spline":
        means = RINGS.groupby("age")["width"].mean()
        expected = make_smoothing_spline(means.index, means)(RINGS["age"])
    else:
        expected = decay(RINGS["age"], *curve_fit(decay, RINGS["age"], RINGS["width"])[0])
    by_year = (RINGS["width"] / expected).groupby(RINGS["year"])
    result = chronology(RINGS, **COLUMNS, curve=curve)
    assert_allclose(result.estimate("index"), by_year.mean(), 1e-5)
    assert_allclose(result.se("index"), by_year.std() / np.sqrt(by_year.count()), 1e-3)
    assert result.labels("index").tolist() == sorted(set(RINGS["year"]))


def test_pereiras_method_fits_each_fish_and_says_who_is_left_out():
    residuals = []
    for _, own in RINGS.query("fish > 0").groupby("fish"):
        best, _ = curve_fit(decay, own["age"], np.log(own["width"]), [0, 2, 0.4])
        residuals.append(np.log(own["width"]) - decay(own["age"], *best))
    with pytest.warns(RuntimeWarning, match="1 of 20 fish"):
        result = chronology(RINGS.query("fish > 0 or age < 3"), **COLUMNS, method="pereira")
    assert_allclose(
        result.estimate(), pd.concat(residuals).groupby(RINGS["year"]).mean(), atol=1e-6
    )


def test_the_plots_show_the_years():
    fit, index = increments(RINGS, **COLUMNS), chronology(RINGS, **COLUMNS)
    for result, name in ((fit, "year_effect"), (index, "index")):
        figure = result.plot()
        figure.savefig(io.BytesIO(), dpi=30)
        drawn = next(line for line in figure.axes[1].lines if line.get_marker() == "o")
        assert_allclose(np.array(drawn.get_ydata(), float), result.estimate(name))
        plt.close(figure)


# Least squares gives length = 20 + 30 radius.
SCALES = {
    "tag": ["a", "b", "c"],
    "length": [85, 130, 205],
    "radius": [2, 4, 6],
    "r1": [1, 1, 1.5],
    "r2": [None, 3, 3],
}
SCALE_COLUMNS = {"length": "length", "radius": "radius", "annuli": ["r1", "r2"]}


@pytest.mark.parametrize(
    ("options", "second_fish"),
    [
        ({"method": "regression"}, [50, 110]),
        ({"method": "dahl_lea"}, [32.5, 97.5]),
        ({"method": "fraser_lee"}, [47.5, 102.5]),
        ({"method": "fraser_lee", "intercept": 10}, [40, 100]),
        ({"method": "fraser_lee", "intercept": 25, "intercept_radius": 0.5}, [40, 100]),
        ({"method": "body_proportional"}, [130 * 50 / 140, 130 * 110 / 140]),
    ],
)
def test_back_calculation_by_hand(options, second_fish):
    table = back_calculate(SCALES, **SCALE_COLUMNS | {"annuli": "r"}, fish="tag", **options)
    assert table["fish"].tolist() == list("abbcc")
    assert table["age"].tolist() == [1, 1, 2, 1, 2]
    assert_allclose(table["length"][1:3], second_fish)


@pytest.mark.parametrize("intercept", [None, 40.0])
def test_modified_fry(intercept):
    rng = np.random.default_rng(1)
    radius, first = rng.uniform(3, 9, 40), rng.uniform(0.8, 1.2, 40)
    length, r0 = 10 + 30 * radius**1.2 + rng.normal(0, 5, 40), first.mean()
    if intercept is None:
        (a, b, c), _ = curve_fit(lambda r, a, b, c: a + b * r**c, radius, length)
    else:
        (b, c), _ = curve_fit(lambda r, b, c: intercept + b * (r**c - r0**c), radius, length)
        a = intercept - b * r0**c
    own = brentq(lambda power: a + b * r0**c * (radius[0] / r0) ** power - length[0], 0.1, 5)
    expected = a + b * r0**c * (np.array([first[0], 2.5]) / r0) ** own
    data = {"length": length, "radius": radius, "r1": first, "r2": 2.5}
    table = back_calculate(data, **SCALE_COLUMNS, method="modified_fry", intercept=intercept)
    assert_allclose(table["length"][:2], expected, 1e-4)


def test_doubtful_scales_are_explained():
    with pytest.warns(RuntimeWarning, match="first at row 2"):
        back_calculate(SCALES | {"r2": [None, 3, 1]}, **SCALE_COLUMNS, method="dahl_lea")
    with pytest.raises(pl.DataError, match='"r2" must be positive; row 1'):
        back_calculate(SCALES | {"r2": [None, 0, 3]}, **SCALE_COLUMNS, method="dahl_lea")
    with pytest.raises(pl.ModelError, match="takes no intercept"):
        back_calculate(SCALES, **SCALE_COLUMNS, method="dahl_lea", intercept=3)
