"""Models small enough to solve by hand."""

import numpy as np
import plaice as pl

Y = np.array([1.0, 2.0, 3.0])
#: Marginally each y is Normal(mu, sqrt(2)), so mu is 2.
NLL, SE = 1.5 * np.log(4 * np.pi) + 0.5, np.sqrt(2 / 3)


def three_effects():
    """The model, mu and u, for y ~ Normal(mu + u, 1) with standard normal u."""
    m = pl.Model()
    mu, u = m.param("mu", 1.0), m.random("u", 3)
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(mu + u, 1), Y)
    return m, mu, u


def one_mean(mean, y=Y, **starts):
    """y ~ Normal(mean(parameters), 1)."""
    m = pl.Model()
    m.observe("y", pl.Normal(mean(*(m.param(name, x) for name, x in starts.items())), 1), y)
    return m
