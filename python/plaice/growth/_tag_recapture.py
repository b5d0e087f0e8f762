"""Growth from the joint density of release and recapture lengths (Laslett et al. 2002)."""

import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import one_of
from .._distributions import Normal
from .._errors import ConvergenceWarning, ModelError
from .._fit import Fit
from .._model import ByName, Model
from .._table import read_table
from ._tag_ages import AGE_PARAMETERS, state_exact_lengths, state_mixed_ages, state_smooth_ages
from ._tag_curves import CURVES
from ._tag_data import Tags, read_tags
from ._tag_fit import NLL_TOLERANCE, TagFit
from ._tag_lengths import Growth
from ._tag_start import age_starts, release_ages, starts

#: By the number of dimensions: the rules to try in turn. Each is checked against the next.
_NODES = {1: (40, 80, 140, 200), 2: (16, 24, 36, 54)}


def tag_recapture(
    data: Any,
    *,
    release: str,
    recapture: str,
    time: str,
    curve: str = "von_bertalanffy",
    age_distribution: str = "lognormal",
    measurer: str | None = None,
    errors: str = "independent",
    random: str = "linf",
    max_beta: float = 30.0,
    start: ByName = None,
    fix: ByName = None,
    threads: int | None = None,
) -> TagFit:
    """Fit a growth curve to lengths at release and at recapture, `time` later.

    A fish's lengths are L f(A) and L f(A + time), each with a Normal(0, `sd`) error. Its asymptote
    L is Normal(`linf_mean`, `linf_sd`), and A is its age at release, counted from length zero.
    Both are integrated out; `age` and `linf` are their posterior means, in row order.

    `curve` is "von_bertalanffy" or "logistic" (`k`), "generalized_von_bertalanffy" (`k`, `power`)
    or "von_bertalanffy_log_k" (`k1`, `k2`, `alpha`, and `beta`, which is at most `max_beta`).
    `age_distribution` is "lognormal" (`age_meanlog`, `age_sdlog`), "gamma" (`age_shape`,
    `age_scale`) or "normal_mixture" (`age_mean1`, `age_mean2`, `age_sd`, `age_share`).
    `measurer` names a Boolean column, true where the recapture has the extra error `sd_extra`.
    `errors="correlated"` adds `rho`, and `errors="none"` takes the lengths as exact.
    `random="k"` gives all fish one `linf`, and each a lognormal `k` (`k_meanlog`, `k_sdlog`).
    """
    for name, given in (("start", start), ("fix", fix)):
        if not isinstance(given, Mapping | None):
            raise ModelError(f"{name} must map names to values, not {given!r}.")
    start, fix = dict(start or {}), dict(fix or {})
    if errors == "independent" and np.array_equal(fix.get("sd", np.nan), 0):
        errors = "none"
    form = _Form(curve, age_distribution, errors, random, max_beta, measurer is not None)
    table = read_table(data)
    tags = read_tags(table, release, recapture, time, measurer)
    if errors == "none":
        if not np.array_equal(fix.setdefault("sd", 0.0), 0):
            raise ModelError(f'errors="none" holds sd at 0, but fix gives it {fix["sd"]!r}.')
        table.require(time, tags.time > 0, "be positive when lengths are exact")
        table.require(
            recapture, tags.recapture > tags.release, f'exceed "{release}" when lengths are exact'
        )

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the final fit gives its own
        fit, nll_error = _search(form, tags, start, fix, threads)
    options = {"_curve": curve, "_ages": age_distribution, "_errors": errors}
    return fit._as(TagFit, _nll_error=nll_error, **options)._warned()


