"""Projecting an assessment under given fishing mortalities or catches."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import Floats, confidence_level, whole_number
from .._draws import normal_draws, random_generator
from .._errors import ModelError, warn
from .._options import true_or_false
from ._layout import Layout
from ._population import caught, log_recruits, log_survivors, recent_mean, spawning_biomass

if TYPE_CHECKING:
    from ._assessment_fit import AssessmentFit

Targets = dict[int, tuple[str, float]]

_HIGHEST_FBAR = 5.0
_LONGEST = 1000


def checked_targets(layout: Layout, fbar: Any, catch: Any) -> Targets:
    targets: Targets = {}
    last = layout["years"][-1]
    for kind, given in (("fbar", fbar), ("catch", catch)):
        if not isinstance(given, Mapping | None):
            raise ModelError(f"{kind} must map years to targets, as {{{last + 1}: 0.3}} does.")
        for year, value in (given or {}).items():
            if not isinstance(year, numbers.Integral) or not last <= year <= last + _LONGEST:
                raise ModelError(f"{kind} names {year!r}, but a forecast starts in {last}.")
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
                raise ModelError(f"{kind}[{year}] must be a number of at least 0, not {value!r}.")
            if year in targets:
                raise ModelError(f"{year} has a target for both fbar and catch.")
            targets[int(year)] = kind, float(value)
    if not targets:
        raise ModelError("A forecast needs a target in fbar or catch.")
    if catch and "catch_weight" not in layout["biology"]:
        raise ModelError("A catch target needs the stock's catch_weight (cw.dat).")
    return targets


class Projection:
    """Draws of the stock in the assessment's last year, which `table` carries forward."""

    def __init__(
        self,
        fit: AssessmentFit,
        n: int,
        seed: Any,
        noise: bool,
        average_years: int,
        recruit_years: Any,
    ) -> None:
        self._fit, self._layout, self._noise = fit, fit._layout, true_or_false("noise", noise)
        self._rng = random_generator(seed)
        self._count = whole_number("n", n, 1, 10**6) if noise else 1
        self._pool = _recruit_pool(fit, recruit_years)
        recent = whole_number("average_years", average_years, 1)
        tables = self._layout["biology"]
        self._usual = {name: recent_mean(table, recent) for name, table in tables.items()}
        known = {name: table[-1] for name, table in tables.items() if not np.isnan(table[-1]).any()}
        self._present = self._usual | known

    def _first_state(self) -> tuple[Floats, Floats, list[Floats]]:
        """log N and F of the last year, and the earlier SSBs whose recruits are still to come."""
        fit, ages, fished = self._fit, self._layout["ages"], self._layout["fished"]
        parts = [fit["log_n"][-1], fit["log_f"][-1, fished]]
        if self._layout["recruitment"] != "random_walk" and ages[0] > 1:
            earlier = np.maximum(len(self._layout["years"]) - np.arange(ages[0], 1, -1), 0)
            parts.append(np.log(fit["ssb"][earlier]))
        state: Any = np.concatenate(parts)
        draws = fit.estimate(state)[None]
        if self._noise:
            if not np.isfinite(cov := fit.cov(state)).all():
                raise ModelError(
                    "The last year has no standard errors to draw from; see diagnose()."
                )
            draws = draws + normal_draws(cov, self._count, self._rng)
        log_n, log_f, log_ssb = np.split(draws, [len(ages), len(ages) + len(fished)], axis=1)
        f = np.zeros_like(log_n)
        f[:, fished] = np.exp(log_f)
        return log_n, f, list(np.exp(log_ssb.T))

    def table(self, targets: Targets, level: float) -> pd.DataFrame:
        tail = (1 - confidence_level(level)) / 2
        log_n, f, ssbs = self._first_state()
        fbar = f[:, self._layout["fbar"]].mean(1)
        selectivity = f / fbar[:, None]
        first, rows = int(self._layout["years"][-1]), {}
        same_year = self._layout["ages"][0] == 0 and self._layout["recruitment"] != "random_walk"
        biology, shocks = self._present, np.zeros_like(log_n)
        for year in range(first, max(targets) + 1):
            if year > first:
                shocks = self._noise * self._rng.normal(0, self._fit.estimate("_sd_n"), log_n.shape)
                survivors = log_survivors(log_n, f + biology["natural_mortality"]) + shocks[:, 1:]
                log_n = np.column_stack([self._recruits(log_n, ssbs, shocks), survivors])
                biology = self._usual
            # Recruits of age 0 depend on this year's SSB, hence on F, which may depend on them.
            circular = same_year and year > first and self._pool is None
            for _ in range(20 if circular else 1):
                if circular:
                    spawners = spawning_biomass(np.exp(log_n), f, biology)
                    log_n[:, 0] = self._recruits(log_n, [spawners], shocks)
                if year in targets:
                    fbar = _meeting(targets[year], np.exp(log_n), selectivity, biology)
                f = fbar[:, None] * selectivity
            if year in targets and targets[year][0] == "catch" and fbar.max() == _HIGHEST_FBAR:
                warn(
                    f"The catch of {year} cannot be taken in {np.mean(fbar == _HIGHEST_FBAR):.1%} "
                    f"of the projections, whose Fbar stops at {_HIGHEST_FBAR:g}."
                )
            results = _outcomes(np.exp(log_n), f, fbar, biology)
            ssbs.append(results["ssb"])
            rows[year] = {
                name + suffix: np.quantile(values, share)
                for name, values in results.items()
                for suffix, share in (("", 0.5), ("_lower", tail), ("_upper", 1 - tail))
            }
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="year"))

    def _recruits(self, log_n: Floats, ssbs: list[Floats], shocks: Floats) -> Floats:
        fit, curve = self._fit, self._layout["recruitment"]
        if self._pool is not None:
            return self._rng.choice(self._pool if self._noise else [self._pool.mean()], self._count)
        if curve == "random_walk":
            return log_n[:, 0] + shocks[:, 0]
        spawners = ssbs[-max(self._layout["ages"][0], 1)]
        return (
            log_recruits(curve, spawners, fit.estimate("alpha"), fit.estimate("rmax"))
            + shocks[:, 0]
        )


