import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.transfer import almon, geometric, mixed, penalized
from plaice.transfer._figures import lagged_correlations
from simulated_sites import simulate


@pytest.mark.parametrize("model", [penalized, mixed])
@pytest.mark.parametrize("kind", ["bootstrap", "parametric_bootstrap"])
def test_bootstraps_agree_with_the_sandwich_for_normal_errors(model, kind):
    data = simulate(1, years=80, relative_sd=0.1, missing=0.05)
    fit = model(data.response, data.daily, scale=data.scale)
    gap = (fit.bands(kind, n=20_000, seed=1) - fit.bands("sampling")).T
    assert np.abs(gap / fit.se("weights", kind="sampling")).max() < 0.2
    assert (fit.bands(kind, seed=1) == fit.bands(kind, seed=1)).all()
    assert (fit.bands(kind, seed=1) != fit.bands(kind, seed=2)).all()


@pytest.mark.parametrize("kind", ["bayesian", "sampling", "parametric_bootstrap"])
def test_a_simultaneous_band_holds_whole_curves(kind):
    data = simulate(2)
    fit = penalized(data.response, data.daily, scale=data.scale)
    lower, upper = fit.bands(kind, level=0.9, simultaneous=True, n=20_000, seed=1).T
    cov = fit.cov(kind="bayesian" if kind == "bayesian" else "sampling")
    curves = np.random.default_rng(5).multivariate_normal(fit.estimate("weights"), cov, 20_000)
    assert_allclose(((lower < curves) & (curves < upper)).all(1).mean(), 0.9, atol=0.012)


def test_bayesian_bands_cover_the_truth_with_missing_responses():
    covered = []
    for seed in range(40):
        data = simulate(seed, years=60, missing=0.15)
        lower, upper = penalized(data.response, data.daily, scale=data.scale).bands().T
        covered.append((lower < data.weights) & (data.weights < upper))
    assert 0.92 < np.mean(covered) < 0.99


def test_modes_and_troughs_are_found_on_their_days():
    rng, days = np.random.default_rng(3), np.arange(101, 131)
    weights = sum(h * np.exp(-((days - at) ** 2) / 8) for h, at in [(1, 106), (-1, 115), (2, 124)])
    daily = pd.DataFrame(rng.normal(size=(100, 30)), columns=days)
    fit = penalized(daily.to_numpy() @ weights + rng.normal(0, 0.2, 100), daily)
    assert list(fit.modes(simultaneous=True, seed=1)["day"]) == [106, 124]
    assert list(fit.modes(troughs=True, simultaneous=True, seed=1)["day"]) == [115]


@pytest.mark.parametrize("options", [{"kind": "wide"}, {"level": 95}, {"n": 0}, {"seed": "a"}])
def test_bad_band_options_are_named(options):
    data = simulate(4)
    with pytest.raises(pl.ModelError, match=next(iter(options))):
        penalized(data.response, data.daily, scale=data.scale).bands(**options)


def test_autocorrelation_counts_years_not_rows():
    values = np.random.default_rng(1).normal(size=30)
    centred = values - values.mean()
    every_other_year = pd.DataFrame({"a": values}, 2 * np.arange(30))
    assert np.isnan(lagged_correlations(every_other_year, 1)).all()
    whole = lagged_correlations(pd.DataFrame({"a": values}), 2)
    assert_allclose(whole, centred[2:] @ centred[:-2] / (centred @ centred))


@pytest.mark.filterwarnings("ignore:decay is at its bound")
@pytest.mark.parametrize("model", [penalized, mixed, almon, geometric])
def test_plots_draw_the_weights_and_keep_names_as_text(model):
    data = simulate(5, relative_sd=0.2, missing=0.05 * (model is penalized))
    fit = model(
        pd.DataFrame(data.response, columns=["$a^$", "_b", "c"]), data.daily, scale=data.scale
    )
    figures = fit.plot(), fit.plot_criterion(), fit.plot_residuals()
    assert_allclose(figures[0].axes[0].lines[1].get_ydata(), fit.estimate("weights"))
    assert len(figures[0].axes) == (4 if model is mixed else 1)
    for figure in figures:
        figure.draw_without_rendering()
        plt.close(figure)
