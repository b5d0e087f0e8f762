import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice.meta import mushroom_plot, pool, profile_likelihood
from scipy import optimize, stats

RNG = np.random.default_rng(1)
V, DOSE = RNG.uniform(0.02, 0.3, 15), RNG.uniform(0, 10, 15)
Y = RNG.normal(0.2 + 0.05 * DOSE, np.sqrt(V + 0.3))
DATA = pd.DataFrame({"y": Y, "v": V, "dose": DOSE})
COLUMNS = {"effect": "y", "variance": "v"}
X = np.column_stack([np.ones(15), DOSE])


def generalised_least_squares(tau, x=X):
    covariance = np.linalg.inv(x.T / (V + tau**2) @ x)
    return covariance @ (x.T @ (Y / (V + tau**2))), covariance


def test_fixed_effect_and_heterogeneity():
    fit = pool(DATA, **COLUMNS, method="fixed")
    mean = np.average(Y, weights=1 / V)
    q = ((Y - mean) ** 2 / V).sum()
    assert [fit.estimate("mean"), fit.se("mean")] == pytest.approx([mean, (1 / V).sum() ** -0.5])
    assert [fit.q, fit.q_df, fit.i_squared] == pytest.approx([q, 14, (q - 14) / q])
    assert fit.q_p_value == pytest.approx(stats.chi2.sf(q, 14))


def test_dersimonian_laird_with_moderators_and_new_data():
    options = {**COLUMNS, "method": "dersimonian_laird", "moderators": "dose"}
    fit, w = pool(DATA, **options), np.diag(1 / V)
    projection = w - w @ X @ generalised_least_squares(0)[1] @ X.T @ w
    tau = np.sqrt((Y @ projection @ Y - 13) / np.trace(projection))
    beta, covariance = generalised_least_squares(tau)
    assert fit.estimate("tau") == pytest.approx(tau) and np.isnan(fit.se("tau"))
    assert fit.estimate("beta") == pytest.approx(beta)
    assert fit.cov("beta") == pytest.approx(covariance, rel=1e-5)
    with pytest.raises(pl.ModelError, match="hold this tau"):
        fit.bootstrap(5, seed=1)
    again, fresh = fit.refit({"effect": 2 * Y}), pool(DATA.assign(y=2 * Y), **options)
    assert [again.estimate("tau"), again.q] == pytest.approx([fresh.estimate("tau"), fresh.q])


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_likelihood_methods_and_known_tau(method):
    def nll(tau):
        beta, covariance = generalised_least_squares(tau)
        plain = -stats.norm.logpdf(Y, X @ beta, np.sqrt(V + tau**2)).sum()
        return plain - (method == "reml") * np.linalg.slogdet(2 * np.pi * covariance)[1] / 2

    best = optimize.minimize_scalar(nll, bounds=(0, 3), options={"xatol": 1e-9})
    beta, covariance = generalised_least_squares(best.x)
    fit = pool(DATA, **COLUMNS, method=method, moderators="dose", known_tau=True)
    assert [fit.nll, fit.estimate("tau")] == pytest.approx([best.fun, best.x], abs=1e-6)
    assert fit.se("beta") == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)
    shrunken = X @ beta + best.x**2 / (best.x**2 + V) * (Y - X @ beta)
    assert fit.estimate("study_effect") == pytest.approx(shrunken, abs=1e-5)
    at = np.array([1, 4.0])
    interval = stats.norm.interval(0.9, at @ beta, np.sqrt(best.x**2 + at @ covariance @ at))
    assert fit.prediction_interval({"dose": [4]}, level=0.9)[0] == pytest.approx(interval, rel=1e-5)
    assert fit.predict({"dose": [4]}).se[0] ** 2 == pytest.approx(at @ covariance @ at, rel=1e-5)
    full = pool(DATA, **COLUMNS, method=method, moderators="dose")
    assert (full.se("beta") > fit.se("beta")).all() and full.se("tau") == fit.se("tau")


def test_identical_studies_and_small_units():
    fit = pool({"y": [1, 1, 1], "v": [1, 2, 2]}, **COLUMNS)
    assert fit.estimate("tau") < 1e-3 and fit.i_squared == 0
    assert fit.se("mean") == pytest.approx(0.5**0.5, rel=1e-4)
    small = pool(DATA.assign(y=Y * 1e-6, v=V * 1e-12), **COLUMNS)
    assert small.se("tau") * 1e6 == pytest.approx(pool(DATA, **COLUMNS).se("tau"), rel=1e-4)


def test_a_profile_of_one_coefficient():
    fit = pool(DATA, **COLUMNS, method="fixed", moderators="dose")
    curve = profile_likelihood(fit, "beta", element="dose")
    assert curve.intervals()[0] == pytest.approx(fit.confint("beta")[1], abs=2e-4)


def test_a_profile_stops_at_a_bound():
    fit = pool({"y": [0.1, 0.5, -0.2, 0.4], "v": [0.1] * 4}, **COLUMNS, method="ml")
    low, high = profile_likelihood(fit, "tau").intervals()[0]
    assert low == 0
    assert fit.refit(fix={"tau": high}).nll - fit.nll == pytest.approx(1.9207, abs=0.005)


def test_the_mushroom_outline_is_the_likelihood_contour():
    fit = pool(DATA, **COLUMNS, method="ml")
    outline = mushroom_plot(fit).axes[0].collections[1].get_paths()[0].vertices
    plt.close("all")
    nll = -stats.norm.logpdf(Y, outline[:, :1], np.sqrt(V + outline[:, 1:] ** 2)).sum(axis=1)
    assert 2 * (nll - fit.nll) == pytest.approx(stats.chi2.ppf(0.95, 2), abs=0.15)


def test_the_forest_plot_draws_each_interval():
    data = DATA.assign(name=[f"${k}^^$" for k in range(15)])
    figure = pool(data, **COLUMNS, study="name").plot()
    figure.canvas.draw()
    ends = np.array(figure.axes[0].collections[0].get_segments())[:, :, 0]
    plt.close("all")
    assert ends == pytest.approx(np.transpose(stats.norm.interval(0.95, Y, np.sqrt(V))))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"y": [1, 2], "v": [1, -1]}, {}, 'column "v" must be positive; row 1'),
        ({"y": [1, None], "v": [1, 1]}, {}, 'column "y".*row 1 is missing'),
        ({"y": [1], "v": [1]}, {}, "more than 1 studies"),
        ({"y": [1, 2], "v": [1, 1], "s": ["a", "a"]}, {"study": "s"}, "once; row 1"),
        (DATA, {"moderators": "dose + I(2 * dose)"}, "combination"),
        (DATA, {"method": "fixed", "fix": {"tau": 1}}, "sets tau itself"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(pl.PlaiceError, match=message):
        pool(data, **COLUMNS, **options)
