"""Models on which automatic differentiation or an optimiser commonly goes wrong."""

import math

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from small_models import SE, Y, one_mean, three_effects

LEAST_SQUARES_NLL = 1.5 * np.log(2 * np.pi) + 1


@pytest.mark.parametrize(
    ("call", "spelling"),
    [
        (lambda a: 1 if a > 0 else 2, "np.where"),
        (lambda a: max(a, 0), "np.maximum"),
        (math.exp, "np.exp"),
    ],
)
def test_a_branch_is_never_frozen_at_the_start(call, spelling):
    with pytest.raises(pl.PlaiceError, match=spelling):
        call(pl.Model().param("a", 1.0))


def test_where_changes_branch_during_the_fit():
    fit = one_mean(lambda a: np.where(a > 0, a, 2 * a), -4, a=1.0).fit()
    assert (fit.estimate("a"), fit.se("a")) == approx((-2, 0.5))


def test_a_power_of_zero_has_a_derivative():
    fit = one_mean(lambda b: np.arange(3) ** b, [0, 1, 4], b=1.0).fit()
    assert (fit.estimate("b"), fit.se("b")) == approx((2, 0.360674))  # se 1 / (4 log 2)


def test_a_branch_not_taken_adds_no_nan():
    m = pl.Model()
    a = m.param("a", 1.0)
    m.add(np.where(a > 0, np.sqrt(a), a))
    value, gradient = m.objective().value_and_grad([-1])
    assert (value, *gradient) == (1, -1)


@pytest.mark.parametrize("columns", [2, 30])
@pytest.mark.parametrize("integrated", [False, True])
def test_a_missing_response_may_have_missing_covariates(columns, integrated):
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(400, columns)), rng.normal(size=400)
    design[0] = y[0] = np.nan
    fit = one_mean(lambda b: design @ b, y, b=np.zeros(columns)).fit(reml=["b"] * integrated)
    assert_allclose(fit.estimate("b"), np.linalg.lstsq(design[1:], y[1:])[0], atol=1e-6)


def test_an_empty_class_of_probability_zero():
    m = pl.Model()
    p = m.param("p", 0.5, lower=0, upper=1)
    m.observe("y", pl.Multinomial(3, np.stack([p, 1 - p, 0])), [1, 2, 0])
    fit = m.fit()
    assert (fit.estimate("p"), fit.nll) == approx((1 / 3, np.log(9 / 4)))


@pytest.mark.parametrize(
    ("distribution", "y", "expected"),
    [
        (lambda a: pl.NegativeBinomial(a, 1e15 * a), 1, -1),
        (lambda a: pl.Binomial(1, logit=800 * a), 0, -800),
        (lambda a: pl.Censored(pl.Normal(a - 1, a), upper=40), 40, -804.608442),
    ],
)
def test_limits_have_finite_gradients(distribution, y, expected):
    m = pl.Model()
    m.observe("y", distribution(m.param("a", 1.0)), y)
    value, gradient = m.objective().value_and_grad([1])
    assert -value == approx(expected, rel=1e-9)
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e12])
def test_units_do_not_matter(unit):
    m = pl.Model()
    mean = np.exp(m.param("a", 0.0) + m.param("b", 0.0) * unit * np.array([0, 0, 1, 1]))
    m.observe("y", pl.Poisson(mean), [1, 3, 7, 9])
    fit = m.fit()
    assert fit.estimate("b") * unit == approx(np.log(4))
    assert fit.se("b") * unit == approx(np.sqrt(1 / 4 + 1 / 16))


def test_a_singular_hessian_is_explained():
    with pytest.warns(pl.ConvergenceWarning):
        fit = one_mean(lambda a, b: a + b, a=1.0, b=1.0).fit()
    assert not fit.converged
    assert fit.nll == approx(LEAST_SQUARES_NLL)
    assert not np.isfinite([fit.se("a"), fit.se("b")]).any()
    assert "a and b" in " ".join(fit.diagnose())


def test_a_variance_of_zero():
    m = pl.Model()
    sd_group, sd = m.param("sd_group", 1.0, lower=0), m.param("sd", 1.0, lower=0)
    u = m.random("u", (3, 1))
    m.prior(u, pl.Normal(0, sd_group))
    m.observe("y", pl.Normal(m.param("mean", 1.0) + u, sd), [[1, 3]] * 3)
    fit = m.fit()
    assert (fit.estimate("mean"), fit.estimate("sd")) == approx((2, 1), rel=1e-5)
    assert fit.se("mean") == approx(6**-0.5, rel=1e-5)
    assert fit.estimate("sd_group") < 1e-3
    assert fit.nll == approx(3 * np.log(2 * np.pi) + 3)
    assert "sd_group is at its lower bound" in " ".join(fit.diagnose())


def test_nothing_left_to_estimate():
    fit = one_mean(lambda mu: mu, mu=1.0).fit(fix={"mu": 2})
    assert (fit.nll, fit.aic) == approx((LEAST_SQUARES_NLL, 2 * LEAST_SQUARES_NLL))
    assert "mu" in str(fit)


def test_bias_correction_without_effects_changes_nothing():
    fit = one_mean(lambda mu: mu, mu=1.0).fit()
    assert fit.estimate("mu", bias_correct=True) == fit.estimate("mu")


def test_errors_of_a_long_report_need_no_covariance():
    m, mu, _ = three_effects()
    m.report("long", mu * np.arange(500_000))
    assert_allclose(m.fit().se("long"), SE * np.arange(500_000), rtol=1e-6)


def walk(y, states):
    m = pl.Model()
    u = m.random("u", len(y))
    m.prior(np.diff(np.append(0, u)) if states else u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(u if states else np.cumsum(u), 1), y)
    return m.fit()


@pytest.mark.parametrize("states", [False, True])
def test_a_walk_by_steps_or_by_states(states):
    assert walk(Y, states).nll == approx(5.231598)


def test_a_needlessly_dense_hessian_is_pointed_out():
    y = np.random.default_rng(0).normal(size=2000)
    dense, banded = walk(y, states=False), walk(y, states=True)
    assert dense.nll == approx(banded.nll, rel=1e-9)
    assert "dense" in " ".join(dense.diagnose())
    assert banded.diagnose() == []


def test_a_value_does_not_depend_on_earlier_calls():
    objective = one_mean(np.sqrt, a=1.0).objective()
    before = objective.value([4])
    assert not np.isfinite(objective.value([-1]))
    assert objective.value([4]) == before == approx(LEAST_SQUARES_NLL)


def test_the_mode_recovers_from_wild_points():
    m = pl.Model()
    u = m.random("u", 3)
    m.prior(u, pl.Normal(0, m.param("sd", 1.0)))
    m.observe("y", pl.Poisson(np.exp(m.param("mu", 1.0) + u)), Y)
    objective = m.objective()
    before = np.hstack(objective.value_and_grad([1, 1]))
    for wild in ([-1, 0], [1e3, 600], [1, np.nan], [1e-9, -300]):
        objective.value_and_grad(wild)
        assert_allclose(np.hstack(objective.value_and_grad([1, 1])), before, rtol=1e-8)


def test_a_refit_leaves_the_fit_unchanged():
    fit = three_effects()[0].fit()

    def numbers():
        return np.hstack([fit.nll, *(f(x) for f in (fit.estimate, fit.se) for x in ("u", "y"))])

    before = numbers()
    assert fit.refit({"y": 10 * Y}).estimate("mu") == approx(20)
    assert_array_equal(numbers(), before)
