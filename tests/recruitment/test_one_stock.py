import numpy as np
import plaice as pl
import pytest
from plaice.recruitment import stock_likelihoods, stock_recruit
from scipy import optimize, stats
from simulated_stocks import CURVES, MANY, ONE, huber, median, simulate, values

NAMES = ["alpha", "rmax", "sd"]
S = np.array([1.0, 2, 3, 5, 8, 13])


def nll_of(residuals):
    return len(residuals) / 2 * (np.log(2 * np.pi * np.mean(residuals**2)) + 1)


@pytest.mark.parametrize(("curve", "smoothness"), CURVES)
def test_each_curve_is_least_squares(curve, smoothness):
    data = simulate(3, 1, 40, curve, smoothness)
    fit = stock_recruit(data, **ONE, curve=curve, smoothness=smoothness)
    best = optimize.least_squares(
        lambda p: np.log(data.r / median(curve, smoothness, *p, data.s.values)),
        values(fit, NAMES[:2]) * 1.01,
        xtol=1e-13,
        ftol=1e-13,
    )
    assert values(fit, NAMES[:2]) == pytest.approx(best.x, rel=1e-5)
    assert fit.nll == pytest.approx(nll_of(best.fun))
    predicted = fit.predict({"s": [0, 50, 400]})
    wanted = [0, *median(curve, smoothness, *best.x, np.array([50.0, 400]))]
    assert predicted.estimate.values == pytest.approx(wanted, rel=1e-5)


@pytest.mark.filterwarnings("ignore::plaice.ConvergenceWarning")
def test_the_hockey_stick_optimum_is_global():
    corners = 0
    for seed in range(25):
        data = simulate(seed, 1, 16, sd=0.5)
        fit = stock_recruit(data, **ONE, curve="hockey_stick")
        # The optimum is at an observation, or is the stationary point of some split.
        x, y = np.log(data.sort_values("s")[["s", "r"]].values.T)
        knees = [*x, *(y[k:].mean() - (y - x)[:k].mean() for k in range(1, len(x)))]
        levels = y - np.minimum(x - np.array(knees)[:, None], 0)
        assert fit.nll == pytest.approx(min(nll_of(v - v.mean()) for v in levels), abs=1e-6)
        if any("corner" in note for note in fit.diagnose()):
            corners += 1
            low, high = fit.confint("alpha")
            assert fit.converged and np.isnan(fit.se("alpha"))
            assert low < fit.estimate("alpha") < high
    assert corners


@pytest.mark.parametrize("curve", ["beverton_holt", "hockey_stick"])
def test_an_infinite_slope_has_a_one_sided_interval(curve):
    r = np.array([12.0, 9, 11, 8, 10, 9])
    with pytest.warns(pl.ConvergenceWarning, match="do not bound alpha"):
        fit = stock_recruit({"s": S, "r": r}, **ONE, curve=curve)
    low, high = fit.confint("alpha", method="profile")
    assert fit.estimate("alpha") == high == np.inf
    assert fit.estimate("rmax") == pytest.approx(stats.gmean(r))
    assert fit.se("rmax") == pytest.approx(stats.gmean(r) * np.log(r).std() / np.sqrt(6), rel=1e-4)
    at_limit = optimize.minimize_scalar(
        lambda rmax: nll_of(np.log(r / median(curve, None, low, rmax, S))), bounds=(8, 14)
    )
    assert at_limit.fun - fit.nll == pytest.approx(1.9207, abs=0.005)
    assert fit.reference_points().estimate.values == pytest.approx(
        [0, 1, *[stats.gmean(r)] * 2], rel=1e-4
    )


def test_recruits_that_never_level_off_leave_rmax_open():
    r = S * np.array([1.8, 2.1, 1.9, 2.3, 2.0, 2.4])
    with pytest.warns(pl.ConvergenceWarning, match="do not bound rmax"):
        fit = stock_recruit({"s": S, "r": r}, **ONE, curve="ricker")
    assert fit.estimate("rmax") == np.inf
    assert fit.estimate("alpha") == pytest.approx(stats.gmean(r / S))
    assert fit.reference_points().estimate["msy"] == np.inf


def test_refit_searches_again_and_keeps_what_is_fixed():
    first, second = simulate(1, 1, 30), simulate(2, 1, 30)
    options = {**ONE, "curve": "hockey_stick", "fix": {"sd": 0.3}}
    new = second.r.values / second.s.values * first.s.values
    again = stock_recruit(first, **options).refit({"log_recruits": np.log(new)}, fix={"rmax": 300})
    options["fix"] = {"sd": 0.3, "rmax": 300}
    assert again.nll == pytest.approx(stock_recruit(first.assign(r=new), **options).nll)


def test_profiles_match_fits_with_the_parameter_fixed():
    data = simulate(4, 2, 20)
    curves = stock_likelihoods(data, **MANY, curve="ricker", parameter="log_rmax")
    fit = stock_recruit(data[data.river == "river 1"], **ONE, curve="ricker")
    limit = np.exp(curves["river 1"].intervals()[0, 0])
    assert fit.refit(fix={"rmax": limit}).nll - fit.nll == pytest.approx(1.9207, abs=0.005)


