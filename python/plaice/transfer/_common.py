"""Estimating weights that all sites share, with errors correlated between sites.

Sites share the covariates, so a year informs the weights only through the generalised least
squares mean of its sites. That mean is the first site corrected by the other sites' differences
from it, which makes the whole fit one regression with a row for each year.
"""

from dataclasses import dataclass

import numpy as np

from .._arguments import Floats
from .._errors import DataError
from ._basis import Basis
from ._regression import Ridge
from ._series import Series
from ._smoothing import Choice, choose

_MOST_STEPS = 5000
_MOST_CHOICES = 30


@dataclass(frozen=True)
class Common:
    """A fit: `coordinates` are in the basis, and `ridge` is its regression on years."""

    intercept: Floats
    coordinates: Floats
    site_cov: Floats
    residuals: Floats
    ridge: Ridge
    choice: Choice
    converged: bool = True

    @property
    def nll(self) -> float:
        """The negative log-likelihood of the observed responses, without the penalty."""
        seen = ~np.isnan(self.residuals)
        errors = np.nan_to_num(self.residuals)
        squares = np.einsum("ti,tij,tj->", errors, year_precisions(self.site_cov, seen), errors)
        log_determinants = np.linalg.slogdet(_observed_blocks(self.site_cov, seen))[1]
        return float(seen.sum() * np.log(2 * np.pi) + log_determinants.sum() + squares) / 2


def _observed_blocks(site_cov: Floats, seen: np.ndarray) -> Floats:
    return np.where(seen[:, :, None] & seen[:, None, :], site_cov, np.eye(len(site_cov)))


def year_precisions(site_cov: Floats, seen: np.ndarray) -> Floats:
    """For each year, the precision of the sites observed, with zeros for the others."""
    return np.linalg.inv(_observed_blocks(site_cov, seen)) * (seen[:, :, None] & seen[:, None, :])


def pooled_variance(site_cov: Floats) -> float:
    """The error variance of the generalised least squares mean of all sites."""
    return float(1 / np.linalg.inv(site_cov).sum())


def fit_common(series: Series, basis: Basis, rule: str | float) -> Common:
    design = series.covariates @ basis.curves(series.scaled)
    free = design.shape[1] - basis.penalised.shape[1]
    filled = roughly_filled(series.response)
    ridge = _year_regression(filled[:, 0], filled, design, free, np.ones(len(design)))
    choice = choose(ridge, rule)
    coordinates = (ridge.smoother(choice.smoothing) @ ridge.y)[len(series.sites) :]
    levels = filled - (design @ coordinates)[:, None]
    residuals = levels - levels.mean(0)
    site_cov = residuals.T @ residuals / len(residuals)
    if series.seen.all():
        _require_regular(site_cov, series)
        return Common(levels.mean(0), coordinates, site_cov, residuals, ridge, choice)
    return _with_missing(series, design, free, rule, choice, site_cov)


def roughly_filled(response: Floats) -> Floats:
    site_means = np.nanmean(response, axis=0)
    year_means = np.nanmean(response - site_means, axis=1, keepdims=True)
    return np.where(np.isnan(response), site_means + year_means, response)


def _year_regression(y: Floats, sites: Floats, design: Floats, free: int, weight: Floats) -> Ridge:
    root = np.sqrt(weight)[:, None]
    unpenalised = np.column_stack([np.ones(len(y)), sites[:, 1:] - sites[:, :1], design[:, :free]])
    return Ridge(root[:, 0] * y, root * unpenalised, root * design[:, free:])


def _require_regular(site_cov: Floats, series: Series) -> None:
    spread = np.nanstd(series.response, axis=0)
    if np.linalg.eigvalsh(site_cov / np.outer(spread, spread))[0] < 1e-24 or (
        np.linalg.cond(site_cov / np.sqrt(np.outer(*2 * [site_cov.diagonal()]))) > 1e14
    ):
        raise DataError(
            f"The errors' covariance is singular: {len(series.years)} years, "
            f"{series.seen.all(1).sum()} of them complete, are too few for {len(series.sites)} "
            "sites at this smoothing, or the responses have no error."
        )


def _with_missing(
    series: Series, design: Floats, free: int, rule: str | float, choice: Choice, site_cov: Floats
) -> Common:
    """Alternate between the likelihood's maximum at a smoothing and the choice of smoothing."""
    site_cov = site_cov + 0.1 * np.diag(site_cov.diagonal())
    for _ in range(_MOST_CHOICES):
        intercept, coordinates, site_cov, converged = _maximised(
            series, design, free, choice.smoothing, site_cov
        )
        signal = design @ coordinates
        residuals = series.response - intercept - signal[:, None]
        precisions = year_precisions(site_cov, series.seen)
        information = precisions.sum((1, 2))
        errors = np.nan_to_num(residuals)
        pooled = np.einsum("tij,tj->t", precisions, errors) / information
        # The missing sites' differences are those expected from the observed differences.
        contrasts = np.einsum("tij,tj->ti", precisions, errors - pooled[:, None]) @ site_cov
        weight = information * pooled_variance(site_cov)
        ridge = _year_regression(signal + pooled, contrasts, design, free, weight)
        used, choice = choice, choose(ridge, rule)
        if np.isclose(choice.smoothing, used.smoothing, rtol=1e-4, atol=0):
            break
    else:
        unsettled = "The choice of smoothing did not settle. Give it as a number."
        choice = Choice(used.smoothing, (unsettled,))
    choice = choice._replace(smoothing=used.smoothing)
    return Common(intercept, coordinates, site_cov, residuals, ridge, choice, converged)


def _maximised(
    series: Series, design: Floats, free: int, smoothing: float, site_cov: Floats
) -> tuple[Floats, Floats, Floats, bool]:
    """Generalised least squares for the coefficients, and an EM step for the covariance."""
    sites, centre = len(site_cov), design.mean(0)
    centred, response = design - centre, np.nan_to_num(series.response)
    penalty = np.diag(smoothing * (np.arange(design.shape[1]) >= free))
    for _ in range(_MOST_STEPS):
        precisions = year_precisions(site_cov, series.seen)
        shares = precisions.sum(2)
        weighted = np.einsum("tij,tj->ti", precisions, response)
        cross = shares.T @ centred
        own = centred.T * shares.sum(1) @ centred + penalty / pooled_variance(site_cov)
        solution = np.linalg.solve(
            np.block([[precisions.sum(0), cross], [cross.T, own]]),
            np.concatenate([weighted.sum(0), centred.T @ weighted.sum(1)]),
        )
        level, coordinates = solution[:sites], solution[sites:]
        errors = response - level - (centred @ coordinates)[:, None]
        expected = np.einsum("tij,tj->ti", precisions, errors) @ site_cov
        unseen = site_cov - site_cov @ precisions.mean(0) @ site_cov
        updated = expected.T @ expected / len(errors) + (unseen + unseen.T) / 2
        _require_regular(updated, series)
        change = np.abs(np.linalg.solve(site_cov, updated) - np.eye(sites)).max()
        site_cov = updated
        if change < 1e-8:
            break
    return level - centre @ coordinates, coordinates, site_cov, bool(change < 1e-8)
