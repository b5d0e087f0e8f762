"""What a tag-recapture fit offers beyond its likelihood, and the checks of its options."""

import functools
import pickle

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from plaice.growth import fabens, james, tag_recapture
from scipy import stats

COLUMNS = {"release": "release", "recapture": "recapture", "time": "time"}
VARIANTS = {
    "lognormal": {},
    "gamma": {"age_distribution": "gamma"},
    "mixture": {"age_distribution": "normal_mixture"},
    "exact": {"errors": "none"},
    "measurer": {"measurer": "fisher"},
    "random k": {"random": "k"},
}


def simulated(size=80, sd=2.0):
    rng = np.random.default_rng(3)
    age = rng.normal(np.where(rng.random(size) < 0.7, 1.1, 2.3), 0.15)
    time, fisher = rng.uniform(0.2, 5, size), rng.random(size) < 0.5
    lengths = rng.normal(100, 5, size) * (1 - np.exp(-0.5 * np.array([age, age + time])))
    lengths += sd * rng.normal(size=(2, size))
    lengths[1] += 2 * sd * fisher * rng.normal(size=size)
    return {"release": lengths[0], "recapture": lengths[1], "time": time, "fisher": fisher}


@functools.cache
def fitted(variant):
    data = simulated(sd=0 if variant == "exact" else 2)
    return tag_recapture(data, **COLUMNS, **VARIANTS[variant], threads=1)


def test_predict_is_the_mean_curve_with_delta_method_errors():
    fit, age = fitted("lognormal"), np.array([0, 1, 6.0])
    linf, k = fit.estimate("linf_mean"), fit.estimate("k")
    slopes = np.column_stack([1 - np.exp(-k * age), linf * age * np.exp(-k * age)])
    table = fit.predict({"age": age})
    assert table["estimate"].to_numpy() == pytest.approx(linf * slopes[:, 0])
    variances = np.diag(slopes @ fit.cov("linf_mean", "k") @ slopes.T)
    assert table["se"].to_numpy() == pytest.approx(np.sqrt(variances))
    with pytest.raises(pl.DataError, match=r'"age".*row 1'):
        fit.predict({"age": [1, -1]})


def test_fitted_lengths_come_from_the_posterior_means():
    fit, data = fitted("lognormal"), simulated()
    later = fit.estimate("age") + data["time"]
    expected = fit.estimate("linf") * (1 - np.exp(-fit.estimate("k") * later))
    table = fit.fitted()
    assert table["recapture"].to_numpy() == pytest.approx(expected)
    assert table["recapture_residual"].to_numpy() == pytest.approx(data["recapture"] - expected)
    assert fit.summary().loc["age[5]", "estimate"] == pytest.approx(table["age"][5])
    assert fitted("exact").fitted()["release_residual"].abs().max() < 1e-9


def test_residuals():
    fit, data = fitted("measurer"), simulated()
    response = data["recapture"] - fit.fitted()["recapture"].to_numpy()
    sd = np.hypot(fit.estimate("sd"), data["fisher"] * fit.estimate("sd_extra"))
    assert fit.residuals("recapture") == pytest.approx(response)
    assert fit.residuals("recapture", kind="pearson") == pytest.approx(response / sd)
    with pytest.raises(pl.ModelError, match="no one-step residuals"):
        fitted("mixture").residuals("release", kind="osa")


