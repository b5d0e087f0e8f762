import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.statespace import Survey, assess
from scipy.optimize import brentq, minimize_scalar
from simulated_stock import simulate, stock_of

DATA = simulate(1)
M, WEIGHT = DATA.biology["natural_mortality"], DATA.biology["catch_weight"]
MATURE = DATA.biology["maturity"] * DATA.biology["stock_weight"]


@pytest.fixture(scope="module")
def fit():
    return assess(stock_of(DATA))


def test_a_peel_equals_a_fresh_fit_of_the_cut_data():
    full = assess(stock_of(DATA), scaled_years=[2005, 2017])
    retro, ratios = full.retrospective(2), []
    for k, scaled in [(1, [2005, 2017]), (2, [2005])]:
        surveys = [Survey(s.name, s.index[:-k], time=s.time) for s in DATA.surveys]
        fresh = assess(stock_of(DATA, DATA.catch[:-k], surveys), scaled_years=scaled)
        assert_allclose([retro.fits[k].nll, retro.fits[k].aic], [fresh.nll, fresh.aic], atol=1e-5)
        assert_allclose(retro.table("ssb")[k].dropna(), fresh.estimate("ssb"), rtol=1e-4)
        assert_allclose(retro.fits[k].se("ssb")[:-k], fresh.se("ssb"), rtol=1e-3)
        ratios.append(fresh.estimate("fbar")[-1] / full.estimate("fbar")[-1 - k])
    assert_allclose(retro.mohns_rho()["fbar"], np.mean(ratios) - 1, atol=1e-4)


def test_leaving_out_a_survey_equals_a_fresh_fit_without_it(fit):
    without = fit.leave_out().fits["autumn"]
    fresh = assess(stock_of(DATA, surveys=DATA.surveys[:1]))
    assert_allclose(without.aic, fresh.aic, atol=1e-5)
    assert_allclose(without.estimate("ssb"), fresh.estimate("ssb"), rtol=1e-4)


def test_jittered_starts_return_to_the_optimum_and_keep_what_is_fixed(fit):
    held = fit.refit(fix={"sd_f": 0.2})
    runs = held.jitter(3, seed=1, sd=0.5)
    assert_allclose(runs.summary()["nll"], held.nll, atol=1e-6)
    assert all(run.estimate("sd_f") == pytest.approx(0.2) for run in runs.fits.values())


def test_the_self_test_simulates_around_the_fit_and_recovers_it(fit):
    runs = fit.self_test(8, seed=1)
    simulated = np.array([run.estimate("log_observation") for run in runs.fits.values()])
    assert (np.isnan(simulated) == np.isnan(fit.estimate("log_observation"))).all()
    n, f = np.exp(fit.estimate("log_n")), np.exp(fit.estimate("log_f"))
    errors = simulated[:, :-1, :5] - np.log(n * f / (f + M) * (1 - np.exp(-f - M)))[:-1]
    assert_allclose([errors.mean(), errors.std()], [0, fit.estimate("sd_catch")[0]], atol=0.012)
    assert_allclose(runs.table().mean(axis=1), fit.estimate("ssb"), rtol=0.2)


@pytest.mark.parametrize(("row", "column"), [(12, 2), (20, 6), (25, 11)])
def test_a_one_step_residual_is_that_of_a_fit_to_the_earlier_data(fit, row, column):
    observed = fit.estimate("log_observation")
    earlier = observed.copy()
    earlier.flat[row * observed.shape[1] + column :] = np.nan
    names = ("q", "sd_f", "rho", "sd_n", "sd_catch", "sd_survey")
    before = fit.refit({"log_observation": earlier}, fix={n: fit.estimate(n) for n in names})
    mean = before["_mean"][row, column]
    spread = np.hypot(before.se(mean), fit.estimate("_sd")[column])
    fleet, age = fit.labels("log_observation", 1)[column].split()
    found = (
        fit.residual_table().set_index(["year", "fleet", "age"]).loc[1990 + row, fleet, int(age)]
    )
    # The two linearise the model at different modes.
    assert_allclose(
        found["residual"], (observed[row, column] - before.estimate(mean)) / spread, atol=0.1
    )


def by_hand(n, f):
    """The catch, the SSB and the survivors of one year."""
    catch = n * f / (f + M) * (1 - np.exp(-f - M)) @ WEIGHT
    left = n * np.exp(-f - M)
    return catch, n * np.exp(-0.2 * f - 0.3 * M) @ MATURE, np.r_[left[:-2], left[-2] + left[-1]]


