"""The linear mixed model for repeated measures, and its robust form (Barrowman 2000, 4.3-4.6)."""

from typing import Any

import numpy as np

from .._arguments import Floats, one_of
from .._calls import recorded
from .._distributions import Normal
from .._errors import DataError, ModelError
from .._fit import Fit
from .._formula import design_matrix, require_independent
from .._model import ByName, Model
from .._options import by_name, true_or_false
from .._starts import quietly
from .._table import Table, read_table
from ._blocks import Blocks, standard_errors
from ._estimates import Quantity
from ._repeated_results import Layout, RepeatedEstimates, RepeatedFit
from ._robust import Loss, chosen_loss, sandwich


@recorded
def repeated_measures(
    data: Any,
    *,
    response: str,
    study: str,
    fixed: str = "1",
    random: str = "1",
    by_study: str | None = None,
    correlated: bool = False,
    variance: str = "common",
    sample_size: str | None = None,
    reml: bool = False,
    robust: str | None = None,
    tuning: float | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> RepeatedFit | RepeatedEstimates:
    """Fit a linear mixed model to several rows from each study.

    The formulas have an intercept unless they start with "0 +". The terms of `fixed` have shared
    coefficients, `beta`; those of `by_study` have free ones for each study, `study_beta`; those of
    `random` have a normal `effect` for each study, with `sd_effect` and, if `correlated`,
    `correlation`. `study_effect` is the effect plus the `beta` of the same term, if there is one.

    The error's `sd` is "common", or "separate" for each study; with a `sample_size` column, a
    row's is sd / sqrt(sample size). `robust` is "huber" or "tukey", with the constant `tuning`.
    """
    loss = chosen_loss(robust, tuning)
    separate = one_of("variance", variance, ["common", "separate"]) == "separate"
    true_or_false("correlated", correlated)
    if true_or_false("reml", reml) and loss.name:
        raise ModelError("A robust fit has no REML form.")
    table = read_table(data)
    values = table.numbers(response)
    layout = _layout(table, response, study, fixed, random, by_study, sample_size)
    design = _FixedPart(layout, values)
    if separate and not (sizes := np.bincount(layout.codes) > design.own_count).all():
        raise DataError(
            f'Study "{layout.studies[sizes.argmin()]}" has too few rows for a variance of its own.'
        )
    correlated = correlated and layout.random.shape[1] > 1

    m = Model()
    beta, mean, factor, sd = _parameters(m, layout, design, separate, correlated)
    standard = m.random("_standard", (len(layout.studies), layout.random.shape[1]))
    m.prior(standard, Normal(0, 1))
    effect = standard @ factor.T
    fitted = mean + np.sum(layout.random * effect[layout.codes], axis=1)
    m.observe("response", Normal(fitted, sd), values)
    axes = [layout.studies, layout.random_names]
    m.report("effect", effect, labels=axes)
    m.report("study_effect", effect + _shared_part(layout) @ beta, labels=axes)
    m.report("_fitted", fitted)
    m.report("_mean", mean)
    if not loss.name:
        integrated = ["beta", *(["study_beta"] if design.own_count else [])] if reml else None
        return m.fit(start=start, fix=fix, reml=integrated)._as(RepeatedFit, _layout=tuple(layout))

    first, held = by_name("start", start), by_name("fix", fix)
    with quietly():
        for stage in loss.stages():
            fit = _robust_fit(layout, design, values, (separate, correlated), stage, first, held)
            names = list(fit._catalogue.with_role("parameter", "correlation"))
            first = {name: fit.estimate(name) for name in ("beta", "sd") if name not in held}
            if "study_beta" in names and "study_beta" not in held:
                first["study_beta"] = fit.estimate("study_beta")
        modes = m.fit(fix={name: fit.estimate(name) for name in names})
    return _robust_result(fit, modes, names, layout, loss)._warned()


def _layout(
    table: Table,
    response: str,
    study: str,
    fixed: str,
    random: str,
    by_study: str | None,
    sample_size: str | None,
) -> Layout:
    codes, studies = table.groups(study)
    if len(studies) < 2:
        raise DataError(f'column "{study}" must have at least 2 studies.')
    shared = design_matrix(table, fixed, intercept=True, what="fixed")
    varying = design_matrix(table, random, intercept=True, what="random")
    require_independent(varying.matrix, varying.names, "random")
    own, own_names = np.empty((len(table), 0)), list[str]()
    if by_study is not None:
        own, own_names, _ = design_matrix(table, by_study, intercept=True, what="by_study")
    sizes = np.ones(len(table)) if sample_size is None else table.positive(sample_size)
    return Layout(response, codes, studies, *shared[:2], *varying[:2], own, own_names, sizes)


def _shared_part(layout: Layout) -> Floats:
    """The matrix that picks each random term's coefficient out of beta."""
    return np.equal.outer(layout.random_names, layout.fixed_names).astype(float)


class _FixedPart:
    """Least squares without the random effects, which checks the design and gives the starts."""

    def __init__(self, layout: Layout, values: Floats) -> None:
        self.own_count, shared_count = layout.own.shape[1], layout.fixed.shape[1]
        columns = np.column_stack([layout.fixed, layout.random, values])
        left = columns.copy()  # what each study's own terms do not explain
        own = np.zeros((len(layout.studies), self.own_count, columns.shape[1]))
        for k, label in enumerate(layout.studies if self.own_count else []):
            rows = layout.codes == k
            require_independent(layout.own[rows], layout.own_names, f'by_study for "{label}"')
            own[k] = np.linalg.lstsq(layout.own[rows], columns[rows])[0]
            left[rows] -= layout.own[rows] @ own[k]
        left[:, np.linalg.norm(left, axis=0) < 1e-10 * np.linalg.norm(columns, axis=0)] = 0
        require_independent(left[:, :shared_count], layout.fixed_names, "fixed")
        require_independent(left[:, shared_count:-1], layout.random_names, "random")

        self.beta = np.linalg.lstsq(left[:, :shared_count], left[:, -1])[0]
        self.study_beta = own[:, :, -1] - own[:, :, :shared_count] @ self.beta
        residuals = left[:, -1] - left[:, :shared_count] @ self.beta
        if not residuals.std() > 1e-12 * np.abs(values).max():
            raise DataError(f'The fixed terms fit "{layout.response}" exactly, leaving no error.')
        self.sd = np.sqrt(np.mean(residuals**2 * layout.sizes))
        self.sd_effect = residuals.std() / np.sqrt(np.mean(left[:, shared_count:-1] ** 2, axis=0))


def _parameters(
    m: Model, layout: Layout, first: _FixedPart, separate: bool, correlated: bool
) -> tuple[Any, Any, Any, Any]:
    """beta, each row's marginal mean, a factor of the effects' covariance, and each row's sd."""
    beta = m.param("beta", first.beta, labels=layout.fixed_names)
    mean = layout.fixed @ beta
    if first.own_count:
        own = m.param("study_beta", first.study_beta, labels=[layout.studies, layout.own_names])
        mean = mean + np.sum(layout.own * own[layout.codes], axis=1)
    size = layout.random.shape[1]
    scales = m.param("sd_effect", first.sd_effect / 2, lower=0, labels=layout.random_names)
    shape = np.linalg.cholesky(m.correlation("correlation", size)) if correlated else np.eye(size)
    if separate:
        starts = np.full(len(layout.studies), first.sd)
        sd = m.param("sd", starts, lower=0, labels=layout.studies)[layout.codes]
    else:
        sd = m.param("sd", first.sd, lower=0)
    return beta, mean, scales[:, None] * shape, sd / np.sqrt(layout.sizes)


def _robust_fit(
    layout: Layout,
    design: _FixedPart,
    values: Floats,
    structure: tuple[bool, bool],
    loss: Loss,
    start: ByName,
    fix: ByName,
) -> Fit:
    """Equation 4.18, with the Cholesky factor as the root of each study's covariance."""
    m, blocks = Model(), Blocks(layout.codes)
    _, mean, factor, sd = _parameters(m, layout, design, *structure)
    whitened, log_scales = blocks.whiten(layout.random @ factor, sd * sd, (values - mean)[:, None])
    residuals = whitened[:, 0]
    terms = loss.terms(residuals, log_scales)
    m.add(-terms)
    m.report("_residuals", residuals)
    m.report("_terms", terms)
    return m.fit(start=start, fix=fix)


def _robust_result(
    fit: Fit, modes: Fit, names: list[str], layout: Layout, loss: Loss
) -> RepeatedEstimates:
    """Errors are a sandwich over rows, since no other study replicates a study's own terms."""
    quantities = {}
    for name in [*names, "effect", "study_effect"]:
        shape = modes[name].shape
        if name in names:
            se = standard_errors(sandwich(fit, fit["_terms"], name)).reshape(shape)
        else:
            se = modes.se(name)
        labels = tuple(modes.labels(name, axis) for axis in range(len(shape)))
        quantities[name] = Quantity(modes.estimate(name), se, labels, name.startswith("sd"))
    title = f"Robust linear mixed model ({loss.name}, {loss.tuning:g})"
    result = RepeatedEstimates(title, quantities, fit.converged, fit.diagnose())
    result.weights = loss.weights(fit.estimate("_residuals"))
    result._layout = layout
    result._rows = [modes.estimate(name) for name in ("response", "_fitted", "_mean")]
    return result
