"""Saves a surplus-production model of simulated data, for the C and R examples.

usage: save_model.py FILE

The model has room for 40 years, of which the first 25 have a survey so far.
"""

import sys

import numpy as np
import plaice as pl

YEARS, KNOWN = 40, 25

rng = np.random.default_rng(1)
harvest_rate = 0.4 * np.sin(np.pi * np.arange(KNOWN) / KNOWN) ** 2
biomass, catch, index = 1000.0, np.zeros(YEARS), np.full(YEARS, np.nan)
for year in range(KNOWN):
    index[year] = biomass * rng.lognormal(0, 0.1)
    catch[year] = harvest_rate[year] * biomass
    biomass = (biomass + 0.5 * biomass * (1 - biomass / 1000) - catch[year]) * rng.lognormal(
        0, 0.05
    )

m = pl.Model()
r, k = m.param("r", 0.4, lower=0), m.param("k", 1200.0, lower=0)
sd_index = m.param("sd_index", 0.2, lower=0)
log_biomass = m.random("log_biomass", YEARS, start=np.log(1000))
b = np.exp(log_biomass)
next_b = b + r * b * (1 - b / k) - m.data("catch", catch)
m.prior(log_biomass[0], pl.Normal(np.log(k), 0.05))
m.prior(log_biomass[1:], pl.Normal(np.log(next_b[:-1]), 0.05))
m.observe("index", pl.LogNormal(log_biomass, sd_index), index)
m.report("biomass", b)
m.report("fmsy", r / 2)
m.fit().save(sys.argv[1])
