"""Small models of simulated data, and the dense calculations that they are checked against."""

import numpy as np
import plaice as pl

Y = np.array([1.0, 2.0, 3.0])


def three_effects():
    """y ~ Normal(mu + u, 1) with standard normal u: mu is 2, with variance 2/3."""
    m = pl.Model()
    mu, u = m.param("mu", 1.0), m.random("u", 3)
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(mu + u, 1), Y)
    return m


def group_data(groups=8, each=5, seed=1):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), each)
    return group, rng.normal(3 + rng.normal(size=groups)[group])


def group_model(group, y):
    m = pl.Model()
    mu, u = m.param("mu", 1.0), m.random("u", group.max() + 1)
    m.prior(u, pl.Normal(0, m.param("sd_group", 1.0, lower=0)))
    m.observe("y", pl.Normal(mu + u[group], m.param("sd", 1.0, lower=0)), y)
    return m


def count_model(group, y):
    m = pl.Model()
    mu, u = m.param("mu", 0.5), m.random("u", group.max() + 1)
    m.prior(u, pl.Normal(0, m.param("sd_group", 0.8, lower=0)))
    m.observe("y", pl.Poisson(np.exp(mu + u[group])), y)
    return m


def jacobian(f, x, step=1e-5):
    """By central differences; a column for each element of x."""
    x = np.asarray(x, dtype=float)
    return np.stack([(f(x + e) - f(x - e)) / (2 * step) for e in step * np.eye(x.size)], axis=-1)


def hessian(f, x, step=3e-4):
    return jacobian(lambda at: jacobian(f, at, step), x, step)


def normal_nll(residual, cov):
    quadratic = residual @ np.linalg.solve(cov, residual)
    return (quadratic + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2
