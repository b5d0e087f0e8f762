"""Each site's weights, and the errors, from the optimum of the mixed model."""

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from .._arguments import Floats
from .._fit import Fit
from ._basis import Basis
from ._common import pooled_variance
from ._mixed_model import Variation
from ._series import Series
from ._solution import KINDS, Quantity, Resampler, Solution, shared_quantities, standardised

VARIANCE_NAMES = ("sd_weights", "rho", "sd_intercept", "sd_slope")


def mixed_solution(
    series: Series, basis: Basis, smoothing: float, variation: Variation, fit: Fit
) -> Solution:
    """Given the variances the model is linear, so all follows from generalised least squares."""
    (years, sites), days = series.response.shape, len(series.days)
    year, site = np.nonzero(series.seen)
    coefficients, error_cov = fit.estimate("coefficients"), fit.estimate("error_cov")
    levels = 1 if variation.intercept else sites
    # picks[s] takes the coefficients to the mean of site s's [intercept, slope, weights].
    picks = np.stack(
        [
            block_diag(np.eye(levels)[s % levels], np.eye(len(coefficients) - levels))
            for s in range(sites)
        ]
    )
    covariates = np.column_stack([np.ones(years), series.covariates])
    design = (covariates @ picks)[site, year]
    between = _between_sites(series, fit)
    same_site, same_year = site[:, None] == site, year[:, None] == year
    rows = covariates[year]
    factor = cho_factor(
        same_site * (rows @ between @ rows.T) + same_year * error_cov[site][:, site]
    )
    weighted = cho_solve(factor, series.response[year, site] - design @ coefficients)

    curves = block_diag(np.eye(levels), basis.curves(series.scaled))
    penalised = np.arange(len(curves)) >= len(curves) - basis.penalised.shape[1]
    weighted_design = cho_solve(factor, design)
    information = curves.T @ design.T @ weighted_design @ curves
    inverse = np.linalg.inv(
        information + np.diag(penalised * smoothing / pooled_variance(error_cov))
    )
    smoother = curves @ inverse @ curves.T @ weighted_design.T
    covs = {
        "bayesian": fit.cov("coefficients"),
        "sampling": smoother @ design @ curves @ inverse @ curves.T,
    }
    if not np.isfinite(covs["bayesian"]).all():
        covs["bayesian"] = curves @ inverse @ curves.T  # with the variances taken as known

    site_coefficients, site_covs, new_sites = [], [], np.zeros((days, days))
    for s, pick in enumerate(picks):
        own = rows * (site == s)[:, None]
        link = between @ own.T
        leaning = pick - link @ weighted_design
        site_coefficients.append(pick @ coefficients + link @ weighted)
        conditional = between - link @ cho_solve(factor, link.T)
        site_covs.append(conditional + leaning @ covs["bayesian"] @ leaning.T)
        new_sites += (smoother[-days:] @ own) @ between @ (smoother[-days:] @ own).T
    by_site, by_site_cov = np.array(site_coefficients), np.array(site_covs)
    by_site_variances = by_site_cov.diagonal(axis1=1, axis2=2)

    influence, errors = np.zeros((days, years, sites)), np.zeros((years, sites))
    influence[:, year, site], errors[year, site] = smoother[-days:], weighted
    root = np.linalg.cholesky(error_cov)
    # The errors are expected to be errors @ error_cov, missing ones included; root^-1 whitens them.
    resampler = Resampler(influence @ root, standardised(errors @ root), new_sites)

    def of_sites(columns: int | slice, *labels: np.ndarray) -> Quantity:
        variances = {"bayesian": by_site_variances[:, columns]}
        return Quantity(by_site[:, columns], variances, (series.sites, *labels))

    def of_engine(name: str) -> Quantity:
        estimate = fit.estimate(name)
        axis = series.sites if name == "site_cov" else series.days
        return Quantity(
            estimate, dict.fromkeys(KINDS, fit.se(name) ** 2), (axis,) * np.ndim(estimate)
        )

    of_levels = {kind: cov.diagonal()[:levels] for kind, cov in covs.items()}
    quantities = {"intercept": Quantity(coefficients[:levels], of_levels, (series.sites,))}
    if variation.intercept:
        mean = Quantity(coefficients[0], {kind: values[0] for kind, values in of_levels.items()})
        quantities = {"intercept": of_sites(0), "intercept_mean": mean}
    shared_covs = {kind: cov[levels:, levels:] for kind, cov in covs.items()}
    quantities |= shared_quantities(series, coefficients[levels:], shared_covs)
    if variation.slope:
        quantities["site_slope"] = of_sites(1)
    quantities["site_weights"] = of_sites(slice(-days, None), series.days)
    names = [*VARIANCE_NAMES, "site_cov", *(["weights_cov"] * (variation.structure == "general"))]
    quantities |= {name: of_engine(name) for name in names if name in fit}

    edf = float(np.sum(inverse * information))
    variance_count = fit.aic / 2 - fit.nll - len(coefficients)
    return Solution(
        quantities=quantities,
        weights_cov={kind: cov[-days:, -days:] for kind, cov in covs.items()},
        site_coefficients=by_site,
        site_coefficient_cov=by_site_cov,
        error_variances=error_cov.diagonal(),
        resampler=resampler,
        edf=edf,
        nll=fit.nll,
        aic=2 * (fit.nll - fit.estimate("penalty") + edf + variance_count),
        converged=fit.converged,
    )


def _between_sites(series: Series, fit: Fit) -> Floats:
    """The covariance of a site's [intercept, slope, weights]."""
    names = ["sd_intercept", "sd_slope"][: 1 + series.scaled]
    variances = [fit.estimate(name) ** 2 if name in fit else 0.0 for name in names]
    days = len(series.days)
    of_weights = fit.estimate("weights_cov") if "weights_cov" in fit else np.zeros((days, days))
    return block_diag(np.diag(variances), of_weights)
