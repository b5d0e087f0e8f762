"""The equations of an age-structured stock, for numbers and expressions. Age is the last axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

RECRUITMENT = ("random_walk", "beverton_holt", "ricker")


def log_survivors(log_n: Any, z: Any) -> Any:
    """Next year's numbers from the second age on. The plus group keeps its own survivors."""
    left = log_n - z
    return np.concatenate([left[..., :-2], np.logaddexp(left[..., -2:-1], left[..., -1:])], axis=-1)


def log_recruits(curve: str, ssb: Any, alpha: Any, rmax: Any) -> Any:
    crowding = alpha * ssb / rmax
    return np.log(alpha * ssb) - (
        np.log1p(crowding) if curve == "beverton_holt" else crowding / np.e
    )


def spawning_biomass(n: Any, f: Any, biology: Mapping[str, Any]) -> Any:
    before = biology["f_before_spawning"] * f
    before = before + biology["m_before_spawning"] * biology["natural_mortality"]
    return np.sum(n * (biology["maturity"] * biology["stock_weight"]) * np.exp(-before), axis=-1)


def caught(n: Any, f: Any, z: Any) -> Any:
    """Baranov's catch equation. Where nothing dies, nothing is caught."""
    return -n * f * np.expm1(-z) / (z + np.finfo(float).tiny)


def recent_mean(table: np.ndarray, years: int) -> np.ndarray:
    """The mean of the last complete rows."""
    return table[~np.isnan(table).any(1)][-years:].mean(0)