@pytest.mark.parametrize("variant", VARIANTS)
def test_simulated_tags_follow_the_model(variant):
    fit = fitted(variant)
    p = {row.Index: row.estimate for row in fit.summary().itertuples() if not row.label}
    rng, shape = np.random.default_rng(1), (100, 80)
    if variant == "gamma":
        age = rng.gamma(p["age_shape"], p["age_scale"], shape)
    elif variant == "mixture":
        young = rng.random(shape) < p["age_share"]
        age = rng.normal(np.where(young, p["age_mean1"], p["age_mean2"]), p["age_sd"])
    else:
        age = rng.lognormal(p["age_meanlog"], p["age_sdlog"], shape)
    if variant == "random k":
        linf, k = p["linf"], rng.lognormal(p["k_meanlog"], p["k_sdlog"], shape)
    else:
        linf, k = rng.normal(p["linf_mean"], p["linf_sd"], shape), p["k"]
    data = simulated()
    first, second = (
        rng.normal(linf * (1 - np.exp(-k * a)), p["sd"]) for a in (age, age + data["time"])
    )
    second += p.get("sd_extra", 0) * data["fisher"] * rng.normal(size=shape)

    draws = [fit.simulate(seed=seed) for seed in range(shape[0])]
    release, recapture = (np.array([d[name] for d in draws]) for name in ("release", "recapture"))

    def linf_implied(l1, l2):  # sensitive to the errors, and to the link between the lengths
        return l1 + (l2 - l1) / (1 - np.exp(-0.5 * data["time"]))

    for ours, theirs in [
        (release, first),
        (recapture, second),
        (linf_implied(release, recapture), linf_implied(first, second)),
    ]:
        assert stats.ks_2samp(ours.ravel(), theirs.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("variant", ["lognormal", "mixture", "exact"])
def test_refit_is_a_new_fit_to_the_new_lengths(variant):
    fit = fitted(variant)
    lengths = {name: fit.simulate(seed=1)[name] for name in ("release", "recapture")}
    again = pickle.loads(pickle.dumps(fit)).refit(lengths)
    anew = tag_recapture(simulated() | lengths, **COLUMNS, **VARIANTS[variant], threads=1)
    assert again.nll == pytest.approx(anew.nll, abs=2e-4)
    assert again.fitted().to_numpy() == pytest.approx(anew.fitted().to_numpy(), 1e-3, abs=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variant", ["lognormal", "mixture", "exact"])
def test_the_bootstrap_spreads_as_the_standard_error_says(variant):
    fit = fitted(variant)
    replicates = fit.bootstrap(25, seed=1)
    k = replicates.estimate("k")[replicates.converged]
    assert len(k) > 20
    assert k.mean() == pytest.approx(fit.estimate("k"), abs=3 * fit.se("k") / np.sqrt(len(k)))
    assert k.std(ddof=1) == pytest.approx(fit.se("k"), rel=0.45)  # 3 sds of an sd from 25


@pytest.mark.parametrize("seed", range(4))
def test_an_error_estimated_from_exact_lengths_converges(seed):
    draw = fitted("exact").simulate(seed=seed)
    lengths = {name: draw[name] for name in ("release", "recapture")}
    fit = tag_recapture(simulated() | lengths, **COLUMNS, threads=1)
    assert fit.converged
    assert fit.nll < fitted("exact").refit(lengths).nll + 1e-4


def test_correlated_errors_warn_when_rho_is_not_identified():
    with pytest.warns(pl.ConvergenceWarning, match="do not identify rho"):
        tag_recapture(simulated(), **COLUMNS, errors="correlated", threads=1)
    held = tag_recapture(simulated(), **COLUMNS, errors="correlated", fix={"rho": 0}, threads=1)
    assert held.nll == pytest.approx(fitted("lognormal").nll, abs=1e-6)


def test_beta_stops_at_its_bound():
    rng = np.random.default_rng(1)
    age = rng.lognormal(0.5, 0.5, 100) + np.array([np.zeros(100), rng.uniform(0.5, 4, 100)])
    summed_k = 0.3 * age + 0.5 * np.minimum(age, 2)  # a step in k, which is beta = infinity
    lengths = rng.normal(100, 2, 100) * (1 - np.exp(-summed_k)) + rng.normal(0, 0.5, (2, 100))
    data = {"release": lengths[0], "recapture": lengths[1], "time": age[1] - age[0]}
    options = {"curve": "von_bertalanffy_log_k", "fix": {"k1": 0.8, "k2": 0.3}, "threads": 1}
    fit = tag_recapture(data, **COLUMNS, **options, max_beta=3)
    assert fit.estimate("beta") == pytest.approx(3, abs=1e-3)
    assert "beta is at its upper bound 3" in fit.diagnose()[0]


def test_one_cohort_puts_the_spread_of_ages_at_its_bound():
    rng = np.random.default_rng(1)
    time = rng.uniform(0.2, 5, 60)
    lengths = rng.normal(100, 5, 60) * (1 - np.exp(-0.5 * (1.5 + np.array([0 * time, time]))))
    data = {"release": lengths[0], "recapture": rng.normal(lengths[1], 3), "time": time}
    fit = tag_recapture(data, **COLUMNS, fix={"sd": 3}, threads=1)
    assert "age_sdlog is at its lower bound" in fit.diagnose()[0]
    p = {name: fit.estimate(name) for name in ("linf_mean", "linf_sd", "k", "age_meanlog")}
    fractions = 1 - np.exp(-p["k"] * (np.exp(p["age_meanlog"]) + np.column_stack([0 * time, time])))
    expected = -sum(
        stats.multivariate_normal.logpdf(
            pair, p["linf_mean"] * f, p["linf_sd"] ** 2 * np.outer(f, f) + 9 * np.eye(2)
        )
        for *pair, f in zip(data["release"], data["recapture"], fractions, strict=True)
    )
    assert fit.nll == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "gompertz"}, "curve must be one of"),
        ({"age_distribution": "normal"}, "age_distribution must be one of"),
        ({"errors": True}, "errors must be one of"),
        ({"random": "age"}, "random must be one of"),
        ({"max_beta": 0}, "max_beta"),
        ({"fix": [1]}, "fix must map"),
        ({"fix": {"power": 1}}, 'Nothing is named "power"'),
        ({"errors": "none", "fix": {"sd": 1}}, "holds sd at 0"),
        ({"errors": "none", "measurer": "fisher"}, "without error"),
        ({"random": "k", "curve": "von_bertalanffy_log_k"}, "one k"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pl.ModelError, match=message):
        tag_recapture(simulated(), **COLUMNS, **options)


def test_bad_cells_for_one_variant_only():
    data = simulated(sd=0)
    data["recapture"][4] = data["release"][4]
    with pytest.raises(pl.DataError, match=r'"recapture" must exceed.*row 4'):
        tag_recapture(data, **COLUMNS, errors="none")
    with pytest.raises(pl.DataError, match=r'"time" must be true or false; row 0'):
        tag_recapture(data, **COLUMNS, measurer="time")


@pytest.mark.parametrize("variant", [*VARIANTS, fabens, james])
def test_the_plot_shows_every_residual(variant):
    matplotlib.use("Agg")
    data = simulated()
    if callable(variant):
        fit = variant(data, **COLUMNS)
        residuals = data["recapture"] - fit.predict(data)["estimate"]
    else:
        fit = fitted(variant)
        residuals = fit.fitted()["recapture_residual"]
    figure = fit.plot()
    figure.canvas.draw()
    drawn = np.concatenate([line.get_ydata() for line in figure.axes[-1].lines[:-1]])
    assert np.sort(drawn) == pytest.approx(np.sort(residuals), abs=1e-8)
    plt.close(figure)
