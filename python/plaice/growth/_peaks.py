"""Starting values at every peak of a size-attained likelihood.

Few years of capture often leave one peak at sd_year = 0 and another inside. Given the ratio
sd_year / sd and rho, the other parameters have closed forms, so a fine grid of those two finds all.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import linalg

from .._arguments import Floats
from .._errors import DataError, ModelError
from .._fit import Fit
from .._options import by_name
from ._curves import curve_start
from ._layout import Layout, Summaries
from ._rotation import Rotated, lags, rotate, unit_columns

Start = dict[str, Any]
Special = TypeVar("Special", bound=Fit)

_RHOS = np.tanh(np.sinh(np.linspace(-2.3, 2.3, 27)))  # to within 1e-4 of -1 and 1
_RATIOS = 240
#: The grid cannot rank peaks whose nll differ by less than this.
_CLOSE = 0.25


class Peak(NamedTuple):
    nll: float
    sd: float
    sd_year: float
    rho: float


def starts(layout: Layout, data: Summaries, *, constrained: bool) -> list[Start]:
    """The most promising first.

    The scan knows nothing of fixed parameters, and sees a curve's tangent. In those cases every
    peak is tried, and both ends of the range.
    """
    curve_values = None
    if layout.curve:
        weights = np.where(np.isnan(data.class_mean), 0, data.class_size / layout.age)
        ages, means = layout.age.astype(float), np.nan_to_num(data.class_mean)
        grouped = layout.groups is not None
        curve_values = curve_start(layout.curve, ages, means, weights, layout.group, grouped)
    strata = rotate(layout, data, curve_values)
    if not constrained:
        _require_scatter(strata)
    thorough = constrained or layout.curve is not None
    peaks = [_scan(stratum, layout, thorough) for stratum in strata]
    best = [own[0] for own in peaks]
    choices = [best] + [
        [*best[:s], other, *best[s + 1 :]] for s, own in enumerate(peaks) for other in own[1:]
    ]
    return [_start_at(layout, strata, choice, curve_values) for choice in choices]


def highest(fit: Special, others: list[Start]) -> Special:
    """The best of a fit and its refits from other starts."""
    best = fit._core
    for start in others:
        try:
            core = fit._core.refit({}, fit._catalogue.options(start, None), fit._threads, None)
        except ModelError:  # no likelihood there, so no peak either
            continue
        if core.nll < best.nll + (1e-6 if core.converged and not best.converged else -1e-6):
            best = core
    return fit if best is fit._core else fit._as(type(fit), _core=best)._warned()


def _require_scatter(strata: list[Rotated]) -> None:
    for model in strata:
        span = linalg.orth(unit_columns(np.hstack([model.x, model.z]))[0], rcond=1e-10)
        rest = model.y - span @ (model.y @ span)
        if model.errors > span.shape[1] and rest @ rest + model.within <= 1e-22 * model.y @ model.y:
            raise DataError(
                "Ages and years explain these lengths exactly, so the likelihood rises without end "
                "as sd goes to 0. If the lengths have no scatter, fix sd."
            )


def _scan(model: Rotated, layout: Layout, thorough: bool) -> list[Peak]:
    # The contrasts of y that are free of b.
    contrasts = linalg.null_space(unit_columns(model.x)[0].T, rcond=1e-10).T
    y, z = contrasts @ model.y, contrasts @ model.z
    count = max(model.errors - layout.reml * (len(model.y) - len(y)), 1)
    least_squares = 1e-14 * (model.y @ model.y) or 1e-14
    ratios = np.geomspace(0.01 / (np.linalg.norm(model.z) or 1), 1e4, _RATIOS)
    rhos = _RHOS if layout.ar1 else np.zeros(1)
    nll, variance = np.empty((2, len(rhos), _RATIOS))
    for i, rho in enumerate(rhos):
        correlation = rho ** lags(z.shape[1])
        spread, axes = np.linalg.eigh(z @ correlation @ z.T)
        full = spread if layout.reml else np.linalg.eigvalsh(model.z @ correlation @ model.z.T)
        squares = (1 / (1 + np.outer(ratios**2, spread.clip(0)))) @ (y @ axes) ** 2 + model.within
        variance[i] = np.maximum(squares, least_squares) / count
        log_determinant = np.log1p(np.outer(ratios**2, full.clip(0))).sum(axis=1)
        nll[i] = (count * np.log(variance[i]) + log_determinant) / 2

    def peak(i: Any, j: Any) -> Peak:
        sd = np.sqrt(variance[i, j])
        return Peak(nll[i, j], sd, sd * ratios[j], rhos[i])

    # The ratio's upper end is where sd = 0 fits exactly: a peak only for want of any other.
    profile, best_rho = nll.min(axis=0), nll.argmin(axis=0)
    tops = (np.diff(profile, prepend=np.inf)[:-1] < -1e-9) & (np.diff(profile) >= -1e-9)
    found = [peak(best_rho[j], j) for j in np.flatnonzero(tops)]
    if layout.ar1:
        by_rho, best_ratio = nll.min(axis=1), nll.argmin(axis=1)
        tops = (np.diff(by_rho, prepend=np.inf) < 0) & (np.diff(by_rho, append=np.inf) >= 0)
        found += [peak(i, best_ratio[i]) for i in np.flatnonzero(tops & (best_ratio < _RATIOS - 1))]
    found = sorted(set(found)) or [peak(len(rhos) // 2, np.searchsorted(ratios, 1))]
    if not thorough:
        return [one for one in found if one.nll < found[0].nll + _CLOSE][:4]
    ends = [peak(len(rhos) // 2, j) for j in (0, np.searchsorted(ratios, 3))]
    return list(dict.fromkeys([*found[:4], *ends]))


def _start_at(layout: Layout, strata: list[Rotated], peaks: list[Peak], curve_values: Any) -> Start:
    whitened = []
    for model, peak in zip(strata, peaks, strict=True):
        year_cov = peak.sd_year**2 * peak.rho ** lags(model.z.shape[1])
        root = np.linalg.cholesky(
            model.z @ year_cov @ model.z.T + peak.sd**2 * np.eye(len(model.y))
        )
        whitened.append(np.linalg.solve(root, np.column_stack([model.x, model.y])))
    stacked = np.vstack(whitened)
    covariates = layout.covariates.shape[1]
    first = stacked.shape[1] - 1 - covariates
    x, norms = unit_columns(stacked[:, first if layout.curve else 0 : -1])
    solution: Floats = np.linalg.lstsq(x, stacked[:, -1], rcond=1e-10)[0] / norms

    if layout.curve:
        start = dict(curve_values)
    else:
        steps, solution = solution[:first], solution[first:]
        start = {layout.step_name: layout.by_age(steps) if layout.caught.all() else steps}
    for name, labels in layout.terms.items():
        start[name], solution = solution[: len(labels)], solution[len(labels) :]
    for name in ["sd", "sd_year", "rho"] if layout.ar1 else ["sd", "sd_year"]:
        values = np.array([getattr(peak, name) for peak in peaks])
        start[name] = values if layout.separate else values[0]
    return start


def with_given(found: list[Start], given: Any) -> list[Start]:
    """A user's start is tried first, and the peaks as well."""
    given = by_name("start", given)
    return [found[0] | given, *found] if given else found
