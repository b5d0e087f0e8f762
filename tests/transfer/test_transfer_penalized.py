import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plaice.transfer import penalized
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal
from simulated_sites import covariates, second_differences, simulate


def fit_of(data, **options):
    return penalized(data.response, data.daily, scale=data.scale, **options)


def year_regression(data, ends="zero"):
    """The first site on a constant, the other sites' differences and the covariates."""
    y = data.response
    design = np.column_stack([np.ones(len(y)), y[:, 1:] - y[:, :1], covariates(data)])
    rough = second_differences(data.daily.shape[1], ends)
    return y[:, 0], design, block_diag(np.zeros((y.shape[1] + 1,) * 2), rough.T @ rough)


def stacked_gls(data, cov, smoothing, ends="zero"):
    """Equation 3.4 on the observed responses, and the inverse of its matrix."""
    sites = len(cov)
    year, site = np.nonzero(~np.isnan(data.response))
    design = np.column_stack([np.eye(sites)[site], covariates(data)[year]])
    weighted = np.linalg.solve((year[:, None] == year) * cov[site][:, site], design).T
    penalty = smoothing * np.linalg.inv(cov).sum() * year_regression(data, ends)[2]
    inverse = np.linalg.inv(weighted @ design + penalty)
    return inverse @ weighted @ data.response[year, site], inverse


def coefficients(fit):
    return np.r_[fit.estimate("intercept"), fit.estimate("slope"), fit.estimate("weights")]


@pytest.mark.parametrize("ends", ["zero", "free"])
@pytest.mark.parametrize("days", [12, 60])
def test_estimates_are_the_fixed_point_of_the_iteration(ends, days):
    data, cov = simulate(1, days=days), np.eye(3)
    for _ in range(200):
        beta, _ = stacked_gls(data, cov, 50.0, ends)
        errors = data.response - beta[:3] - (covariates(data) @ beta[3:])[:, None]
        cov = errors.T @ errors / len(errors)
    fit = fit_of(data, smoothing=50, ends=ends)
    assert_allclose(coefficients(fit), beta, atol=1e-8)
    assert_allclose(fit.estimate("site_cov"), cov, rtol=1e-7)
    assert_allclose(fit.residuals(), errors, atol=1e-7)
    assert_allclose(fit.nll, -multivariate_normal(cov=cov).logpdf(errors).sum())


@pytest.mark.parametrize(("days", "smoothing"), [(12, 0.0), (12, 5.0), (60, 500.0)])
def test_errors_and_edf_match_the_dense_regression(days, smoothing):
    data = simulate(2, days=days)
    y, design, penalty = year_regression(data)
    inverse = np.linalg.inv(design.T @ design + smoothing * penalty)
    hat = design @ inverse @ design.T
    variance = np.sum((y - hat @ y) ** 2) / (len(y) - hat.trace())
    sandwich = inverse @ design.T @ design @ inverse
    fit = fit_of(data, smoothing=smoothing)
    assert_allclose(fit.edf, hat.trace())
    assert_allclose(fit.cov(), variance * inverse[4:, 4:], atol=1e-11)
    assert_allclose(fit.cov(kind="sampling"), variance * sandwich[4:, 4:], atol=1e-11)
    assert_allclose(fit.se("slope") ** 2, variance * inverse[3, 3])


def test_one_site_has_the_errors_and_predictions_of_a_plain_regression():
    data, new = simulate(3, sites=1), simulate(4, years=5, sites=1)
    y, design, penalty = year_regression(data)
    inverse = np.linalg.inv(design.T @ design + 3 * penalty)
    beta, rows = inverse @ design.T @ y, year_regression(new)[1]
    fit = fit_of(data, smoothing=3)
    variance = np.sum((y - design @ beta) ** 2) / (len(y) - fit.edf)
    assert_allclose(fit.se("intercept") ** 2, variance * inverse[0, 0])
    predicted = fit.predict(new.daily, scale=new.scale)
    assert_allclose(predicted["estimate"], rows @ beta)
    assert_allclose(predicted["se"] ** 2, variance * (rows @ inverse @ rows.T).diagonal())
    wider = fit.predict(new.daily, scale=new.scale, new_response=True)
    assert_allclose(wider["se"] ** 2, predicted["se"] ** 2 + variance)


def dense_gcv(y, design, penalty):
    hat = design @ np.linalg.solve(design.T @ design + penalty, design.T)
    return np.sum((y - hat @ y) ** 2) / (len(y) - hat.trace()) ** 2


def dense_cv(y, design, penalty):
    total = 0
    for year in range(len(y)):
        rest = np.delete(design, year, 0)
        beta = np.linalg.solve(rest.T @ rest + penalty, rest.T @ np.delete(y, year))
        total += (y[year] - design[year] @ beta) ** 2
    return total


