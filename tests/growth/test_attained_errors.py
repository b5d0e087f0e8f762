"""Small-sample errors and residuals, against their definitions on the fish."""

import numpy as np
import plaice as pl
import pytest
from dense_attained import COLUMNS, Dense, simulated_fish, variances
from numpy.testing import assert_allclose
from plaice.growth import size_attained
from scipy.stats import ttest_1samp

FISH = simulated_fish(3, fish=80)


def slopes(theta, part):
    """Central differences in sd, sd_year and rho."""
    steps = 1e-4 * np.eye(len(theta))
    return [(part(Dense(FISH, *theta + h)) - part(Dense(FISH, *theta - h))) / 2e-4 for h in steps]


def inverse_information(p, v_slopes):
    return np.linalg.inv([[np.trace(p @ a @ p @ b) / 2 for a in v_slopes] for b in v_slopes])


@pytest.mark.parametrize("year_effects", ["iid", "ar1"])
def test_kackar_harville(year_effects):
    fit = size_attained(FISH, **COLUMNS, year_effects=year_effects)
    theta = variances(fit)
    dense = Dense(FISH, *theta)
    known = np.diag(dense.g - dense.predictor @ dense.z @ dense.g)
    d = slopes(theta, lambda one: one.predictor)
    w = inverse_information(dense.inverse, slopes(theta, lambda one: one.v))
    extra = sum(w[i, j] * np.diag(d[i] @ dense.v @ d[j].T) for i, j in np.ndindex(w.shape))
    assert_allclose(fit.kackar_harville()["se"], np.sqrt(known + extra), 1e-5)


def test_known_variances_need_no_correction():
    fit = size_attained(FISH, **COLUMNS, reml=True, fix={"sd": 3, "sd_year": 4})
    assert_allclose(fit.kackar_harville()["se"], fit.se("year_effect"), 1e-6)
    table = fit.kenward_roger()
    assert_allclose(table["se"][:4], fit.se("increment"), 1e-6)
    assert np.isinf(table["df"]).all()
    assert_allclose(table["upper"][:4], fit.confint("increment")[:, 1], 1e-6)


@pytest.mark.parametrize("year_effects", ["iid", "ar1"])
def test_kenward_roger_by_the_papers_formulas(year_effects):
    fit = size_attained(FISH, **COLUMNS, reml=True, year_effects=year_effects)
    dense, v_slopes = Dense(FISH, *variances(fit)), slopes(variances(fit), lambda one: one.v)
    w, phi = inverse_information(dense.q, v_slopes), dense.phi
    weighted, pairs = dense.inverse @ dense.x, list(np.ndindex(w.shape))
    p = [-weighted.T @ v @ weighted for v in v_slopes]
    q = {
        (i, j): weighted.T @ v_slopes[i] @ dense.inverse @ v_slopes[j] @ weighted for i, j in pairs
    }
    adjusted = phi + 2 * phi @ sum(w[i, j] * (q[i, j] - p[i] @ phi @ p[j]) for i, j in pairs) @ phi

    table = fit.kenward_roger()
    for row, contrast in enumerate([*np.eye(4), *np.tri(4)]):
        theta = np.outer(contrast, contrast) / (contrast @ phi @ contrast)
        parts = [theta @ phi @ one @ phi for one in p]
        a1 = sum(w[i, j] * np.trace(parts[i]) * np.trace(parts[j]) for i, j in pairs)
        a2 = sum(w[i, j] * np.trace(parts[i] @ parts[j]) for i, j in pairs)
        b, g = (a1 + 6 * a2) / 2, (2 * a1 - 5 * a2) / (3 * a2)
        c1, c2, c3 = np.array([g, 1 - g, 3 - g]) / (3 + 2 * (1 - g))
        rho = (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b)) * (1 - a2) ** 2
        expected = [np.sqrt(contrast @ adjusted @ contrast), 4 + 3 / (rho - 1)]
        assert_allclose(table.iloc[row][["se", "df"]], expected, 1e-5)


def test_kenward_roger_is_exact_for_a_balanced_one_way_design():
    rng = np.random.default_rng(0)
    lengths = rng.normal(50, 4, (6, 1)) + rng.normal(0, 2, (6, 5))
    data = {"length": lengths.ravel(), "age": 1, "year": np.repeat(np.arange(6), 5)}
    row = size_attained(data, **COLUMNS, reml=True).kenward_roger().loc["increment[1]"]
    exact = ttest_1samp(lengths.mean(axis=1), 0).confidence_interval()
    assert_allclose(row[["df", "lower", "upper"]], [5, *exact], 1e-5)


def test_kenward_roger_needs_reml():
    with pytest.raises(pl.ModelError, match="reml=True"):
        size_attained(FISH, **COLUMNS).kenward_roger()


def test_residuals():
    fit = size_attained(FISH, **COLUMNS)
    dense, table = Dense(FISH, *variances(fit)), fit.residual_table()
    conditional = dense.r @ dense.q @ dense.y
    assert_allclose(table["marginal"], dense.y - dense.x @ dense.beta, atol=1e-4)
    assert_allclose(table["conditional"], conditional, atol=1e-4)
    assert_allclose(table["standardized"], conditional / np.sqrt(np.diag(dense.r)), atol=1e-4)
    spread = np.sqrt(np.diag(dense.r @ dense.q @ dense.r))
    assert_allclose(table["studentized"], conditional / spread, atol=1e-4)
