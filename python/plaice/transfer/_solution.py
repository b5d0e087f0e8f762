"""What every way of fitting hands to the result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import Floats
from .._draws import normal_draws
from ._basis import Basis
from ._common import Common, pooled_variance, year_precisions
from ._series import Series

KINDS = ("bayesian", "sampling")


@dataclass(frozen=True)
class Quantity:
    """An estimate, its variances for each kind of error that it has, and its axes' labels."""

    estimate: Any
    variances: dict[str, Any]
    labels: tuple[np.ndarray, ...] = ()


@dataclass(frozen=True)
class Resampler:
    """The error of the weights as a linear function of standardised noise.

    `influence` is days x years x sites, and `pool` holds the years' residuals with a unit
    covariance. `between` is the covariance that new sites add.
    """

    influence: Floats
    pool: Floats
    between: Floats

    def errors(self, n: int, rng: np.random.Generator, parametric: bool) -> Floats:
        days, years, sites = self.influence.shape
        if parametric:
            noise = rng.standard_normal((n, years, sites))
        else:
            noise = self.pool[rng.integers(years, size=(n, years))]
        of_years = noise.reshape(n, -1) @ self.influence.reshape(days, -1).T
        return of_years + normal_draws(self.between, n, rng)


def standardised(residuals: Floats) -> Floats:
    """Rows with mean 0 and unit covariance. A fit leaves residuals smaller than the errors."""
    left, _, right = np.linalg.svd(residuals - residuals.mean(0), full_matrices=False)
    return np.sqrt(len(residuals)) * left @ right


@dataclass(frozen=True)
class Solution:
    """`site_coefficients` has a row [intercept, slope if any, weights] for each site."""

    quantities: dict[str, Quantity]
    weights_cov: dict[str, Floats]
    site_coefficients: Floats
    site_coefficient_cov: Floats
    error_variances: Floats
    resampler: Resampler
    edf: float
    nll: float
    aic: float
    converged: bool
    problems: list[str] = field(default_factory=list)


def shared_quantities(
    series: Series, shared: Floats, covs: dict[str, Floats]
) -> dict[str, Quantity]:
    """The slope and the weights, from their joint vector and its covariances."""
    first = int(series.scaled)
    variances = {kind: cov.diagonal() for kind, cov in covs.items()}
    of_weights = {kind: values[first:] for kind, values in variances.items()}
    weights = {"weights": Quantity(shared[first:], of_weights, (series.days,))}
    if not series.scaled:
        return weights
    return {"slope": Quantity(shared[0], {k: v[0] for k, v in variances.items()}), **weights}


def common_solution(series: Series, basis: Basis, common: Common) -> Solution:
    """Errors from the regression on years, with its residual variance RSS / (years - edf)."""
    ridge, smoothing, site_cov = common.ridge, common.choice.smoothing, common.site_cov
    sites, days, curves = len(series.sites), len(series.days), basis.curves(series.scaled)
    residual_df = float(ridge.residual_df(smoothing))
    variance = ridge.rss(smoothing) / residual_df
    influence = np.sqrt(variance) * curves @ ridge.smoother(smoothing)[sites:]
    covs = {
        "bayesian": variance * curves @ ridge.posterior(smoothing)[sites:, sites:] @ curves.T,
        "sampling": influence @ influence.T,
    }

    # An intercept is its site's mean, less the shared coefficients times the mean covariates.
    error_cov = site_cov + variance - pooled_variance(site_cov)
    precisions = year_precisions(error_cov, series.seen)
    of_means = np.linalg.inv(precisions.sum(0))
    leaning = of_means @ precisions.sum(2).T @ series.covariates
    of_intercept = {k: (of_means + leaning @ cov @ leaning.T).diagonal() for k, cov in covs.items()}
    site_coefficient_cov = np.tile(np.pad(covs["bayesian"], (1, 0)), (sites, 1, 1))
    site_coefficient_cov[:, 0, 0] = of_intercept["bayesian"]
    site_coefficient_cov[:, 0, 1:] = site_coefficient_cov[:, 1:, 0] = -leaning @ covs["bayesian"]

    together = series.seen.T @ series.seen.astype(float)
    wishart = (site_cov**2 + np.outer(site_cov.diagonal(), site_cov.diagonal())) / together
    shared = curves @ common.coordinates
    edf = len(series.years) - residual_df
    pool = standardised(ridge.residuals(smoothing)[:, None])
    unfinished = "The covariance between sites did not settle: too many responses are missing."
    return Solution(
        quantities={
            "intercept": Quantity(common.intercept, of_intercept, (series.sites,)),
            **shared_quantities(series, shared, covs),
            "site_cov": Quantity(site_cov, dict.fromkeys(KINDS, wishart), (series.sites,) * 2),
        },
        weights_cov={kind: cov[-days:, -days:] for kind, cov in covs.items()},
        site_coefficients=np.column_stack([common.intercept, np.tile(shared, (sites, 1))]),
        site_coefficient_cov=site_coefficient_cov,
        error_variances=error_cov.diagonal(),
        resampler=Resampler(influence[-days:, :, None], pool, np.zeros((days, days))),
        edf=edf,
        nll=(nll := common.nll),
        aic=2 * nll + 2 * edf + sites * (sites + 1),
        converged=common.converged,
        problems=[*common.choice.problems, *([] if common.converged else [unfinished])],
    )