def dense_reml(y, design, penalty):
    fixed, random = design[:, :4], design[:, 4:]
    inverse = np.linalg.inv(np.eye(len(y)) + random @ np.linalg.solve(penalty[4:, 4:], random.T))
    information = fixed.T @ inverse @ fixed
    left = y - fixed @ np.linalg.solve(information, fixed.T @ inverse @ y)
    log_determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
    return (len(y) - 4) * np.log(left @ inverse @ left) + log_determinants


@pytest.mark.parametrize(
    ("rule", "criterion"), [("gcv", dense_gcv), ("cv", dense_cv), ("reml", dense_reml)]
)
def test_smoothing_minimises_its_criterion(rule, criterion):
    data = simulate(5, days=20, sd=1)
    y, design, penalty = year_regression(data)
    best = minimize_scalar(lambda log: criterion(y, design, np.exp(log) * penalty), (3, 5))
    assert_allclose(fit_of(data, smoothing=rule).smoothing, np.exp(best.x), rtol=1e-4)


def test_gcv_takes_the_smoothest_minimum_not_the_lowest():
    passed_over = 0
    for seed in range(15):
        data = simulate(seed, years=30, days=40, sd=1)
        y, design, penalty = year_regression(data)
        grid = np.logspace(-2, 8, 101)
        values = np.array([dense_gcv(y, design, smoothing * penalty) for smoothing in grid])
        last = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]))[-1] + 1
        assert grid[last - 1] < fit_of(data).smoothing < grid[last + 1]
        passed_over += values.argmin() != last
    assert passed_over > 0


def test_a_criterion_without_a_minimum_warns():
    data = simulate(6, sites=1)
    noise = np.random.default_rng(0).normal(size=40)
    design = np.column_stack([np.ones(40), data.daily])
    unrelated = noise - design @ np.linalg.lstsq(design, noise)[0]
    with pytest.warns(RuntimeWarning, match="no local minimum"):
        fit = penalized(unrelated, data.daily)
    assert_allclose(fit.edf, 1, atol=1e-4)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_site_order_and_units_do_not_matter(missing):
    data = simulate(7, missing=missing)
    fit = fit_of(data)
    other = penalized(1e4 * data.response[:, ::-1] + 1e6, data.daily / 1e3, scale=data.scale)
    assert_allclose(other.estimate("weights") / 1e7, fit.estimate("weights"), atol=1e-5)
    assert_allclose(other.se("weights") / 1e7, fit.se("weights"), rtol=1e-4)
    assert_allclose(other.smoothing * 1e6, fit.smoothing, rtol=1e-3)


def test_missing_responses_give_the_maximum_of_the_observed_likelihood():
    data = simulate(8, missing=0.2)
    fit = fit_of(data, smoothing=5)
    cov, errors = fit.estimate("site_cov"), fit.residuals().to_numpy()
    assert_allclose(coefficients(fit), stacked_gls(data, cov, 5)[0], atol=1e-7)

    def nll(cov):
        rows = zip(errors, ~np.isnan(errors), strict=True)
        return -sum(multivariate_normal(cov=cov[o][:, o]).logpdf(e[o]) for e, o in rows)

    assert_allclose(fit.nll, nll(cov))
    for i, j in zip(*np.triu_indices(3), strict=True):
        step = np.zeros((3, 3))
        step[i, j] = step[j, i] = 1e-6
        assert abs(nll(cov + step) - nll(cov - step)) / 2e-6 < 1e-3


def test_errors_with_missing_responses_approach_those_of_known_covariance():
    data = simulate(9, years=600, missing=0.3)
    fit = fit_of(data, smoothing=5)
    expected = np.sqrt(stacked_gls(data, fit.estimate("site_cov"), 5)[1].diagonal())
    found = np.r_[fit.se("intercept"), fit.se("slope"), fit.se("weights")]
    assert_allclose(found, expected, rtol=0.03)
    complete = ~np.isnan(data.response).any(1)
    dropped = penalized(
        data.response[complete], data.daily[complete], scale=data.scale[complete], smoothing=5
    )
    assert (fit.se("weights") < 0.8 * dropped.se("weights")).all()


def test_a_fit_prints_summarises_and_pickles():
    fit = fit_of(simulate(10))
    assert fit.summary().loc["weights[3]", "estimate"] == fit.estimate("weights")[2]
    assert "significant modes" in str(fit)
    copy = pickle.loads(pickle.dumps(fit))
    assert_allclose(copy.bands("bootstrap", seed=1), fit.bands("bootstrap", seed=1))
