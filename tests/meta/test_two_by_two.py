import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice.meta import log_odds_ratios, odds_ratios, table_likelihoods
from scipy import integrate, optimize, special, stats

CELLS = {name: name for name in "abcd"}
ROWS = [
    (1, 10, 15, 10),
    (3, 9, 0, 12),
    (0, 20, 6, 14),
    (0, 9, 0, 9),
    (90, 900, 120, 880),
    (8, 8, 5, 9),
]
TABLES = pd.DataFrame(ROWS, columns=list("abcd"))


def conditional(a, b, c, d, theta):
    k = np.arange(max(0, a - d), a + min(b, c) + 1)
    terms = stats.hypergeom.logpmf(k, a + b + c + d, a + b, a + c) + np.multiply.outer(theta, k)
    return terms[..., a - k[0]] - special.logsumexp(terms, axis=-1)


def test_sample_log_odds_ratios_correct_only_tables_with_zeros():
    table = log_odds_ratios(TABLES, **CELLS)
    assert table.log_or[:2].values == pytest.approx(np.log([10 / 150, 3.5 * 12.5 / (9.5 * 0.5)]))
    assert table.variance[0] == pytest.approx(1 + 0.1 + 1 / 15 + 0.1)


def test_the_pooled_likelihood_against_a_trapezoid_rule():
    theta = np.linspace(-25, 25, 5001)
    likelihoods = np.exp([conditional(*row, theta) for row in ROWS])

    def nll(p):
        return -np.log(likelihoods @ stats.norm.pdf(theta, *p) * 0.01).sum()

    best = optimize.minimize(nll, [0, 1], method="Nelder-Mead", tol=1e-9)
    fit = odds_ratios(TABLES, **CELLS)
    assert [fit.nll, fit.estimate("mean"), fit.estimate("tau")] == pytest.approx(
        [best.fun, *best.x], abs=1e-4
    )
    assert fit.estimate("study_effect")[3] == pytest.approx(fit.estimate("mean"))


def test_one_table_gives_the_conditional_estimate():
    fit = odds_ratios(TABLES[:1], **CELLS, fix={"tau": 0})
    wanted = stats.contingency.odds_ratio([[1, 10], [15, 10]]).statistic
    assert np.exp(fit.estimate("mean")) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("likelihood", ["conditional", "integrated", "profile"])
@pytest.mark.parametrize("row", [0, 1, 4])
def test_each_tables_likelihood(likelihood, row):
    a, b, c, d = ROWS[row]

    def joint(p, theta):
        control = special.expit(special.logit(p) - theta)
        return stats.binom.logpmf(a, a + b, p) + stats.binom.logpmf(c, c + d, control)

    def wanted(theta):
        if likelihood == "conditional":
            return conditional(a, b, c, d, theta)
        if likelihood == "profile":
            options = {"bounds": (0, 1), "options": {"xatol": 1e-10}}
            return -optimize.minimize_scalar(lambda p: -joint(p, theta), **options).fun
        p = np.linspace(0, 1, 20001)
        return np.log(integrate.simpson(np.exp(joint(p, theta)), x=p))

    curve = table_likelihoods(TABLES[row : row + 1], **CELLS, likelihood=likelihood)[0]
    at = [300, 400, 470]
    assert np.diff(curve.log_likelihood[at]) == pytest.approx(
        np.diff([wanted(t) for t in curve.values[at]]), abs=1e-5
    )


def test_zero_cells_leave_ends_open():
    curves = table_likelihoods(TABLES, **CELLS)
    open_ends = [np.isinf(curves[k].intervals()[0]).tolist() for k in range(4)]
    assert open_ends == [[False, False], [False, True], [True, False], [True, True]]
    top = -optimize.minimize_scalar(lambda t: -conditional(*ROWS[0], t)).fun
    assert top - conditional(*ROWS[0], curves[0].intervals()[0]) == pytest.approx(1.92073, abs=1e-3)


@pytest.mark.parametrize("function", [odds_ratios, log_odds_ratios, table_likelihoods])
@pytest.mark.parametrize("bad", [-1, 0.5, np.nan])
def test_bad_counts(function, bad):
    with pytest.raises(pl.DataError, match=r'column "c".*row 2'):
        function(TABLES.assign(c=[1, 1, bad, 1, 1, 1]), **CELLS)


def test_what_tables_cannot_do():
    with pytest.raises(pl.DataError, match="empty margin"):
        odds_ratios(TABLES[3:4], **CELLS)
    with pytest.raises(pl.ModelError, match="simulate"):
        odds_ratios(TABLES, **CELLS).bootstrap(5, seed=1)