@pytest.mark.parametrize(("curve", "smoothness"), CURVES)
@pytest.mark.parametrize("survival", [1, 0.4])
def test_reference_points_against_numerical_search(curve, smoothness, survival):
    data = simulate(3, 1, 40, curve, smoothness)
    fit = stock_recruit(data, **ONE, curve=curve, smoothness=smoothness)

    def points(p):
        def surplus(s):
            return survival * median(curve, smoothness, *p, s) - s

        top = optimize.brentq(surplus, 1, 1e5, xtol=1e-12)
        s = optimize.brentq(lambda s: surplus(s + 1e-4) - surplus(s - 1e-4), 1, top, xtol=1e-12)
        return np.array([s, surplus(s) / (s + surplus(s)), surplus(s), top])

    p = values(fit, NAMES[:2])
    slopes = np.array([(points(p + d) - points(p - d)) / (2 * d.sum()) for d in np.diag(p / 1e4)])
    table = fit.reference_points(survival=survival)
    assert table.estimate.values == pytest.approx(points(p), rel=1e-5)
    errors = np.sqrt(np.diag(slopes.T @ fit.cov("alpha", "rmax") @ slopes))
    assert table.se.values == pytest.approx(errors, rel=2e-3)


def test_a_stock_that_cannot_replace_itself_has_no_yield():
    fit = stock_recruit(simulate(3, 1, 40), **ONE, curve="ricker")
    table = fit.reference_points(survival=0.01)
    assert (table.estimate == 0).all() and table.se.isna().all()


def test_huber_estimate_and_sandwich_against_scipy():
    data = simulate(5, 1, 40)
    data.loc[3, "r"] *= 6
    fit = stock_recruit(data, **ONE, curve="beverton_holt", robust="huber")

    def terms(p):
        r = np.log(data.r.values / median("beverton_holt", None, *p[:2], data.s.values)) / p[2]
        return huber(r) + (2 * stats.norm.cdf(2) - 1) * np.log(p[2])

    p = np.exp(optimize.minimize(lambda q: terms(np.exp(q)).sum(), [1.5, 6, -1], tol=1e-9).x)
    assert values(fit, NAMES) == pytest.approx(p, rel=1e-4)

    def slopes(function, at):
        return np.array(
            [(function(at + d) - function(at - d)) / (2 * d.sum()) for d in np.diag(p / 1e4)]
        )

    influence = np.linalg.solve(slopes(lambda q: slopes(terms, q).sum(axis=1), p), slopes(terms, p))
    errors = np.sqrt((influence**2).sum(axis=1) * 38 / 37)
    assert [fit.se(name) for name in NAMES] == pytest.approx(errors, rel=2e-3)


@pytest.mark.parametrize("robust", ["huber", "tukey"])
def test_m_estimates_become_plain_and_resist_an_outlier(robust):
    data, options = simulate(6, 1, 40), {**ONE, "curve": "ricker"}
    clean = values(stock_recruit(data, **options), NAMES)
    wide = stock_recruit(data, **options, robust=robust, tuning=1e4)
    assert values(wide, NAMES) == pytest.approx(clean, rel=1e-5)
    worst = data.s.idxmin()
    data.loc[worst, "r"] /= 100
    plain, fit = stock_recruit(data, **options), stock_recruit(data, **options, robust=robust)
    assert abs(fit.estimate("alpha") - clean[0]) < abs(plain.estimate("alpha") - clean[0]) / 2
    assert fit.weights[worst] == fit.weights.min() < 0.3


@pytest.mark.parametrize(("curve", "smoothness"), CURVES)
def test_units_do_not_matter(curve, smoothness):
    data, options = simulate(3, 1, 40), {**ONE, "curve": curve, "smoothness": smoothness}
    fit = stock_recruit(data, **options)
    scaled = stock_recruit(data.assign(s=data.s * 1e6, r=data.r / 1e6), **options)
    assert values(scaled, NAMES) * [1e12, 1e6, 1] == pytest.approx(values(fit, NAMES), rel=1e-5)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"s": [1, 0, 3], "r": [1, 2, 3]}, {}, 'column "s" must be positive; row 1'),
        ({"s": [1, 2, 3], "r": [1, 2, -3]}, {}, 'column "r" must be positive; row 2'),
        ({"s": [1, 2, 3], "r": [np.nan, 2, 3]}, {}, 'column "r".*row 0 is missing'),
        ({"s": [1, 2], "r": [1, 2]}, {}, "at least 3 rows"),
        ({"s": [2, 2, 2], "r": [1, 2, 3]}, {}, "must vary"),
        ({"s": [1, 2, 3], "r": [2, 4, 6]}, {}, "exactly"),
        (None, {"curve": "cushing"}, "curve must be one of"),
        (None, {"smoothness": 0.5}, "takes no smoothness"),
        (None, {"curve": "quadratic_hockey_stick", "smoothness": 2}, "from 0 to 1"),
        (None, {"curve": "logistic_hockey_stick"}, "positive number"),
        (None, {"tuning": 2}, "needs a robust function"),
        (None, {"fix": {"alpha": -1}}, "alpha must be a positive"),
        (None, {"fix": {"slope": 1}}, "slope"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(pl.DataError if data else pl.ModelError, match=message):
        stock_recruit(data or simulate(1, 1), **{**ONE, "curve": "ricker", **options})
