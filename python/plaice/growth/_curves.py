"""Curves of length at age, and their starting values.

All are of Richards' family, linf (1 + shape exp(-k (age - t0)))^(-1 / shape).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from .._arguments import Floats
from .._model import Model

#: Each curve's shapes to try. Only Richards' own estimates it.
SHAPES = {
    "von_bertalanffy": (-1.0,),
    "gompertz": (0.0,),
    "logistic": (1.0,),
    "richards": (-4.0, -2.0, -1.4, -1.0, -0.7, -0.4, -0.15, 0.15, 0.5, 1.0, 2.0, 4.0, 8.0),
}
CURVES = tuple(SHAPES)

_MOST_AGES = 200


def parameter_names(curve: str) -> list[str]:
    return ["linf", "k", "t0", "shape"] if curve == "richards" else ["linf", "k", "t0"]


def declare_curve(m: Model, start: Mapping[str, Any], groups: Any) -> dict[str, Any]:
    return {
        name: m.param(name, value, lower=0 if name in ("linf", "k") else None, labels=groups)
        for name, value in start.items()
    }


def curve_length(curve: str, values: Any, age: Any, group: Any) -> Any:
    """`values[name]` is a number or an expression, for all fish or one for each group."""
    linf, k, t0, *shape = (np.reshape(values[name], -1)[group] for name in parameter_names(curve))
    return linf * _fraction(curve, k * (age - t0), *shape)


def _fraction(curve: str, time: Any, shape: Any = None) -> Any:
    if curve == "von_bertalanffy":
        return -np.expm1(-time)
    if curve == "logistic":
        return expit(time)
    decay = np.exp(-time)
    if curve == "gompertz":
        return np.exp(-decay)
    # log(1 + x) / x by its series near 0, where the curve is Gompertz's. With a negative shape
    # the curve starts from 0 at x = -1.
    x = shape * decay
    near_zero, begun = np.abs(x) < 1e-3, x > -1
    far = np.where(near_zero, 1.0, np.where(begun, x, 1.0))
    ratio = np.where(near_zero, 1 - x * (1 / 2 - x * (1 / 3 - x / 4)), np.log1p(far) / far)
    return np.where(begun, np.exp(-decay * ratio), 0.0)


def curve_start(
    curve: str, age: Floats, length: Floats, weight: Floats, group: Any, grouped: bool
) -> dict[str, Any]:
    """Values near the weighted least squares fit: an array over the groups, or numbers."""
    order = np.argsort(group, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(group))[:-1])
    best = np.array([_search(curve, *_age_means(age[i], length[i], weight[i])) for i in members])
    return {
        name: best[:, j] if grouped else best[0, j] for j, name in enumerate(parameter_names(curve))
    }


def _age_means(age: Floats, length: Floats, weight: Floats) -> tuple[Any, ...]:
    bins = np.rint((age - age.min()) / (np.ptp(age) or 1) * _MOST_AGES).astype(int)
    total, ages, lengths = (np.bincount(bins, weight * x) for x in (1, age, length))
    used = total > 0
    return ages[used] / total[used], lengths[used] / total[used], total[used]


def _search(curve: str, age: Floats, length: Floats, weight: Floats) -> Floats:
    """The best linf, k, t0 and shape on a grid of k and shape.

    Given those two, length^-shape (or log length) is linear in exp(-k age), which yields the rest.
    """
    if len(age) == 0:
        return np.array([1.0, 1.0, 0.0, -1.0])
    span, typical = np.ptp(age) or 1.0, np.abs(length).max() or 1.0
    k = np.geomspace(0.02, 60, 160)[:, None] / span
    decay, size = np.exp(-k * (age - age[0])), np.maximum(length / typical, 1e-3)
    # For lengths that no rising curve fits.
    tried = [np.array([[typical, 2 / span, age[0] - span, SHAPES[curve][-1]]])]
    with np.errstate(all="ignore"):
        for shape in SHAPES[curve]:
            straight = size**-shape if shape else np.log(size)
            w = weight * size ** (2 * shape + 2)  # by the delta method
            centre = np.average(decay, axis=1, weights=w)[:, None]
            slope = ((decay - centre) @ (w * straight) / ((decay - centre) ** 2 @ w))[:, None]
            level = np.average(straight, weights=w) - slope * centre
            linf = typical * (level ** (-1 / shape) if shape else np.exp(level))
            t0 = age[0] + np.log(slope / (level * shape) if shape else -slope) / k
            tried.append(np.hstack([linf, k, t0, np.full_like(k, shape)]))
        grid = np.concatenate(tried)
        grid = grid[np.isfinite(grid).all(axis=1) & (grid[:, 0] > 0)]
        fitted = grid[:, [0]] * _fraction(curve, grid[:, [1]] * (age - grid[:, [2]]), grid[:, [3]])
        return grid[np.nanargmin((fitted - length) ** 2 @ weight)]
