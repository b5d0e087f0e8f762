"""A script that evaluates the functions of one .npz file into another, in its own kernels."""

import sys

import numpy as np
import plaice as pl
from plaice import _core
from scipy import special


def evaluate(name, arguments):
    m = pl.Model()
    function = getattr(np, name, None) or getattr(special, name)
    m.report("result", function(*m.data("arguments", arguments)))
    m.observe("y", pl.Normal(m.param("mu", 0.0), 1), 0.0)
    return m.fit(threads=1).estimate("result")


def crossed_model():
    """Long enough for threads and fused kernels, and linked enough for dense panels."""
    rng = np.random.default_rng(1)
    a, b = rng.integers(400, size=40_000), rng.integers(150, size=40_000)
    m = pl.Model()
    mu, sd = m.param("mu", 0.0), m.param("sd", [1.0, 1.0], lower=0)
    u, v = m.random("u", 400), m.random("v", 150)
    m.prior(u, pl.Normal(0, sd[0]))
    m.prior(v, pl.Normal(0, sd[1]))
    mean = np.exp(0.5 * rng.normal(size=400)[a] + 0.3 * rng.normal(size=150)[b])
    m.observe("y", pl.Poisson(np.exp(mu + u[a] + v[b])), rng.poisson(mean))
    return m


def fitted_numbers(threads):
    fit = crossed_model().fit(threads=threads)
    results = [f(name) for f in (fit.estimate, fit.se) for name in ("mu", "sd", "u")]
    return np.hstack([fit.nll, *results])


if __name__ == "__main__":
    results = {name: evaluate(name, x) for name, x in np.load(sys.argv[1]).items()}
    fits = [fitted_numbers(threads) for threads in (1, 2, 5)]
    np.savez(sys.argv[2], instruction_set=_core.instruction_set(), fits=fits, **results)