@dataclass(frozen=True)
class _Form:
    curve: str
    ages: str
    errors: str
    random: str
    max_beta: float
    has_measurer: bool

    def __post_init__(self) -> None:
        one_of("curve", self.curve, list(CURVES))
        one_of("age_distribution", self.ages, list(AGE_PARAMETERS))
        one_of("errors", self.errors, ["independent", "correlated", "none"])
        one_of("random", self.random, ["linf", "k"])
        if not isinstance(self.max_beta, numbers.Real) or not float(self.max_beta) > 0:
            raise ModelError(f"max_beta must be a positive number, not {self.max_beta!r}.")
        if self.errors == "none" and self.has_measurer:
            raise ModelError("Lengths without error cannot have a measurer's extra error.")
        if self.random == "k" and ("k" not in CURVES[self.curve].parameters or self.own_integral):
            raise ModelError(
                'random="k" needs a curve with one k, lognormal or gamma ages, and measurement '
                "error."
            )

    @property
    def own_integral(self) -> bool:
        """Whether the model states the marginal density, and leaves the engine no quadrature."""
        return self.errors == "none" or self.ages == "normal_mixture"

    @property
    def parameters(self) -> list[str]:
        names = ["linf_mean", "linf_sd", *CURVES[self.curve].parameters]
        if self.random == "k":
            names[:3] = ["linf", "k_meanlog", "k_sdlog"]
        names += ["sd"] + ["sd_extra"] * self.has_measurer + ["rho"] * (self.errors == "correlated")
        return [*names, *AGE_PARAMETERS[self.ages]]

    def bounds(self, name: str) -> dict[str, Any]:
        lower = None if name.endswith("meanlog") else -1 if name == "rho" else 0
        return {
            "lower": lower,
            "upper": {"beta": self.max_beta, "rho": 1, "age_share": 1}.get(name),
        }


def _model(form: _Form, tags: Tags, guess: dict[str, float], nodes: int) -> Model:
    ages = release_ages(tags, form.curve, guess)
    guess = age_starts(ages) | guess

    m = Model()
    p = {name: m.param(name, guess[name], **form.bounds(name)) for name in form.parameters}
    if form.random == "k":
        log_k = m.random("log_k", len(ages), start=guess["k_meanlog"])
        m.prior(log_k, Normal(p["k_meanlog"], p["k_sdlog"]))
        p["k"] = np.exp(log_k)
        m.report("k", p["k"])
    variance = p["sd"] ** 2
    extra = 0 if tags.measurer is None else m.data("measurer", tags.measurer) * p["sd_extra"] ** 2
    growth = Growth(
        CURVES[form.curve],
        p,
        linf_mean=p["linf" if form.random == "k" else "linf_mean"],
        linf_sd=p.get("linf_sd", 0.0),
        time=m.data("time", tags.time),
        release_variance=variance,
        recapture_variance=variance + extra,
        error_covariance=p["rho"] * variance if "rho" in p else 0.0,
    )
    if form.errors == "none":
        state_exact_lengths(m, growth, form.ages, tags, ages)
    elif form.ages == "normal_mixture":
        state_mixed_ages(m, growth, tags, ages, nodes)
    else:
        state_smooth_ages(m, growth, form.ages, tags, ages)
    return m


def _search(
    form: _Form, tags: Tags, start: dict[str, Any], fix: dict[str, Any], threads: int | None
) -> tuple[Fit, float]:
    """The best fit over the starts, by the first rule that a finer one confirms; and their gap."""

    def fitted(guess: dict[str, float], nodes: int, start: ByName, fix: ByName) -> Fit:
        quadrature = None if form.own_integral else nodes
        m = _model(form, tags, guess, nodes)
        return m.fit(start=start, fix=fix, quadrature=quadrature, threads=threads)

    nodes, *finer_rules = _NODES[2 if form.random == "k" else 1]
    guesses = starts(tags, form.curve, form.max_beta)
    if "alpha" in start | fix:
        guesses = guesses[:1]
    fits = [fitted(guess, nodes, start, fix) for guess in guesses]
    # Of fits that are equally good, prefer one that converged.
    fit = min(fits, key=lambda fit: fit.nll - 1e-3 * fit.converged)
    if form.errors == "none":
        return fit, 0.0
    guess = guesses[0]
    for finer in finer_rules:
        found = {name: fit.estimate(name) for name in form.parameters}
        gap = abs(fitted(guess | _inside(found, fit), finer, None, found).nll - fit.nll)
        if gap < NLL_TOLERANCE / 2 or finer == finer_rules[-1] or not np.isfinite(gap):
            break
        fit = fitted(guess | _inside(found, fit), finer, None, fix)
    return fit, gap


def _inside(found: dict[str, float], fit: Fit) -> dict[str, float]:
    """The estimates that can serve as starts: not fixed, at a bound or undetermined."""
    return {name: value for name, value in found.items() if fit.se(name) > 0}
