"""Comparing fits, and saying what is wrong with one."""

import numpy as np
import plaice as pl
import pytest
from example_models import Y, group_data, group_model, three_effects
from numpy.testing import assert_allclose
from scipy import stats

GROUP, DATA = group_data()
X = np.sin(np.arange(DATA.size))


def regression(columns, y=DATA, groups=False, weights=None, **options):
    m, design = pl.Model(), np.column_stack([np.ones(y.size), *columns])
    mean = design @ m.param("beta", np.zeros(design.shape[1]))
    if groups:
        u = m.random("u", 8)
        m.prior(u, pl.Normal(0, m.param("sd_group", 1.0, lower=0)))
        mean = mean + u[GROUP]
    m.observe("y", pl.Normal(mean, m.param("sd", 1.0, lower=0)), y, weights=weights)
    return m.fit(**options)


def test_the_table_of_nested_regressions():
    table = pl.compare(regression([]), regression([X, X**2]), regression([X]))
    squares = np.array([np.polyfit(X, DATA, k, full=True)[1][0] for k in (0, 2, 1)])
    nll = DATA.size / 2 * (np.log(2 * np.pi * squares / DATA.size) + 1)
    aic = 2 * nll + [4, 8, 6]
    expected = {"nll": nll, "parameters": [2, 4, 3], "aic": aic, "delta_aic": aic - aic.min()}
    expected["p_value"] = [np.nan, stats.chi2.sf(2 * (nll[0] - nll[1]), 2), np.nan]
    assert list(table) == list(expected)
    for column, values in expected.items():
        assert_allclose(table[column], values, atol=1e-8)


def test_fixed_and_tied_elements_are_not_counted():
    options = [{"fix": {"beta": [np.nan, 0, 0]}}, {"tie": {"beta": [0, 1, 1]}}, {}]
    table = pl.compare(*(regression([X, X**2], **each) for each in options))
    assert list(table["parameters"]) == [2, 3, 4]


def test_the_order_of_rows_does_not_matter():
    table = pl.compare(regression([X]), regression([X[::-1]], DATA[::-1]))
    assert_allclose(table["delta_aic"], 0, atol=1e-8)


@pytest.mark.parametrize("other", [DATA + 1e-4, DATA[1:], np.r_[np.nan, DATA[1:]]])
def test_different_data_are_refused(other):
    with pytest.raises(pl.DataError, match="different data"):
        pl.compare(regression([]), regression([], other))


def test_a_row_dropped_by_its_weight_makes_the_data_different():
    with pytest.raises(pl.DataError, match="different data"):
        pl.compare(regression([]), regression([], weights=np.arange(DATA.size) > 3))


def test_reml_fits_need_the_same_fixed_part():
    reml = {"reml": ["beta"]}
    base = regression([X], **reml)
    assert pl.compare(base, regression([X], groups=True, **reml))["p_value"][1] < 0.05
    for columns in [[], [X**2], [2 * X]]:
        with pytest.raises(pl.ModelError, match="fixed parts"):
            pl.compare(base, regression(columns, **reml))
    with pytest.raises(pl.ModelError, match="REML"):
        pl.compare(base, regression([X]))


def test_reml_fits_differ_if_a_covariate_is_shuffled():
    with pytest.raises(pl.ModelError, match="fixed parts"):
        pl.compare(regression([X], reml=["beta"]), regression([X[::-1]], reml=["beta"]))


@pytest.mark.parametrize("fits", [[], [None], [three_effects()]])
def test_only_fits_are_compared(fits):
    with pytest.raises(pl.ModelError, match="fit"):
        pl.compare(*fits)


def failed_diagnosis(m):
    with pytest.warns(pl.ConvergenceWarning):
        return " ".join(m.fit().diagnose())


def test_a_good_fit_has_no_diagnosis():
    assert group_model(GROUP, DATA).fit().diagnose() == []


def test_a_flat_direction_names_only_its_parameters():
    m = pl.Model()
    m.param("unused", 1.0)
    mean = m.param("left", 1.0) + m.param("right", 1.0)
    m.observe("y", pl.Normal(mean, m.param("spread", 1.0, lower=0)), Y)
    text = failed_diagnosis(m)
    assert "flat in unused" in text
    assert "left and right" in text
    assert "spread" not in text


def test_a_curved_ridge_does_not_converge():
    m = pl.Model()
    mean = m.param("left", 1.0) * m.param("right", 1.0)
    m.observe("y", pl.Normal(mean, m.param("spread", 1.0, lower=0)), Y)
    assert "left and right" in failed_diagnosis(m)


def test_separation_runs_to_infinity():
    m = pl.Model()
    beta = m.param("beta", [0.0, 0.0])
    m.observe("y", pl.Binomial(5, logit=beta), [2, 5])
    text = failed_diagnosis(m)
    assert "do not bound beta[1]" in text
    assert "towards infinity" in text
    assert "beta[0]" not in text


def test_a_diagnosis_uses_the_labels_of_the_summary():
    m = pl.Model()
    beta = m.param("beta", np.zeros((2, 2)), labels=[[1, 2], ["control", "treated"]])
    m.observe("y", pl.Binomial(5, logit=beta), [[2, 3], [5, 1]])
    assert "do not bound beta[2, control]" in failed_diagnosis(m)


def test_a_bound_is_named():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0, upper=1.5), 1), Y)
    assert m.fit().diagnose()[0].startswith("mu is at its upper bound 1.5.")


def test_an_uncentred_covariate_gives_a_near_perfect_correlation():
    (sentence,) = regression([2000 + X]).diagnose()
    assert "beta[0] with beta[1]" in sentence
    assert "Centre" in sentence
