import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice.transfer import compare_structures, mixed, penalized
from scipy.linalg import block_diag, cho_factor, cho_solve, toeplitz
from scipy.optimize import minimize
from simulated_sites import covariates, second_differences, simulate

DAYS, SMOOTHING = 3, 0.2


def from_root(entries, size):
    root = np.zeros((size, size))
    root[np.tril_indices(size)] = entries
    return root @ root.T


# The starting values of each structure, and its covariance.
STRUCTURES = {
    "scalar": ([0.3], lambda p, mean: p[0] ** 2 * np.eye(DAYS)),
    "multiplicative": ([0.3], lambda p, mean: np.diag((p[0] * mean) ** 2)),
    "diagonal": ([0.3] * DAYS, lambda p, mean: np.diag(p**2)),
    "ar1": ([0.3, 0], lambda p, mean: p[0] ** 2 * toeplitz(np.tanh(p[1]) ** np.arange(DAYS))),
    "general": ([0.3, 0, 0.3, 0, 0, 0.3], lambda p, mean: from_root(p, DAYS)),
}


class Dense:
    """Model 4.1 with all observed responses in one normal vector."""

    def __init__(self, data, structure, random=False):
        self.sites, self.random = data.response.shape[1], random
        year, self.site = np.nonzero(~np.isnan(data.response))
        self.y, self.same_year = data.response[year, self.site], year[:, None] == year
        self.rows = np.column_stack([np.ones(len(year)), covariates(data)[year]])
        first, self.structure = STRUCTURES[structure]
        root = 0.4 * np.eye(self.sites)[np.tril_indices(self.sites)]
        parts = [[1] if random else range(self.sites), [0.5, *data.weights], root, first]
        parts.append([0.5, 0.5] if random else [])
        self.start, self.cuts = np.concatenate(parts), np.cumsum([len(p) for p in parts])[:-1]

    def pieces(self, x):
        levels, shared, root, spread, sds = np.split(x, self.cuts)
        between = block_diag(
            np.diag(sds**2 if self.random else [0, 0]), self.structure(spread, shared[1:])
        )
        omega = from_root(root, self.sites)
        cov = (self.site[:, None] == self.site) * (self.rows @ between @ self.rows.T)
        cov += self.same_year * omega[self.site][:, self.site]
        errors = self.y - np.resize(levels, self.sites)[self.site] - self.rows[:, 1:] @ shared
        return shared[1:], between, omega, cho_factor(cov), errors

    def nll(self, x):
        weights, _, omega, factor, errors = self.pieces(x)
        roughness = np.sum((second_differences(DAYS) @ weights) ** 2)
        squares = (
            errors @ cho_solve(factor, errors) + SMOOTHING * np.linalg.inv(omega).sum() * roughness
        )
        return np.log(factor[0].diagonal()).sum() + (squares + len(errors) * np.log(2 * np.pi)) / 2

    def check(self, fit):
        best = minimize(self.nll, self.start, method="BFGS", options={"gtol": 1e-4})
        weights, between, _, factor, errors = self.pieces(best.x)
        assert fit.converged
        assert_allclose(fit.nll, best.fun, atol=1e-6)
        assert_allclose(fit.estimate("weights"), weights, atol=1e-4)
        scores = np.eye(self.sites)[self.site].T * cho_solve(factor, errors) @ self.rows
        assert_allclose(fit.estimate("site_weights"), weights + scores @ between[:, 2:], atol=1e-4)
        return between


def fit_of(data, **options):
    return mixed(data.response, data.daily, scale=data.scale, **options)


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("structure", ["scalar", "multiplicative", "diagonal", "ar1"])
def test_the_optimum_is_that_of_the_dense_likelihood(structure, missing):
    data = simulate(1, years=20, sites=4, days=DAYS, site_sd=0.4, missing=missing)
    fit = fit_of(data, structure=structure, smoothing=SMOOTHING)
    between = Dense(data, structure).check(fit)
    unit = fit.estimate("weights") if structure == "multiplicative" else np.ones(DAYS)
    assert_allclose(fit.estimate("sd_weights") * unit, between.diagonal()[2:] ** 0.5, atol=1e-3)


