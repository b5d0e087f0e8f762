"""Random numbers for the ready-made models' own simulations."""

from typing import Any

import numpy as np

from ._arguments import Floats, as_seed


def random_generator(seed: Any) -> np.random.Generator:
    """A stream apart from NumPy's for that seed, with which the user may have made the data."""
    return np.random.default_rng(int(as_seed(seed)))


def normal_draws(cov: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Draws with mean 0 from a covariance that may be singular."""
    variances, axes = np.linalg.eigh(cov)
    return rng.standard_normal((n, len(cov))) @ (axes * np.sqrt(variances.clip(0)) @ axes.T)
