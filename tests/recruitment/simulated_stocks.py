"""Simulated stocks, and the curves as Barrowman (2000) prints them."""

import numpy as np
import pandas as pd

ONE = {"spawners": "s", "recruits": "r"}
MANY = {**ONE, "stock": "river"}
NAMES = ["log_alpha", "log_rmax", "sd_log_alpha", "sd_log_rmax", "sd"]
CURVES = [
    ("beverton_holt", None),
    ("ricker", None),
    ("hockey_stick", None),
    ("quadratic_hockey_stick", 0.6),
    ("logistic_hockey_stick", 0.3),
]


def median(curve, smoothness, alpha, rmax, s):
    knee, g = rmax / alpha, smoothness
    if curve == "beverton_holt":
        return s / (1 / alpha + s / rmax)
    if curve == "ricker":
        return alpha * s * np.exp(-s / (np.e * knee))
    if curve == "hockey_stick":
        return np.minimum(alpha * s, rmax)
    if curve == "quadratic_hockey_stick":
        bend = alpha * (s - (s - knee * (1 - g)) ** 2 / (4 * g * knee))
        return np.where(s <= knee * (1 - g), alpha * s, np.where(s < knee * (1 + g), bend, rmax))
    e = np.exp(-1 / g)
    mu = knee / (g * (1 + e) * (1 / g + np.log1p(e)))
    logarithm = np.logaddexp(0, (s - mu) / (g * mu)) - np.log1p(e)
    return alpha * g * mu * (1 + e) * (s / (g * mu) - logarithm)


def log_bh(log_alpha, log_rmax, s):
    return np.log(median("beverton_holt", None, np.exp(log_alpha), np.exp(log_rmax), s))


def simulate(seed, stocks=8, years=12, curve="beverton_holt", smoothness=None, sd=0.25):
    """The rows are shuffled, and the first river has two fewer."""
    rng = np.random.default_rng(seed)
    river = rng.permutation(np.repeat(np.arange(stocks), years)[2:])
    alpha, rmax = rng.lognormal([1.5, 6], [0.4, 0.6], (stocks, 2))[river].T
    s = rmax / alpha * rng.lognormal(0, 0.9, len(river))
    r = median(curve, smoothness, alpha, rmax, s) * rng.lognormal(0, sd, len(river))
    return pd.DataFrame({"river": [f"river {k}" for k in river], "s": s, "r": r})


def values(fit, names=NAMES):
    return np.array([fit.estimate(name) for name in names])


def huber(r, c=2.0):
    return np.where(abs(r) < c, r**2 / 2, c * abs(r) - c**2 / 2)


def newton_step(function, x, h=1e-4):
    """The step to a minimum, and the Hessian, by finite differences."""
    steps = h * np.eye(len(x))

    def gradient(at):
        return np.array([function(at + d) - function(at - d) for d in steps]) / (2 * h)

    hessian = np.array([gradient(x + d) - gradient(x - d) for d in steps]) / (2 * h)
    return np.linalg.solve(hessian, gradient(x)), hessian