def test_the_general_optimum_is_that_of_the_dense_likelihood():
    data = simulate(2, years=18, sites=9, days=DAYS, site_sd=0.4)
    fit = fit_of(data, structure="general", smoothing=SMOOTHING)
    between = Dense(data, "general").check(fit)
    assert_allclose(fit.estimate("weights_cov"), between[2:, 2:], atol=1e-4)


def test_random_intercepts_and_slopes_match_the_dense_likelihood():
    data = simulate(3, years=20, sites=4, days=DAYS, relative_sd=0.4)
    data.response += np.outer(data.scale, [-1, 1, 0, 0.5])
    fit = fit_of(data, smoothing=SMOOTHING, random_intercept=True, random_slope=True)
    between = Dense(data, "multiplicative", random=True).check(fit)
    sds = [fit.estimate("sd_intercept"), fit.estimate("sd_slope")]
    assert_allclose(sds, between.diagonal()[:2] ** 0.5, rtol=1e-3)


@pytest.mark.parametrize("ends", ["zero", "free"])
@pytest.mark.parametrize("structure", ["scalar", "multiplicative"])
def test_it_tends_to_penalized_as_the_site_variance_vanishes(structure, ends):
    data = simulate(4, relative_sd=0.1)
    common = penalized(data.response, data.daily, scale=data.scale, ends=ends)
    fit = fit_of(data, structure=structure, ends=ends, fix={"sd_weights": 1e-6})
    assert fit.smoothing == common.smoothing
    for name in ("intercept", "slope", "weights", "site_cov"):
        assert_allclose(fit.estimate(name), common.estimate(name), atol=1e-6)
    assert_allclose(fit.estimate("site_weights")[1], common.estimate("weights"), atol=1e-6)


def test_it_recovers_simulated_truth_with_honest_errors():
    scores, site_scores, sds = [], [], []
    for seed in range(12):
        data = simulate(seed, years=60, sites=6, relative_sd=0.2)
        fit = fit_of(data)
        sds.append(fit.estimate("sd_weights"))
        scores.append((fit.estimate("weights") - data.weights) / fit.se("weights"))
        errors = fit.estimate("site_weights") - data.site_weights
        site_scores.append(errors / fit.se("site_weights"))
    assert_allclose(np.mean(sds), 0.2, atol=0.03)
    assert_allclose([np.std(scores), np.std(site_scores)], 1, atol=0.2)
    predicted = fit.predict(data.daily, scale=data.scale)["estimate"].unstack()
    assert_allclose(predicted, data.response - fit.residuals())


def test_the_comparison_prefers_the_true_structure_and_explains_refusals():
    data = simulate(5, years=18, sites=5, days=12, sd=0.1, relative_sd=0.02)
    refused = compare_structures(data.response, data.daily, scale=data.scale, structures="general")
    assert "need 19 complete years" in refused.loc["general", "note"]
    data = simulate(5, years=60, sites=5, relative_sd=0.3)
    names = ["scalar", "ar1", "multiplicative"]
    table = compare_structures(data.response, data.daily, scale=data.scale, structures=names)
    assert table["delta_aic"].idxmin() == "multiplicative"
    assert table.loc["common", "nll"] > table.loc["scalar", "nll"] >= table.loc["ar1", "nll"]


def test_general_is_refused_where_its_likelihood_is_unbounded():
    with pytest.raises(pl.DataError, match="unbounded"):
        fit_of(simulate(6, years=16), structure="general")


@pytest.mark.parametrize("structure", ["general", "diagonal"])
def test_a_structure_that_the_data_cannot_determine_is_named(structure):
    with pytest.warns(RuntimeWarning, match=f'cannot determine (a|the) "{structure}"'):
        fit_of(simulate(7, site_sd=0.02), structure=structure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structure": "full"}, "structure"),
        ({"fix": {"weights": 0}}, "fix"),
        ({"random_slope": True}, "scale"),
        ({"random_intercept": "no"}, "True or False"),
    ],
)
def test_bad_options_are_named(options, message):
    data = simulate(8)
    with pytest.raises(pl.ModelError, match=message):
        mixed(data.response, data.daily, **options)
