"""Efron's empirical Bayes combination of likelihoods (Barrowman 2000, 3.5)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._arguments import Floats, whole_number
from .._calls import recorded
from .._errors import DataError, UnknownNameError, warn
from .._fit import Fit
from .._intervals import jackknife_se
from .._model import Model
from .._reductions import logsumexp
from .._starts import quietly
from ._curves import Density, Likelihood
from ._estimates import Estimates, Quantity
from ._raindrops import checked_curves, checked_range, draw_raindrops, range_of_interest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_CELLS, _MOST_CELLS = 500, 20_000
_CELLS_IN_AN_INTERVAL = 12


@recorded
def combine_likelihoods(
    likelihoods: Mapping[Any, Likelihood],
    *,
    bounds: tuple[float, float] | None = None,
    degree: int = 2,
) -> Combination:
    """Estimate the distribution of a parameter over studies from each study's likelihood.

    Its density within `bounds` is the average normalised likelihood times the exponential of a
    polynomial of this `degree`, which is fitted by maximum likelihood. By default the bounds cover
    every closed end of the studies' 99% intervals. Estimates the distribution's `mean` and sd,
    `tau`, with jackknife errors, and each `study_effect`: its posterior mean and sd.
    """
    curves: dict[Any, Likelihood] = checked_curves(likelihoods, Likelihood)
    powers = whole_number("degree", degree, 1, 6)
    if len(curves) <= powers:
        raise DataError(
            f"degree={powers} needs over {powers} studies, but there are {len(curves)}."
        )
    grid = _grid(list(curves.values()), bounds)
    # Each study's likelihood, normalised over the grid's cells.
    shares = softmax([curve._at(grid) for curve in curves.values()], axis=1)

    with quietly():
        fit = _fit_prior(grid, shares, powers)
        refits = [
            fit.refit({"used": 1.0 * (np.arange(len(curves)) != k)}) for k in range(len(curves))
        ]
    prior = fit.estimate("prior")
    left_out = np.array([_moments(grid, refit.estimate("prior")) for refit in refits])
    labels, notes = pd.Index(list(curves), tupleize_cols=False), fit.diagnose()
    mean, tau = _moments(grid, prior)
    errors = jackknife_se(left_out)
    if failed := sum(not refit.converged for refit in refits):
        notes.append(f"{failed} of the jackknife's fits did not converge, so it gives no errors.")
        errors = np.full(2, np.nan)
    if ramps := [str(k) for k, curve in curves.items() if _is_ramped_profile(curve)]:
        notes.append(
            f"The likelihoods of {', '.join(ramps)} are ramps, open at one end. Combining "
            "ramp-shaped profile likelihoods biases the mean towards the open end (Barrowman 2000, "
            "3.5.2). For stocks, use plaice.recruitment.multi_stock."
        )
        warn(notes[-1])
    posterior_mean, posterior_sd = _moments(grid, shares * prior)
    quantities = {
        "mean": Quantity(mean, errors[0]),
        "tau": Quantity(tau, errors[1], positive=True),
        "study_effect": Quantity(posterior_mean, posterior_sd, (labels.to_numpy(),)),
    }
    result = Combination("Combined likelihoods", quantities, fit.converged, notes)
    result._curves, result.prior = curves, Density(grid, np.log(np.maximum(prior, 1e-300)))
    result.jackknife = pd.DataFrame(left_out, labels.rename("left out"), ["mean", "tau"])
    return result._warned()


def _is_ramped_profile(curve: Likelihood) -> bool:
    return curve._may_be_profile and np.isinf(curve.intervals()).sum() == 1


def _grid(curves: list[Likelihood], bounds: Any) -> Floats:
    """The middles of equal cells, small enough to resolve the narrowest likelihood."""
    low, high = checked_range(
        "bounds", range_of_interest(curves, 0.99, 0.03) if bounds is None else bounds
    )
    narrowest = min(np.diff(curve.intervals()).sum() for curve in curves)
    cells = max(int(_CELLS_IN_AN_INTERVAL * (high - low) / narrowest), _FEWEST_CELLS)
    if cells > _MOST_CELLS:
        raise DataError(
            f"The narrowest likelihood is {narrowest:.3g} wide, too little to resolve between "
            f"{low:.3g} and {high:.3g}. Give closer bounds."
        )
    return low + (np.arange(cells) + 0.5) * (high - low) / cells


def _moments(grid: Floats, mass: Floats) -> tuple[Any, Any]:
    """The mean and sd along the last axis."""
    mass = mass / mass.sum(axis=-1, keepdims=True)
    mean = mass @ grid
    return mean, np.sqrt(np.sum(mass * (grid - mean[..., None]) ** 2, axis=-1))


def _fit_prior(grid: Floats, shares: Floats, degree: int) -> Fit:
    centre, spread = _moments(grid, shares.mean(axis=0))
    sufficient = ((grid - centre) / spread)[:, None] ** np.arange(1, degree + 1)
    m = Model()
    used = m.data("used", np.ones(len(shares)))
    log_prior = np.log(used @ shares + 1e-300) + sufficient @ m.param("tilt", np.zeros(degree))
    prior = np.exp(log_prior - logsumexp(log_prior))
    m.add(used * np.log(shares @ prior + 1e-300))
    m.report("prior", prior)
    return m.fit()


class Combination(Estimates):
    """`prior` is the fitted `Density`, and `jackknife` the estimates without each study."""

    prior: Density
    jackknife: pd.DataFrame
    _curves: dict[Any, Likelihood]

    def posterior(self, study: Any) -> Density:
        """A study's likelihood times the fitted prior, which is taken as known."""
        if study not in self._curves:
            raise UnknownNameError(f"No study is labelled {study!r}.")
        grid = self.prior.values
        return Density(grid, self.prior.log_density + self._curves[study]._at(grid))

    def plot(self) -> Figure:
        """Raindrops of the studies' likelihoods, the mean, and the fitted prior."""
        rows: list[tuple[Any, Any]] = list(self._curves.items())
        if self.se("mean") > 0:
            rows.append(("Mean", Likelihood.normal(self.estimate("mean"), self.se("mean"))))
        return draw_raindrops([*rows, ("Fitted prior", self.prior)], 0.95, None, "effect")
