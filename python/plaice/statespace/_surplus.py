"""Surplus production with process and observation error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats, one_of
from .._calls import recorded
from .._distributions import Distribution, Normal
from .._errors import DataError, ModelError, warn
from .._fit import Fit
from .._model import ByName, Model
from .._options import by_name
from .._starts import SAME_NLL, fits_from
from .._table import read_table
from ._surplus_figures import biomass_figure, kobe_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POWERS = {"schaefer": 2.0, "fox": 1.0, "pella_tomlinson": None}
_AT_ZERO = {
    "sd_process": "the biomass follows the production curve exactly, and all noise is in the index",
    "sd_index": "the biomass follows an index exactly, and all its noise is taken as real change",
}


class SurplusProductionFit(Fit):
    def diagnose(self) -> list[str]:
        return [*self._vanished(), *super().diagnose()]

    def _vanished(self) -> list[str]:
        return [
            f"{name} went to zero: {meaning}. The data do not separate the two kinds of error, so "
            "intervals are too narrow. Fix one sd, or give it a prior."
            for name, meaning in _AT_ZERO.items()
            if np.any((self.estimate(name) < 1e-3) & np.isnan(self.se(name)))
        ]

    def plot(self) -> Figure:
        """The biomass with the indices, the catch with MSY, and the Kobe plot."""
        return biomass_figure(self)

    def plot_kobe(self) -> Figure:
        """F / Fmsy against B / Bmsy, with the last year's 95% intervals."""
        return kobe_figure(self)


@recorded
def surplus_production(
    data: Any,
    *,
    catch: str,
    index: str | Sequence[str],
    year: str,
    shape: str = "schaefer",
    priors: Mapping[str, Distribution] | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> SurplusProductionFit:
    """Fit B[t+1] = B + r B (1 - (B/k)^(power-1)) / (power-1) - catch, and index = q B.

    Both have lognormal errors, `sd_process` and `sd_index`; the first biomass is around `k`.
    `power` is 2 for "schaefer", 1 for "fox", and estimated for "pella_tomlinson". With a list of
    indices, `q` and `sd_index` are arrays. `priors` maps names to distributions. Also estimates
    `msy`, `bmsy`, `fmsy`, and by year `biomass`, `b_over_bmsy` and `f_over_fmsy`.
    """
    power: Any = _POWERS[one_of("shape", shape, list(_POWERS))]
    several = isinstance(index, list | tuple)
    names = list(index) if several else [index]
    years, catches, log_indices = _read(data, catch, names, year)
    labels, ones = (names, np.ones(len(names))) if several else (None, 1.0)

    m = Model()
    named = {"r": m.param("r", 0.3, lower=0), "k": m.param("k", 1.0, lower=0)}
    if power is None:
        named["power"] = power = m.param("power", 2.0, lower=0)
    named["q"] = m.param("q", ones, lower=0, labels=labels)
    named["sd_process"] = m.param("sd_process", 0.1, lower=0)
    named["sd_index"] = m.param("sd_index", 0.1 * ones, lower=0, labels=labels)
    r, k = named["r"], named["k"]
    log_b, removed = m.random("log_biomass", len(years), labels=years), m.data("catch", catches)
    log_depletion, biomass = log_b - np.log(k), np.exp(log_b)
    growth = -r * _box_cox(log_depletion[:-1], power - 1)
    m.prior(log_b[0], Normal(np.log(k), named["sd_process"]))
    next_biomass = biomass[:-1] * (1 + growth) - removed[:-1]
    m.prior(log_b[1:], Normal(np.log(next_biomass), named["sd_process"]))
    expected = Normal(np.log(named["q"]) + log_b[:, None], named["sd_index"])
    m.observe("log_index", expected, log_indices, labels=[years, names])

    bmsy, fmsy = k * np.exp(-1 / _box_cox(1, np.log(power))), r / power
    for name, value in {"msy": bmsy * fmsy, "bmsy": bmsy, "fmsy": fmsy}.items():
        m.report(name, named.setdefault(name, value))
    m.report("biomass", biomass, labels=years)
    m.report("b_over_bmsy", biomass / bmsy, labels=years)
    m.report("f_over_fmsy", removed / biomass / fmsy, labels=years)
    for name, prior in by_name("priors", priors).items():
        m.prior(named[one_of("Each name in priors", name, list(named))], prior)

    given = by_name("start", start) | by_name("fix", fix)
    fits = fits_from(m, _starts(catches, log_indices, several, given), start, fix)
    best = fits[0]._as(SurplusProductionFit)._warned()
    if best.converged and (notes := best._vanished()):
        others = [fit.nll for fit in fits if fit.converged and fit.nll > best.nll + 10 * SAME_NLL]
        if others:
            notes.append(f"Its nll is {best.nll:.2f}; the next best optimum has {others[0]:.2f}.")
        warn(" ".join(notes))
    return best


def _box_cox(log_x: Any, exponent: Any) -> Any:
    """(x^exponent - 1) / exponent, which is log x in the limit of exponent 0."""
    small, product = np.abs(exponent) < 1e-5, exponent * log_x
    exact = np.expm1(product) / np.where(small, 1, exponent)
    return np.where(small, log_x * (1 + product / 2 + product**2 / 6), exact)


def _read(data: Any, catch: str, names: list[Any], year: str) -> tuple[np.ndarray, Floats, Floats]:
    table = read_table(data)
    years, catches = table.whole_numbers(year), table.non_negative(catch)
    if not names or len(set(map(str, names))) < len(names):
        raise ModelError(f"index must name one column or several different ones, not {names!r}.")
    indices = np.column_stack([table.positive(name, missing=True) for name in names])
    order = np.argsort(years, kind="stable")
    if (steps := np.diff(years[order]) != 1).any():
        before, after = years[order][steps.argmax() :][:2]
        raise DataError(f'column "{year}" must hold each year once, but {after} follows {before}')
    for name, count in zip(names, np.isfinite(indices).sum(0), strict=True):
        if count < 3:
            raise DataError(f'column "{name}" must have at least 3 values, but has {count}')
    if not catches[order][:-1].any():
        raise DataError(f'column "{catch}" needs a positive catch, which sets the scale of biomass')
    return years[order], catches[order], np.log(indices[order])


def _starts(
    catches: Floats, log_indices: Floats, several: bool, given: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Slow and fast stocks that yield about the mean catch, with each kind of error the larger."""
    seen = np.flatnonzero(np.isfinite(log_indices).any(1))
    trend = np.nanmean((log_indices - np.nanmean(log_indices, axis=0))[seen], axis=1)
    trend = np.interp(np.arange(len(catches)), seen, trend - trend.max())
    for r in (0.15, 0.5):
        k = max(5 * catches.mean() / r, 2 * catches.max())
        if isinstance(given.get("k"), int | float) and given["k"] > 0:
            k = given["k"]
        log_b = np.log(np.maximum(k * np.exp(trend), 1.5 * catches))
        q = np.exp(np.nanmean(log_indices - log_b[:, None], axis=0))
        for sd_process, sd_index in [(0.1, 0.1), (0.02, 0.2), (0.2, 0.02)]:
            sds = {"sd_process": sd_process, "sd_index": sd_index}
            yield {"r": r, "k": k, "q": q if several else q[0], "log_biomass": log_b, **sds}
