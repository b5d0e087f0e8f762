"""Growth curves for 500 simulated fish, each with its own asymptotic length."""

from pathlib import Path

import numpy as np
import plaice as pl

rng = np.random.default_rng(1)
n_fish = 500
fish = np.repeat(np.arange(n_fish), 4)
age = rng.uniform(1, 12, fish.size)
length = rng.normal(80 * rng.lognormal(0, 0.1, n_fish)[fish] * (1 - np.exp(-0.25 * age)), 2)

m = pl.Model()
linf = m.param("linf", 60.0, lower=0)
k = m.param("k", 0.3, lower=0)
sd_fish = m.param("sd_fish", 0.2, lower=0)
sd = m.param("sd", 3.0, lower=0)
u = m.random("u", shape=n_fish)
m.prior(u, pl.Normal(0, sd_fish))
m.observe("length", pl.Normal(linf * np.exp(u[fish]) * (1 - np.exp(-k * age)), sd), length)
m.report("half_life", np.log(2) / k)

fit = m.fit()
print(fit)

report = Path("fish_growth.html").resolve()
fit.to_html(report, call="python examples/fish_growth.py")
print(f"\nOpen the report: {report.as_uri()}")
