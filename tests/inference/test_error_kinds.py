"""Standard errors, the joint precision and REML, against dense algebra."""

import pickle

import numpy as np
import plaice as pl
import pytest
from example_models import Y, group_data, group_model, hessian, jacobian, normal_nll, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

KINDS = ["prediction", "sampling", "zheng_cadigan", "conditional"]
NAMES = ["start", "slope", "sd_step", "sd", "x"]
STEPS = 12
TIME = np.repeat(np.arange(STEPS), 3)[3:]  # the first level is never observed
Z, COVARIATE = np.eye(STEPS)[TIME], np.cos(np.arange(TIME.size))
RNG = np.random.default_rng(2)
SERIES = RNG.normal(2 + RNG.normal(size=STEPS).cumsum()[TIME] + COVARIATE, 0.7)


@pytest.fixture(scope="module")
def walk():
    m = pl.Model()
    start, slope = m.param("start", 0.0), m.param("slope", 0.0)
    sd_step, sd = m.param("sd_step", 1.0, lower=0), m.param("sd", 1.0, lower=0)
    x = m.random("x", STEPS)
    m.prior(x[0], pl.Normal(start, sd_step))
    m.prior(x[1:], pl.Normal(x[:-1], sd_step))
    m.observe("y", pl.Normal(x[TIME] + slope * COVARIATE, sd), SERIES)
    return m.fit(threads=1)


def dense_walk(theta):
    """The nll, the effects' mode, and their covariances given the data and under the model."""
    start, slope, sd_step, sd = theta
    prior = sd_step**2 * (np.minimum.outer(np.arange(STEPS), np.arange(STEPS)) + 1)
    residual = SERIES - start - slope * COVARIATE
    posterior = np.linalg.inv(np.linalg.inv(prior) + Z.T @ Z / sd**2)
    nll = normal_nll(residual, Z @ prior @ Z.T + sd**2 * np.eye(TIME.size))
    return nll, start + posterior @ Z.T @ residual / sd**2, posterior, prior


def dense_covariance(fit, kind):
    theta = np.array([fit.estimate(name) for name in NAMES[:4]])
    v = np.linalg.inv(hessian(lambda t: dense_walk(t)[0], theta))
    j, d = jacobian(lambda t: dense_walk(t)[1], theta), np.outer(np.ones(STEPS), [1, 0, 0, 0])
    posterior, prior = dense_walk(theta)[2:]
    v, effects, cross = {
        "conditional": (0 * v, posterior, 0 * j),
        "prediction": (v, posterior + j @ v @ j.T, j @ v),
        "zheng_cadigan": (v, prior - posterior + j @ v @ j.T, j @ v),
        "sampling": (v, prior - posterior + d @ v @ d.T - (d - j) @ v @ (d - j).T, d @ v),
    }[kind]
    return np.block([[v, cross.T], [cross, effects]])


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_covariance(walk, kind):
    expected = dense_covariance(walk, kind)
    assert_allclose(walk.cov(*NAMES, kind=kind), expected, rtol=1e-4, atol=1e-6)
    errors = np.hstack([walk.se(name, kind=kind) for name in NAMES])
    assert_allclose(errors, np.sqrt(expected.diagonal()), rtol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "expression",
    [
        lambda start, sd, x: np.exp(x / 5) * sd,
        lambda start, sd, x: x[6:] - x[5::-1] + start,
        lambda start, sd, x: np.cumsum(x) / sd,
        lambda start, sd, x: np.stack([x.mean() - start, sd**2]),
    ],
)
def test_an_expression_written_after_the_fit(walk, kind, expression):
    point = np.hstack([walk.estimate(name) for name in NAMES])
    slopes = jacobian(lambda p: expression(p[0], p[3], p[4:]), point)
    expected = slopes @ dense_covariance(walk, kind) @ slopes.T
    quantity = expression(walk["start"], walk["sd"], walk["x"])
    assert_allclose(walk.estimate(quantity), expression(point[0], point[3], point[4:]))
    assert_allclose(walk.cov(quantity, kind=kind), expected, rtol=2e-4, atol=1e-5)
    assert_allclose(walk.se(quantity, kind=kind) ** 2, expected.diagonal(), rtol=2e-4, atol=1e-9)


