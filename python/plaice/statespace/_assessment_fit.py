"""A fitted assessment, and what a working group does with it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._fit import Fit
from . import _assessment_figures, _forecast, _per_recruit, _reruns
from ._layout import Layout
from ._tables import log_scale_estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_DENSITY_DEPENDENCE = (
    "The data do not bound rmax: recruitment shows no density dependence, so it grows without "
    'limit. Fix rmax, or use recruitment="random_walk".'
)


class AssessmentFit(Fit):
    _layout: Layout
    #: For some parameters, the element that each observation uses, or -1.
    _uses: dict[str, np.ndarray]

    def diagnose(self) -> list[str]:
        notes = super().diagnose()
        if "rmax" in self and not np.isfinite(self.se("rmax")):
            crowding = self.estimate("alpha") * self.estimate("ssb").max() / self.estimate("rmax")
            if crowding < 1e-3:
                notes.insert(0, _NO_DENSITY_DEPENDENCE)
        return notes

    def table(self, *, level: float = 0.95) -> pd.DataFrame:
        """Recruits, SSB, Fbar and catch by year, with intervals made on the log scale."""
        parts = [
            pd.DataFrame(
                log_scale_estimates(self, name, level)[:, [0, 2, 3]],
                pd.Index(self.labels(name), name="year"),
                [name, f"{name}_lower", f"{name}_upper"],
            )
            for name in ("recruits", "ssb", "fbar", "catch")
            if name in self
        ]
        return pd.concat(parts, axis=1)

    def retrospective(self, peels: int = 5) -> _reruns.Retrospective:
        """Refit without each fleet's own last 1, 2, ... `peels` years."""
        return _reruns.retrospective(self, peels)

    def leave_out(self) -> _reruns.Reruns:
        """Refit without each survey in turn."""
        return _reruns.leave_out(self)

    def jitter(self, n: int = 10, *, seed: Any, sd: float = 0.25) -> _reruns.Reruns:
        """Refit from `n` starts, each parameter moved by `sd` on its unconstrained scale."""
        return _reruns.jitter(self, n, seed, sd)

    def self_test(self, n: int = 10, *, seed: Any) -> _reruns.Reruns:
        """Refit to `n` sets of observations simulated from the fitted numbers and mortalities."""
        return _reruns.self_test(self, n, seed)

    def residual_table(self, *, kind: str = "osa") -> pd.DataFrame:
        """A row of year, fleet, age and residual for each observation; see `residuals` for `kind`.

        One-step residuals take the observations by year, then fleet, then age.
        """
        layout, residuals = self._layout, self.residuals("log_observation", kind=kind)
        year, column = np.nonzero(~np.isnan(self.estimate("log_observation")))
        position = layout["column_age"][column]
        return pd.DataFrame(
            {
                "year": layout["years"][year],
                "fleet": np.array(layout["fleets"])[layout["column_fleet"][column]],
                "age": pd.Series(layout["ages"][position], dtype="Int64").mask(position < 0),
                "residual": residuals[year, column],
            }
        )

    def forecast(
        self,
        *,
        fbar: Mapping[int, float] | None = None,
        catch: Mapping[int, float] | None = None,
        n: int = 1000,
        seed: Any = None,
        noise: bool = True,
        average_years: int = 3,
        recruit_years: Iterable[int] | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Medians and intervals of `n` projections, from the last year to that of the last target.

        `fbar` and `catch` map years to targets; a year without one keeps the F of the year before.
        Biology is the mean of the last `average_years`. Recruits follow the fitted process, or are
        drawn from the estimates of `recruit_years`. Without `noise`, the estimates are projected.
        """
        targets = _forecast.checked_targets(self._layout, fbar, catch)
        projection = _forecast.Projection(self, n, seed, noise, average_years, recruit_years)
        return projection.table(targets, level)

    def per_recruit(self, fbar: Any, *, average_years: int = 3) -> pd.DataFrame:
        """Equilibrium yield and spawning biomass per recruit at each `fbar`, with their errors.

        Selectivity and biology are the means of the last `average_years`.
        """
        return _per_recruit.curves(self, fbar, average_years)

    def reference_points(
        self, *, spr: Sequence[float] = (0.35,), average_years: int = 3, level: float = 0.95
    ) -> pd.DataFrame:
        """F0.1, Fmax, and the Fbar that leaves each share `spr` of the spawners per recruit."""
        return _per_recruit.reference_points(self, spr, average_years, level)

    def plot(self) -> Figure:
        """SSB, Fbar, recruits and catch, with 95% intervals."""
        return _assessment_figures.stock_figure(self)

    def plot_selectivity(self) -> Figure:
        """F at age relative to Fbar, in every year."""
        return _assessment_figures.selectivity_figure(self)

    def plot_bubbles(self, *, kind: str = "osa") -> Figure:
        """Residuals by year and age, for each fleet."""
        return _assessment_figures.bubble_figure(self.residual_table(kind=kind))
