"""The penalised marginal likelihood of weights that vary between sites.

Site s has its own coefficients, normal around the shared ones with covariance G. With X the
years' covariates, the responses have the covariance I (x) XGX' + Omega (x) I. Turning the sites to
the principal axes of Omega = U diag(w) U' leaves one independent series for each axis, with
covariance XGX' + w I. That costs sites x years^3 in place of (sites x years)^3.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._distributions import MultivariateNormal
from .._model import Model
from ._basis import Basis
from ._common import Common, pooled_variance, roughly_filled
from ._regression import Ridge
from ._series import Series

STRUCTURES = ("scalar", "diagonal", "ar1", "multiplicative", "general")


@dataclass(frozen=True)
class Variation:
    """What varies between sites. A structure of None has the same weights everywhere."""

    structure: str | None
    intercept: bool = False
    slope: bool = False


class Start(NamedTuple):
    """`site_sd` is how far a site's own weights typically move its response."""

    coordinates: Floats
    error_cov: Floats
    site_sd: float


def starts(series: Series, basis: Basis, common: Common) -> list[Start]:
    """One from common weights, and one from a fit to each site.

    Either the errors or the weights can explain how sites differ, and each may have its optimum.
    """
    design = series.covariates @ basis.curves(series.scaled)
    free = design.shape[1] - basis.penalised.shape[1]
    response = roughly_filled(series.response)
    unpenalised = np.column_stack([np.ones(len(design)), design[:, :free]])
    ridge = Ridge(response[:, 0], unpenalised, design[:, free:])
    by_site = (ridge.smoother(common.choice.smoothing) @ response)[1:]
    fitted = design @ by_site
    error_cov = np.cov((response - fitted).T)
    error_cov += 0.1 * np.diag(error_cov.diagonal())
    site_sd = np.sqrt((fitted - fitted.mean(1, keepdims=True)).var(0).mean())
    return [
        Start(common.coordinates, common.site_cov, np.sqrt(common.site_cov.diagonal().mean()) / 2),
        Start(by_site.mean(1), error_cov, site_sd),
    ]


def mixed_model(
    series: Series, basis: Basis, common: Common, variation: Variation, start: Start
) -> Model:
    """The model, at the smoothing of the fit with common weights."""
    m = Model()
    years, sites = series.response.shape
    smoothing, curves = common.choice.smoothing, basis.curves(series.scaled)

    # Neighbouring weights are nearly collinear, so search in units of the common fit's errors.
    posterior = common.ridge.posterior(smoothing)[sites:, sites:]
    unit = np.linalg.cholesky(pooled_variance(common.site_cov) * posterior)
    step = m.param("step", np.zeros(len(unit)))
    coordinates = start.coordinates + unit @ step
    shared = curves @ start.coordinates + (curves @ unit) @ step
    centre = series.covariates.mean(0)
    levels = np.nanmean(series.response, axis=0)
    level = m.param("level", levels.mean(keepdims=True) if variation.intercept else levels)
    m.report("coefficients", np.concatenate([level - centre @ shared, shared]))
    residuals = np.nan_to_num(series.response) - level
    residuals = (residuals - ((series.covariates - centre) @ shared)[:, None]) * series.seen

    daily = series.covariates[:, int(series.scaled) :]
    first = (curves @ start.coordinates)[int(series.scaled) :]
    kernel = _weights_kernel(
        m, variation, daily, shared[-len(first) :], first, start.site_sd, sites
    )
    if variation.intercept:
        sd = m.param("sd_intercept", max(levels.std(), start.site_sd / 2), lower=0)
        kernel = kernel + sd**2
    if variation.slope:
        scale = series.covariates[:, 0]
        sd = m.param("sd_slope", start.site_sd / scale.std() / 2, lower=0)
        kernel = kernel + sd**2 * np.outer(scale, scale)

    axes, variances = _principal_axes(m, start.error_cov)
    m.add(_log_density(residuals, series.seen, kernel, axes, variances))
    roughness = np.sum(coordinates[len(unit) - basis.penalised.shape[1] :] ** 2)
    penalty = smoothing * roughness * np.sum(axes.sum(0) ** 2 / variances) / 2
    m.add(-penalty)
    m.report("penalty", penalty)
    error_cov = (axes * variances) @ axes.T
    m.report("error_cov", error_cov)
    # At the optimum this is the expected cross-product of the errors, divided by the years.
    m.report("site_cov", error_cov - smoothing * roughness / years)
    return m


