"""Weights that vary between sites (Hansen 2006, chapter 4)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from .._arguments import one_of
from .._calls import recorded
from .._errors import DataError, ModelError
from .._fit import Fit
from .._model import ByName, Model
from .._options import true_or_false
from .._starts import quietly
from ._basis import Basis, roughness_basis
from ._common import Common, fit_common
from ._dates import dated
from ._mixed_model import STRUCTURES, Variation, mixed_model, starts
from ._mixed_solution import VARIANCE_NAMES, mixed_solution
from ._penalized import smoothing_curve
from ._result import TransferFit
from ._series import Series, read_series
from ._smoothing import checked_smoothing
from ._solution import Solution


@recorded
def mixed(
    response: Any,
    daily: Any,
    *,
    scale: Any = None,
    structure: str = "multiplicative",
    smoothing: str | float = "gcv",
    ends: str = "zero",
    random_intercept: bool = False,
    random_slope: bool = False,
    date: str | None = None,
    value: str | None = None,
    window: tuple[Any, Any] | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> TransferFit:
    """The model of `penalized`, with `site_weights` that are normal around the smooth `weights`.

    Their covariance is sd_weights^2 times weights^2 on the diagonal ("multiplicative"), times the
    identity ("scalar") or times rho^|lag| ("ar1"); or has its own `sd_weights` for each day
    ("diagonal"); or is any `weights_cov` ("general"). `random_intercept` adds `intercept_mean` and
    `sd_intercept`; `random_slope` adds `site_slope` and `sd_slope`. `start` and `fix` take the
    single sds and `rho`. A criterion for `smoothing` is applied to the model of `penalized`.
    """
    rule = checked_smoothing(smoothing)
    series = read_series(response, daily, scale, dated(date, value, window))
    variation = Variation(
        one_of("structure", structure, STRUCTURES), random_intercept, random_slope
    )
    _require_estimable(series, variation)
    basis = roughness_basis(len(series.days), ends)
    common = fit_common(series, basis, rule)
    solution = _solved(series, basis, common, variation, start, fix)
    curve = smoothing_curve(common, rule)
    title = f"Weights by site, {structure} structure"
    return TransferFit(title, series, solution, curve.chosen, curve)._warned()


def compare_structures(
    response: Any,
    daily: Any,
    *,
    scale: Any = None,
    structures: Sequence[str] = STRUCTURES,
    smoothing: str | float = "gcv",
    ends: str = "zero",
    random_intercept: bool = False,
    random_slope: bool = False,
    date: str | None = None,
    value: str | None = None,
    window: tuple[Any, Any] | None = None,
) -> pd.DataFrame:
    """A row for "common" weights and for each structure of `mixed`, all at one smoothing.

    The columns are `nll` (with the penalty), `edf`, `aic`, `delta_aic`, `converged` and `note`.
    A structure that the data do not allow has NaN, and the reason as its note.
    """
    names = [structures] if isinstance(structures, str) else structures
    chosen = [None, *(one_of("Each structure", name, STRUCTURES) for name in names)]
    series = read_series(response, daily, scale, dated(date, value, window))
    _require_estimable(series, Variation(None, random_intercept, random_slope))
    basis = roughness_basis(len(series.days), ends)
    common = fit_common(series, basis, checked_smoothing(smoothing))
    rows: dict[str, tuple[float, float, float, bool, str]] = {}
    for structure in chosen:
        variation = Variation(structure, random_intercept, random_slope)
        try:
            _require_estimable(series, variation)
            fit = _solved(series, basis, common, variation, None, None)
            row = fit.nll, fit.edf, fit.aic, fit.converged, " ".join(fit.problems)
        except DataError as refusal:
            row = np.nan, np.nan, np.nan, False, str(refusal)
        rows[structure or "common"] = row
    columns = ["nll", "edf", "aic", "converged", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="structure"), columns)
    table.insert(3, "delta_aic", table["aic"] - table["aic"][table["converged"]].min())
    return table


def _require_estimable(series: Series, variation: Variation) -> None:
    sites = len(series.sites)
    if sites < 2:
        raise DataError("Weights that vary by site need at least 2 sites; use penalized for one.")
    true_or_false("random_intercept", variation.intercept)
    if true_or_false("random_slope", variation.slope) and not series.scaled:
        raise ModelError("random_slope needs a scale.")
    if variation.structure != "general":
        return
    # Otherwise some combination of sites is fitted exactly, and its error variance can be zero.
    least, complete = 1 + series.covariates.shape[1] + sites, series.seen.all(1).sum()
    if complete < least:
        raise DataError(
            f'The likelihood of the "general" structure is unbounded: there are too few years. '
            f"{len(series.days)} days and {sites} sites need {least} complete years, but there "
            f"are {complete}."
        )


def _solved(
    series: Series, basis: Basis, common: Common, variation: Variation, start: Any, fix: Any
) -> Solution:
    for option, given in (("start", start), ("fix", fix)):
        for name in given if isinstance(given, Mapping) else ():
            one_of(f"Each name in {option}", name, VARIANCE_NAMES)
            if name == "sd_weights" and variation.structure in ("diagonal", "general"):
                raise ModelError(f'The "{variation.structure}" structure has no single sd_weights.')
    with quietly():
        models = [
            mixed_model(series, basis, common, variation, s) for s in starts(series, basis, common)
        ]
        _, model, near = min((_scouted(m, start, fix) for m in models), key=lambda found: found[0])
        fit = model.fit(start=near, fix=fix, threads=1, progress=False)
    solution = mixed_solution(series, basis, common.choice.smoothing, variation, fit)
    solution.problems.extend([*common.choice.problems, *_undetermined(series, variation, fit)])
    return solution


def _scouted(model: Model, start: Any, fix: Any) -> tuple[float, Model, dict[str, Any]]:
    """A rough minimum. It spares the Hessian, which is most of the cost of a fit."""
    objective = model.objective(start=start, fix=fix, threads=1)
    options: Any = {"maxfun": 80, "maxcor": 40, "ftol": 1e-6}
    found = minimize(
        objective.value_and_grad, objective.x0, jac=True, method="L-BFGS-B", options=options
    )
    point = {name: v for name, v in objective.natural(found.x).items() if name not in (fix or {})}
    return found.fun, model, point


def _undetermined(series: Series, variation: Variation, fit: Fit) -> list[str]:
    """What the data leave open, in the model's own terms."""
    sites, days, structure = len(series.sites), len(series.days), variation.structure
    notes = []
    variances = fit.estimate("error_variance")
    if not np.isfinite(fit.se("error_variance")).all() and variances.min() < 1e-4 * variances.max():
        notes.append(
            "The errors' covariance is singular: the site weights fit a combination of sites "
            f'exactly, so the data cannot determine the "{structure}" structure.'
        )
    if structure == "general" and sites <= days:
        notes.append(
            f'{sites} sites cannot determine a "general" covariance of {days} days: its estimate '
            "is singular."
        )
    if structure == "diagonal":
        sds = fit.estimate("sd_weights")
        if (vague := np.sum(~(sds > fit.se("root")))) > days / 2:
            notes.append(
                f'The data cannot determine the "diagonal" structure: {vague} of its {days} sds '
                "are within one standard error of zero."
            )
    named = [note for note in fit.diagnose() if any(name in note for name in VARIANCE_NAMES)]
    if not fit.converged and not notes:
        notes.append(f'The data cannot determine the "{structure or "common"}" structure.')
    # The engine would advise a profile, which this result does not have.
    return notes + [note.replace(", or use a profile interval", "") for note in named]
