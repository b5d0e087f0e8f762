"""Weights as a combination of curves, some free and some penalised."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arguments import Floats, one_of
from .._errors import DataError


class Basis(NamedTuple):
    """weights = free @ a + penalised @ v, with roughness |v|^2. Both have a row for each day."""

    free: Floats
    penalised: Floats

    @classmethod
    def unpenalised(cls, curves: np.ndarray) -> "Basis":
        return cls(curves, np.empty((len(curves), 0)))

    def curves(self, scaled: bool) -> Floats:
        """The map from coordinates to [slope, weights]. The slope, if any, is a free coordinate."""
        curves = np.hstack(self)
        if not scaled:
            return curves
        curves = np.pad(curves, (1, 0))
        curves[0, 0] = 1
        return curves


def roughness_basis(days: int, ends: str) -> Basis:
    """The basis in which the sum of squared second differences is a plain sum of squares."""
    if one_of("ends", ends, ["zero", "free"]) == "free" and days < 3:
        raise DataError(f"Free ends need at least 3 days, but daily has {days}.")
    return _decomposed(days, ends == "zero")


@lru_cache(maxsize=8)
def _decomposed(days: int, zero_ends: bool) -> Basis:
    weights = np.pad(np.eye(days), ((2, 2), (0, 0))) if zero_ends else np.eye(days)
    _, lengths, directions = np.linalg.svd(np.diff(weights, 2, axis=0))
    rank = len(lengths)  # with free ends, straight lines cost nothing
    return Basis(directions[rank:].T, directions[:rank].T / lengths)