def test_wald_limits(walk):
    z, sd = np.array([-1.6448536269514722, 1.6448536269514722]), walk.estimate("sd")
    assert_allclose(walk.confint("sd", level=0.9), sd * np.exp(z * walk.se("sd") / sd))
    assert_allclose(
        walk.confint(walk["sd"] ** 2, level=0.9), sd**2 + z * 2 * sd * walk.se("sd"), rtol=1e-9
    )


def test_an_expression_of_another_model_is_refused(walk):
    with pytest.raises(pl.ModelError, match="another model"):
        walk.se(three_effects().fit()["mu"] * 2)


@pytest.mark.parametrize("kind", ["sampling", "zheng_cadigan"])
@pytest.mark.parametrize("prior", ["none", "walk", "added", "reml"])
def test_sampling_errors_need_a_proper_prior(kind, prior):
    m = pl.Model()
    mu, u = m.param("mu", 0.0), m.random("u", 3)
    if prior == "added":
        m.add(pl.Normal(0, 1).logpdf(u))
    elif prior != "none":
        m.prior(u, pl.RandomWalk(1.0) if prior == "walk" else pl.Normal(0, 1))
    m.observe("y", pl.Normal(u, 1), Y)
    m.observe("z", pl.Normal(mu + u, 1), Y)
    fit = m.fit(reml=["mu"] if prior == "reml" else None)
    assert np.isfinite(fit.se("u")).all()
    with pytest.raises(pl.ModelError, match="density"):
        fit.se("u", kind=kind)


def unconstrained_covariance(fit):
    scale = np.r_[1, 1, fit.estimate("sd_step"), fit.estimate("sd"), np.ones(STEPS)]
    return dense_covariance(fit, "prediction") / np.outer(scale, scale)


def test_the_joint_precision_inverts_the_prediction_covariance(walk):
    precision = walk.precision().toarray()
    assert_allclose(np.linalg.inv(precision), unconstrained_covariance(walk), rtol=1e-4, atol=1e-6)
    assert not np.triu(precision[4:, 4:], 2).any()


def test_samples_have_that_covariance(walk):
    draws = walk.sample(20_000, seed=1)
    rows = np.c_[
        draws["start"], draws["slope"], np.log(draws["sd_step"]), np.log(draws["sd"]), draws["x"]
    ]
    centre = np.hstack([walk.estimate(name) for name in NAMES])
    centre[2:4] = np.log(centre[2:4])
    white = np.linalg.solve(np.linalg.cholesky(unconstrained_covariance(walk)), (rows - centre).T)
    assert_allclose(white.mean(axis=1), 0, atol=0.03)
    assert_allclose(np.cov(white), np.eye(len(white)), atol=0.04)
    assert_array_equal(walk.sample(3, seed=1)["x"], draws["x"][:3])
    assert (walk.sample(3, seed=2)["x"] != draws["x"][:3]).all()


def test_a_parameter_at_its_bound_is_held_in_samples():
    fit = group_model(np.repeat([0, 1, 2], 2), np.tile([1.0, 3.0], 3)).fit()
    draws = fit.sample(4000, seed=1)
    assert draws["sd_group"].max() < 1e-3
    assert draws["mu"].std() == pytest.approx(np.sqrt(1 / 6), rel=0.04)
    assert np.isinf(fit.precision().diagonal()[:3]).tolist() == [False, True, False]


def test_reml_against_the_restricted_likelihood():
    group, y = (values[3:] for values in group_data())
    x = np.c_[np.ones(y.size), np.sin(np.arange(y.size))]

    def solve(sds):
        cov = sds[0] ** 2 * (group[:, None] == group) + sds[1] ** 2 * np.eye(y.size)
        information = x.T @ np.linalg.solve(cov, x)
        beta = np.linalg.solve(information, x.T @ np.linalg.solve(cov, y))
        nll = normal_nll(y - x @ beta, cov) + np.linalg.slogdet(information / (2 * np.pi))[1] / 2
        return nll, beta, np.linalg.inv(information)

    m = pl.Model()
    beta, sds, u = m.param("beta", [0, 0]), m.param("sds", [1, 1], lower=0), m.random("u", 8)
    m.prior(u, pl.Normal(0, sds[0]))
    m.observe("y", pl.Normal(x @ beta + u[group], sds[1]), y)
    fit = m.fit(reml=["beta"])
    best = minimize(lambda s: solve(s)[0], [1, 1], method="Nelder-Mead", tol=1e-9).x
    nll, coefficients, known = solve(best)
    assert fit.nll == pytest.approx(nll, abs=1e-8)
    assert_allclose(fit.estimate("sds"), best, rtol=1e-5)
    assert_allclose(fit.estimate("beta"), coefficients, rtol=1e-5)
    assert_allclose(fit.cov("beta", kind="conditional"), known, rtol=1e-4)
    v, j = (
        np.linalg.inv(hessian(lambda s: solve(s)[0], best)),
        jacobian(lambda s: solve(s)[1], best),
    )
    assert_allclose(fit.cov("beta"), known + j @ v @ j.T, rtol=1e-4)


