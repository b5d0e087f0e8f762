import pickle

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.statespace import Stock, Survey, assess
from scipy.stats import multivariate_normal
from simulated_stock import simulate, stock_of

VALUES = {"sd_f": [0.2, 0.1], "sd_n": [0.4, 0.15], "sd_catch": 0.2, "sd_survey": [0.3, 0.4]}
VALUES |= {"q": [0.012, 0.01, 2.0], "catch_scale": 1.2}


def normal(x, mean, sd):
    return np.nansum(((x - mean) / sd) ** 2 / 2 + np.log(np.sqrt(2 * np.pi) * np.asarray(sd)))


def joint_nll(stock, correlation, recruitment):
    """The model's definition, for three ages that each have their own F."""
    m, mature = stock.natural_mortality.to_numpy(), (stock.maturity * stock.stock_weight).to_numpy()
    tables = [stock.catch, *(survey.index for survey in stock.surveys)]
    catch, numbers, eggs = (np.log(table.reindex(stock.years).to_numpy()) for table in tables)
    far = {"ar1": 0.25, "equal": 0.5, "independent": 0}[correlation]
    near, sd = 0.5 * (far > 0), np.array([0.2, 0.1, 0.1])
    cov = np.outer(sd, sd) * [[1, near, far], [near, 1, near], [far, near, 1]]
    steps, scale = multivariate_normal(cov=cov), np.where(stock.years == 1992, 1.2, 1)[:, None]
    born = np.maximum(np.arange(1, len(m)) - stock.ages[0], 0)

    def nll(log_n, log_f):
        n, f = np.exp(log_n), np.exp(log_f)
        z, ssb = f + m, (n * mature * np.exp(-0.2 * f - 0.3 * m)).sum(1)
        recruits = {
            "random_walk": n[:-1, 0],
            "beverton_holt": 4 * ssb[born] / (1 + 4 * ssb[born] / 2e5),
            "ricker": 4 * ssb[born] * np.exp(-4 * ssb[born] / (np.e * 2e5)),
        }[recruitment]
        left = (n * np.exp(-z))[:-1]
        expected = np.column_stack([recruits, left[:, 0], left[:, 1] + left[:, 2]])
        return (
            normal(log_n[1:], np.log(expected), [0.4, 0.15, 0.15])
            + normal(catch, np.log(n * f / z * (1 - np.exp(-z)) / scale), 0.2)
            + normal(numbers, np.log([0.012, 0.01, 0.01] * n) - 0.25 * z, 0.3)
            + normal(eggs, np.log(2 * ssb[:, None]), 0.4)
            - steps.logpdf(np.diff(log_f, axis=0)).sum()
        )

    return nll


