"""Sample a posterior with emcee, the random effects integrated out. The counts are simulated.

Usage: python examples/mcmc_with_emcee.py [STEPS]
"""

import sys

import emcee
import numpy as np
import pandas as pd
import plaice as pl

WALKERS = 12


def haul_model(rng):
    station = np.repeat(np.arange(10), 4)
    counts = rng.poisson(np.exp(1.5 + rng.normal(0, 0.6, 10)[station]))
    m = pl.Model()
    log_mean, sd = m.param("log_mean", 0.0), m.param("sd", 1.0, lower=0)
    m.prior(log_mean, pl.Normal(0, 5))
    m.prior(sd, pl.Exponential(1))
    u = m.random("u", 10)
    m.prior(u, pl.Normal(0, 1))
    m.observe("count", pl.Poisson(np.exp(log_mean + sd * u[station])), counts)
    return m


def posterior_draws(m, steps, rng):
    # The sampler moves in log sd, and the prior is on sd: the Jacobian joins the two.
    objective = m.objective(jacobian=True)
    size = len(objective.x0)
    sampler = emcee.EnsembleSampler(WALKERS, size, lambda x: -objective.value(x))
    walkers = objective.x0 + rng.normal(0, 0.1, (WALKERS, size))
    own_stream = np.random.RandomState(rng.integers(2**32)).get_state()
    sampler.run_mcmc(emcee.State(walkers, random_state=own_stream), steps)
    chain = sampler.get_chain(discard=steps // 5, flat=True)
    return pd.DataFrame([objective.natural(x) for x in chain])


def main(steps):
    rng = np.random.default_rng(1)
    m = haul_model(rng)
    print(f"At the posterior mode:\n{m.fit()}\n\nPosterior quantiles:")
    print(posterior_draws(m, steps, rng).quantile([0.025, 0.5, 0.975]).T.round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