def test_reml_without_random_effects_divides_by_the_degrees_of_freedom():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0), m.param("sd", 2.0, lower=0)), Y)
    assert m.fit(reml=["mu"]).estimate("sd") == pytest.approx(Y.std(ddof=1))


def test_a_fit_with_nothing_to_estimate_does_everything():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 1.0), 1), Y)
    fit = m.fit(fix={"mu": 2})
    assert (fit.nll, fit.aic) == pytest.approx((3.756816, 7.513631), abs=1e-6)
    assert "mu" in str(fit)
    assert m.fit().estimate("mu", bias_correct=True) == m.fit().estimate("mu")
    assert [fit.se("mu", kind=kind) for kind in KINDS] == [0] * 4
    assert fit.precision().shape == (0, 0)
    assert_array_equal(fit.sample(2, seed=1)["mu"], [2, 2])
    assert_array_equal(fit.residuals("y", kind="osa"), Y - 2)
    for method in ["wald", "profile", "bootstrap"]:
        assert_array_equal(fit.confint("mu", method=method, n=5, seed=1), [2, 2])
    assert pickle.loads(pickle.dumps(fit)).nll == fit.nll == m.fit(fix={"mu": 2}, quadrature=5).nll


def test_a_long_report_needs_no_covariance_and_pickles_small():
    m = three_effects()
    m.report("long", m.fit()["mu"] * np.arange(50_000))
    fit = m.fit()
    assert_allclose(fit.se("long"), np.sqrt(2 / 3) * np.arange(50_000), rtol=1e-6)
    assert len(pickle.dumps(fit)) < 2e6


def test_many_effects_get_every_kind_without_a_dense_matrix():
    size = 200_000  # a dense matrix would take 320 GB
    m = pl.Model()
    mu, u = m.param("mu", 0.0), m.random("u", size)
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(mu + u, 1), np.random.default_rng(1).normal(size=size))
    fit = m.fit(threads=1)
    for kind, sign in zip(KINDS, [1, -1, 1, 0], strict=True):
        assert_allclose(fit.se("u", kind=kind) ** 2, (1 + sign / size) / 2, rtol=1e-8)


@pytest.mark.parametrize("effects", ["walk", "groups"])
def test_errors_match_the_spread_over_replicates(effects):
    """The variances are known, so the formulas are exact; the replicates are NumPy's own."""
    rng, size, count = np.random.default_rng(1), 6, 1500
    index = np.repeat(np.arange(size), 5)
    m = pl.Model()
    mu, u = m.param("mu", 0.0), m.random("u", size)
    truth = rng.normal(size=(count, size))
    if effects == "walk":
        truth = truth.cumsum(axis=1)
        m.prior(u[0], pl.Normal(mu, 1))
        m.prior(u[1:], pl.Normal(u[:-1], 1))
    else:
        m.prior(u, pl.Normal(0, 1))
    data = rng.normal(truth[:, index])
    m.observe("y", pl.Normal(u[index] + (0 if effects == "walk" else mu), 1), data[0])
    fit = m.fit(threads=1)
    estimates = np.array([fit.refit({"y": y}).estimate("u") for y in data])
    tolerance = 3 / np.sqrt(2 * count)
    assert_allclose((estimates - truth).std(axis=0), fit.se("u"), rtol=tolerance)
    assert_allclose(estimates.std(axis=0), fit.se("u", kind="sampling"), rtol=tolerance)
    if effects == "groups":
        assert (fit.se("u", kind="zheng_cadigan") > 1.1 * estimates.std(axis=0)).all()
