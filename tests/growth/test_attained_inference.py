"""The general methods of a fit, where the size-attained model sees classes and the user fish."""

import pickle

import numpy as np
import plaice as pl
import pytest
from dense_attained import COLUMNS, Dense, grown, lived, simulated_fish, variances
from numpy.testing import assert_allclose, assert_array_equal
from plaice.growth import size_attained
from scipy.stats import chi2

FISH = simulated_fish(4, fish=150)


@pytest.fixture(scope="module")
def fit():
    return size_attained(FISH, **COLUMNS, year_effects="ar1")


def test_residuals_of_the_fish(fit):
    dense = Dense(FISH, *variances(fit))
    innovations = np.linalg.solve(np.linalg.cholesky(dense.v), dense.y - dense.x @ dense.beta)
    assert_allclose(fit.residuals("length", kind="osa"), innovations, atol=1e-4)
    assert_allclose(fit.residuals("length"), dense.r @ dense.q @ dense.y, atol=1e-4)


def test_simulated_fish_have_independent_errors_of_the_right_size(fit):
    errors = []
    for seed in range(300):
        new = fit.simulate(seed=seed)
        mean = grown(FISH) @ fit.estimate("increment") + lived(FISH) @ new["year_effect"]
        errors.append((new["length"] - mean) / (fit.estimate("sd") * np.sqrt(FISH["age"])))
    cov = np.cov(np.transpose(errors))
    assert abs(cov.diagonal().mean() - 1) < 0.025
    assert abs(cov - np.eye(150)).max() < 0.35
    assert_array_equal(fit.simulate(seed=299)["length"], new["length"])


def test_likelihood_ratio_tests_across_different_classes(fit):
    larger = size_attained(FISH, **COLUMNS, year_effects="ar1", covariates="sex + day")
    table = pl.compare(fit, larger)
    assert_allclose(table["p_value"][1], chi2.sf(2 * (fit.nll - larger.nll), 2))
    with pytest.raises(pl.DataError, match="different data"):
        pl.compare(fit, size_attained(FISH[1:], **COLUMNS))


@pytest.mark.filterwarnings("error")
def test_the_bootstrap_has_the_information_within_classes():
    fit = size_attained(FISH, **COLUMNS)
    assert_allclose(fit.bootstrap(200, seed=1).estimate("sd").std(), fit.se("sd"), 0.2)


@pytest.mark.filterwarnings("ignore::plaice.ConvergenceWarning")
@pytest.mark.parametrize("options", [{}, {"reml": True}, {"fix": {"sd": 10}}])
def test_bootstrap_replicates_are_at_their_highest_peaks(options):
    """Few years, and strong cohorts: the numbers of the West Bearskin Lake bass."""
    counts = [6, 1, 0, 1, 21, 0, 1, 1, 38, 5, 1, 10, 61, 7, 3, 38, 106, 12, 0, 21, 95]
    year, age = (np.repeat(x.ravel(), counts) for x in np.mgrid[1988:1991, 1:8])
    rng, fish = np.random.default_rng(3), {"age": age, "year": year}
    running = rng.normal(0, 10, 11).cumsum()
    mean = 60 * age + running[year - 1980] - running[year - 1980 - age]
    fish["length"] = rng.normal(mean, 10 * np.sqrt(age))
    fit = size_attained(fish, **COLUMNS, **options)
    runs = pickle.loads(pickle.dumps(fit.bootstrap(40, seed=1)))
    data = zip(runs.estimate("class_mean"), runs.estimate("within"), strict=True)
    refits = [fit.refit({"class_mean": mean, "within": within}) for mean, within in data]
    assert_allclose(runs.estimate("sd_year"), [f.estimate("sd_year") for f in refits], atol=1e-3)
    assert_allclose(runs.se("increment"), [f.se("increment") for f in refits], rtol=1e-3)
    if not options:
        nearest = fit._plain().bootstrap(40, seed=1)
        assert np.abs(nearest.estimate("sd_year") - runs.estimate("sd_year")).max() > 1


def test_a_pickled_fit_still_predicts():
    fit = size_attained(FISH, **COLUMNS, covariates="center(day)", group="sex")
    copy = pickle.loads(pickle.dumps(fit))
    assert_allclose(copy.predict(FISH), fit.predict(FISH))
    assert_allclose(copy.residual_table(), fit.residual_table())