def test_a_forecast_without_noise_is_the_catch_equation(fit):
    table = fit.forecast(fbar={2020: 0, 2021: 0.3}, catch={2023: 900}, noise=False)
    n, f = np.exp(fit.estimate("log_n")[-1]), np.exp(fit.estimate("log_f")[-1])
    for year, fbar in [(2019, f.mean()), (2020, 0), (2021, 0.3), (2022, 0.3), (2023, None)]:
        fbar = table.loc[year, "fbar"] if fbar is None else fbar
        catch, ssb, survivors = by_hand(n, fbar * f / f.mean())
        assert_allclose(table.loc[year, ["fbar", "catch", "ssb"]], [fbar, catch, ssb])
        n = np.r_[n[0], survivors]
    assert_allclose(catch, 900)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_forecast_recruits_come_from_the_spawners_of_their_birth_year(first_age):
    stock = stock_of(simulate(1, ages=range(first_age, first_age + 5)))
    fit = assess(stock, recruitment="beverton_holt", fix={"alpha": 5, "rmax": 2e5})
    table = fit.forecast(fbar={2020: 0.2, 2024: 0.6}, noise=False)
    ssb = np.r_[fit.estimate("ssb")[:-1], table["ssb"]][30 - first_age : 35 - first_age]
    assert_allclose(table["recruits"][1:], 5 * ssb / (1 + 5 * ssb / 2e5))


def test_a_stochastic_forecast_is_seeded_and_has_the_fitted_spread(fit):
    table = fit.forecast(fbar={2021: 0.3}, n=40_000, seed=1)
    assert table.equals(fit.forecast(fbar={2021: 0.3}, n=40_000, seed=1))
    variance = fit.se("log_n")[-1, 0] ** 2 + np.arange(3) * fit.estimate("sd_n")[0] ** 2
    width = np.log(table["recruits_upper"] / table["recruits_lower"])
    assert_allclose(width, 2 * 1.96 * np.sqrt(variance), rtol=0.02)
    drawn = fit.forecast(fbar={2021: 0.3}, seed=1, recruit_years=[2000, 2001])
    limits = drawn.loc[2021, ["recruits_lower", "recruits_upper"]]
    assert_allclose(limits, np.sort(fit.estimate("recruits")[10:12]))


def test_a_catch_that_cannot_be_taken_warns(fit):
    with pytest.warns(RuntimeWarning, match="cannot be taken in 100"):
        fit.forecast(catch={2020: 1e9}, n=10, seed=1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fbar": 0.3},
        {"fbar": {2000: 0.3}},
        {"fbar": {2020: -1}},
        {"fbar": {2020: 1}, "catch": {2020: 1}},
    ],
)
def test_bad_targets_are_refused(fit, options):
    with pytest.raises(pl.ModelError, match="fbar"):
        fit.forecast(**options)


def lifetime(fbar, log_f):
    """Yield and spawners of one recruit, with the plus group followed for 300 years."""
    at, f = np.minimum(np.arange(300), 4), np.exp(log_f).mean(0)
    f = (fbar * f / f.mean())[at]
    z = f + M[at]
    n = np.exp(-np.r_[0, z.cumsum()[:-1]])
    return n * f / z * (1 - np.exp(-z)) @ WEIGHT[at], n * np.exp(-0.2 * f - 0.3 * M[at]) @ MATURE[
        at
    ]


def points_by_hand(log_f):
    def slope(f):
        return lifetime(f + 1e-30j, log_f)[0].imag / 1e-30

    return np.array(
        [
            brentq(lambda f: slope(f) - 0.1 * slope(0), 0, 3),
            brentq(slope, 0, 3),
            brentq(lambda f: lifetime(f, log_f)[1] / lifetime(0, log_f)[1] - 0.4, 0, 3),
        ]
    )


def test_reference_points_and_their_errors_match_a_long_sum(fit):
    log_f, found = fit.estimate("log_f")[-3:], fit.reference_points(spr=[0.4])
    assert list(found.index) == ["f0.1", "fmax", "f40%"]
    assert_allclose(found["estimate"], points_by_hand(log_f), rtol=1e-7)
    peak = minimize_scalar(lambda f: -lifetime(f, log_f)[0], bounds=(0, 3))
    assert_allclose(found.loc["fmax", "estimate"], peak.x, rtol=1e-4)
    steps = 1e-5 * np.eye(15).reshape(15, 3, 5)
    slopes = np.array([points_by_hand(log_f + s) - points_by_hand(log_f - s) for s in steps]) / 2e-5
    cov = slopes.T @ fit.cov(fit["log_f"][-3:]) @ slopes
    assert_allclose(found["se"], cov.diagonal() ** 0.5, rtol=1e-4)
    curves = fit.per_recruit([0, 0.5])[["yield", "spawners"]]
    assert_allclose(curves, [lifetime(0, log_f), lifetime(0.5, log_f)])


def test_fmax_is_nan_where_yield_never_falls():
    data = simulate(1)
    data.biology["catch_weight"] = 1
    with pytest.warns(RuntimeWarning, match="fmax is not reached"):
        points = assess(stock_of(data)).reference_points()
    assert points["estimate"].isna().tolist() == [False, True, False]


def test_plots_draw_the_estimates():
    surveys = [
        *DATA.surveys,
        Survey("$eggs^$", DATA.ssb * (1.2 ** (-1) ** np.arange(30)), biomass=True),
    ]
    fit = assess(stock_of(DATA, surveys=surveys))
    figures = [fit.plot(), fit.retrospective(1).plot(), fit.leave_out().plot()]
    for figure in figures:
        assert_allclose(figure.axes[0].lines[0].get_ydata(), fit.estimate("ssb"))
    for figure in [*figures, fit.plot_selectivity(), fit.plot_bubbles(kind="pearson")]:
        figure.draw_without_rendering()
        plt.close(figure)
