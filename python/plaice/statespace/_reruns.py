"""An assessment fitted again: to fewer data, to simulated data, or from other starts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import Floats, one_of, whole_number
from .._draws import random_generator
from .._errors import ConvergenceWarning, ModelError, warn
from .._starts import quietly
from ._assessment_figures import reruns_figure
from ._layout import without_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._assessment_fit import AssessmentFit

_SERIES = ("ssb", "fbar", "recruits")
_POSITIVE = ("q", "sd_f", "sd_n", "sd_catch", "sd_survey", "catch_scale", "alpha", "rmax")


@dataclass(frozen=True, repr=False)
class Reruns:
    """`fits` maps each run's label to its fit, and `base` is what they are compared with."""

    base: AssessmentFit
    fits: dict[Any, AssessmentFit]

    def __post_init__(self) -> None:
        if failed := [str(label) for label, fit in self.fits.items() if not fit.converged]:
            warn(f"These runs did not converge: {', '.join(failed)}.", ConvergenceWarning)

    def table(self, name: str = "ssb") -> pd.DataFrame:
        """Years x runs of "ssb", "fbar" or "recruits"."""
        one_of("name", name, _SERIES)
        columns = {label: fit.estimate(name) for label, fit in self.fits.items()}
        return pd.DataFrame(columns, pd.Index(self.base.labels(name), name="year"))

    def summary(self) -> pd.DataFrame:
        """Each run's nll, and its largest relative departure from the base in any year."""
        rows = [(fit.nll, fit.converged) for fit in self.fits.values()]
        table = pd.DataFrame(rows, list(self.fits), ["nll", "converged"])
        for name in _SERIES:
            table[name] = (self.table(name).div(self.base.estimate(name), axis=0) - 1).abs().max()
        return table

    def plot(self) -> Figure:
        """The runs over the base fit's 95% intervals."""
        return reruns_figure(self.base, {name: self.table(name) for name in _SERIES}, {})

    def __repr__(self) -> str:
        return self.summary().to_string()


class Retrospective(Reruns):
    """`fits[k]` is peel k. Its tables end in the last year for which it has data."""

    def table(self, name: str = "ssb") -> pd.DataFrame:
        table = super().table(name)
        for peel, fit in self.fits.items():
            seen = ~np.isnan(fit.estimate("log_observation")).all(1)
            table.loc[table.index > table.index[seen][-1], peel] = np.nan
        return table

    def mohns_rho(self, *, lag: int = 0) -> pd.Series:
        """The mean over peels of peel / base - 1, `lag` years before each peel's last year."""
        rho = {}
        for name in _SERIES:
            ratios = self.table(name).div(self.base.estimate(name), axis=0)
            back = 1 + whole_number("lag", lag, 0, int(ratios.count().min()) - 1)
            rho[name] = np.mean([ratios[peel].dropna().iloc[-back] - 1 for peel in ratios])
        return pd.Series(rho, name="mohns_rho")

    def plot(self) -> Figure:
        notes = {name: f"Mohn's rho {rho:.3f}" for name, rho in self.mohns_rho().items()}
        return reruns_figure(self.base, {name: self.table(name) for name in _SERIES}, notes)


def _refitted(fit: AssessmentFit, observed: Floats) -> AssessmentFit:
    with quietly():
        fix = without_data(fit._uses, observed, fit.estimate)
        return fit.refit({"log_observation": observed}, fix=fix)


def retrospective(fit: AssessmentFit, peels: int) -> Retrospective:
    observed, fleet = fit.estimate("log_observation"), fit._layout["column_fleet"]
    rows = np.arange(len(observed))[:, None]
    last_seen = np.where(np.isnan(observed), -1, rows).max(0)
    ends = np.array([last_seen[fleet == own].max() for own in fleet])
    if whole_number("peels", peels, 1) > ends[0] - 2:
        raise ModelError(f"peels is {peels}, which leaves fewer than three years of catch.")
    cut = {k: np.where(rows > ends - k, np.nan, observed) for k in range(1, peels + 1)}
    return Retrospective(fit, {k: _refitted(fit, values) for k, values in cut.items()})


def leave_out(fit: AssessmentFit) -> Reruns:
    observed, layout = fit.estimate("log_observation"), fit._layout
    if len(layout["fleets"]) < 3:
        raise ModelError("Leaving out a survey needs at least two surveys.")
    fits = {
        name: _refitted(fit, np.where(layout["column_fleet"] == number, np.nan, observed))
        for number, name in enumerate(layout["fleets"][1:], 1)
    }
    return Reruns(fit, fits)


def self_test(fit: AssessmentFit, n: int, seed: Any) -> Reruns:
    rng = random_generator(seed)
    missing = np.isnan(fit.estimate("log_observation"))
    mean = np.where(missing, np.nan, fit.estimate("_mean"))
    runs = range(1, whole_number("n", n, 1) + 1)
    return Reruns(fit, {run: _refitted(fit, rng.normal(mean, fit.estimate("_sd"))) for run in runs})


def jitter(fit: AssessmentFit, n: int, seed: Any, sd: float) -> Reruns:
    if not isinstance(sd, int | float) or not 0 < sd <= 3:
        raise ModelError(f"sd must be above 0 and at most 3, not {sd!r}.")
    rng, fits = random_generator(seed), {}
    for run in range(1, whole_number("n", n, 1) + 1):
        values = {name: fit.estimate(name) for name in _POSITIVE if name in fit}
        start = {name: v * rng.lognormal(0, sd, np.shape(v)) for name, v in values.items()}
        if "rho" in fit:
            # Its lower bound depends on the structure, so it goes no lower than zero or itself.
            rho = fit.estimate("rho")
            moved = np.tanh(np.arctanh(np.clip(rho, -0.999, 0.999)) + rng.normal(0, sd))
            start["rho"] = max(moved, 0.99 * min(rho, 0))
        with quietly():
            fits[run] = fit.refit(start=start)
    return Reruns(fit, fits)
