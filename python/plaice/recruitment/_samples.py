"""Stylised samples of the standard bivariate normal (Barrowman 2000, 5.2.6)."""

import math

import numpy as np

from .._arguments import Floats
from .._errors import ModelError

SAMPLES = ("spiral", "radial", "random")
_CONTINUITY = 3 / 8


def normal_sample(kind: str, points: int, seed: int | None = None) -> Floats:
    """points x 2. A stylised sample has t arms of t points, at the Rayleigh quantiles.

    Its variance falls short, which would inflate the estimated sds, so it is scaled to 1.
    """
    if kind == "random":
        return np.random.default_rng(seed).standard_normal((points, 2))
    arms = math.isqrt(points)
    if arms * arms != points or arms < 3:
        raise ModelError(
            f"A {kind} sample needs a square number of points, 9 or more, not {points}."
        )
    steps = np.arange(1, arms + 1)
    radii = np.sqrt(-2 * np.log1p(-(steps - _CONTINUITY) / (arms + 1 - 2 * _CONTINUITY)))
    angles = 2 * np.pi * (steps[:, None] + (steps / arms if kind == "spiral" else 0)) / arms
    sample = np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=-1).reshape(-1, 2)
    return sample / np.sqrt(np.mean(sample**2))