@pytest.mark.parametrize(
    ("first_age", "correlation", "recruitment"),
    [(1, "ar1", "random_walk"), (2, "equal", "beverton_holt"), (0, "independent", "ricker")],
)
def test_nll_is_the_dense_laplace_approximation(first_age, correlation, recruitment):
    data = simulate(1, years=14, ages=range(first_age, first_age + 3))
    spring, ages = data.surveys[0], data.catch.columns.tolist()
    surveys = [
        Survey("spring", spring.index[:2], time=0.25),
        Survey("eggs", 2 * data.ssb[2:6], biomass=True),
    ]
    stock = stock_of(data, data.catch[2:6].set_axis(range(1992, 1996)), surveys)
    fix = VALUES | ({} if correlation == "independent" else {"rho": 0.5})
    fix |= {} if recruitment == "random_walk" else {"alpha": 4, "rmax": 2e5}
    fit = assess(
        stock,
        f_groups=[[age] for age in ages[::-1]],
        sd_f_groups=[ages[:1], ages[1:]],
        f_correlation=correlation,
        recruitment=recruitment,
        scaled_years=[1992],
        fix=fix,
    )
    mode = np.stack([fit.estimate("log_n"), fit.estimate("log_f")])
    nll = joint_nll(stock, correlation, recruitment)

    def at(step):
        return nll(*(mode + step.reshape(mode.shape)))

    steps = 1e-4 * np.eye(mode.size)
    ahead, behind, centre = [at(s) for s in steps], [at(-s) for s in steps], at(0 * mode)
    assert np.abs(np.subtract(ahead, behind)).max() / 2e-4 < 1e-4
    curvature = np.add(ahead, behind) - 2 * centre
    hessian = np.diag(curvature)
    for i, j in zip(*np.tril_indices(mode.size, -1), strict=True):
        both = at(steps[i] + steps[j]) + at(-steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (both - curvature[i] - curvature[j]) / 2
    assert_allclose(
        fit.nll, centre + np.linalg.slogdet(hessian / 1e-8 / (2 * np.pi))[1] / 2, atol=1e-4
    )


@pytest.mark.parametrize(
    ("seed", "ages", "unfished"),
    [(1, range(1, 6), 0), (2, range(9), 1), (3, range(3, 15), 0), (4, range(1, 4), 0)],
)
def test_other_stocks_fit_from_the_default_start(seed, ages, unfished):
    data = simulate(seed, ages=ages, unfished=unfished)
    fit = assess(stock_of(data))
    q = [0.01 if label.startswith("spring") else 0.002 for label in fit.labels("q")]
    truth = {"q": q, "sd_f": 0.14, "rho": 0.7, "sd_n": [0.35, 0.12], "sd_catch": 0.15}
    assert_allclose(fit.nll, assess(stock_of(data), start=truth | {"log_n": data.log_n}).nll)
    assert np.isneginf(fit.estimate("log_f")[:, :unfished]).all()
    assert_allclose(fit.estimate("fbar"), np.exp(fit.estimate("log_f")[:, unfished:]).mean(1))
    assert "ssb[1990]" in str(fit)


def test_intervals_cover_the_simulated_ssb():
    covered = []
    for data in map(simulate, range(10)):
        table = assess(stock_of(data)).table()
        covered.append((table.ssb_lower < data.ssb) & (data.ssb < table.ssb_upper))
    assert 0.85 < np.mean(covered) < 0.995


def test_the_table_has_log_scale_intervals_and_survives_pickling():
    fit = assess(stock_of(simulate(1)), fbar_ages=(2, 4))
    table = pickle.loads(pickle.dumps(fit)).table(level=0.9)
    for name in ("ssb", "fbar", "recruits", "catch"):
        limits = np.exp(fit.confint(np.log(fit[name]), level=0.9))
        assert_allclose(table[[f"{name}_lower", f"{name}_upper"]], limits, rtol=1e-6)
    assert_allclose(table["fbar"], np.exp(fit.estimate("log_f")[:, 1:4]).mean(1))


def test_a_parameter_without_data_is_fixed_and_not_counted():
    data = simulate(1)
    spring, autumn = data.surveys
    fits = [
        assess(stock_of(data, surveys=[Survey("spring", index, time=spring.time), autumn]))
        for index in (spring.index.iloc[:, 1:], spring.index * [0, 1, 1, 1, 1])
    ]
    assert_allclose(fits[0].aic, fits[1].aic)


@pytest.mark.parametrize(
    "options",
    [
        {"f_groups": [[1, 3], [2], [4, 5]]},
        {"f_groups": [[1, 2], [2, 3, 4, 5]]},
        {"sd_f_groups": [[1, 2, 3, 4], [5]]},
        {"sd_n_groups": [1, 2, 3, 4, 5]},
        {"sd_catch_groups": [[1, 2, 3, 4]]},
        {"q_groups": {"winter": [[1]]}},
        {"sd_survey_groups": {"autumn": [[1, 2, 3, 4]]}},
        {"fbar_ages": (4, 2)},
        {"fbar_ages": (2, 9)},
        {"scaled_years": [2019]},
        {"recruitment": "constant"},
        {"f_correlation": None},
    ],
)
def test_a_bad_keyword_is_named(options):
    with pytest.raises(pl.ModelError, match=next(iter(options))):
        assess(stock_of(simulate(1)), **options)


def test_recruitment_without_density_dependence_is_reported():
    data = simulate(1)
    # Spawners that are the square root of the recruits to come leave no room for crowding.
    fit = assess(stock_of(data))
    wanted = np.sqrt(np.roll(fit.estimate("recruits"), -1)) / fit.estimate("ssb")
    data.biology["stock_weight"] = np.outer(wanted, data.biology["stock_weight"])
    with pytest.warns(pl.ConvergenceWarning, match="do not bound rmax"):
        assess(stock_of(data), recruitment="beverton_holt")


def test_a_curve_needs_spawners():
    data = simulate(1)
    barren = Stock(data.catch, data.surveys, **data.biology | {"maturity": 0})
    with pytest.raises(pl.DataError, match="Nothing is mature"):
        assess(barren, recruitment="ricker")
