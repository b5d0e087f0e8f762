"""Loops over scalars are batched into arrays, and must keep the value of their array form."""

import numpy as np
import plaice as pl
import pytest

RNG = np.random.default_rng(1)
GROUP = RNG.integers(40, size=300)
X = RNG.choice([0.0, 1.0, -1.0, 0.3, 2.5], size=300)  # some simplify, so the copies differ
Y = RNG.poisson(np.exp(0.3 * X + RNG.normal(0, 0.5, 40)[GROUP])).astype(float)


def arrays(m, slope, sd, u):
    m.prior(u, pl.Normal(0, sd))
    m.observe("y", pl.Poisson(np.exp(slope * X + u[GROUP])), Y)


def running_total(m, slope, sd, u):
    total = sum(pl.Normal(0, sd).logpdf(effect) for effect in u)
    for x, group, y in zip(X, GROUP, Y, strict=True):
        total += pl.Poisson(np.exp(slope * x + u[group])).logpdf(y)
    m.add(total)


def statement_for_each_row(m, slope, sd, u):
    for effect in u:
        m.prior(effect, pl.Normal(0, sd))
    for row, y in enumerate(Y):
        m.observe(f"y{row}", pl.Poisson(np.exp(slope * X[row] + u[GROUP[row]])), y)


def stacked(m, slope, sd, u):
    m.prior(u, pl.Normal(0, sd))
    means = [np.exp(slope * x + u[group]) for x, group in zip(X, GROUP, strict=True)]
    m.observe("y", pl.Poisson(np.stack(means)), Y)


def short_arrays_of_unequal_length(m, slope, sd, u):
    for group in range(40):
        rows = group == GROUP
        prior = pl.Normal(0, sd).logpdf(np.concatenate([u[group : group + 1], [0.0]]))[0]
        m.add(prior + pl.Poisson(np.exp(slope * X[rows] + u[group])).logpdf(Y[rows]).sum())


def fitted(state):
    m = pl.Model()
    state(m, m.param("slope", 0.0), m.param("sd", 1.0, lower=0), m.random("u", shape=40))
    return m.fit()


@pytest.mark.parametrize(
    "state", [running_total, statement_for_each_row, stacked, short_arrays_of_unequal_length]
)
def test_a_loop_fits_as_its_array_form(state):
    found, wanted = fitted(state), fitted(arrays)
    assert found.nll == pytest.approx(wanted.nll, abs=1e-10)
    np.testing.assert_allclose(found.se("u"), wanted.se("u"), rtol=1e-6)


def test_a_branch_not_taken_stays_out_of_a_batched_gradient():
    m = pl.Model()
    a = m.param("a", np.linspace(-1, 1, 40))
    m.add(sum(np.where(x > 0, np.sqrt(x), x) for x in a))
    objective = m.objective()
    x = objective.x0
    value, gradient = objective.value_and_grad(x)
    assert value == pytest.approx(-np.where(x > 0, np.sqrt(abs(x)), x).sum())
    np.testing.assert_allclose(gradient, -np.where(x > 0, 0.5 / np.sqrt(abs(x)), 1))
