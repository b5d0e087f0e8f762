"""The size-attained model against dense algebra on the fish."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from dense_attained import COLUMNS, Dense, grown, lived, simulated_fish, variances
from numpy.testing import assert_allclose
from plaice.growth import size_attained, size_attained_means
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import multivariate_normal

FISH = simulated_fish(1)
CLASSES = FISH.groupby(["age", "year"])["length"].agg(["mean", "std", "count"]).reset_index()
CLASS_COLUMNS = {"mean": "mean", "sd": "std", "n": "count", "age": "age", "year": "year"}


def assert_matches_dense(fit, data, x, names, reml=False):
    dense = Dense(data, *variances(fit), x=x)
    assert fit.converged
    assert_allclose(fit.nll, dense.nll(reml), atol=1e-7)
    assert_allclose(np.concatenate([fit.estimate(n).ravel() for n in names]), dense.beta, atol=1e-3)
    assert_allclose(fit.estimate("year_effect"), dense.predictor @ dense.y, atol=1e-3)


@pytest.mark.parametrize("reml", [False, True])
@pytest.mark.parametrize("year_effects", ["iid", "ar1"])
def test_it_is_the_maximum_of_the_fishs_likelihood(year_effects, reml):
    fit = size_attained(FISH, **COLUMNS, year_effects=year_effects, reml=reml)
    assert_matches_dense(fit, FISH, None, ["increment"], reml)
    found = variances(fit)
    best = minimize(lambda v: Dense(FISH, *v).nll(reml), 0.9 * found, method="Nelder-Mead")
    assert_allclose(found, best.x, atol=2e-3)
    assert fit.labels("year_effect").tolist() == list(range(1996, 2005))


def dense_profile(data, ratios):
    def at(ratio):
        unit = Dense(data, 1, ratio)
        sd = np.sqrt(unit.y @ unit.q @ unit.y / len(data))
        return Dense(data, sd, sd * ratio).nll()

    return np.array([at(ratio) for ratio in ratios])


@pytest.mark.parametrize("seed", [15, 16, 24, 45])
def test_the_higher_of_two_peaks_is_found(seed):
    data = simulated_fish(seed, fish=60, years=2, sd_year=3)
    profile = dense_profile(data, np.linspace(0, 3, 61))
    assert profile[1] > profile[0] and (np.diff(profile) < 0).any()
    fit = size_attained(data, **COLUMNS)
    refit = size_attained(data.assign(length=FISH["length"]), **COLUMNS).refit(
        {"length": data["length"]}
    )
    misled = [size_attained(data, **COLUMNS, start={"sd_year": x}) for x in (1e-3, 30)]
    for one in (fit, refit, *misled):
        assert profile.min() - 0.01 < one.nll < profile.min() + 1e-6


def test_without_year_effects_sizes_are_mean_lengths():
    fit = size_attained(FISH, **COLUMNS, fix={"sd_year": 0})
    assert_allclose(fit.estimate("size_at_age"), FISH.groupby("age")["length"].mean(), 1e-7)


def test_covariates_interact_with_age():
    fit = size_attained(FISH, **COLUMNS, covariates="sex + C(age):day")
    by_age = pd.get_dummies(FISH["age"]).to_numpy() * FISH[["day"]].to_numpy()
    x = np.column_stack([grown(FISH), FISH["sex"] == "M", by_age])
    assert_matches_dense(fit, FISH, x, ["increment", "beta"])
    assert fit.labels("beta").tolist()[:2] == ["sex[T.M]", "C(age)[1]:day"]
    dense = Dense(FISH, *variances(fit), x=x)
    fitted = x @ dense.beta + dense.z @ dense.predictor @ dense.y
    assert_allclose(fit.predict(FISH)["estimate"], fitted, atol=1e-3)
    assert_allclose(fit.predict(FISH.drop(columns="year"))["estimate"], x @ dense.beta, atol=1e-3)


def test_groups_have_their_own_increments():
    fit = size_attained(FISH, **COLUMNS, group="sex")
    x = np.hstack([grown(FISH) * (FISH[["sex"]] == sex).to_numpy() for sex in "FM"])
    assert_matches_dense(fit, FISH, x, ["increment"])
    assert fit.labels("size_at_age", 0).tolist() == ["F", "M"]
    assert_allclose(size_attained(FISH, **COLUMNS, covariates="C(age):sex").nll, fit.nll)


@pytest.mark.parametrize("options", [{}, {"reml": True}, {"curve": "von_bertalanffy"}])
def test_separate_years_are_separate_fits(options):
    fit = size_attained(FISH, **COLUMNS, group="sex", separate_years=True, **options)
    apart = [size_attained(own, **COLUMNS, **options) for _, own in FISH.groupby("sex")]
    assert_allclose(fit.nll, sum(one.nll for one in apart), atol=1e-6)
    assert_allclose(fit.estimate("sd_year"), [one.estimate("sd_year") for one in apart], 1e-3)
    assert_allclose(fit.pooled_sd, [one.pooled_sd for one in apart])
    errors = apart[1].kackar_harville()["se"]
    assert_allclose(fit.kackar_harville().loc["M"]["se"][errors.index], errors, 1e-3)


def test_a_yearly_covariate_is_summed_over_the_life():
    warmth = np.random.default_rng(2).normal(size=9)
    yearly = pd.DataFrame({"year": np.arange(1996, 2005), "warmth": warmth})[::-1]
    fit = size_attained(FISH, **COLUMNS, yearly_covariates="warmth", yearly_data=yearly)
    x = np.column_stack([grown(FISH), lived(FISH) @ warmth])
    assert_matches_dense(fit, FISH, x, ["increment", "yearly_beta"])
    gapped = yearly.query("year != 1999")
    with pytest.raises(pl.DataError, match="lacks 1999"):
        size_attained(FISH, **COLUMNS, yearly_covariates="warmth", yearly_data=gapped)


def test_a_von_bertalanffy_mean():
    fit = size_attained(FISH, **COLUMNS, curve="von_bertalanffy")

    def best_at(k):
        x = np.column_stack([np.ones(len(FISH)), np.exp(-k * FISH["age"])])
        return Dense(FISH, *variances(fit), x=x)

    best = minimize_scalar(lambda k: best_at(k).nll(), (0.3, 0.5))
    assert_allclose([fit.nll, fit.estimate("k")], [best.fun, best.x], atol=1e-5)
    linf, slope = best_at(best.x).beta
    expected = linf + slope * np.exp(-2.5 * best.x)
    assert_allclose(fit.predict({"age": [2.5]})["estimate"], expected, 1e-5)


def test_an_age_never_caught_is_nan_and_the_rest_stands():
    data = FISH.query("age != 2")
    with pytest.warns(RuntimeWarning, match="No fish was caught at age 2"):
        fit = size_attained(data, **COLUMNS)
    dense = Dense(data, *variances(fit), x=pd.get_dummies(data["age"]).to_numpy(float))
    assert_allclose(fit.estimate("size_at_age"), np.insert(dense.beta, 1, np.nan), 1e-5)
    for values in (fit.estimate("increment"), fit.se("increment")):
        assert np.isnan(values).tolist() == [False, True, True, False]
    with pytest.raises(pl.DataError, match="ages caught; row 0 is 2"):
        fit.predict({"age": [2]})


def test_class_summaries_give_the_fit_of_the_fish():
    fit, fish = size_attained_means(CLASSES, **CLASS_COLUMNS), size_attained(FISH, **COLUMNS)
    assert_allclose(fit.summary()[["estimate", "se"]], fish.summary()[["estimate", "se"]], 1e-4)
    assert_allclose(fit.nll, fish.nll)
    df = CLASSES["count"] - 1
    assert_allclose(fit.pooled_sd**2, (df * CLASSES["std"] ** 2 / CLASSES["age"]).sum() / df.sum())


def test_means_alone_are_fitted_with_a_warning():
    with pytest.warns(RuntimeWarning, match="no class sds"):
        fit = size_attained_means(CLASSES.assign(std=np.nan), **CLASS_COLUMNS)
    (sd, sd_year), z = variances(fit), lived(CLASSES)
    cov = sd_year**2 * z @ z.T + np.diag(sd**2 * CLASSES["age"] / CLASSES["count"])
    mean = grown(CLASSES) @ fit.estimate("increment")
    assert_allclose(fit.nll, -multivariate_normal(mean, cov).logpdf(CLASSES["mean"]))
    assert np.isnan(fit.pooled_sd)


def test_classes_of_identical_fish():
    data = CLASSES.rename(columns={"mean": "length"}).iloc[[*range(len(CLASSES)), 0]]
    assert_matches_dense(size_attained(data, **COLUMNS), data, None, ["increment"])


def test_refit_takes_fish_with_missing_lengths():
    absent = (FISH.index % 7 == 0) | ((FISH["age"] == 2) & (FISH["year"] == 2002))
    fit = size_attained(FISH, **COLUMNS)
    refit, fresh = fit.refit({"length": FISH["length"].mask(absent)}), FISH[~absent]
    assert_matches_dense(refit, fresh, None, ["increment"])
    assert_allclose(fit.estimate("length"), FISH["length"])


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(unit):
    fit = size_attained(FISH.assign(length=unit * FISH["length"]), **COLUMNS)
    assert_allclose(variances(fit), unit * variances(size_attained(FISH, **COLUMNS)), 1e-4)


def test_lengths_without_scatter_are_refused():
    with pytest.raises(pl.DataError, match="exactly"):
        size_attained(FISH.assign(length=10.0 * FISH["age"]), **COLUMNS)


def test_an_ar1_at_its_bound_keeps_an_exact_likelihood():
    data = simulated_fish(13, fish=80, years=3, sd_year=2)
    fit = size_attained(data, **COLUMNS, year_effects="ar1")
    assert "rho is at its lower bound" in fit.diagnose()[0]
    assert_allclose(fit.nll, Dense(data, *variances(fit)).nll(), atol=1e-7)


def test_one_year_of_capture_is_explained():
    with pytest.warns(RuntimeWarning, match="more than one year"):
        size_attained(FISH.assign(year=2000), **COLUMNS)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("length", -1, '"length" must be positive; row 5'),
        ("length", None, '"length" must have a value in every row; row 5'),
        ("age", "old", '"age" must hold numbers; row 5'),
        ("age", 0, "add 1 to age and year.*row 5"),
        ("age", 1.5, "whole numbers; row 5"),
        ("year", 20003, "span at most 1000 years; row 5"),
    ],
)
def test_bad_data_name_column_and_row(column, value, message):
    data = FISH.astype(object)
    data.loc[5, column] = value
    with pytest.raises(pl.DataError, match=message):
        size_attained(data, **COLUMNS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "age"}, "adds nothing"),
        ({"covariates": "sex", "group": "sex"}, r'"sex\[T.M\]" is a combination'),
        ({"separate_years": True}, "needs a group"),
        ({"yearly_covariates": "day"}, "together"),
        ({"year_effects": "ar2"}, "must be one of"),
        ({"start": [1]}, "must map names"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(pl.ModelError, match=message):
        size_attained(FISH, **COLUMNS, **options)


def test_the_plots_show_the_estimates():
    fit = size_attained(FISH.rename(columns={"length": "$^$"}), **COLUMNS | {"length": "$^$"})
    growth, checks = fit.plot(), fit.plot_residuals()
    assert_allclose(growth.axes[0].lines[-1].get_ydata(), fit.estimate("size_at_age"))
    assert_allclose(growth.axes[1].lines[0].get_ydata(), fit.estimate("year_effect"))
    assert_allclose(checks.axes[2].lines[0].get_ydata(), fit.residual_table()["studentized"])
    means = size_attained_means(CLASSES, **CLASS_COLUMNS)
    for figure in (growth, checks, means.plot(), means.plot_residuals()):
        figure.savefig(io.BytesIO(), dpi=30)
        plt.close(figure)
