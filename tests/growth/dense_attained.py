"""Simulated lengths, and the size-attained model by dense algebra on the fish themselves."""

import numpy as np
import pandas as pd

COLUMNS = {"length": "length", "age": "age", "year": "year"}


def simulated_fish(seed, fish=120, years=6, sd=3.0, sd_year=4.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "age": rng.integers(1, 5, fish),
            "year": rng.integers(2000, 2000 + years, fish),
            "sex": rng.choice(["F", "M"], fish),
            "day": rng.integers(0, 3, fish),
        }
    )
    z = lived(data)
    size = 300 * (1 - np.exp(-0.4 * data["age"]))
    errors = rng.normal(0, sd * np.sqrt(data["age"]))
    return data.assign(length=size + z @ rng.normal(0, sd_year, z.shape[1]) + errors)


def grown(data):
    return 1.0 * (data["age"].to_numpy()[:, None] > np.arange(data["age"].max()))


def lived(data):
    born, caught = (data["year"] - data["age"]).to_numpy(), data["year"].to_numpy()
    years = np.arange(born.min(), caught.max())
    return 1.0 * ((born[:, None] <= years) & (years < caught[:, None]))


class Dense:
    def __init__(self, data, sd, sd_year, rho=0.0, x=None):
        self.y, self.z = data["length"].to_numpy(), lived(data)
        self.x = grown(data) if x is None else x
        years = np.arange(self.z.shape[1])
        self.g = sd_year**2 * rho ** np.abs(years[:, None] - years)
        self.r = np.diag(sd**2 * data["age"])
        self.v = self.z @ self.g @ self.z.T + self.r
        self.inverse = np.linalg.inv(self.v)
        self.phi = np.linalg.inv(self.x.T @ self.inverse @ self.x)
        self.q = self.inverse - self.inverse @ self.x @ self.phi @ self.x.T @ self.inverse
        self.beta = self.phi @ self.x.T @ self.inverse @ self.y
        self.predictor = self.g @ self.z.T @ self.q

    def nll(self, reml=False):
        twice = np.linalg.slogdet(2 * np.pi * self.v)[1] + self.y @ self.q @ self.y
        return (twice - reml * np.linalg.slogdet(2 * np.pi * self.phi)[1]) / 2


def variances(fit):
    return np.array([fit.estimate(name) for name in ("sd", "sd_year", "rho") if name in fit])