def _recruit_pool(fit: AssessmentFit, years: Any) -> Floats | None:
    if years is None:
        return None
    known, listed = fit._layout["years"], list(years) if isinstance(years, Iterable) else []
    if not listed or not all(isinstance(y, numbers.Integral) and y in known for y in listed):
        raise ModelError(f"recruit_years must list years from {known[0]} to {known[-1]}.")
    return fit.estimate("log_n")[np.array(listed) - known[0], 0]


def _outcomes(n: Floats, f: Floats, fbar: Floats, biology: dict[str, Floats]) -> dict[str, Floats]:
    results = {"recruits": n[:, 0], "ssb": spawning_biomass(n, f, biology), "fbar": fbar}
    for name, weight in (("catch", "catch_weight"), ("landings", "landed_weight")):
        if weight in biology:
            results[name] = caught(n, f, f + biology["natural_mortality"]) @ biology[weight]
    return results


def _meeting(
    target: tuple[str, float], n: Floats, selectivity: Floats, biology: dict[str, Floats]
) -> Floats:
    """Each projection's Fbar. The catch rises with it, so a catch is found by bisection."""
    kind, value = target
    if kind == "fbar" or value == 0:
        return np.full(len(n), value)
    low, high = np.zeros(len(n)), np.full(len(n), _HIGHEST_FBAR)
    for _ in range(50):
        middle = (low + high) / 2
        f = middle[:, None] * selectivity
        enough = caught(n, f, f + biology["natural_mortality"]) @ biology["catch_weight"] >= value
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
