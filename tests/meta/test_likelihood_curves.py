import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from plaice.meta import Density, Likelihood, combine_likelihoods, raindrop_plot
from scipy import optimize, stats

X = np.linspace(-10, 10, 4001)
TWO_PEAKS = np.maximum(-((X + 3) ** 2), -0.5 - np.minimum(X - 4, 0) ** 2) / 2
RNG = np.random.default_rng(2)
MEANS, SDS = RNG.normal(1, 1.5, 10), RNG.uniform(0.4, 1, 10)


def test_a_confidence_set_with_a_gap_and_an_open_end():
    z = stats.norm.ppf(0.975)
    wanted = [[-3 - z, -3 + z], [4 - np.sqrt(z**2 - 0.5), np.inf]]
    assert Likelihood(X, TWO_PEAKS).intervals() == pytest.approx(np.array(wanted), abs=1e-4)


def test_highest_density_regions():
    assert Density.normal(1, 2).intervals(0.9)[0] == pytest.approx(
        stats.norm.interval(0.9, 1, 2), abs=1e-3
    )
    x = np.linspace(0, 40, 50)
    assert Density(x, -x).intervals()[0] == pytest.approx([0, -np.log(0.05)])


def test_raindrops_keep_pieces_apart_and_mark_open_ends():
    figure = raindrop_plot({"$^^$": Likelihood(X, TWO_PEAKS)}, limits=(-12, 12))
    figure.canvas.draw()
    (ax,) = figure.axes
    plt.close(figure)
    left, right = (piece.get_paths()[0].vertices for piece in ax.collections)
    assert [left[:, 0].min(), left[:, 0].max(), right[:, 0].max()] == pytest.approx(
        [-4.96, -1.04, 12], abs=1e-3
    )
    assert right[:, 1].max() / left[:, 1].max() == pytest.approx(1 - 0.25 / 1.92073, abs=1e-4)
    assert [(line.get_marker(), *line.get_xdata()) for line in ax.lines] == [(">", 12)]


def efron(kept):
    likelihoods = stats.norm.pdf(X, MEANS[kept, None], SDS[kept, None])

    def prior(tilt):
        density = likelihoods.mean(axis=0) * np.exp(tilt[0] * X + tilt[1] * X**2)
        return density / density.sum()

    mass = prior(optimize.minimize(lambda t: -np.log(likelihoods @ prior(t)).sum(), [0, 0]).x)
    posterior = likelihoods * mass
    return mass @ X, np.sqrt(mass @ X**2 - (mass @ X) ** 2), posterior @ X / posterior.sum(axis=1)


def test_efrons_combination_against_scipy():
    curves = {k: Likelihood.normal(MEANS[k], SDS[k]) for k in range(10)}
    fit = combine_likelihoods(curves, bounds=(-10, 10))
    mean, tau, effects = efron(np.arange(10))
    assert [fit.estimate("mean"), fit.estimate("tau")] == pytest.approx([mean, tau], abs=1e-4)
    assert fit.estimate("study_effect") == pytest.approx(effects, abs=1e-4)
    left_out = [efron(np.arange(10) != k)[0] for k in range(10)]
    assert fit.se("mean") == pytest.approx(3 * np.std(left_out), rel=1e-3)
    posterior = fit.posterior(3)
    centre = np.average(posterior.values, weights=np.exp(posterior.log_density))
    assert centre == pytest.approx(effects[3], abs=1e-4)


def test_ramps_bring_a_warning():
    curves = {k: Likelihood.normal(MEANS[k], SDS[k]) for k in range(10)}
    with pytest.warns(RuntimeWarning, match="creek.*multi_stock"):
        combine_likelihoods(curves | {"creek": Likelihood(X, -np.exp(-X))})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Likelihood([1, 0], [0, 0]), "increasing"),
        (lambda: Likelihood([0, 1], [0, np.nan]), "missing"),
        (lambda: Density([0, 1], [0]), "one length"),
        (lambda: raindrop_plot({"a": 1}), '"a" must be'),
        (lambda: raindrop_plot({"a": Density.normal(0, 1)}, limits=(1, 0)), "limits"),
        (lambda: combine_likelihoods({"a": Likelihood.normal(0, 1)}), "studies"),
    ],
)
def test_bad_curves(call, message):
    with pytest.raises(pl.DataError, match=message):
        call()
