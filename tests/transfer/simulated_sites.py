"""Simulated responses, and the pieces of the dense calculations that check the fits."""

from types import SimpleNamespace

import numpy as np


def simulate(seed, years=40, sites=3, days=12, sd=0.3, site_sd=0.0, relative_sd=0.0, missing=0.0):
    rng = np.random.default_rng(seed)
    weights = np.sin(np.pi * np.arange(1, days + 1) / (days + 1)) ** 2
    daily, scale = rng.normal(0.5, 1, (years, days)), rng.normal(1, 0.5, years)
    site_weights = weights + (site_sd + relative_sd * weights) * rng.normal(size=(sites, days))
    spread = sd * np.linspace(1, 1.5, sites)
    cov = np.outer(spread, spread) * (0.7 * np.eye(sites) + 0.3)
    response = np.arange(sites) + scale[:, None] * (0.5 + daily @ site_weights.T)
    response += rng.multivariate_normal(np.zeros(sites), cov, years, method="cholesky")
    gaps = rng.random((years, sites)) < missing
    response[gaps & ~gaps.all(1, keepdims=True)] = np.nan
    return SimpleNamespace(
        response=response, daily=daily, scale=scale, weights=weights, site_weights=site_weights
    )


def second_differences(days, ends="zero"):
    rows = sum(c * np.eye(days + 2, days, -k) for k, c in enumerate([1, -2, 1]))
    return rows if ends == "zero" else rows[2:-2]


def covariates(data):
    return data.scale[:, None] * np.column_stack([np.ones(len(data.scale)), data.daily])