def _weights_kernel(
    m: Model,
    variation: Variation,
    daily: Floats,
    weights: Any,
    start: Floats,
    site_sd: float,
    sites: int,
) -> Any:
    """XGX' for the weights. G starts where it moves the responses by `site_sd`."""
    years, days = daily.shape
    if variation.structure is None:
        return np.zeros((years, years))
    spread = daily.var(0)
    typical = site_sd / np.sqrt(spread.sum())
    if variation.structure == "general":
        # The best G has no higher rank than there are sites.
        rank = min(days, sites)
        rows, columns = np.tril_indices(days, m=rank)
        entries = m.param("root", typical * np.where(rows == columns, 1, 0.1 / np.sqrt(rank)))
        place = np.zeros((days, rank), dtype=int)
        place[rows, columns] = np.arange(len(rows))
        root = entries[place] * np.tri(days, rank)
        m.report("weights_cov", root @ root.T)
        return (daily @ root) @ (daily @ root).T
    if variation.structure == "ar1":
        sd, rho = m.param("sd_weights", typical, lower=0), m.param("rho", 0.3, lower=-1, upper=1)
        powers = np.cumprod(np.concatenate([[1.0], rho * np.ones(days - 1)]))
        cov = sd**2 * powers[np.abs(np.subtract.outer(np.arange(days), np.arange(days)))]
        m.report("weights_cov", cov)
        return daily @ cov @ daily.T
    if variation.structure == "diagonal":
        # Most of these are zero, which a signed root reaches far sooner than a logarithm.
        root = m.param("root", np.full(days, typical))
        m.report("sd_weights", np.abs(root))
    elif variation.structure == "scalar":
        root = m.param("sd_weights", typical, lower=0) * np.ones(days)
    else:
        relative = min(site_sd / np.sqrt(spread @ start**2), 1)
        root = m.param("sd_weights", relative, lower=0) * weights
    m.report("weights_cov", root**2 * np.eye(days))
    return (daily * root**2) @ daily.T


def _principal_axes(m: Model, start: Floats) -> tuple[Any, Any]:
    """Omega's axes, as Cayley's rotation of the starting ones, and its variances along them."""
    sites = len(start)
    lengths, axes = np.linalg.eigh(start)
    variances = m.param("error_variance", lengths, lower=0)
    rows, columns = np.triu_indices(sites, 1)
    place = np.zeros((sites, sites), dtype=int)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    signs = np.tri(sites).T - np.tri(sites)
    skew = m.param("error_rotation", np.zeros(len(rows)))[place] * signs / 2
    return axes @ np.linalg.solve(np.eye(sites) - skew, np.eye(sites) + skew), variances


def _log_density(residuals: Any, seen: np.ndarray, kernel: Any, axes: Any, variances: Any) -> Any:
    """The normal density of the residuals seen; the others are zeros, and are integrated out."""
    year, site = np.nonzero(~seen)
    turned = residuals @ axes
    density, precision, gradient = 0, 0, 0
    for k in range(seen.shape[1]):
        cov = kernel + variances[k] * np.eye(len(seen))
        density += MultivariateNormal(0, cov).logpdf(turned[:, k])
        if len(year):
            rows = np.linalg.inv(cov)[year] * axes[site, k][:, None]
            precision += rows[:, year] * axes[site, k]
            gradient += rows @ turned[:, k]
    if not len(year):
        return density
    gain = gradient @ np.linalg.solve(precision, gradient)
    return density + (gain - np.linalg.slogdet(precision)[1] + len(year) * np.log(2 * np.pi)) / 2
