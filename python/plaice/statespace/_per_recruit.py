"""Yield and spawners per recruit in equilibrium, and the fishing mortalities that they define."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from .._arguments import Floats, as_numbers, whole_number
from .._errors import ModelError, warn
from .._linalg import root
from .._summary import COLUMNS
from ._population import recent_mean, spawning_biomass
from ._tables import log_scale_estimates

if TYPE_CHECKING:
    from ._assessment_fit import AssessmentFit

_SEARCHED = np.concatenate([[0], np.geomspace(1e-3, 10, 200)])


@dataclass(frozen=True)
class Cohort:
    """One recruit's life. Selectivity and Fbar may be numbers or expressions."""

    selectivity: Any
    biology: dict[str, Floats]

    def _life(self, fbar: Any) -> tuple[Any, Any, Any, Any]:
        """F, Z, the share that reaches each age, and the share of those that leaves it alive."""
        f = fbar[..., None] * self.selectivity
        z = f + self.biology["natural_mortality"]
        return f, z, np.exp(z - np.cumsum(z, axis=-1)), np.exp(-z) * ~self._is_plus_group()

    def _is_plus_group(self) -> np.ndarray:
        ages = len(self.biology["maturity"])
        return np.arange(ages) == ages - 1

    def spawners(self, fbar: Any) -> Any:
        f, z, reaching, _ = self._life(fbar)
        return spawning_biomass(
            reaching / (1 - np.exp(-z) * self._is_plus_group()), f, self.biology
        )

    def catch(self, fbar: Any) -> Any:
        f, z, reaching, leaving = self._life(fbar)
        return np.sum(self.biology["catch_weight"] * reaching * f * (1 - leaving) / z, axis=-1)

    def catch_slope(self, fbar: Any) -> Any:
        """The derivative of `catch`: through F, the share reaching an age, and its stay."""
        f, z, reaching, leaving = self._life(fbar)
        s, stay = self.selectivity, (1 - leaving) / z
        change = s * stay + f * (s * (leaving - stay) / z - (np.cumsum(s, axis=-1) - s) * stay)
        return np.sum(self.biology["catch_weight"] * reaching * change, axis=-1)


def _recent_cohort(fit: AssessmentFit, average_years: int) -> Cohort:
    years, tables = whole_number("average_years", average_years, 1), fit._layout["biology"]
    if "catch_weight" not in tables:
        raise ModelError("Yield per recruit needs the stock's catch_weight (cw.dat).")
    biology = {name: recent_mean(table, years) for name, table in tables.items()}
    if (biology["natural_mortality"] <= 0).any():
        raise ModelError("Yield per recruit needs a positive natural mortality at every age.")
    return Cohort(fit["_f"][-years:].mean(axis=0) / fit["fbar"][-years:].mean(), biology)


def curves(fit: AssessmentFit, fbar: Any, average_years: int) -> pd.DataFrame:
    levels = np.atleast_1d(as_numbers("fbar", fbar, ModelError))
    if levels.ndim != 1 or not levels.size or not (np.isfinite(levels) & (levels >= 0)).all():
        raise ModelError(f"fbar must be numbers of at least 0, not {fbar!r}.")
    cohort, columns = _recent_cohort(fit, average_years), {}
    for name, curve in (("yield", cohort.catch(levels)), ("spawners", cohort.spawners(levels))):
        columns[name], columns[f"{name}_se"] = fit.estimate(curve), fit.se(curve)
    return pd.DataFrame(columns, pd.Index(levels, name="fbar"))


def reference_points(
    fit: AssessmentFit, spr: Any, average_years: int, level: float
) -> pd.DataFrame:
    shares = np.ravel(as_numbers("spr", spr, ModelError))
    if not ((shares > 0) & (shares < 1)).all():
        raise ModelError(f"spr must be shares between 0 and 1, not {spr!r}.")
    cohort, unfished = _recent_cohort(fit, average_years), np.zeros(1)

    def spawners_above(share: float) -> Callable[[Cohort, Any], Any]:
        return lambda c, f: c.spawners(f) - share * c.spawners(unfished)

    # Each is positive without fishing, and first zero at its reference point.
    conditions: dict[str, Callable[[Cohort, Any], Any]] = {
        "f0.1": lambda c, f: c.catch_slope(f) - 0.1 * c.catch_slope(unfished),
        "fmax": Cohort.catch_slope,
        **{f"f{100 * share:g}%": spawners_above(share) for share in shares},
    }
    rows = [_solved(fit, cohort, name, condition, level) for name, condition in conditions.items()]
    return pd.DataFrame(rows, list(conditions), list(COLUMNS))


def _solved(
    fit: AssessmentFit,
    cohort: Cohort,
    name: str,
    condition: Callable[[Cohort, Any], Any],
    level: float,
) -> Floats:
    """Find the root at the estimates, then state it as an expression for the delta method."""
    estimated = replace(cohort, selectivity=fit.estimate(cohort.selectivity))
    beyond = np.flatnonzero(condition(estimated, _SEARCHED) < 0)
    if len(beyond) == 0:
        warn(f"{name} is not reached by an Fbar of {_SEARCHED[-1]:g}, and is given as NaN.")
        return np.full(len(COLUMNS), np.nan)
    low, high = _SEARCHED[beyond[0] - 1 : beyond[0] + 1]
    found = brentq(lambda f: condition(estimated, np.array([f]))[0], low, high)
    return log_scale_estimates(fit, root(lambda f: condition(cohort, f), np.array([found])), level)[
        0
    ]
